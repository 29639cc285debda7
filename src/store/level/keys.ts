import type { ClassicLevel } from "classic-level";
import type { Log } from "../store.js";

// Formats 2 and 3. Values are in the layouts of codec.ts.
//
//   a:{log}:{version}   json: the session's info (see catalog.ts)
//   e:{log}:{number}    an event
//   g:{log}             empty: a deleted session's data is still to be cleared
//   l:{log}:{last seq}  a record
//   n:{log}:{version}   the snapshot
//   t:{log}:{id}{version}  a page of summaries (format 3)
//   z:{log}:{version}   the info again, far from the first copy
//
// A series is a session's keys of one kind. They end in 14 hex digits, so they sort in order. `log` is random, so a
// session that is created again never meets the data of the old one.
//
// No key is written twice. After a compaction, LevelDB 1.20 can give an overwritten key's older value, or bring a
// deleted key back (google/leveldb#320). So a change writes the next version and deletes the one before, and a
// reader takes the highest.
//
// A value's checksum covers its whole key. A record holds its own seq, so its checksum covers the series alone.

export type Level = ClassicLevel<string, Buffer>;

const PREFIX_LENGTH = 2;
const DIGITS = 14;

export const recordsOf = (log: string) => `l:${log}:`;
export const eventsOf = (log: string) => `e:${log}:`;
export const seriesOf = ({ name }: Log, log: string) => (name === "samples" ? recordsOf : eventsOf)(log);
export const snapshotsOf = (log: string) => `n:${log}:`;
export const summariesOf = (log: string) => `t:${log}:`;
export const infosOf = (log: string) => [`a:${log}:`, `z:${log}:`];
export const garbageKey = (log: string) => `g:${log}`;

export const keyIn = (series: string, number: number) => series + number.toString(16).padStart(DIGITS, "0");
export const seriesOfKey = (key: string) => key.slice(0, -DIGITS);
export const numberOfKey = (key: string) => Number.parseInt(key.slice(-DIGITS), 16);
export const logOfKey = (key: string) => key.split(":")[1];
/** One wrong bit turns an event's `e:` into `g:`, and that must not delete its session. */
export const isGarbageKey = (key: string) => key === garbageKey(logOfKey(key));
export const withoutKind = (key: string) => key.slice(PREFIX_LENGTH);

/** Every key that starts with that letter. */
export const allOfKind = (kind: string) => ({ gt: `${kind}:`, lt: `${kind};` });
export const allRecords = allOfKind("l");

/** The keys of a series with a number above `after`, up to `through`. */
export const rangeIn = (series: string, after = 0, through = Number.MAX_SAFE_INTEGER) => ({
  gt: keyIn(series, after),
  lte: keyIn(series, through),
});
