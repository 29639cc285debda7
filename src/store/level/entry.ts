import { randomInt } from "node:crypto";
import { COLUMNS, eachColumn } from "../../protocol/columns.js";
import { DamagedData, decodeSnapshot, encodeEvent, encodeRecord, encodeSnapshot } from "../codec.js";
import { isLate, showsNoSample } from "../latest.js";
import type { Append, ListedLatest, LogRecord, SessionInfo, Snapshot } from "../store.js";
import { type Listing, replaceInfo } from "./catalog.js";
import type { Operation } from "./group-commit.js";
import type { Level } from "./keys.js";
import { eventsOf, keyIn, numberOfKey, recordsOf, snapshotsOf } from "./keys.js";
import { lastEntry } from "./scans.js";

/** Whether an append changes more of a session's info than its seq. */
const changesInfo = ({ definition, events, active, dueMs, status }: Append) =>
  Boolean(definition || events || active || status) || dueMs !== undefined;

/** What the embedded store knows of one session, and how its appends become keys. */
export class Entry implements Listing {
  /** The session as stored. Until `hasLastSeq` is true, its seq is only a lower bound. */
  info: SessionInfo;
  readonly log: string;
  version: number;
  hasLastSeq: boolean;
  /** Of the stored snapshot. Both are undefined until it is first read or written. */
  snapshotVersion: number | undefined;
  snapshotSeq: number | undefined;
  /** For the compare-and-set of its summaries. It starts at random, so that none from before a reopening matches. */
  stamp = randomInt(2 ** 30);
  /** The columns of the last sample, if this process has seen it and it is not late. They are changed in place. */
  #last: number[] | undefined;
  /** The write in progress on this session, which the next one must wait for. */
  busy: Promise<unknown> | undefined;

  constructor({ info, log, version }: Listing) {
    this.info = info;
    this.log = log;
    this.version = version;
    this.hasLastSeq = version === 0;
    this.snapshotVersion = version === 0 ? 0 : undefined;
  }

  get isFree(): boolean {
    return this.hasLastSeq && this.busy === undefined;
  }

  /** The writes that store an append, after which the session is `info`. */
  operationsFor(append: Append, info: SessionInfo): Operation[] {
    const { record, snapshot, events } = append;
    const operations = this.version === 0 || changesInfo(append) ? replaceInfo(this, info) : [];
    if (record) {
      const series = recordsOf(this.log);
      operations.push({ type: "put", key: keyIn(series, info.seq), value: encodeRecord(record, series) });
    }
    if (snapshot) {
      const [series, version = 0] = [snapshotsOf(this.log), this.snapshotVersion];
      const key = keyIn(series, version + 1);
      operations.push({ type: "put", key, value: encodeSnapshot(snapshot, key) });
      if (version > 0) operations.push({ type: "del", key: keyIn(series, version) });
    }
    if (events) {
      for (const [i, event] of events.entries()) {
        const key = keyIn(eventsOf(this.log), (this.info.event ?? 0) + i + 1);
        operations.push({ type: "put", key, value: encodeEvent(event, key) });
      }
    }
    return operations;
  }

  /** Call it once those writes are on disk. */
  stored(append: Append, info: SessionInfo): void {
    this.info = info;
    if (append.record) this.noteLast(append.record);
    if (this.version === 0 || changesInfo(append)) this.version++;
    if (!append.snapshot) return;
    this.snapshotVersion = (this.snapshotVersion ?? 0) + 1;
    this.snapshotSeq = append.snapshot.seq;
  }

  noteLast(record: LogRecord): void {
    const last = isLate(record) ? undefined : (this.#last ?? COLUMNS.map(() => Number.NaN));
    for (let i = 0; last && i < COLUMNS.length; i++) last[i] = record[COLUMNS[i]][record.value.length - 1];
    this.#last = last;
  }

  get latest(): ListedLatest["latest"] {
    const last = this.#last;
    if (this.hasLastSeq && showsNoSample(this.info)) return null;
    return last && eachColumn((column) => last[COLUMNS.indexOf(column)]);
  }

  /** The key and value of the latest snapshot, which are not checked. */
  async findSnapshot(level: Level): Promise<[key: string, value: Buffer | undefined]> {
    const series = snapshotsOf(this.log);
    if (this.snapshotVersion) {
      const key = keyIn(series, this.snapshotVersion);
      return [key, await level.get(key)];
    }
    const last = await lastEntry(level, series);
    this.snapshotVersion = (last && numberOfKey(last[0])) || 0;
    return last ?? [series, undefined];
  }

  async readSnapshot(level: Level): Promise<Snapshot> {
    const [key, value] = await this.findSnapshot(level);
    const snapshot = value && decodeSnapshot(value, key);
    if (!snapshot || snapshot.seq < this.info.trimmed) throw new DamagedData("its snapshot is missing");
    this.snapshotSeq = snapshot.seq;
    return snapshot;
  }
}
