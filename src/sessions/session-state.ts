import { randomBytes } from "node:crypto";
import { LATE, MISSING, OUTLIER } from "../dsp/stream/flags.js";
import type { SeriesFilter } from "../dsp/stream/series-filter.js";
import { UnsummarisedSamples } from "../history/summariser.js";
import { type Definition, differenceOf } from "../protocol/definition.js";
import { Refusal } from "../protocol/errors.js";
import type { Actor, ResetEvent } from "../protocol/events.js";
import { pastLimit } from "../protocol/limits.js";
import { latestRecord } from "../store/latest.js";
import { SAMPLES } from "../store/logs.js";
import { lastSeq } from "../store/records.js";
import {
  type Append,
  afterAppend,
  type LogRecord,
  type Notes,
  type Offsets,
  type SessionInfo,
  type Snapshot,
  type Status,
} from "../store/store.js";
import { SessionAlerts } from "./alerts/session-alerts.js";
import { shortestQuietMs } from "./alerts/silence.js";
import type { NewRecord, SessionPush } from "./batch.js";
import { announce, type Context } from "./context.js";
import { buildFilter, laneFor } from "./filtering/session-filter.js";
import { type Formulas, feedsOf } from "./formulas.js";
import { remember } from "./resends/producers.js";
import type { RepeatedSamples } from "./resends/repeats.js";
import type { Lane } from "./scheduling/slicer.js";
import { Timeline } from "./time/timeline.js";

/** Samples between snapshots: few enough to replay quickly on loading, yet enough that snapshots cost little. */
const MIN_SNAPSHOT_INTERVAL = 64;
/** A large state is saved less often: about once for every this many of its numbers. */
const STATE_NUMBERS_PER_SAMPLE = 4;
/** How many stored samples warm up a recursive filter after a retune. */
const PRIMING_SAMPLES = 10_000;

/** A compare-and-set failed because another node changed the session first. The state must be loaded again. */
export class WriteConflict extends Error {}

/**
 * A session's filter, alerts and producer offsets in memory. Until the next `commit` they may be ahead of the store.
 * A sample goes through `admit`, `run` and then `commit`.
 */
export class SessionState {
  readonly #context: Context;
  info: SessionInfo;
  offsets: Offsets = [];
  /** False until the first commit. */
  stored = true;
  readonly timeline = new Timeline(this);
  /** Only for a session that has been asked to drop repeats. */
  repeats: RepeatedSamples | undefined;
  #filter: SeriesFilter;
  readonly alerts: SessionAlerts;
  readonly #unsummarised: UnsummarisedSamples;
  /** What the session remembers that its log does not tell. A change of it needs a snapshot. */
  notes: Notes | undefined;
  /** A new definition that the next commit stores. */
  #definition: Definition | undefined;
  #hasNewStatus = false;
  #snapshotDue = 0;
  /** The rules that `notes.feeds` was last made for. */
  #formulas: Formulas | undefined | "unknown" = "unknown";
  /** Progress and statistics of the latest `run`. */
  #filtered = 0;
  filterMs = 0;

  constructor(context: Context, info: SessionInfo) {
    this.#context = context;
    this.info = info;
    this.#filter = this.#reserveFilter(info.definition);
    this.alerts = new SessionAlerts(this, context.limits);
    this.#unsummarised = new UnsummarisedSamples(context.summariser);
  }

  /** A new session, which its first commit creates. */
  static draft(context: Context, name: string, definition: Definition): SessionState {
    const epoch = randomBytes(9).toString("base64url");
    const state = new SessionState(context, { name, epoch, revision: 0, seq: 0, trimmed: 0, definition });
    state.stored = false;
    state.timeline.heardMs = context.now();
    return state;
  }

  /** The pause before the latest sample that was filtered. */
  get pauseMs(): number {
    return this.#filter.pauseMs;
  }

  /** Makes the decisions on a new record's times and unit. Returns a promise only if that needs the store. */
  admit(record: NewRecord, push: SessionPush): Promise<void> | undefined {
    const { clock } = this.timeline;
    const checks = this.info.definition.checkTimes ?? push.checkTimes ?? false;
    const endsLate = clock && record.time[record.time.length - 1] < clock.timeMs;
    if (checks !== (clock !== undefined) || endsLate) return this.#admitAfterReading(record, push, checks);
    this.#takeUnit(record, push);
    this.timeline.admit(record, push);
    return undefined;
  }

  async #admitAfterReading(record: NewRecord, push: SessionPush, checks: boolean): Promise<void> {
    const { store, deviceClocks } = this.#context;
    const { timeline, info } = this;
    if (checks !== (timeline.clock !== undefined))
      timeline.checkTimes(checks && (await latestRecord(store, info)));
    const isOld = (timeMs: number) => timeMs < (timeline.clock?.timeMs ?? -Infinity);
    const endsLate = isOld(record.time[record.time.length - 1]);
    // A new unit clears the alerts, which late samples must not do. Old ones may yet show a clock that was set back.
    if (!record.time.every(isOld)) this.#takeUnit(record, push);
    timeline.admit(record, push, endsLate ? await deviceClocks.latestSetBack(info.name) : undefined);
    if (record.flag.some((flag) => !(flag & LATE))) this.#takeUnit(record, push);
  }

  /** Fills in a record's estimates and flags, and judges them. Returns a promise only if it must yield to other work. */
  run(record: NewRecord): Promise<void> | undefined {
    this.#filtered = this.filterMs = 0;
    const lane = laneFor(this.#filter, record.value.length);
    if (lane) return this.#runSliced(record, lane);
    this.#runSlice(record, Infinity);
    return undefined;
  }

  async #runSliced(record: NewRecord, lane: Lane): Promise<void> {
    while (!this.#runSlice(record, await this.#context.slicer.next(lane)));
  }

  /** Filters samples until the time `until`, and returns whether it reached the record's end. */
  #runSlice(record: NewRecord, until: number): boolean {
    const { value, level, slope, flag } = record;
    const filter = this.#filter;
    const start = performance.now();
    let now = start;
    do {
      const i = this.#filtered++;
      const clockMs = this.timeline.step(record, i);
      if (Number.isNaN(clockMs)) level[i] = slope[i] = Number.NaN;
      else {
        this.#filterSample(record, i, clockMs);
        flag[i] |= filter.present ? (filter.outlier ? OUTLIER : 0) : MISSING;
        if (this.info.status?.vacant && filter.present) this.setStatus({ vacant: undefined });
        level[i] = filter.level;
        slope[i] = filter.slope;
        this.alerts.step(record, i, clockMs, filter, false);
      }
      now = performance.now();
    } while (this.#filtered < value.length && now < until);
    this.filterMs += now - start;
    return this.#filtered === value.length;
  }

  /** A counter's sample that is flagged as missing gives no rate, though its total may count. */
  #filterSample({ time, value, flag }: LogRecord, i: number, clockMs: number): void {
    this.#filter.step(value[i], time[i], clockMs, !(flag && flag[i] & MISSING));
  }

  /** Stores the record and all else that has changed, or throws. With nothing, it checks that no other node has written. */
  async commit(record?: LogRecord): Promise<void> {
    const { store, publish, now, formulas } = this.#context;
    if (formulas !== this.#formulas) this.#noteFeeds(formulas);
    const before = this.info;
    const { name, epoch } = before;
    const seq = record ? lastSeq(record) : this.info.seq;
    const isDue = !this.stored || seq >= this.#snapshotDue || this.timeline.mustBeNoted;
    const snapshot = isDue ? this.#snapshot(seq) : undefined;
    const definition = this.#definition;
    const alerts = this.alerts.takeUpdate(this.timeline, record?.arrivalMs ?? now(), definition);
    const append: Append = { record, snapshot, definition };
    if (alerts) Object.assign(append, alerts);
    if (this.#hasNewStatus) append.status = this.info.status;
    if (this.stored || !snapshot) this.#afterWrite(await store.append(name, this.info, append), append);
    else {
      this.#enforceSessionLimit();
      this.#afterWrite(await store.create(this.info, snapshot, record, alerts), append);
      this.stored = true;
      publish({ kind: "created", name, epoch });
    }
    announce(this.#context, before, append);
    if (this.notes?.feeds) this.#context.formulas?.committed(this.info, append);
    if (record) this.#unsummarised.add(this.info, record);
  }

  /** Restores the snapshot and replays the samples after it. Filters are deterministic, so the state is exact. */
  async recover(snapshot: Snapshot): Promise<void> {
    if (snapshot.seq > this.info.seq) {
      throw new Refusal("unavailable", `${this.info.name} is only partly imported: run the import again`, {
        retryable: false,
      });
    }
    if (snapshot.state.length > 0) this.#filter.restore(snapshot.state);
    this.alerts.restore(snapshot.judge);
    this.notes = snapshot.notes;
    this.timeline.restore(snapshot.notes);
    this.offsets = [...snapshot.offsets];
    this.#planSnapshot(snapshot);
    await this.#replay(snapshot.seq, true);
    this.alerts.followStore();
    await this.#findHeardMs(this.info.definition);
  }

  /** Takes in a stored check for silence. */
  recordSilence(info: SessionInfo): void {
    this.info = info;
    this.alerts.followStore();
  }

  note(notes: Notes): void {
    this.notes = { ...this.notes, ...notes };
    this.#snapshotDue = 0;
  }

  /** The next commit stores it, with a snapshot, as a replay must judge under one status. */
  setStatus(changes: Status): void {
    const fields = Object.entries({ ...this.info.status, ...changes });
    this.info = {
      ...this.info,
      status: Object.fromEntries(fields.filter(([, value]) => value !== undefined)),
    };
    this.#hasNewStatus = true;
    this.#snapshotDue = 0;
  }

  /** Makes the next commit move the head though it has no sample or event, so that other nodes notice it. */
  revise(): void {
    this.#definition = this.info.definition;
  }

  /** Restarts the filter and clears the alerts. The next commit stores that. */
  reset(timeMs: number, reason: ResetEvent["reason"]): void {
    this.#filter.reset();
    this.alerts.reset(timeMs, reason);
    this.timeline.reset(this.#context.now());
    this.note({ resetSeq: this.info.seq });
    if (reason === "request") this.note({ series: undefined });
  }

  /** Takes the unit of the samples that come next, and resets the session if it has changed. */
  #takeUnit({ time }: NewRecord, { unit, admission }: SessionPush): void {
    const unitBefore = this.notes?.unit;
    if (unit === undefined || unit === unitBefore || admission?.isLate) return;
    this.note({ unit });
    if (this.stored && unitBefore !== undefined) this.reset(time[0], "unit");
    const afterStay = this.info.status?.afterStay;
    if (afterStay?.unit && afterStay.unit === unitBefore)
      this.setStatus({ afterStay: { ...afterStay, unit } });
    // A unit that someone wrote for the session stays, unless it is the very one that no longer holds.
    const { definition } = this.info;
    if (!this.stored)
      this.info = { ...this.info, definition: { ...definition, unit: definition.unit ?? unit } };
    else if (definition.unit && definition.unit === unitBefore) this.#definition = { ...definition, unit };
  }

  /** Stores a snapshot now, so that retention may remove every sample so far. */
  checkpoint(): Promise<void> {
    this.#snapshotDue = 0;
    return this.commit();
  }

  /** Changes the definition. With `prime`, it builds a new filter and warms it up on the values since the last reset. */
  async redefine(definition: Definition, prime: boolean, actor: Actor): Promise<void> {
    if (prime) {
      const filter = this.#reserveFilter(definition);
      this.release();
      this.#filter = filter;
      // Twice the span, as a slope needs the level before and a linear filter holds a value over a dropout.
      const samples = Number.isFinite(filter.span) ? 2 * filter.span : PRIMING_SAMPLES;
      await this.#replay(Math.max(this.notes?.resetSeq ?? 0, this.info.seq - samples), false);
    }
    await this.#findHeardMs(definition);
    const nowMs = this.#context.now();
    const difference = differenceOf(this.info.definition, definition);
    if (Object.keys({ ...difference.from, ...difference.to }).length > 0)
      this.alerts.events().act({ action: "retune", ...actor, ...difference }, nowMs);
    this.alerts.changeRules(definition.alerts, nowMs, nowMs - this.timeline.heardMs);
    this.#definition = definition;
    await this.checkpoint();
  }

  release(): void {
    this.#context.reserveFilterBytes(-this.#filter.bytes);
  }

  #noteFeeds(formulas: Formulas | undefined): void {
    this.#formulas = formulas;
    const feeds = feedsOf(formulas, this.info, this.notes?.feeds);
    if (feeds !== this.notes?.feeds) this.note({ feeds });
  }

  async #findHeardMs({ alerts }: Definition): Promise<void> {
    if (this.timeline.heardMs > -Infinity || shortestQuietMs(alerts) === Infinity) return;
    this.timeline.heardMs =
      (await latestRecord(this.#context.store, this.info))?.arrivalMs ?? this.#context.now();
  }

  /** Builds a filter, and counts its memory until `release`. */
  #reserveFilter(definition: Definition): SeriesFilter {
    const filter = buildFilter(definition);
    this.#context.reserveFilterBytes(filter.bytes);
    return filter;
  }

  #enforceSessionLimit(): void {
    const { store, limits } = this.#context;
    if (store.size >= limits.maxSessions) {
      throw pastLimit(limits, "maxSessions", `${this.info.name} would be session ${store.size + 1}`);
    }
  }

  #afterWrite(won: boolean, append: Append): void {
    if (!won) throw new WriteConflict();
    this.info = afterAppend(this.info, append);
    this.#definition = undefined;
    this.#hasNewStatus = this.timeline.mustBeNoted = false;
    if (append.snapshot) this.#planSnapshot(append.snapshot);
  }

  #snapshot(seq: number): Snapshot {
    return {
      seq,
      state: this.#filter.snapshot(),
      offsets: [...this.offsets],
      judge: this.alerts.snapshot(),
      notes: this.timeline.noteIn(this.notes, this.alerts.watchesSilence),
    };
  }

  /** Jittered, so that sessions which started together do not all snapshot in one commit. */
  #planSnapshot({ seq, state }: Snapshot): void {
    const interval = Math.max(MIN_SNAPSHOT_INTERVAL, state.length / STATE_NUMBERS_PER_SAMPLE);
    this.#snapshotDue = seq + interval * (0.5 + Math.random());
  }

  /** Feeds the filter the stored samples after seq `after`. When `recovering`, they are judged too, and none may be trimmed. */
  async #replay(after: number, recovering: boolean): Promise<void> {
    const { store, slicer } = this.#context;
    const { name, epoch, seq: end } = this.info;
    for (let seq = after; seq < end; ) {
      const page = await store.read(SAMPLES, name, seq, Math.min(end - seq, SAMPLES.pageSize));
      if (page?.extent.epoch !== epoch || page.extent.seq < end) throw new WriteConflict();
      if (page.extent.trimmed > seq) {
        if (recovering) throw new WriteConflict();
        seq = page.extent.trimmed;
        continue;
      }
      const lane = laneFor(this.#filter, Math.min(end - seq, SAMPLES.pageSize)) ?? "short";
      let until = await slicer.next(lane);
      for (const record of page.entries) {
        const { time, value, flag, arrivalMs, offsets } = record;
        for (let i = 0; i < value.length; i++) {
          const primingMs = this.timeline.clock ? Math.min(time[i], arrivalMs) : time[i];
          const clockMs = recovering ? this.timeline.step(record, i) : primingMs;
          if (flag && flag[i] & LATE) continue;
          this.#filterSample(record, i, clockMs);
          if (recovering) this.alerts.step(record, i, clockMs, this.#filter, true);
          if (performance.now() > until) until = await slicer.next(lane);
        }
        if (recovering) for (const [producer, next] of offsets) remember(this.offsets, producer, next);
        seq += value.length;
      }
    }
  }
}
