import { MAX_ALERTS } from "../dsp/alerts/rule.js";
import { type Definition, retuned, sameDefinition, sameFiltering } from "../protocol/definition.js";
import { notFound, Refusal } from "../protocol/errors.js";
import type { Actor } from "../protocol/events.js";
import { infoOf } from "../store/paging.js";
import { afterAppend, type SessionInfo } from "../store/store.js";
import { EventDraft } from "./alerts/event-draft.js";
import { maxEventsPerWrite } from "./alerts/session-alerts.js";
import { judgeSilence, readSilence } from "./alerts/silence.js";
import { type Arrival, gather, type NewRecord, type Receipt, renumber, sameSource } from "./batch.js";
import { announce, type Context } from "./context.js";
import type { DeviceState } from "./device-source.js";
import { isLarge } from "./filtering/filter-size.js";
import { buildFilter, checkAlertsFit } from "./filtering/session-filter.js";
import { refusalToOpen, takesNoPushes } from "./formulas.js";
import { RepeatedSamples } from "./resends/repeats.js";
import { SessionState, WriteConflict } from "./session-state.js";
import { beginStay, deviceOfSession, follow, isInStep, join } from "./status.js";

/** How long to retry after write conflicts with other nodes, before the client is told to try again. */
const MAX_CONFLICT_RETRY_MS = 5000;

export interface PushJob extends Arrival {
  /** `performance.now()` when its frame or request came. */
  receivedAt: number;
  resolve(receipt: Receipt): void;
  reject(error: unknown): void;
}

/** Stores a formula's results in the turn that it was given for. If there is no session, it makes one. */
export type Write = (results: Arrival, definition: Definition) => Promise<SessionState>;
export type DerivedWork<Result> = (state: SessionState | undefined, write: Write) => Promise<Result>;

type Task = () => Promise<void>;

/** A queued job's own overhead, which counts in the backlog as this many values. */
const JOB_WEIGHT = 8;
const weightOf = (job: PushJob | Task) =>
  JOB_WEIGHT + (typeof job === "function" ? 0 : job.push.values.length);

/** Who replaces a definition, and whether the one before comes back when the device's stay ends. */
export interface Retune {
  actor: Actor;
  untilStay?: boolean;
}

export interface OpenResult {
  info: SessionInfo;
  created: boolean;
}

/**
 * The queue of changes to one session, which it applies one at a time and in order. Pushes that arrive during a
 * commit are batched into the next. After any failure the state is dropped, and the next job loads it from the store.
 * A sample goes through `push`, `#drainQueue` and `#apply`.
 */
export class Session {
  readonly #context: Context;
  readonly #name: string;
  #queue: (PushJob | Task)[] = [];
  #state: SessionState | undefined;
  /** Resolves when the queue is empty. Undefined while it is. */
  running: Promise<void> | undefined;
  usedMs = 0;
  /** When the pushes that are being stored arrived, or Infinity. */
  pendingSinceMs = Infinity;
  /** The number of values in the queue. */
  backlog = 0;
  /** If true, the next job loads the state from the store again. */
  stale = false;

  constructor(context: Context, name: string) {
    this.#context = context;
    this.#name = name;
  }

  get awake(): boolean {
    return this.#state !== undefined;
  }

  push(job: PushJob | Task): void {
    this.#addToBacklog(weightOf(job));
    this.#queue.push(job);
    this.running ??= this.#drainQueue();
  }

  async #drainQueue(): Promise<void> {
    while (this.#queue.length > 0) {
      if (this.stale) this.sleep();
      const first = this.#queue[0];
      if (typeof first === "function") {
        this.#queue.shift();
        this.#addToBacklog(-weightOf(first));
        await first();
        continue;
      }
      const jobs = this.#takePushes();
      this.pendingSinceMs = jobs[0].arrivalMs;
      for (const job of jobs) this.#addToBacklog(-weightOf(job));
      try {
        await this.#apply(jobs);
      } catch (failure) {
        await this.#retryAfter(failure, () => this.#apply(jobs)).catch((error) => {
          for (const job of jobs) job.reject(error);
        });
      }
    }
    this.running = undefined;
    this.pendingSinceMs = Infinity;
  }

  async #apply(jobs: PushJob[]): Promise<void> {
    const { store, warnings } = this.#context;
    if (store.fault) throw new Refusal("unavailable", store.fault);
    const { admission } = jobs[0].push;
    const state = this.#state ?? (await this.#wake()) ?? (await this.#createDraft(this.#rule(), admission));
    if (jobs[0].push.join) state.note({ join: jobs[0].push.join });
    else if (state.info.definition.derived) return this.#refusePushes(state);
    if (admission && !isInStep(state.info, admission)) await follow(this.#context, state, admission);
    // Its stay has ended since it was admitted.
    const isOvertaken = admission && admission.ends < (state.info.status?.ends ?? 0);
    const { series } = jobs[0].push;
    if (series !== undefined && series !== state.notes?.series) {
      if (state.notes?.series !== undefined) return this.#refuseSeries(state, jobs);
      state.note({ series });
    }
    if (jobs.some(({ push }) => push.dropRepeats)) {
      state.repeats ??= new RepeatedSamples();
      const lookingBack = state.repeats.prepare(store, state.info, jobs, state.timeline.clock !== undefined);
      if (lookingBack) await lookingBack;
    }
    const { record, outcomes } = gather(jobs, state.info.epoch, state.info.seq, state.offsets, state.repeats);
    state.repeats?.finish();
    if (record.value.length > 0) {
      for (const { push } of jobs) if (push.periodMs) warnings.checkRate(state.info, push.periodMs);
      const push = isOvertaken
        ? { ...jobs[0].push, admission: { ...admission, isLate: true } }
        : jobs[0].push;
      const admitting = state.admit(record, push);
      if (admitting) await admitting;
      if (state.info.status?.vacant && !state.info.status.stay) await beginStay(this.#context, state, record);
      if (state.info.definition.hold) renumber(record, outcomes);
      const sliced = state.run(record);
      if (sliced) await sliced;
      const filteredAt = performance.now();
      await state.commit(record);
      this.#observe(state, record, filteredAt);
    } else if (state.stored || outcomes.some((outcome) => !(outcome instanceof Refusal))) {
      // Nothing is new, but a push is only a duplicate or a gap if no other node has written since. Check that.
      await state.commit();
    } else this.sleep();
    this.#settlePushes(jobs, outcomes);
  }

  /** Refuses a second series whose name gives this session's, so that the two are not filtered as one. */
  async #refuseSeries(state: SessionState, jobs: PushJob[]): Promise<void> {
    // Checks that no other node has freed the name.
    await state.commit();
    const both = `${this.#name} holds the series ${state.notes?.series}, not ${jobs[0].push.series}`;
    const refusal = new Refusal("conflict", `${both}: rename one, or reset the session to hand it over`);
    for (const job of jobs) job.reject(refusal);
  }

  async #refusePushes(state: SessionState): Promise<never> {
    // Another node may have deleted it.
    await state.commit();
    throw takesNoPushes(this.#name);
  }

  /** Counts a record that has been stored, and warns of what is wrong with its feed. */
  #observe(state: SessionState, record: NewRecord, filteredAt: number): void {
    const { observer, warnings, deviceClocks } = this.#context;
    observer.stored(record.flag, state.filterMs, performance.now() - filteredAt);
    const { info, timeline } = state;
    if (timeline.clock?.setBack?.at[1] === record.arrivalMs) deviceClocks.forget(this.#name);
    if (timeline.lateAfter === undefined) void warnings.checkPause(info, state.pauseMs);
    else warnings.checkLate(info, info.seq - timeline.lateAfter, record.arrivalMs);
  }

  #settlePushes(jobs: PushJob[], outcomes: (Receipt | Refusal)[]): void {
    const now = performance.now();
    for (let i = 0; i < jobs.length; i++) {
      const outcome = outcomes[i];
      if (outcome instanceof Refusal) jobs[i].reject(outcome);
      else {
        if (outcome.accepted > 0) this.#context.observer.delivered(now - jobs[i].receivedAt);
        jobs[i].resolve(outcome);
      }
    }
  }

  #addToBacklog(values: number): void {
    this.backlog += values;
    this.#context.backlog.values += values;
  }

  /** Takes the pushes at the front of the queue, as many as fit in one record. */
  #takePushes(): PushJob[] {
    if (this.#queue.length === 1) return [this.#queue.pop() as PushJob];
    const { limits, ruleFor } = this.#context;
    // Pushes that share a record must not be refused for the held samples or the events that they give together.
    if ((this.#state?.info.definition ?? ruleFor(this.#name))?.hold) return [this.#queue.shift() as PushJob];
    const alerts = this.#state ? (this.#state.info.definition.alerts?.length ?? 0) : MAX_ALERTS;
    let room = Math.min(limits.maxValuesPerPush, maxEventsPerWrite(limits) / (alerts + 1));
    const { push: first } = this.#queue[0] as PushJob;
    const end = this.#queue.findIndex((job) => {
      room -= typeof job === "function" || !sameSource(first, job.push) ? Infinity : job.push.values.length;
      return room < 0;
    });
    return this.#queue.splice(0, end < 0 ? this.#queue.length : Math.max(1, end)) as PushJob[];
  }

  open(wanted: Definition, retune: Retune | undefined): Promise<OpenResult> {
    return this.#task(async () => {
      const found = this.#state ?? (await this.#wake());
      const refusal = refusalToOpen(this.#context.formulas, this.#name, found?.info.definition, wanted);
      if (refusal) return refusal;
      const state = found ?? (retune?.untilStay ? undefined : await this.#createDraft(wanted));
      if (!state) return notFound(this.#name);
      const created = !state.stored;
      const { definition: current, status: { afterStay } = {} } = state.info;
      const replace = retune !== undefined;
      // A producer that opens its session again need not know what is in force for this stay.
      const isReopened = !replace && afterStay && sameDefinition(afterStay, retuned(afterStay, wanted));
      const definition = isReopened ? current : retuned(current, wanted);
      if (retune?.untilStay && !sameDefinition(current, { ...current, retention: definition.retention }))
        return new Refusal(
          "invalid",
          "retention: what it removes would not come back when the stay ends: leave it as it is",
        );
      checkAlertsFit(definition);
      const retunes = !sameFiltering(current, definition);
      const same = sameDefinition(current, definition);
      if (retunes) await this.#waitForBuildSlot(definition);
      // Build the filter only to validate it: if it is invalid, that is a more useful error than the conflict.
      if (retunes && !replace) buildFilter(definition);
      if (retune && (retune.untilStay ? !afterStay && !same : afterStay)) {
        state.setStatus({ afterStay: retune.untilStay ? current : undefined });
        state.revise();
      }
      await (retune && !same ? state.redefine(definition, retunes, retune.actor) : state.commit());
      if (same || replace) return { info: state.info, created };
      const remedy = `retune it with PUT /v1/sessions/${this.#name}?replace=true, or use another name`;
      return new Refusal("conflict", `${this.#name} exists with another definition: ${remedy}`);
    });
  }

  /** Queues work on the session's state, which it must commit. Undefined if there is no such session. */
  change<Result>(work: (state: SessionState) => Promise<Result | Refusal>): Promise<Result | undefined> {
    return this.#task<Result | undefined>(async () => {
      const state = this.#state ?? (await this.#wake());
      return state && work(state);
    });
  }

  /** Queues the work of a derived session, which may not exist yet. It is done again after a write conflict. */
  derive<Result>(work: DerivedWork<Result>): Promise<Result> {
    const write: Write = async (results, definition) => {
      const state = this.#state ?? (await this.#createDraft(definition));
      await new Promise((resolve, reject) =>
        this.#apply([{ ...results, receivedAt: performance.now(), resolve, reject }]).catch(reject),
      );
      return state;
    };
    return this.#task(async () => work(this.#state ?? (await this.#wake()), write));
  }

  /**
   * Adds the held samples and raises the alerts on silence that are due. Only held samples bring a session into memory.
   * If it stays due because this node started at `upSinceMs`, this gives the time before which to leave it alone.
   */
  checkDue(upSinceMs: number): Promise<number | undefined> {
    return this.#task(async () => {
      const { store, now } = this.#context;
      const stored = this.#state ? undefined : await readSilence(store, this.#name);
      const { hold } = (this.#state ?? stored)?.info.definition ?? {};
      if (hold && (await this.#addHeld()) && (this.#state?.info.dueMs ?? Infinity) > now()) return undefined;
      const state = this.#state;
      const silence = state
        ? { info: state.info, heardMs: state.timeline.heardMs, heldDueMs: state.timeline.heldDueMs() }
        : stored && { ...stored, heldDueMs: now() + (hold?.everyMs ?? Infinity) };
      if (!silence) return undefined;
      const { info } = silence;
      const { update, notBeforeMs } = judgeSilence(silence, now(), upSinceMs);
      if (!(await store.append(this.#name, info, update))) throw new WriteConflict();
      state?.recordSilence(afterAppend(info, update));
      announce(this.#context, info, update);
      return notBeforeMs;
    });
  }

  /** Whether any were due. A session that is damaged or has no room for its filter adds none, and may still be silent. */
  async #addHeld(): Promise<boolean> {
    try {
      if (!this.#state) await this.#wake();
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      this.sleep();
    }
    const state = this.#state;
    const record = state?.timeline.heldRecord(this.#context.now());
    if (!state || !record) return false;
    await state.run(record);
    const filteredAt = performance.now();
    await state.commit(record);
    this.#observe(state, record, filteredAt);
    return true;
  }

  /** Deletes the session without loading its state, so that one whose data is damaged can still be deleted. */
  remove(): Promise<boolean> {
    return this.#task(async () => {
      const { store, publish, now } = this.#context;
      this.sleep();
      const info = await infoOf(store, this.#name);
      if (!info) return false;
      const { name, epoch, event = 0, definition } = info;
      const cleared = new EventDraft({ info }).clearAll(now(), "deleted");
      if (!(await store.remove(name, epoch, { event, cleared }))) throw new WriteConflict();
      if (cleared.length > 0) publish({ kind: "events", name, epoch, events: cleared });
      publish({ kind: "deleted", name, epoch, definition });
      await this.#context.devices.removed(deviceOfSession(info));
      return true;
    });
  }

  /** Drops the state from memory. The next job loads it again. */
  sleep(): void {
    this.#state?.release();
    this.#state = undefined;
    this.stale = false;
  }

  /** Queues work other than a push. It returns a refusal if the state is still valid, and throws it if not. */
  #task<Result>(work: () => Promise<Result | Refusal>): Promise<Result> {
    return new Promise((resolve, reject) => {
      const settle = (result: Result | Refusal) =>
        result instanceof Refusal ? reject(result) : resolve(result);
      this.push(() =>
        work()
          .catch((failure) => this.#retryAfter(failure, work))
          .then(settle, reject),
      );
    });
  }

  /** Drops the state after a failure, and does the work again for as long as write conflicts are the cause. */
  async #retryAfter<Result>(failure: unknown, work: () => Promise<Result>): Promise<Result> {
    const giveUpAt = performance.now() + MAX_CONFLICT_RETRY_MS;
    for (let error = failure; ; ) {
      this.sleep();
      if (!(error instanceof WriteConflict)) throw error;
      if (performance.now() > giveUpAt) {
        throw new Refusal("unavailable", `other nodes keep writing to ${this.#name} first`);
      }
      try {
        return await work();
      } catch (again) {
        error = again;
      }
    }
  }

  #rule(): Definition {
    if (this.#context.formulas?.makes(this.#name)) throw takesNoPushes(this.#name);
    const definition = this.#context.ruleFor(this.#name);
    if (definition) return definition;
    throw new Refusal(
      "not_found",
      `there is no session ${this.#name}, and no rule matches it: open it first`,
    );
  }

  /** Waits for a time slice in which to build a filter, as thousands of sessions may need theirs at once. */
  #waitForBuildSlot(definition: Definition): Promise<number> {
    return this.#context.slicer.next(isLarge(definition) ? "long" : "short");
  }

  async #createDraft(definition: Definition, device?: DeviceState): Promise<SessionState> {
    await this.#waitForBuildSlot(definition);
    this.#state = SessionState.draft(this.#context, this.#name, definition);
    await join(this.#context, this.#state, device);
    return this.#state;
  }

  /** Loads the state from the store. Undefined if there is no such session. */
  async #wake(): Promise<SessionState | undefined> {
    const stored = await this.#context.store.load(this.#name);
    if (!stored) return undefined;
    await this.#waitForBuildSlot(stored.info.definition);
    this.#state = new SessionState(this.#context, stored.info);
    await this.#state.recover(stored.snapshot);
    return this.#state;
  }
}
