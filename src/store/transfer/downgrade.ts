import { type Definition, stagesOf } from "../../protocol/definition.js";
import {
  decodeJson,
  decodeRecord,
  decodeSnapshot,
  encodeJson,
  encodeRecord,
  encodeSnapshot,
} from "../codec.js";
import type { SessionInfo, Snapshot } from "../store.js";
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
const DROPPED = { 1: ["checkTimes", "hold", "retention", "alerts"], 2: ["checkTimes", "hold", "retention"] };

/** The first thing in a definition that the format does not have. */
function newerPart(definition: Definition, format: OlderFormat): string | undefined {
  const stages = stagesOf(definition);
  const fields = [definition, ...stages, ...(definition.alerts ?? [])].flatMap(Object.keys);
  return [...stages.map(({ type }) => type), ...fields].find((word) => !KNOWN[format].has(word));
}

function olderInfo(info: SessionInfo, format: OlderFormat): SessionInfo {
  const { name, epoch, revision, seq, trimmed, definition } = info;
  const kept = format === 1 ? { name, epoch, revision, seq, trimmed, definition } : info;
  // An option that is off changes nothing.
  const isDropped = (key: string, value: unknown) => DROPPED[format].includes(key) || value === false;
  return JSON.parse(JSON.stringify(kept, (key, value) => (isDropped(key, value) ? undefined : value)));
}

function olderSnapshot(snapshot: Snapshot, { definition }: SessionInfo, format: OlderFormat): Snapshot {
  const { seq, offsets, judge, notes } = snapshot;
  // A counter's dip is in front of its state, after an infinite mark.
  const state = snapshot.state.subarray(snapshot.state[0] === Infinity ? 3 : 0);
  if (format === 1) return { seq, state, offsets };
  const kept = notes && { ...notes, lateAfter: undefined, clock: undefined, holding: undefined };
  return {
    seq,
    state,
    offsets,
    judge: judge?.subarray(0, 3 * (definition.alerts?.length ?? 0)),
    notes: kept,
  };
}

/** The sessions without their flags and summaries, and in format 1 without alerts and events. One that it cannot hold is left out. */
export async function* downgraded(frames: AsyncIterable<Frame>, format: OlderFormat): AsyncGenerator<Frame> {
  let session: SessionInfo | undefined;
  for await (const [kind, payload] of frames) {
    if (kind === "S") session = olderInfo(decodeJson(payload) as SessionInfo, format);
    else if (kind === "N" && session) {
      const snapshot = olderSnapshot(decodeSnapshot(payload), session, format);
      const isEmpty = format === 1 && snapshot.state.length === 0;
      const newer =
        newerPart(session.definition, format) ?? (isEmpty && "a salvaged filter that has had no new samples");
      if (newer) {
        yield leftOut(session.name, `format ${format} cannot hold ${newer}`);
        session = undefined;
      } else {
        yield ["S", encodeJson(session)];
        yield ["N", encodeSnapshot(snapshot)];
      }
    } else if (kind === "R" && session)
      yield [kind, encodeRecord({ ...decodeRecord(payload), flag: undefined })];
    else if (kind === "L" || (session && kind !== "T" && (kind !== "V" || format > 1))) yield [kind, payload];
  }
}

/** Format 1 has no place to say what is left out. */
export async function* withoutNotes(frames: AsyncIterable<Frame>): AsyncGenerator<Frame> {
  for await (const frame of frames) if (frame[0] !== "L") yield frame;
}
