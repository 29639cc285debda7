import type { SessionInfo } from "../store.js";

// Format 1. Values are in the layouts of codec.ts.
//
//   m:{name}            json: the session's Meta
//   s:{name}            its snapshot
//   l:{log}:{last seq}  a record; the seq is 14 hex digits, so keys sort in order
//   g:{log}             empty: a deleted session's records are still to be cleared
//
// `log` is random, so a session that is created again never meets the records of the old one.

/** The last seq is left out, to spare a write on every append: it is that of the last record. */
export interface Meta extends Omit<SessionInfo, "name" | "seq"> {
  log: string;
}

export const PREFIX_LENGTH = 2;
const SEQ_DIGITS = 14;

export const metaKey = (name: string) => `m:${name}`;
export const snapshotKey = (name: string) => `s:${name}`;
export const garbageKey = (log: string) => `g:${log}`;
export const recordKey = (log: string, seq: number) =>
  `l:${log}:${seq.toString(16).padStart(SEQ_DIGITS, "0")}`;
export const seqOfKey = (key: string) => Number.parseInt(key.slice(-SEQ_DIGITS), 16);

export const allMeta = { gt: "m:", lt: "m;" };
export const allGarbage = { gt: "g:", lt: "g;" };
export const allRecords = { gt: "l:", lt: "l;" };

/** The records that end after `after` and no later than `through`. */
export const recordRange = (log: string, after = 0, through = Number.MAX_SAFE_INTEGER) => ({
  gt: recordKey(log, after),
  lte: recordKey(log, through),
});
