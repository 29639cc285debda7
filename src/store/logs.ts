import { decodeEvent, decodeRecord } from "./codec.js";
import { cut, lastSeq } from "./records.js";
import type { Extent, Log, LoggedEvent, LogRecord } from "./store.js";

// The logs that each session has. Reading, trimming and delivery are written once, for any of them.

export const SAMPLES: Log<LogRecord> = {
  name: "samples",
  item: "sample",
  endField: "seq",
  trimmedField: "trimmed",
  isReplayed: true,
  pageSize: 1000,
  first: (record) => record.seq,
  last: lastSeq,
  cut,
  decode: decodeRecord,
};

export const EVENTS: Log<LoggedEvent> = {
  name: "events",
  item: "event",
  endField: "event",
  trimmedField: "eventsTrimmed",
  isReplayed: false,
  pageSize: 200,
  first: ({ message }) => message.event,
  last: ({ message }) => message.event,
  cut: (event) => event,
  decode: decodeEvent,
};

/** The number of a log's last item; 0 before its first. */
export const endOf = ({ endField }: Log, extent: Extent): number => extent[endField] ?? 0;

/** The number up to which a log's items are gone. */
export const trimmedOf = ({ trimmedField }: Log, extent: Extent): number => extent[trimmedField] ?? 0;

/** The items that a read of `limit` after `after` gives: those after `from`, up to `through`. */
export function rangeOf(log: Log, extent: Extent, after: number, limit: number) {
  const from = Math.max(after, trimmedOf(log, extent));
  return { from, through: Math.min(from + limit, endOf(log, extent)) };
}

/** The items numbered above `after` and up to `through`, of entries in order. */
export function cutAll<Entry>(log: Log<Entry>, entries: Entry[], after: number, through: number): Entry[] {
  if (through <= after) return [];
  const wanted = entries.filter((entry) => log.last(entry) > after && log.first(entry) <= through);
  return wanted.map((entry) => log.cut(entry, after, through));
}
