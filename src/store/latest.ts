import { sampleAt } from "../protocol/columns.js";
import { type Definition, stagesOf } from "../protocol/definition.js";
import { LATE } from "../protocol/flags.js";
import { SAMPLES } from "./logs.js";
import { cut, joinColumn, lastSeq } from "./records.js";
import {
  type ListedLatest,
  type LogPage,
  type LogRecord,
  passDamage,
  type SessionInfo,
  type Store,
} from "./store.js";

// How a session stands, from the end of its log. None of it wakes the session, or fails if its data is damaged.

/** This many samples in a row show that something is wrong with a feed, and not with one sample. */
export const TELLING_RUN = 3;

export const isLate = ({ flag }: LogRecord) => ((flag?.at(-1) ?? 0) & LATE) !== 0;

/** Whether the session has no sample, none that is kept, or none since a stay ended. */
export const showsNoSample = ({
  seq,
  trimmed,
  status,
}: Pick<SessionInfo, "seq" | "trimmed" | "status">): boolean => seq <= trimmed || status?.vacant === true;

/** The last sample of a session's last record, for `Store.listLatest`. */
export const listedLatest = (record: LogRecord | undefined): ListedLatest["latest"] =>
  record && !isLate(record) ? sampleAt(record, record.value.length - 1) : undefined;

async function readBack(store: Store, { name, epoch }: SessionInfo, seq: number, count: number) {
  const after = Math.max(0, seq - count);
  const read = await store.read(SAMPLES, name, after, seq - after).catch(passDamage);
  const page = read === "damaged" ? await store.read(SAMPLES, name, 0, 0) : read;
  const last = page?.entries.at(-1);
  const isWhole = page?.extent.epoch === epoch && last && lastSeq(last) === seq;
  return page && ({ extent: page.extent, entries: isWhole ? page.entries : [] } satisfies LogPage<LogRecord>);
}

export interface Standing {
  /** The last sample that is not late, as a record of one. Undefined if there is none that can be read. */
  latest: LogRecord | undefined;
  trimmed: number;
  warnings: string[];
}

export async function readStanding(store: Store, info: SessionInfo): Promise<Standing> {
  let { seq } = info;
  let page = await readBack(store, info, seq, longestPauseOf(info.definition) ? TELLING_RUN : 1);
  const warnings = page ? pauseWarnings(info.definition, page.entries) : [];
  if (page?.entries.slice(-1).some(isLate)) {
    // A snapshot is stored with every late sample.
    const stored = await store.load(info.name).catch(passDamage);
    if (stored && stored !== "damaged") {
      const { snapshot, info: now } = stored;
      seq = (snapshot.seq === now.seq ? snapshot.notes?.lateAfter : undefined) ?? now.seq;
      if (now.seq - seq >= TELLING_RUN) warnings.push(lateWarning(now.seq - seq));
      page = await readBack(store, info, seq, 1);
    }
  }
  const last = page?.entries.at(-1);
  const latest = last && !isLate(last) ? cut(last, seq - 1, seq) : undefined;
  return { latest, trimmed: page?.extent.trimmed ?? 0, warnings };
}

export const latestRecord = async (store: Store, info: SessionInfo): Promise<LogRecord | undefined> =>
  info.seq > 0 ? (await readStanding(store, info)).latest : undefined;

export const lateWarning = (count: number): string =>
  `the last ${count} samples are dated before an earlier one, so they are stored as late, and not filtered or judged: check the sender's clock`;

/** The setting that makes a session forget its samples soonest after a pause, if it has one. */
export function longestPauseOf(definition: Definition): [setting: string, ms: number] | undefined {
  let shortest: [string, number] | undefined = definition.resetAfterMs
    ? ["resetAfterMs", definition.resetAfterMs]
    : undefined;
  for (const stage of stagesOf(definition)) {
    const windowMs = "windowMs" in stage ? stage.windowMs : undefined;
    if (windowMs && windowMs < (shortest?.[1] ?? Infinity)) shortest = ["windowMs", windowMs];
  }
  return shortest;
}

/** For a feed so slow that each sample stands alone, and so gives no level or never completes a wait. */
function pauseWarnings(definition: Definition, records: LogRecord[]): string[] {
  const [setting, longestMs = Infinity] = longestPauseOf(definition) ?? [];
  const [time, value, level] = (["time", "value", "level"] as const).map((column) =>
    joinColumn(records, column),
  );
  const stepMs = Math.min(...time.slice(1).map((timeMs, i) => timeMs - time[i]));
  if (time.length < TELLING_RUN || stepMs <= longestMs || records.some(isLate)) return [];
  const waits = definition.alerts?.some(({ forMs, unchangedMs }) => forMs || unchangedMs);
  const hasNoLevel = level.every(Number.isNaN) && !value.every(Number.isNaN);
  if (!hasNoLevel && !(waits && stepMs > (definition.resetAfterMs ?? Infinity))) return [];
  const effect = hasNoLevel
    ? "the filter never has enough of them for a level"
    : "no alert's wait can complete";
  return [
    `samples come ${stepMs} ms or more apart, but ${setting} is ${longestMs}, so ${effect}: raise ${setting}, or remove it`,
  ];
}
