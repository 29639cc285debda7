import { deviceOf } from "../protocol/name-parts.js";
import type { SessionState } from "../sessions/session-state.js";
import { latestRecord } from "../store/latest.js";
import { EVENTS } from "../store/logs.js";
import { pagesOf } from "../store/paging.js";
import { type JoinNotes, passDamage, type Store } from "../store/store.js";
import { type Reset, resetOf } from "./input.js";
import { InputReader } from "./input-reader.js";
import { Join, type Results } from "./join.js";
import { type Member, PatientChange } from "./patient-change.js";
import type { Plan } from "./rules.js";

/** Few enough that their alerts never give too many events for one write. */
const RESULTS_PER_WRITE = 1000;
/** How often to look whether the inputs still have samples pending, as they may end in no commit. */
const POLL_MS = 25;

/** What to do next for a derived session. */
export interface Step {
  results?: Results;
  /** A change of patient that the session has not been reset for. */
  reset?: Reset;
  /** A session that a change of patient has reset. The rest of its device must follow, and then `settled` be called. */
  settle?: string;
  /** When to ask again, if no input commits sooner. */
  againAtMs: number;
}

/** A join that follows its inputs' logs, from where its session's notes say. It writes nothing. */
export class JoinFollower {
  readonly join: Join;
  readonly readers: InputReader[];
  readonly #store: Store;
  readonly #plan: Plan;
  /** The derived session, which a change of patient on its device resets too. */
  readonly #own: Member;
  readonly #members: Member[];
  /** Undefined until the derived session is known to exist. */
  #ownEvent: number | undefined;
  readonly #start: JoinNotes | undefined;
  /** The change of patient that is being crossed, and when all of its resets had been stored. */
  #change: { timeMs: number; settledMs?: number } | undefined;
  #gap: JoinNotes["gap"];

  constructor(store: Store, plan: Plan, notes: JoinNotes | undefined) {
    this.#store = store;
    this.#plan = plan;
    this.join = new Join(plan);
    this.readers = this.join.inputs.map((input) => new InputReader(store, plan.rule, input));
    this.#own = { session: plan.session, device: deviceOf(plan.session), resets: [] };
    this.#start = notes;
    this.#members = [...this.join.inputs, this.#own];
    if (!notes) return;
    for (const input of this.join.inputs)
      input.restore(notes.inputs.find(({ session }) => session === input.session));
    this.join.passedMs = notes.passedMs ?? -Infinity;
    this.#gap = notes.gap;
  }

  /** Reads what the next step needs. `state` is the derived session's, if that exists. */
  async read(state: SessionState | undefined): Promise<void> {
    if (state && (state.info.event ?? 0) !== this.#ownEvent) await this.#readOwn(state);
    const { shared } = this.#store;
    let newestMs = -Infinity;
    for (const { isOn, latestMs } of this.join.inputs) if (isOn && latestMs > newestMs) newestMs = latestMs;
    // Another node may have stored the sample for which the join would wait.
    const wanted = this.readers.filter(
      ({ stale, input }) => stale || input.needsReading || (shared && !(input.latestMs >= newestMs)),
    );
    if (wanted.length > 0) await Promise.all(wanted.map((reader) => this.#readInput(reader)));
  }

  /**
   * No wait counts from before `upSinceMs`, as nobody could send then. None ends from `pendingSinceMs` on, as the sample
   * that it waits for may have come in time, and be held up by this node alone.
   */
  next(nowMs: number, upSinceMs: number, pendingSinceMs: number): Step {
    if (this.readers.some(({ stale }) => stale)) return { againAtMs: nowMs };
    const { hold, derived } = this.#plan.definition;
    // One pause may need all the held samples that a write can take.
    const limit = hold ? 1 : RESULTS_PER_WRITE;
    const change = PatientChange.next(this.#members);
    if (change) return this.#cross(change, nowMs, pendingSinceMs, limit);
    this.#change = undefined;
    const overdueMs = Math.min(nowMs, pendingSinceMs - 1) - derived.waitMs;
    const results = this.join.take(overdueMs < upSinceMs ? -Infinity : overdueMs, limit);
    const hasMore = results.time.length === limit || this.#needsReading();
    const dueMs = Math.max(results.waitingSinceMs ?? Infinity, upSinceMs) + derived.waitMs;
    if (hasMore) return { results, againAtMs: nowMs };
    return { results, againAtMs: dueMs > nowMs ? dueMs : nowMs + POLL_MS };
  }

  /** Whether it needs to know of a reset of the derived session, which a stale state would not show. */
  get isChanging(): boolean {
    return this.#change !== undefined;
  }

  settled(nowMs: number): void {
    if (this.#change) this.#change.settledMs = nowMs;
    for (const reader of this.readers) reader.stale = true;
  }

  /** The notes for a commit after `seq` that holds all that `next` has given. With `madeReset`, that is a reset. */
  notes(seq: number, madeReset = false): JoinNotes {
    const gaps = this.readers.flatMap(({ gap }) => gap ?? []);
    if (gaps.length > 0) this.#gap = { seq: seq + 1, cause: gaps.join(", and ") };
    for (const reader of this.readers) reader.gap = undefined;
    const { passedMs, inputs } = this.join;
    return {
      passedMs: passedMs > -Infinity ? passedMs : undefined,
      inputs: inputs.flatMap((input) => input.save() ?? []),
      event: (this.#own.resets[0]?.event ?? (this.#ownEvent ?? 0) + 1) - 1,
      madeReset: madeReset || undefined,
      gap: this.#gap,
    };
  }

  /** Call it after that commit, whose own events need not be read back. */
  stored({ info }: SessionState): void {
    this.#ownEvent = info.event ?? 0;
  }

  #needsReading(): boolean {
    return this.join.inputs.some((input) => input.needsReading);
  }

  #cross(change: PatientChange, nowMs: number, pendingSinceMs: number, limit: number): Step {
    const { first, leader } = change;
    if (this.#change?.timeMs !== first.timeMs) this.#change = { timeMs: first.timeMs };
    const { settledMs } = this.#change;
    if (settledMs === undefined) return { settle: leader.session, againAtMs: nowMs };
    // An input that is derived may have yet to cross it.
    if (pendingSinceMs <= settledMs) return { againAtMs: nowMs + POLL_MS };
    // A former patient's results cannot follow the session's reset, or make a session that the change has missed.
    const own = this.#own;
    const isPast = this.#ownEvent === undefined ? own.device === leader.device : change.hasReset(own);
    if (!isPast) {
      const results = change.before(this.join.inputs, () => {
        const taken = this.join.take(Infinity, limit);
        return taken.time.length > 0 || this.#needsReading() ? taken : undefined;
      });
      if (results) return { results, againAtMs: nowMs };
    }
    change.cross(this.join.inputs);
    this.#change = undefined;
    return { reset: isPast ? undefined : first, againAtMs: nowMs };
  }

  async #readInput(reader: InputReader): Promise<void> {
    const { input } = reader;
    // The sample before the start counts as an input, and gives no result.
    if ((await reader.read()) && input.isOn) this.join.passedMs = Math.max(this.join.passedMs, input.timeMs);
  }

  async #readOwn({ info }: SessionState): Promise<void> {
    const { event = 0 } = info;
    const isFirst = this.#ownEvent === undefined;
    // A salvage may have lost the notes.
    if (isFirst && !this.#start)
      this.join.passedMs = (await latestRecord(this.#store, info))?.time[0] ?? -Infinity;
    const resets: Reset[] = [];
    const after = this.#ownEvent ?? this.#start?.event ?? event;
    try {
      for await (const events of pagesOf(this.#store, EVENTS, info, after, event))
        for (const reset of events.map(resetOf)) if (reset?.change) resets.push(reset);
    } catch (error) {
      passDamage(error);
    }
    this.#own.resets.push(...resets.slice(isFirst && this.#start?.madeReset ? 1 : 0));
    this.#ownEvent = event;
  }
}
