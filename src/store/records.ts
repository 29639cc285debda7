import { type Column, eachColumn } from "../protocol/columns.js";
import type { LogRecord, Offsets } from "./store.js";

export const lastSeq = (record: LogRecord): number => record.seq + record.value.length - 1;

/** A record with the columns that `make` gives. */
export function recordOf(
  seq: number,
  arrivalMs: number,
  offsets: Offsets,
  make: (column: Column) => number[],
  flag?: number[],
): LogRecord {
  return Object.assign(eachColumn(make), { seq, arrivalMs, offsets, flag });
}

/** The samples with `after` < seq ≤ `through`. Offsets hold at a record's end, so they go with it. */
export function cut(record: LogRecord, after: number, through: number): LogRecord {
  const from = Math.max(0, after + 1 - record.seq);
  const to = through + 1 - record.seq;
  if (from === 0 && to >= record.value.length) return record;
  const offsets = to >= record.value.length ? record.offsets : [];
  return recordOf(
    record.seq + from,
    record.arrivalMs,
    offsets,
    (column) => record[column].slice(from, to),
    record.flag?.slice(from, to),
  );
}

/** One column of consecutive records, or of anything else that has it. */
export function joinColumn<Name extends string, Item>(parts: Record<Name, Item[]>[], column: Name): Item[] {
  if (parts.length === 1) return parts[0][column];
  const joined: Item[] = [];
  for (const part of parts) for (const item of part[column]) joined.push(item);
  return joined;
}
