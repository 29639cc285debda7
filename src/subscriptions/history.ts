import { eachColumn, sampleAt } from "../protocol/columns.js";
import type { Definition } from "../protocol/definition.js";
import { notFound } from "../protocol/errors.js";
import { flagOf, isReading, MISSING } from "../protocol/flags.js";
import type { Estimates, SessionView } from "../protocol/replies.js";
import { readStanding } from "../store/latest.js";
import { endOf, rangeOf, SAMPLES, trimmedOf } from "../store/logs.js";
import { infoOf, readExtent } from "../store/paging.js";
import { joinColumn } from "../store/records.js";
import { type Log, type LogRecord, pauseOf, type SessionInfo, type Store } from "../store/store.js";

// Reading what is stored. None of it wakes a session.

/** Records from `seq` as one message. Missing values stay NaN, which JSON writes as null. */
export function estimatesOf(
  session: string,
  epoch: string,
  seq: number,
  records: LogRecord[],
  flags = false,
): Estimates {
  const columns = eachColumn((column) => joinColumn(records, column));
  const estimates: Estimates = { type: "estimates", session, epoch, seq, ...columns };
  if (flags) estimates.flag = records.flatMap((record) => withFlags(record, {}).flag.map(flagOf));
  return estimates;
}

/** A record of an older format has no flags, and its samples are missing or not by the session's options. */
const withFlags = (record: LogRecord, options: Partial<Definition>) => ({
  ...record,
  flag: record.flag ?? record.value.map((value) => (isReading(value, options) ? 0 : MISSING)),
});

/** Gives flags to the records that have none. */
export async function flagged(store: Store, name: string, records: LogRecord[]): Promise<LogRecord[]> {
  if (records.every(({ flag }) => flag)) return records;
  const { definition = {} } = (await infoOf(store, name)) ?? {};
  return records.map((record) => withFlags(record, definition));
}

export async function viewOf(store: Store, info: SessionInfo, nowMs: number): Promise<SessionView> {
  const { name: session, epoch, seq, definition } = info;
  const { latest, trimmed, warnings } = await readStanding(store, info);
  const { vacant, stay, afterStay } = info.status ?? {};
  const sample = latest && !vacant ? { seq: latest.seq, ...sampleAt(latest, 0) } : null;
  const view: SessionView = { session, epoch, seq, firstSeq: trimmed + 1, definition, latest: sample };
  if (warnings.length > 0) view.warnings = warnings;
  const paused = pauseOf(info, nowMs);
  return { ...view, ...(stay && { stay }), ...(afterStay && { afterStay }), ...(paused && { paused }) };
}

export async function inspect(store: Store, name: string, nowMs: number): Promise<SessionView> {
  const info = (await store.load(name))?.info;
  if (!info) throw notFound(name);
  return viewOf(store, info, nowMs);
}

export interface HistoryRange {
  after?: number;
  last?: number;
  limit: number;
}

/**
 * A range of a log as of the call, a page at a time, with at least one page. A page starts late if retention overtakes
 * the reader, and the reading fails if the session is deleted under it. `extent` is that at the call.
 */
export async function* readHistory<Entry>(store: Store, log: Log<Entry>, name: string, range: HistoryRange) {
  const extent = await readExtent(store, name);
  if (!extent) throw notFound(name);
  const start = Math.max(range.after ?? 0, endOf(log, extent) - (range.last ?? Infinity));
  let { from: last, through } = rangeOf(log, extent, start, range.limit);
  do {
    const page = await store.read(log, name, last, Math.max(0, Math.min(through - last, log.pageSize)));
    if (page?.extent.epoch !== extent.epoch) throw notFound(name);
    const { entries } = page;
    yield { extent, first: Math.max(last, trimmedOf(log, page.extent)) + 1, entries };
    if (entries.length === 0) return;
    last = log.last(entries[entries.length - 1]);
    await new Promise(setImmediate);
  } while (last < through);
}

/** A session's estimates in a range, a page at a time. */
export async function* history(store: Store, name: string, range: HistoryRange, flags = false) {
  for await (const { extent, first, entries } of readHistory(store, SAMPLES, name, range))
    yield estimatesOf(
      name,
      extent.epoch,
      first,
      flags ? await flagged(store, name, entries) : entries,
      flags,
    );
}
