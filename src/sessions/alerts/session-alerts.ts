import { indexesOf, Judge, NUMBERS_PER_ALERT } from "../../dsp/alerts/judge.js";
import type { AlertRule } from "../../dsp/alerts/rule.js";
import type { SeriesFilter } from "../../dsp/stream/series-filter.js";
import { eachColumn } from "../../protocol/columns.js";
import { Refusal } from "../../protocol/errors.js";
import type { ResetEvent } from "../../protocol/events.js";
import type { Limits } from "../../protocol/limits.js";
import type { AlertUpdate, LogRecord, SessionInfo } from "../../store/store.js";
import { EventDraft } from "./event-draft.js";
import { shortestQuietMs } from "./silence.js";

/** As JSON would give it back, so that an event is the same before and after it is stored. */
const plain = (x: number) => (Number.isFinite(x) ? x + 0 : null);

export const MIN_EVENT_LIMIT = 20_000;

/** A write's events are encoded and stored in one go, so their number bounds how long other sessions wait. */
export const maxEventsPerWrite = ({ maxValuesPerPush }: Limits): number =>
  Math.max(MIN_EVENT_LIMIT, 2 * maxValuesPerPush);

/** A session's alerts in memory: their judge, and the events that wait for the next commit. */
export class SessionAlerts {
  readonly #session: { readonly info: SessionInfo };
  readonly #maxEvents: number;
  #judge: Judge | undefined;
  /** The shortest `quietMs` of all the rules, or Infinity. */
  #quietMs = Infinity;
  #draft: EventDraft | undefined;

  constructor(session: { readonly info: SessionInfo }, limits: Limits) {
    this.#maxEvents = maxEventsPerWrite(limits);
    this.#session = session;
    this.#setRules(session.info.definition.alerts);
  }

  get watchesSilence(): boolean {
    return this.#quietMs < Infinity;
  }

  /** Judges a record's sample `i`, which the filter has just taken. A replay makes no events: they are stored. */
  step(record: LogRecord, i: number, filter: SeriesFilter, replaying: boolean): void {
    const judge = this.#judge;
    if (!judge) return;
    const { seq, time, value, level, slope } = record;
    if (filter.restarted) judge.endWaits();
    const flipped = judge.step(filter.present, time[i], value[i], level[i], slope[i]);
    if (flipped === 0 || replaying) return;
    const cause = { seq: seq + i, ...eachColumn((column) => plain(record[column][i])), time: time[i] + 0 };
    for (const index of indexesOf(flipped)) {
      if (judge.isRaised(index)) this.#events().raise(judge.rules[index], cause);
      else this.#events().clear(judge.rules[index], cause);
    }
    if (this.#events().events.length > this.#maxEvents) {
      const remedy = "send it in smaller pushes, or calm the alerts with forMs or clearAt";
      throw new Refusal(
        "limit",
        `this push raises and clears alerts more than ${this.#maxEvents} times: ${remedy}`,
      );
    }
  }

  /** Takes which alerts are raised from the store, as the samples do not tell of a silence. */
  followStore(): void {
    if (!this.#judge) return;
    const { active = [] } = this.#session.info;
    const state = this.#judge.snapshot();
    for (const [i, { name }] of this.#judge.rules.entries()) {
      const raised = active.some((alert) => alert.name === name);
      if (raised !== this.#judge.isRaised(i))
        state.set([Number(raised), 0, Number.NaN], i * NUMBERS_PER_ALERT);
    }
    this.#judge.restore(state);
  }

  /** An unchanged alert keeps its state. One that was raised, and is now changed or gone, is cleared. */
  changeRules(rules: AlertRule[] | undefined, nowMs: number): void {
    const previous = this.#judge;
    this.#setRules(rules);
    if (!previous) return;
    for (const index of indexesOf(this.#judge?.inherit(previous) ?? previous.raised)) {
      this.#events().clear(previous.rules[index], { ...this.#events().at(nowMs), reason: "changed" });
    }
  }

  reset(timeMs: number, reason: ResetEvent["reason"]): void {
    this.#judge?.reset();
    this.#events().reset(timeMs, reason);
  }

  /** What the next commit must store of the alerts, if anything. `heardMs` is when the present silence began. */
  takeUpdate(heardMs: number, nowMs: number, redefined: boolean): AlertUpdate | undefined {
    const { info } = this.#session;
    if (!this.watchesSilence && !this.#draft && !redefined) return undefined;
    const update = this.#draft?.update(nowMs);
    this.#draft = undefined;
    const active = update?.active ?? info.active;
    const quietMs = active ? shortestQuietMs(this.#judge?.rules, active) : this.#quietMs;
    if (quietMs === Infinity) return info.dueMs === undefined ? update : { ...update, dueMs: null };
    const dueMs = heardMs + quietMs;
    // The stored time may be early, but never late. Moving it costs a write, so it stays until it is half used up.
    const earlyMs = dueMs - (info.dueMs ?? Infinity);
    const isGoodBound = earlyMs >= 0 && earlyMs <= quietMs / 2 && !update && !redefined;
    return isGoodBound ? undefined : { ...update, dueMs };
  }

  snapshot(): Float64Array | undefined {
    return this.#judge?.snapshot();
  }

  restore(state: Float64Array | undefined): void {
    if (state) this.#judge?.restore(state);
  }

  #setRules(rules: AlertRule[] | undefined): void {
    this.#judge = rules?.length ? new Judge(rules) : undefined;
    this.#quietMs = shortestQuietMs(rules);
  }

  #events(): EventDraft {
    this.#draft ??= new EventDraft(this.#session.info);
    return this.#draft;
  }
}
