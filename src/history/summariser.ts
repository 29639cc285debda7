import { setImmediate as nextTurn } from "node:timers/promises";
import type { Logger } from "pino";
import { SAMPLES } from "../store/logs.js";
import { type LogRecord, passDamage, type SessionInfo, type Store } from "../store/store.js";
import type { Coverage } from "./coverage.js";
import { Minutes } from "./minutes.js";
import { eachPage, QUARTERS } from "./pages.js";
import type { Summary } from "./summary.js";
import { SummaryEdit } from "./summary-edit.js";

// Summaries are written after their samples, for hundreds at a time, so a push never waits for them. A session in
// memory sums up its samples as they are stored, which spares reading them back. That is only a cache: whatever it
// lacks, as after a restart or another node's push, comes from the log.

/** Each read by time goes through the samples that are not yet summarised, so about this many records wait at most. */
const RECORDS_PER_WRITE = 512;
/** Reading this many samples of one record costs as much as another record. */
const SAMPLES_PER_RECORD = 16;
/** A session holds no more in memory. One that is too slow to fill them is read back instead. */
const MAX_MINUTES = 32;
const SESSIONS_AT_ONCE = 32;
/** A long past is summarised in several writes, each of about this much. */
const MAX_PAGES_PER_WRITE = 32;
const MAX_SAMPLES_PER_WRITE = 50_000;

/** The samples that one session in memory has stored since it last had them summarised. */
export class UnsummarisedSamples {
  readonly #summariser: Summariser;
  #minutes: Minutes | undefined;
  #isReadBack = false;
  #samples = 0;
  #recordsLeft = 0;

  constructor(summariser: Summariser) {
    this.#summariser = summariser;
    this.#startAgain();
  }

  /** Call it once the record is stored. */
  add(info: SessionInfo, record: LogRecord): void {
    this.#samples += record.time.length;
    this.#recordsLeft -= 1 + record.time.length / SAMPLES_PER_RECORD;
    if (!this.#isReadBack) this.#minutes ??= new Minutes(record.seq - 1);
    this.#minutes?.add(record, info.definition);
    const isFull = (this.#minutes?.summaries.size ?? 0) > MAX_MINUTES;
    if (this.#recordsLeft <= 0 || (isFull && this.#samples >= RECORDS_PER_WRITE)) {
      this.#summariser.request(info, this.#minutes);
      this.#startAgain();
    } else if (isFull) [this.#minutes, this.#isReadBack] = [undefined, true];
  }

  /** Jittered, so that sessions which started together are not all summarised at once. */
  #startAgain(): void {
    [this.#minutes, this.#isReadBack, this.#samples] = [undefined, false, 0];
    this.#recordsLeft = RECORDS_PER_WRITE * (0.5 + Math.random());
  }
}

/** Writes and expires summaries. Any number of nodes may do so for one session. */
export class Summariser {
  readonly #store: Store;
  readonly #log: Logger;
  readonly #requests = new Map<string, { info: SessionInfo; cached: Minutes[] }>();
  #running: Promise<void> | undefined;
  #stopped = false;

  constructor(store: Store, log: Logger) {
    this.#store = store;
    this.#log = log;
  }

  /** Has the session summarised in the background, up to the seq in `info`. */
  request(info: SessionInfo, minutes: Minutes | undefined): void {
    const earlier = this.#requests.get(info.name);
    const cached = earlier?.info.epoch === info.epoch ? earlier.cached : [];
    if (minutes) cached.push(minutes);
    this.#requests.set(info.name, { info, cached });
    this.#running ??= this.#run();
  }

  /** Summarises the session at least up to the seq in `info`, unless the server is stopping. */
  async catchUp(info: SessionInfo, cached: Minutes[] = []): Promise<Coverage> {
    for (;;) {
      const edit = await SummaryEdit.begin(this.#store, info);
      const { coverage } = edit;
      const [start, end] = [coverage.through, Math.min(info.seq, coverage.extent.seq)];
      if (start >= end || this.#stopped) return coverage;
      const hasRoom = () =>
        edit.pageCount < MAX_PAGES_PER_WRITE && coverage.through - start < MAX_SAMPLES_PER_WRITE;
      while (coverage.through < end && hasRoom()) {
        const after = coverage.through;
        const next = cached.find((minutes) => minutes.after >= after && minutes.through <= end);
        if (next?.after === after && (await edit.add(next))) continue;
        await this.#addFromLog(edit, info, after, next && next.after > after ? next.after : end);
      }
      if ((await edit.commit()) && coverage.through >= end) return coverage;
    }
  }

  /** Removes each quarter of an hour whose samples are trimmed and all arrived before `cutoffMs`. */
  async expire(info: SessionInfo, cutoffMs: number, nowMs: number): Promise<Coverage> {
    const store = this.#store;
    const isExpired = ({ arrivalS, lastSeq }: Summary) =>
      1000 * arrivalS < cutoffMs && lastSeq <= info.trimmed;
    let oldestMs = nowMs;
    for await (const page of eachPage(store, info, QUARTERS)) {
      const expired: number[] = [];
      QUARTERS.forEach(page, (startMs, quarter) => {
        if (isExpired(quarter)) expired.push(startMs);
        else oldestMs = Math.min(oldestMs, 1000 * quarter.arrivalS);
      });
      if (expired.length > 0) await this.#edit(info, (edit) => edit.remove(expired, isExpired));
    }
    return this.#edit(info, async ({ coverage }) => {
      coverage.oldestMs = oldestMs;
    });
  }

  /** After an outage the store may hold other samples than those that were summed up. */
  forgetRequests(): void {
    this.#requests.clear();
  }

  /** Ends the writes under way. The rest is done after the next start. */
  async stop(): Promise<void> {
    this.#stopped = true;
    await this.#running;
  }

  async #run(): Promise<void> {
    // The store logs its own outages, and the session's next request covers this one too.
    const putOff = (error: unknown) => this.#log.debug({ err: error }, "summarising is put off");
    await nextTurn();
    while (this.#requests.size > 0 && !this.#stopped) {
      const work: Promise<unknown>[] = [];
      for (const [name, { info, cached }] of this.#requests) {
        this.#requests.delete(name);
        if (work.push(this.catchUp(info, cached).catch(putOff)) === SESSIONS_AT_ONCE) break;
      }
      await Promise.all(work);
    }
    this.#running = undefined;
  }

  async #edit(info: SessionInfo, change: (edit: SummaryEdit) => Promise<void>): Promise<Coverage> {
    for (;;) {
      const edit = await SummaryEdit.begin(this.#store, info);
      await change(edit);
      if (await edit.commit()) return edit.coverage;
    }
  }

  /** Adds a page of the log. What is trimmed or damaged is passed over, and cuts the history. */
  async #addFromLog(edit: SummaryEdit, info: SessionInfo, after: number, end: number): Promise<void> {
    const through = Math.min(end, after + SAMPLES.pageSize);
    const page = await this.#store.read(SAMPLES, info.name, after, through - after).catch(passDamage);
    await nextTurn();
    const records = page === "damaged" || page?.extent.epoch !== info.epoch ? [] : page.entries;
    if (records.length > 0) {
      const minutesAfter = (seq: number) => Minutes.of(records, seq, info.definition);
      await edit.add(minutesAfter(after), minutesAfter);
    } else edit.coverage.skip(page === "damaged" ? through : end);
  }
}
