import type { Column } from "../protocol/columns.js";
import type { Definition } from "../protocol/definition.js";
import { Refusal } from "../protocol/errors.js";
import type { AlertEvent, HistoryEvent, Pause } from "../protocol/events.js";

// Every optional field of a session or snapshot is absent, rather than 0 or empty, when it has nothing to say.
// So a session without alerts stores and costs nothing for them, and format 1 is the case with all absent.

/** Where a session's log ends. A writer names the head it expects, and loses if another got there first. */
export interface Head {
  epoch: string;
  /** Counts changes of definition, from 0. */
  revision: number;
  /** The last seq; 0 before the first sample. */
  seq: number;
  /** The number of the last event. */
  event?: number;
}

export interface Extent extends Head {
  /** Samples up to and including this seq are gone. */
  trimmed: number;
  /** Events up to and including this number are gone. */
  eventsTrimmed?: number;
}

export interface SessionInfo extends Extent {
  name: string;
  definition: Definition;
  /** The `raised` event of each active alert, oldest first. Trimming leaves them here. */
  active?: AlertEvent[];
  /** When to check for silence or a held sample, in Unix milliseconds. It may be too soon, and is never too late. */
  dueMs?: number;
  status?: Status;
}

/** Where a session stands in its device's stays, and any pause. Readers need it, so it is not in the snapshot. */
export interface Status {
  /** Only if it is not the session's name up to its first dot. */
  device?: string;
  /** How many ends of a stay the session has followed. */
  ends?: number;
  stay?: number;
  /** From the end of a stay until the next present sample. It has no latest sample then, and raises nothing. */
  vacant?: true;
  /** The definition that comes back when the stay ends. */
  afterStay?: Definition;
  /** The newest, which may be over. */
  pause?: Pause;
}

/** The session's pause, if it is in force. */
export const pauseOf = ({ status }: Pick<SessionInfo, "status">, nowMs: number): Pause | undefined =>
  status?.pause && status.pause.until > nowMs ? status.pause : undefined;

/** What the names of documents start with; see documents.ts. They sort after all sessions, and count as none. */
export const DOCUMENT_PREFIX = "~";
export const isDocument = (name: string): boolean => name.startsWith(DOCUMENT_PREFIX);

/** Each producer with the offset that it should send next, least recent first. */
export type Offsets = [producer: string, next: number][];

/** One or more consecutive samples with their estimates, stored whole or not at all. NaN is missing. */
export interface LogRecord extends LogEntry, Record<Column, number[]> {
  /** Of the first sample. */
  seq: number;
  /** Each sample's flags, as bits. Formats 1 and 2 stored none. */
  flag?: number[];
  /** Of the producers that sent these samples. */
  offsets: Offsets;
}

/** An entry of a session's log of events. It holds no NaN, so JSON keeps it exactly. */
export interface LoggedEvent extends LogEntry {
  message: HistoryEvent;
}

/** Any entry of a log. */
export interface LogEntry {
  /** The server's clock when it was made, for retention. */
  arrivalMs: number;
}

/** One kind of log. Its items are numbered from 1, and stored in entries of one or more. See logs.ts. */
export interface Log<Entry = unknown> {
  readonly name: "samples" | "events";
  /** What a message calls one of its items. */
  readonly item: string;
  /** The fields of an extent that say where it ends, and how much of it is gone. */
  readonly endField: "seq" | "event";
  readonly trimmedField: "trimmed" | "eventsTrimmed";
  /** Whether recovery replays it from the snapshot. Then nothing after the snapshot is ever trimmed. */
  readonly isReplayed: boolean;
  /** How many items to read at a time, so that other work gets a turn. */
  readonly pageSize: number;
  first(entry: Entry): number;
  last(entry: Entry): number;
  /** The part of an entry that is numbered above `after` and up to `through`. There must be one. */
  cut(entry: Entry, after: number, through: number): Entry;
  decode(value: Buffer, key?: string): Entry;
}

/** What a session remembers beside its filter. A store keeps it as JSON, and does not look inside. */
export interface Notes {
  /** The last seq before the latest reset. */
  resetSeq?: number;
  /** The value of a document. */
  document?: unknown;
  /** Format 2's keyed hash of who is measured. It is read until the device has a record of stays. */
  subject?: string;
  /** The time of the message that brought that subject. */
  subjectMs?: number;
  /** The device that brought it, if its name has a dot, so that `a` leaves the sessions of `a.b` alone. */
  subjectDevice?: string;
  /** The unit that the latest reading named. */
  unit?: string;
  /** The one `Reading.series` that the session takes. */
  series?: string;
  /** When the present silence began, by the server's clock. */
  heardMs?: number;
  /** The seq of the last sample that is not late, while late ones follow it. */
  lateAfter?: number;
  /** While times are checked. See sessions/time/session-clock.ts. */
  clock?: ClockNotes;
  /** The sample whose value is being held, and how far after it the last held one is dated. */
  holding?: { value: number; timeMs: number; arrivalMs: number; heldMs: number };
  /** Each derive rule that reads this session, and the sample and event after which it starts. */
  feeds?: { rule: string; seq: number; event?: number }[];
  /** Of a derived session: where its join stands. */
  join?: JoinNotes;
}

/** See derived/join-follower.ts. */
export interface JoinNotes {
  passedMs?: number;
  inputs: InputNotes[];
  /** The last of the session's own events that the join has dealt with. */
  event: number;
  /** The next reset after that event is the join's own doing. */
  madeReset?: boolean;
  /** The latest time that an input could not be read whole, and the first result after it. */
  gap?: { seq: number; cause: string };
}

/** See derived/input.ts. */
export interface InputNotes {
  session: string;
  epoch: string;
  seq: number;
  event: number;
  former?: { seq: number; arrivalMs: number };
  /** Its seq, time, arrival, level, value and slope. */
  newest?: (number | null)[];
}

/** A sample's own time, and the server's clock when it came. */
export type Timing = [timeMs: number, arrivalMs: number];

export interface ClockNotes {
  /** The clock, and the arrival of the last sample that was not late. Absent before the first. */
  now?: Timing;
  /** Late samples in a row whose times keep pace: the first of them, their number, and the last one's time. */
  run?: { start: Timing; count: number; lastMs: number };
  /** The sample with which this session found its sender's clock set back, and by how much. */
  setBack?: { at: Timing; byMs: number };
}

/** A session's state just after `seq`. A snapshot is always at the end of a record. */
export interface Snapshot {
  seq: number;
  /** The filter's state. If it is empty, as after a salvage, the filter starts afresh. */
  state: Float64Array;
  offsets: Offsets;
  /** The state of the alerts' judge. */
  judge?: Float64Array;
  notes?: Notes;
}

/** The part of a write that concerns alerts. The fields are independent: a store derives none from another. */
export interface AlertUpdate {
  /** At least one, numbered on from the head's `event`. */
  events?: LoggedEvent[];
  /** Replaces the session's. An empty list removes them. */
  active?: AlertEvent[];
  /** Replaces the session's, and null removes it. By itself it does not move the head. */
  dueMs?: number | null;
  /** Replaces the session's. By itself it does not move the head. */
  status?: Status;
}

/** Any mix of these. All of it is stored, or none. With nothing in it, an append only checks the head. */
export interface Append extends AlertUpdate {
  record?: LogRecord;
  /** Replaces the one before. */
  snapshot?: Snapshot;
  /** Raises the revision by one, and comes with a snapshot. */
  definition?: Definition;
}

/** A part of a session's summaries. A store keeps pages in order of id, and does not look inside. See history/pages.ts. */
export interface SummaryPage {
  /** A whole number from 0. */
  id: number;
  /** How far into its log the page is up to date. */
  through: number;
  numbers: Float64Array;
  /** A store's own mark on a page that it has read. The page that replaces it must carry it. */
  version?: number;
  /** Its numbers are lost. */
  damaged?: true;
}

/** Up to `limit` pages with an id from `from` and below `to`. Fewer than `limit` means that there are no more. */
export interface PageRange {
  from: number;
  to: number;
  limit: number;
}

export interface StoredPages {
  extent: Extent;
  /** Changes with each write of the session's summaries. */
  stamp: number;
  pages: SummaryPage[];
}

/** News of a session. Between nodes it may be late, doubled or lost; the log is the truth. */
export type Change =
  | { kind: "appended"; name: string; epoch: string; record: LogRecord }
  /** Follows the `appended` of the same write, and precedes the `deleted`. */
  | { kind: "events"; name: string; epoch: string; events: HistoryEvent[] }
  | { kind: "created"; name: string; epoch: string }
  /** Only the node that made the change hears of `redefined`, and is given the last `definition` with `deleted`. */
  | { kind: "redefined"; name: string; epoch: string; definition: Definition; previous: Definition }
  | { kind: "deleted"; name: string; epoch: string; definition?: Definition };

/** What tells one deployment from others. */
export interface Deployment {
  /** Random, made once, and the same on every node. */
  id: string;
  /** Whether the data was first written in format 1. */
  upgraded: boolean;
  /** Whether `markDone` was called with this step, on any node. */
  isDone(step: string): Promise<boolean>;
  markDone(step: string): Promise<void>;
}

/** The events that clear a session's active alerts as it is removed. They are announced, and not stored. */
export interface Closing {
  /** The last event that the caller saw, or 0. If there has been another since, nothing is removed. */
  event: number;
  /** Perhaps none. */
  cleared: AlertEvent[];
}

export interface ListOptions {
  prefix: string;
  /** Only names that sort after this one. */
  after?: string;
  limit: number;
}

/**
 * A log of samples, a log of events, a snapshot and pages of summaries for each session.
 * A write resolves once it is durable, and no read shows it sooner.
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
  /** Only a shared store has it. */
  readonly deployment?: Deployment;

  /**
   * False if the name is taken. `info` is the session before `record` and `alerts`, with `trimmed` equal to `seq`
   * and `eventsTrimmed` to `event`. Only a session copied from another store has those, `active` or `dueMs`.
   */
  create(info: SessionInfo, snapshot: Snapshot, record?: LogRecord, alerts?: AlertUpdate): Promise<boolean>;
  /** False, and nothing is changed, if the session is gone or its head is not `expected`. */
  append(name: string, expected: Head, append: Append): Promise<boolean>;
  /** The session and its latest snapshot, as of one moment. */
  load(name: string): Promise<{ info: SessionInfo; snapshot: Snapshot } | undefined>;
  /**
   * Up to `limit` items of a log, consecutive from the one after `after` or after those that are trimmed, whichever
   * is later, and none past the extent's end. The first and last entries are cut to fit. It returns at least one
   * item if there is any and `limit` is not 0.
   */
  read<Entry>(
    log: Log<Entry>,
    name: string,
    after: number,
    limit: number,
  ): Promise<LogPage<Entry> | undefined>;
  readSummaries(name: string, range: PageRange): Promise<StoredPages | undefined>;
  /**
   * Replaces pages, all or none, and removes the sound ones with no numbers. It leaves the head alone. False if the session is
   * gone or its stamp has changed, which after a lost reply may be by this very write.
   */
  writeSummaries(name: string, epoch: string, stamp: number, pages: SummaryPage[]): Promise<boolean>;
  /** In order of name. Fewer than `limit` means that there are no more. Only their own prefix lists documents. */
  list(options: ListOptions): Promise<SessionInfo[]>;
  /** As `list`, but only the sessions that have `active`, and at a cost in proportion to their number. */
  listActive(options: ListOptions): Promise<SessionInfo[]>;
  /** As `list`, but only each session's latest sample, where the store can tell that for much less than a read. */
  listLatest(options: ListOptions): Promise<ListedLatest[]>;
  /**
   * The names of sessions whose `dueMs` is `nowMs` or less, in any order, at a cost in proportion to their number.
   * Fewer than `limit` means that there are no more. It is only a hint, so it may show a write that is not yet durable.
   */
  due(nowMs: number, limit: number): Promise<string[]>;
  /** Drops a log's items up to `through`, or up to the last if that is less, but none that recovery needs. */
  trim(log: Log, name: string, epoch: string, through: number): Promise<void>;
  /** False if there is no such session with that epoch. */
  remove(name: string, epoch: string, closing?: Closing): Promise<boolean>;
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

export interface ListedLatest {
  name: string;
  /** Its last sample. Null if it has none to show, and undefined if that takes a closer look. */
  latest: Record<Column, number> | null | undefined;
}

export interface LogPage<Entry> {
  extent: Extent;
  entries: Entry[];
}

/** A store that must not or cannot be opened. The message says why, and what to do. */
export class StoreOpenError extends Error {
  override readonly name = "StoreOpenError";
}

/** Whether a store has refused a read because what it holds is damaged, which no second try mends. */
export const isDamage = (error: unknown): error is Refusal => error instanceof Refusal && !error.retryable;

/** For a read's `catch`: passes over damage, and rethrows the rest. */
export function passDamage(error: unknown): "damaged" {
  if (isDamage(error)) return "damaged";
  throw error;
}

export const sameHead = (a: Head, b: Head): boolean =>
  a.seq === b.seq && a.revision === b.revision && a.epoch === b.epoch && (a.event ?? 0) === (b.event ?? 0);

export function extentOf({ epoch, revision, seq, trimmed, event, eventsTrimmed }: Extent): Extent {
  const extent: Extent = { epoch, revision, seq, trimmed };
  if (event) extent.event = event;
  if (eventsTrimmed) extent.eventsTrimmed = eventsTrimmed;
  return extent;
}

/** The session once `append` is stored. */
export function afterAppend(info: SessionInfo, append: Append): SessionInfo {
  const {
    record,
    definition,
    events,
    active = info.active,
    dueMs = info.dueMs,
    status = info.status,
  } = append;
  const after: SessionInfo = {
    name: info.name,
    epoch: info.epoch,
    revision: info.revision + (definition ? 1 : 0),
    seq: info.seq + (record?.value.length ?? 0),
    trimmed: info.trimmed,
    definition: definition ?? info.definition,
  };
  const event = (info.event ?? 0) + (events?.length ?? 0);
  if (event) after.event = event;
  if (info.eventsTrimmed) after.eventsTrimmed = info.eventsTrimmed;
  if (active?.length) after.active = active;
  if (typeof dueMs === "number") after.dueMs = dueMs;
  if (status) after.status = status;
  return after;
}
