import { type Definition, stagesOf } from "../../protocol/definition.js";
import type { HistoryEvent } from "../../protocol/events.js";
import {
  decodeJson,
  decodeRecord,
  decodeSnapshot,
  encodeJson,
  encodeRecord,
  encodeSnapshot,
} from "../codec.js";
import { EVENTS } from "../logs.js";
import { isDocument, type LoggedEvent, type SessionInfo, type Snapshot } from "../store.js";
import { type Frame, leftOut } from "./export-file.js";

export type OlderFormat = 1 | 2;

// All the filter types and the fields that a definition could hold in each format. These lists never change.
const FORMAT_1 = `rm median arma ma zpg sos butter cheby1 notch fir1 fir2
  filter missingValues range resetAfterMs label unit type width minNonNAs axis warmup b a init zeros poles gain
  sections order cutoff band sampleRateHz rippleDb frequency q f m`;
const FORMAT_2 = `${FORMAT_1} adaptive none maxBurst maxWidth clamp windowMs sinc wrap counter
  alerts name of above below missing quietMs clearAt forMs clearForMs severity`;
const KNOWN = { 1: new Set(FORMAT_1.split(/\s+/)), 2: new Set(FORMAT_2.split(/\s+/)) };
/** What a session can go on without. */
const OPTIONAL = ["checkTimes", "hold", "retention", "derived", "maxBurstMs"];
const DROPPED = { 1: [...OPTIONAL, "alerts"], 2: OPTIONAL };

/** The first thing in a definition that the format does not have. */
function newerPart(definition: Definition, format: OlderFormat): string | undefined {
  const stages = stagesOf(definition);
  const fields = [definition, ...stages, ...(definition.alerts ?? [])].flatMap(Object.keys);
  return [...stages.map(({ type }) => type), ...fields].find((word) => !KNOWN[format].has(word));
}

function olderInfo(info: SessionInfo, format: OlderFormat): SessionInfo {
  const { name, epoch, revision, seq, trimmed, definition } = info;
  const kept =
    format === 1 ? { name, epoch, revision, seq, trimmed, definition } : { ...info, status: undefined };
  function older(this: { type?: string }, key: string, value: unknown) {
    // An option that is off changes nothing. Other filters had `warmup` before `adaptive` did.
    const isDropped =
      DROPPED[format].includes(key) || value === false || (key === "warmup" && this.type === "adaptive");
    return isDropped ? undefined : value;
  }
  return JSON.parse(JSON.stringify(kept, older));
}

function olderSnapshot(snapshot: Snapshot, { definition }: SessionInfo, format: OlderFormat): Snapshot {
  const { seq, offsets, judge, notes } = snapshot;
  // A counter's dip is in front of its state, after an infinite mark.
  const start = snapshot.state[0] === Infinity ? 3 : 0;
  // `maxBurstMs` makes a state larger. Without any, the filter starts afresh.
  const fits = !stagesOf(definition).some((stage) => "maxBurstMs" in stage);
  const state = fits ? snapshot.state.subarray(start) : new Float64Array();
  if (format === 1) return { seq, state, offsets };
  const kept = notes && {
    ...notes,
    lateAfter: undefined,
    clock: undefined,
    holding: undefined,
    series: undefined,
    join: undefined,
    feeds: undefined,
  };
  return {
    seq,
    state,
    offsets,
    judge: judge?.subarray(0, 3 * (definition.alerts?.length ?? 0)),
    notes: kept,
  };
}

const OLDER_REASONS: Record<string, string> = { paused: "changed", discharge: "patient" };

/** A session's events without its actions. Those before an action move up, so that the newest keep their numbers. */
function withoutActions(info: SessionInfo, events: LoggedEvent[]) {
  const kept = events.filter(({ message }) => message.type !== "action");
  const eventsTrimmed = (info.event ?? 0) - kept.length;
  const numbers = new Map(kept.map(({ message }, i) => [message.event, eventsTrimmed + i + 1]));
  const older = (event: HistoryEvent) => ({
    ...event,
    event: numbers.get(event.event) ?? event.event,
    reason: "reason" in event && event.reason ? (OLDER_REASONS[event.reason] ?? event.reason) : undefined,
    stay: undefined,
    acknowledged: undefined,
  });
  return {
    info: { ...info, eventsTrimmed: eventsTrimmed || undefined, active: info.active?.map(older) },
    events: kept.map(({ arrivalMs, message }) => ({ arrivalMs, message: older(message) })),
  };
}

/** The frames that come before a session's records. */
function* startOf(session: SessionInfo, snapshot: Snapshot, all: LoggedEvent[]): Generator<Frame> {
  const { info, events } = withoutActions(session, all);
  yield ["S", encodeJson(info)];
  yield ["N", encodeSnapshot(snapshot)];
  while (events.length > 0) yield ["V", encodeJson(events.splice(0, EVENTS.pageSize))];
}

/** The sessions without what the format does not have. One whose definition it cannot hold is left out. */
export async function* downgraded(frames: AsyncIterable<Frame>, format: OlderFormat): AsyncGenerator<Frame> {
  let [session, original]: (SessionInfo | undefined)[] = [];
  /** Held back until the session's events have all been seen. */
  let start: Parameters<typeof startOf> | undefined;
  for await (const [kind, payload] of frames) {
    if (kind === "V" && format > 1) start?.[2].push(...(decodeJson(payload) as LoggedEvent[]));
    if (kind === "V" || kind === "T") continue;
    if (start) yield* startOf(...start);
    start = undefined;
    if (kind === "S") {
      original = decodeJson(payload) as SessionInfo;
      session = isDocument(original.name) ? undefined : olderInfo(original, format);
    } else if (kind === "N" && session && original) {
      const snapshot = olderSnapshot(decodeSnapshot(payload), original, format);
      const isEmpty = format === 1 && snapshot.state.length === 0;
      const newer =
        newerPart(session.definition, format) ?? (isEmpty && "a salvaged filter that has had no new samples");
      if (newer) {
        yield leftOut(session.name, `format ${format} cannot hold ${newer}`);
        session = undefined;
      } else start = [session, snapshot, []];
    } else if (kind === "R" && session)
      yield [kind, encodeRecord({ ...decodeRecord(payload), flag: undefined })];
    else if (kind === "L" || session) yield [kind, payload];
  }
  if (start) yield* startOf(...start);
}

/** Format 1 has no place to say what is left out. */
export async function* withoutNotes(frames: AsyncIterable<Frame>): AsyncGenerator<Frame> {
  for await (const frame of frames) if (frame[0] !== "L") yield frame;
}
