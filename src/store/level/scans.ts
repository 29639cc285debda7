import { DamagedData, decodeRecord, isSealed } from "../codec.js";
import { lastSeq } from "../records.js";
import type { Log } from "../store.js";
import type { Level } from "./keys.js";
import { keyIn, numberOfKey, rangeIn, seriesOf } from "./keys.js";

// A closed classic-level iterator keeps its last batch, and 64 bytes for each entry that was asked for, until a
// full garbage collection. V8 cannot see that memory and is in no hurry. So a scan asks for little more than it
// expects, and where the last batch is large it keeps its own copy, which V8 does count, for just as long.

/** About as many one-sample records as fit into the 16 KiB at which classic-level ends a batch. */
const MAX_BATCH = 256;
const LARGE_RECORD_BYTES = 16_384;
const untilCollected = new FinalizationRegistry<unknown[]>(() => {});

/** The items of a log after `after`, up to `through`. `id` is that of the session's keys. */
export async function readLog<Entry>(
  level: Level,
  log: Log<Entry>,
  id: string,
  after: number,
  through: number,
): Promise<Entry[]> {
  const series = seriesOf(log, id);
  const entries: Entry[] = [];
  const values = level.values(rangeIn(series, after));
  try {
    let batch: Buffer[] = [];
    for (let last = after; last < through; ) {
      batch = await values.nextv(Math.min(through - last, MAX_BATCH));
      for (let i = 0; last < through && (i === 0 || i < batch.length); i++) {
        const key = log.name === "samples" ? series : keyIn(series, last + 1);
        const entry = batch[i] && log.cut(log.decode(batch[i], key), last, through);
        if (!entry || log.first(entry) !== last + 1)
          throw new DamagedData(`${log.item} ${last + 1} is missing from the log`);
        entries.push(entry);
        last = log.last(entry);
      }
    }
    if (batch[batch.length - 1]?.length > LARGE_RECORD_BYTES) untilCollected.register(values, batch);
    return entries;
  } finally {
    await values.close();
  }
}

/** The last entry of a series, if it has one after `after`. */
export async function lastEntry(
  level: Level,
  series: string,
  after = 0,
): Promise<[string, Buffer] | undefined> {
  const entries = level.iterator({ ...rangeIn(series, after), reverse: true, limit: 1 });
  const batch = await entries.all();
  if (batch[0]?.[1].length > LARGE_RECORD_BYTES) untilCollected.register(entries, batch[0]);
  return batch[0];
}

/** Where a series of records ends, or `after` if that is later. A key has no checksum, so a sound record outranks it. */
export async function findLastSeq(level: Level, series: string, after: number): Promise<number> {
  const [key, value] = (await lastEntry(level, series, after)) ?? [];
  if (!key || !value) return after;
  const seq = isSealed(value, series) ? lastSeq(decodeRecord(value, series)) : numberOfKey(key);
  return Math.max(seq || 0, after);
}

/** The first keys of a range, of which about `expected` are thought to exist, and whether more may follow. */
export async function firstKeys(level: Level, range: { gt: string; lte: string }, expected: number) {
  const limit = Math.min(expected + 1, MAX_BATCH);
  const keys = await level.keys({ ...range, limit }).all();
  return { keys, more: keys.length === limit };
}
