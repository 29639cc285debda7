import { type Column, eachColumn, sampleAt } from "../protocol/columns.js";
import { Refusal } from "../protocol/errors.js";
import type { Estimates, SessionView } from "../protocol/replies.js";
import { endOf, rangeOf, SAMPLES, trimmedOf } from "../store/logs.js";
import { readExtent } from "../store/paging.js";
import { joinColumn } from "../store/records.js";
import { type Log, passDamage, type SessionInfo, type Store } from "../store/store.js";

// Reading what is stored. None of it wakes a session.

export const notFound = (name: string) => new Refusal("not_found", `there is no session ${name}`);

/** Consecutive records as one message. Missing values stay NaN, which JSON writes as null. */
export function estimatesOf(session: string, epoch: string, seq: number, records: Pick<Estimates, Column>[]) {
  const columns = eachColumn((column) => joinColumn(records, column));
  return { type: "estimates", session, epoch, seq, ...columns } as Estimates;
}

export async function viewOf(
  store: Store,
  { name, epoch, seq, definition }: SessionInfo,
): Promise<SessionView> {
  // One damaged session must not take a whole list with it.
  const read = await store.read(SAMPLES, name, Math.max(0, seq - 1), 1).catch(passDamage);
  const page = read === "damaged" ? await store.read(SAMPLES, name, 0, 0) : read;
  const last = page?.extent.epoch === epoch && page.entries[0]?.seq === seq ? page.entries[0] : undefined;
  const latest = last ? { seq, ...sampleAt(last, 0) } : null;
  return { session: name, epoch, seq, firstSeq: (page?.extent.trimmed ?? 0) + 1, definition, latest };
}

export async function inspect(store: Store, name: string): Promise<SessionView> {
  const info = (await store.load(name))?.info;
  if (!info) throw notFound(name);
  return viewOf(store, info);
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

/** A session's estimates, as `readHistory` gives them. */
export async function* history(store: Store, name: string, range: HistoryRange): AsyncGenerator<Estimates> {
  for await (const { extent, first, entries } of readHistory(store, SAMPLES, name, range))
    yield estimatesOf(name, extent.epoch, first, entries);
}
