import { SAMPLES } from "../store/logs.js";
import { cut } from "../store/records.js";
import type { LogRecord, Store } from "../store/store.js";
import type { Identity } from "./pages.js";
import { isIn, type SeqRange, type TimeRange, TimeReader } from "./seek.js";

/** Which of the samples in a range of time to read. */
export interface SampleQuery extends TimeRange {
  after?: number;
  last?: number;
}

/** The parts of a record whose samples are in the range. */
function partsIn(range: TimeRange, record: LogRecord): LogRecord[] {
  const parts: LogRecord[] = [];
  const { seq, time } = record;
  for (let start = 0, end = 0; start < time.length; start = ++end) {
    while (end < time.length && isIn(range, time[end])) end++;
    if (end > start) parts.push(cut(record, seq + start - 1, seq + end - 1));
  }
  return parts;
}

/** The seq after which the last `count` samples in the range of time are, found by reading backwards. */
async function startOfLast(reader: TimeReader, ranges: SeqRange[], range: TimeRange, count: number) {
  let left = count;
  for (const [after, through] of ranges.toReversed()) {
    for (let end = through; end > after; end -= SAMPLES.pageSize) {
      const seqs: number[] = [];
      for await (const records of reader.read([Math.max(after, end - SAMPLES.pageSize), end]))
        seqs.push(
          ...records.flatMap(({ seq, time }) => time.flatMap((ms, i) => (isIn(range, ms) ? seq + i : []))),
        );
      if (seqs.length >= left) return seqs[seqs.length - left] - 1;
      left -= seqs.length;
    }
  }
  return 0;
}

/** A session's samples in a range of time, in order of seq and a page at a time. The records need not be consecutive. */
export async function* samplesByTime(store: Store, session: Identity, query: SampleQuery) {
  if (query.last === 0) return;
  const reader = await TimeReader.open(store, session);
  await reader.seek(query);
  const ranges = reader.ranges();
  const start = Math.max(
    query.after ?? 0,
    query.last ? await startOfLast(reader, ranges, query, query.last) : 0,
  );
  for (const [after, through] of ranges) {
    for await (const records of reader.read([Math.max(after, start), through])) {
      const parts = records.flatMap((record) => partsIn(query, record));
      if (parts.length > 0) yield parts;
    }
  }
}
