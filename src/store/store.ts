import type { Definition } from "../protocol/definition.js";
import { Refusal } from "../protocol/errors.js";

/** The version of everything that a store writes: records, snapshots, keys and layout. */
export const FORMAT_VERSION = 1;

/** Where a session's log ends. A writer names the head it expects, and loses if another got there first. */
export interface Head {
  epoch: string;
  /** Counts changes of definition, from 0. */
  revision: number;
  /** The last seq; 0 before the first sample. */
  seq: number;
}

export interface Extent extends Head {
  /** Samples up to and including this seq are gone. */
  trimmed: number;
}

export interface SessionInfo extends Extent {
  name: string;
  definition: Definition;
}

/** Each producer with the offset that it should send next, least recent first. */
export type Offsets = [producer: string, next: number][];

/** One or more consecutive samples with their estimates, stored whole or not at all. NaN is missing. */
export interface LogRecord {
  /** Of the first entry. */
  seq: number;
  arrivalMs: number;
  time: number[];
  value: number[];
  level: number[];
  slope: number[];
  /** Of the producers that sent these samples. */
  offsets: Offsets;
}

/** A session's state just after `seq`. A snapshot is always at the end of a record. */
export interface Snapshot {
  seq: number;
  state: Float64Array;
  offsets: Offsets;
}

/** All of it is stored, or none. With nothing in it, an append only checks the head. */
export interface Append {
  record?: LogRecord;
  /** Replaces the one before. */
  snapshot?: Snapshot;
  /** Raises the revision by one, and comes with a snapshot. */
  definition?: Definition;
}

/** News of a session. Between nodes it may be late, doubled or lost; the log is the truth. */
export type Change =
  | { kind: "appended"; name: string; epoch: string; record: LogRecord }
  | { kind: "created" | "deleted"; name: string; epoch: string };

export interface ListOptions {
  prefix: string;
  /** Only names that sort after this one. */
  after?: string;
  limit: number;
}

/**
 * A log and a snapshot for each session. A write resolves once it is durable, and no read shows it sooner.
 * A store that cannot serve rejects with an `unavailable` refusal, and recovers by itself; a write
 * that was rejected so may or may not have happened, but not in part.
 */
export interface Store {
  /** Whether other processes may write to it. */
  readonly shared: boolean;
  /** Why it cannot take writes now, or undefined if it can. */
  readonly fault: string | undefined;
  /** How many sessions there are, those being created included. A shared store may lag by seconds. */
  readonly size: number;

  /**
   * False if the name is taken. `info` is the session before `record`, with `trimmed` equal to `seq`:
   * 0, unless a session is being copied from another store.
   */
  create(info: SessionInfo, snapshot: Snapshot, record?: LogRecord): Promise<boolean>;
  /** False, and nothing is changed, if the session is gone or its head is not `expected`. */
  append(name: string, expected: Head, append: Append): Promise<boolean>;
  /** The session and its latest snapshot, as of one moment. */
  load(name: string): Promise<{ info: SessionInfo; snapshot: Snapshot } | undefined>;
  /**
   * Up to `limit` samples, consecutive from the one after `after` or after `extent.trimmed`, whichever
   * is later, and none past `extent.seq`. The first and last records are cut to fit. It returns at
   * least one sample if there is any and `limit` is not 0.
   */
  read(name: string, after: number, limit: number): Promise<LogPage | undefined>;
  /** In order of name. Fewer than `limit` means that there are no more. */
  list(options: ListOptions): Promise<SessionInfo[]>;
  /** Drops the samples up to `through`, but none after the snapshot, which recovery needs. */
  trim(name: string, epoch: string, through: number): Promise<void>;
  /** False if there is no such session with that epoch. */
  remove(name: string, epoch: string): Promise<boolean>;
  /**
   * Tells of what other processes do to the sessions that match a name or pattern, from when the
   * promise resolves until the function it gives is called. One watch for each pattern at a time.
   */
  watch(pattern: string, listener: (change: Change) => void): Promise<() => void>;
  /** Calls back after each outage, during which writes may have landed unannounced. */
  onRecovery(listener: () => void): void;
  /** Finishes the writes under way. */
  close(): Promise<void>;
}

export interface LogPage {
  extent: Extent;
  records: LogRecord[];
}

/** A store that must not or cannot be opened. The message says why, and what to do. */
export class StoreOpenError extends Error {
  override readonly name = "StoreOpenError";
}

/** For a read's `catch`: passes over damage to what is stored, which no second try mends, and rethrows the rest. */
export function passDamage(error: unknown): "damaged" {
  if (error instanceof Refusal && !error.retryable) return "damaged";
  throw error;
}

export const sameHead = (a: Head, b: Head): boolean =>
  a.seq === b.seq && a.revision === b.revision && a.epoch === b.epoch;

export const extentOf = ({ epoch, revision, seq, trimmed }: Extent): Extent => ({
  epoch,
  revision,
  seq,
  trimmed,
});

/** The session once `append` is stored. */
export function afterAppend(info: SessionInfo, { record, definition }: Append): SessionInfo {
  return {
    name: info.name,
    epoch: info.epoch,
    revision: info.revision + (definition ? 1 : 0),
    seq: info.seq + (record?.value.length ?? 0),
    trimmed: info.trimmed,
    definition: definition ?? info.definition,
  };
}
