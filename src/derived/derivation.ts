import { isDeepStrictEqual } from "node:util";
import type { Definition } from "../protocol/definition.js";
import { Refusal } from "../protocol/errors.js";
import type { Write } from "../sessions/session.js";
import type { SessionState } from "../sessions/session-state.js";
import type { Upkeep } from "../sessions/sessions.js";
import { deviceOfSession } from "../sessions/status.js";
import { infoOf } from "../store/paging.js";
import { type Append, DOCUMENT_PREFIX, type JoinNotes, type SessionInfo } from "../store/store.js";
import { JoinFollower, type Step } from "./join-follower.js";
import type { Plan } from "./rules.js";

const RETRY_MS = 1000;
/** While all results are null there is no session to note how far the inputs were read, so they note it this often. */
const UNNOTED_SAMPLES = 1000;

export interface DerivationOptions extends Upkeep {
  /** When this node started, or its store came back. */
  upSinceMs(): number;
  /** Since when this node has had samples for a session that it has yet to store or derive, or else Infinity. */
  pendingSinceMs(name: string): number;
  /** Whether the derived session is there because of this input, and does not share it with the rest of its rule. */
  callsFor(input: string, session: string): boolean;
}

export const conflictWarning = ({ session, rule }: Plan): string =>
  `${session} takes pushes, so the derive rule ${rule} cannot make it: delete the session, or give the rule another name`;

export const gapWarning = ({ seq, cause }: NonNullable<JoinNotes["gap"]>): string =>
  `there is a gap in what was derived before seq ${seq}: the input ${cause}`;

/**
 * Keeps one derived session up to date. It works in that session's turn, and stores how far the inputs were read in
 * the commit of their results. So a commit that fails or loses to another node only means starting again from the store.
 */
export class Derivation {
  readonly plan: Plan;
  readonly inputs: string[];
  readonly #options: DerivationOptions;
  #follower: JoinFollower | undefined;
  /** The notes that the follower went on from. If the session has others, it was written elsewhere or loaded again. */
  #notes: JoinNotes | undefined;
  #described: Definition | undefined;
  #running: Promise<void> | undefined;
  #isWanted = false;
  #isStopped = false;
  #timer: NodeJS.Timeout | undefined;
  #timerAtMs = Infinity;
  /** When work fell or falls due that is not yet stored. */
  #dueMs = Infinity;
  /** While its inputs note a new start. */
  #isRestarting = false;
  #notedSamples = 0;
  #warning: string | undefined;

  constructor(plan: Plan, options: DerivationOptions) {
    this.plan = plan;
    this.inputs = Object.values(plan.definition.derived.inputs);
    this.#options = options;
  }

  /** See `DerivationOptions.pendingSinceMs`. It may be a time to come. */
  get pendingSinceMs(): number {
    return Math.min(this.#dueMs, ...this.inputs.map(this.#options.pendingSinceMs));
  }

  /** Takes a commit of one of its inputs. */
  hear(info: SessionInfo, append: Append): void {
    for (const reader of this.#follower?.readers ?? [])
      if (reader.input.session === info.name) reader.hear(info, append);
    this.#dueMs = Math.min(this.#dueMs, (append.record ?? append.events?.[0])?.arrivalMs ?? Infinity);
    void this.#wake();
  }

  /** Looks in the inputs' logs for anything that it has not heard of. Never rejects. */
  catchUp(): Promise<void> {
    for (const reader of this.#follower?.readers ?? []) reader.stale = true;
    this.#dueMs = Math.min(this.#dueMs, this.#options.now());
    return this.#wake();
  }

  /** Its session was deleted, so it starts from the present. */
  restart(): void {
    this.#follower = undefined;
    this.#isRestarting = true;
    void Promise.all(this.inputs.map((input) => this.#startAfter(input))).then(() => {
      this.#isRestarting = false;
      return this.#wake();
    });
  }

  stop(): void {
    this.#isStopped = true;
    clearTimeout(this.#timer);
  }

  #wake(): Promise<void> {
    this.#isWanted = true;
    this.#running ??= this.#run();
    return this.#running;
  }

  #wakeAt(atMs: number): void {
    const delayMs = atMs - this.#options.now();
    if (delayMs <= 0) this.#isWanted = true;
    else if (atMs < this.#timerAtMs && !this.#isStopped) {
      clearTimeout(this.#timer);
      this.#timerAtMs = atMs;
      const ring = () => {
        this.#timerAtMs = Infinity;
        void this.#wake();
      };
      // The clock may be set meanwhile, so a long wait is looked at again.
      this.#timer = setTimeout(ring, Math.min(delayMs, RETRY_MS)).unref();
    }
  }

  async #run(): Promise<void> {
    const { sessions, store, now } = this.#options;
    do {
      // Inputs that were stored together are heard before the work starts, and other work gets a turn between pages.
      await new Promise(setImmediate);
      this.#isWanted = false;
      try {
        if (this.#isStopped) break;
        const settle = await sessions.derive(this.plan.session, (state, write) => this.#turn(state, write));
        if (settle) await this.#settle(settle);
      } catch (error) {
        this.#follower = undefined;
        this.#dueMs = Infinity;
        // The store logs its own outages.
        const isOutage =
          store.fault || (error instanceof Refusal && error.code === "unavailable" && error.retryable);
        if (!isOutage) this.#warn(`${this.plan.session} cannot be derived: ${(error as Error).message}`);
        this.#wakeAt(now() + RETRY_MS);
      }
    } while (this.#isWanted && !this.#isStopped);
    this.#running = undefined;
  }

  /** Takes one step. It gives `Step.settle`, as that work needs this very turn to have ended. */
  async #turn(state: SessionState | undefined, write: Write): Promise<string | undefined> {
    const { store, now, upSinceMs, pendingSinceMs } = this.#options;
    if (this.#isRestarting) return undefined;
    if (state && !state.info.definition.derived) {
      // Another node may have deleted it.
      if (store.shared) await state.commit();
      this.#dueMs = Infinity;
      this.#warn(conflictWarning(this.plan));
      return undefined;
    }
    if (state && state.info.definition !== this.#described) await this.#describe(state);
    if (!this.#follower || state?.notes?.join !== this.#notes) {
      this.#notes = state?.notes?.join;
      this.#follower = new JoinFollower(store, this.plan, this.#notes);
    }
    const follower = this.#follower;
    if (store.shared && follower.isChanging) await state?.commit();
    await follower.read(state);
    const nowMs = now();
    const step = follower.next(nowMs, upSinceMs(), Math.min(...this.inputs.map(pendingSinceMs)));
    await this.#store(follower, step, state, write).catch((error) => {
      this.#follower = undefined;
      throw error;
    });
    if (step.againAtMs > nowMs) this.#dueMs = this.#isWanted ? nowMs : step.againAtMs;
    this.#wakeAt(step.againAtMs);
    return step.settle;
  }

  /** Makes the session's definition show the formula that is in force. */
  async #describe(state: SessionState): Promise<void> {
    const [{ definition }, { derived }] = [state.info, this.plan.definition];
    if (!isDeepStrictEqual(definition.derived, derived))
      await state.redefine({ ...definition, derived }, false, {});
    this.#described = state.info.definition;
  }

  async #store(
    follower: JoinFollower,
    { results, reset }: Step,
    state: SessionState | undefined,
    write: Write,
  ) {
    const seq = state?.info.seq ?? 0;
    // A session is made with its first result that is not null.
    const first = results?.value.findIndex((value) => state || !Number.isNaN(value)) ?? -1;
    if (results && first >= 0) {
      const { time, value, arrivalMs } = results;
      const push = { values: value.slice(first), times: time.slice(first), join: follower.notes(seq) };
      this.#stored(follower, await write({ push, arrivalMs }, this.plan.definition));
    } else if (state && reset?.change) {
      state.reset(reset.timeMs, reset.change);
      state.setStatus({ vacant: true });
      state.note({ join: follower.notes(seq, true) });
      await state.commit();
      this.#stored(follower, state);
    } else if (!state) this.#noteNulls(follower);
  }

  /** Has the rest of a session's device follow a change of patient, in case that is under way or was cut short. */
  async #settle(session: string): Promise<void> {
    const { store, sessions, now } = this.#options;
    const info = await infoOf(store, session);
    if (info) await sessions.devices.finish(DOCUMENT_PREFIX + deviceOfSession(info));
    this.#follower?.settled(now());
  }

  #stored(follower: JoinFollower, state: SessionState): void {
    const gapBefore = this.#notes?.gap;
    this.#notes = state.notes?.join;
    this.#warning = undefined;
    follower.stored(state);
    if (this.#notes?.gap && this.#notes.gap !== gapBefore) this.#warn(gapWarning(this.#notes.gap));
  }

  #noteNulls({ join }: JoinFollower): void {
    const samples = join.inputs.reduce((sum, { seq }) => sum + seq, 0);
    if (Math.abs(samples - this.#notedSamples) < UNNOTED_SAMPLES) return;
    this.#notedSamples = samples;
    for (const { session, epoch, seq, event, former } of join.inputs.flatMap((input) => input.save() ?? []))
      void this.#startAfter(session, { epoch, seq: Math.max(seq, former?.seq ?? 0), event });
  }

  /** Has an input note that this rule starts after a place in its logs, by default their end. Never rejects. */
  async #startAfter(input: string, place?: Pick<SessionInfo, "epoch" | "seq" | "event">): Promise<void> {
    const { sessions, callsFor, log } = this.#options;
    if (!callsFor(input, this.plan.session)) return;
    const move = async (state: SessionState) => {
      const { epoch, seq, event } = place ?? state.info;
      if (epoch !== state.info.epoch) return;
      const isEarlier = (start: { rule: string; seq: number }) =>
        start.rule === this.plan.rule && start.seq < seq;
      state.note({
        feeds: state.notes?.feeds?.map((start) => (isEarlier(start) ? { ...start, seq, event } : start)),
      });
      // If this is lost to another node's snapshot, a deleted session's history comes back.
      if (!place) state.revise();
      await state.commit();
    };
    await sessions
      .change(input, move)
      .catch((error) => log.debug({ err: error }, `${input} keeps an earlier start`));
  }

  #warn(warning: string): void {
    if (warning !== this.#warning) this.#options.log.warn({ session: this.plan.session }, warning);
    this.#warning = warning;
  }
}
