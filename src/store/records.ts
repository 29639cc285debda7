import type { LogRecord } from "./store.js";

export const lastSeq = (record: LogRecord): number => record.seq + record.value.length - 1;

/** The entries with `after` < seq ≤ `through`. Offsets hold at a record's end, so they go with it. */
export function cut(record: LogRecord, after: number, through: number): LogRecord {
  const from = Math.max(0, after + 1 - record.seq);
  const to = through + 1 - record.seq;
  if (from === 0 && to >= record.value.length) return record;
  return {
    seq: record.seq + from,
    arrivalMs: record.arrivalMs,
    time: record.time.slice(from, to),
    value: record.value.slice(from, to),
    level: record.level.slice(from, to),
    slope: record.slope.slice(from, to),
    offsets: to >= record.value.length ? record.offsets : [],
  };
}

/** The entries with `after` < seq ≤ `through`, of records in order. */
export function cutAll(records: LogRecord[], after: number, through: number): LogRecord[] {
  if (through <= after) return [];
  const wanted = records.filter((record) => lastSeq(record) > after && record.seq <= through);
  return wanted.map((record) => cut(record, after, through));
}
