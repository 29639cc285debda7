import { MAX_ALERTS } from "../dsp/alerts/rule.js";
import type { Definition } from "../protocol/definition.js";
import { Refusal } from "../protocol/errors.js";
import { maxEventsPerWrite } from "./alerts/session-alerts.js";
import { type Arrival, sameSource } from "./batch.js";
import type { Context } from "./context.js";
import { type PushJob, storePushes } from "./pushes.js";
import { SessionSlot } from "./session-slot.js";
import { type SessionState, WriteConflict } from "./session-state.js";

/** How long to retry after write conflicts with other nodes, before the client is told to try again. */
const MAX_CONFLICT_RETRY_MS = 5000;

/** Stores a formula's results in the turn that it was given for. If there is no session, it makes one. */
export type Write = (results: Arrival, definition: Definition) => Promise<SessionState>;
export type DerivedWork<Result> = (state: SessionState | undefined, write: Write) => Promise<Result>;

type Task = () => Promise<void>;

/** A queued job's own overhead, which counts in the backlog as this many values. */
const JOB_WEIGHT = 8;
const weightOf = (job: PushJob | Task) =>
  JOB_WEIGHT + (typeof job === "function" ? 0 : job.push.values.length);

/**
 * The queue of changes to one session, which it applies one at a time and in order. Pushes that arrive during a
 * commit are batched into the next. After any failure the state is dropped, and the next job loads it from the store.
 * A sample goes through `push`, `#drainQueue` and `storePushes`.
 */
export class Session {
  readonly slot: SessionSlot;
  #queue: (PushJob | Task)[] = [];
  /** Resolves when the queue is empty. Undefined while it is. */
  running: Promise<void> | undefined;
  usedMs = 0;
  /** When the pushes that are being stored arrived, or Infinity. */
  pendingSinceMs = Infinity;
  /** The number of values in the queue. */
  backlog = 0;

  constructor(context: Context, name: string) {
    this.slot = new SessionSlot(context, name);
  }

  push(job: PushJob | Task): void {
    this.#addToBacklog(weightOf(job));
    this.#queue.push(job);
    this.running ??= this.#drainQueue();
  }

  async #drainQueue(): Promise<void> {
    while (this.#queue.length > 0) {
      if (this.slot.stale) this.slot.sleep();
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
        await storePushes(this.slot, jobs);
      } catch (failure) {
        await this.#retryAfter(failure, () => storePushes(this.slot, jobs)).catch((error) => {
          for (const job of jobs) job.reject(error);
        });
      }
    }
    this.running = undefined;
    this.pendingSinceMs = Infinity;
  }

  #addToBacklog(values: number): void {
    this.backlog += values;
    this.slot.context.backlog.values += values;
  }

  /** Takes the pushes at the front of the queue, as many as fit in one record. */
  #takePushes(): PushJob[] {
    if (this.#queue.length === 1) return [this.#queue.pop() as PushJob];
    const { limits, ruleFor } = this.slot.context;
    // Pushes that share a record must not be refused for the held samples or the events that they give together.
    if ((this.slot.state?.info.definition ?? ruleFor(this.slot.name))?.hold)
      return [this.#queue.shift() as PushJob];
    const alerts = this.slot.state ? (this.slot.state.info.definition.alerts?.length ?? 0) : MAX_ALERTS;
    let room = Math.min(limits.maxValuesPerPush, maxEventsPerWrite(limits) / (alerts + 1));
    const { push: first } = this.#queue[0] as PushJob;
    const end = this.#queue.findIndex((job) => {
      room -= typeof job === "function" || !sameSource(first, job.push) ? Infinity : job.push.values.length;
      return room < 0;
    });
    return this.#queue.splice(0, end < 0 ? this.#queue.length : Math.max(1, end)) as PushJob[];
  }

  /** Queues work on the session's state, which it must commit. Undefined if there is no such session. */
  change<Result>(work: (state: SessionState) => Promise<Result | Refusal>): Promise<Result | undefined> {
    return this.task<Result | undefined>(async () => {
      const state = this.slot.state ?? (await this.slot.wake());
      return state && work(state);
    });
  }

  /** Queues the work of a derived session, which may not exist yet. It is done again after a write conflict. */
  derive<Result>(work: DerivedWork<Result>): Promise<Result> {
    const write: Write = async (results, definition) => {
      const state = this.slot.state ?? (await this.slot.createDraft(definition));
      await new Promise((resolve, reject) =>
        storePushes(this.slot, [{ ...results, receivedAt: performance.now(), resolve, reject }]).catch(
          reject,
        ),
      );
      return state;
    };
    return this.task(async () => work(this.slot.state ?? (await this.slot.wake()), write));
  }

  /** Queues work other than a push. It returns a refusal if the state is still valid, and throws it if not. */
  task<Result>(work: (slot: SessionSlot) => Promise<Result | Refusal>): Promise<Result> {
    return new Promise((resolve, reject) => {
      const settle = (result: Result | Refusal) =>
        result instanceof Refusal ? reject(result) : resolve(result);
      this.push(() =>
        work(this.slot)
          .catch((failure) => this.#retryAfter(failure, () => work(this.slot)))
          .then(settle, reject),
      );
    });
  }

  /** Drops the state after a failure, and does the work again for as long as write conflicts are the cause. */
  async #retryAfter<Result>(failure: unknown, work: () => Promise<Result>): Promise<Result> {
    const giveUpAt = performance.now() + MAX_CONFLICT_RETRY_MS;
    for (let error = failure; ; ) {
      this.slot.sleep();
      if (!(error instanceof WriteConflict)) throw error;
      if (performance.now() > giveUpAt) {
        throw new Refusal("unavailable", `other nodes keep writing to ${this.slot.name} first`);
      }
      try {
        return await work();
      } catch (again) {
        error = again;
      }
    }
  }
}
