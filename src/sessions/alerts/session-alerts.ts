import { indexesOf, Judge } from "../../dsp/alerts/judge.js";
import { type AlertRule, severityOf } from "../../dsp/alerts/rule.js";
import { HELD } from "../../dsp/stream/flags.js";
import type { SeriesFilter } from "../../dsp/stream/series-filter.js";
import { eachColumn } from "../../protocol/columns.js";
import type { Definition } from "../../protocol/definition.js";
import { Refusal } from "../../protocol/errors.js";
import type { ResetEvent } from "../../protocol/events.js";
import type { Limits } from "../../protocol/limits.js";
import type { AlertUpdate, LogRecord, SessionInfo } from "../../store/store.js";
import type { Timeline } from "../time/timeline.js";
import { EventDraft } from "./event-draft.js";
import { shortestQuietMs, silentSince } from "./silence.js";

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
  step(record: LogRecord, i: number, clockMs: number, filter: SeriesFilter, replaying: boolean): void {
    const judge = this.#judge;
    const { status } = this.#session.info;
    if (!judge || (status && (status.vacant || record.arrivalMs < (status.pause?.until ?? 0)))) return;
    const { seq, time, value, flag } = record;
    if (filter.restarted) judge.endWaits();
    const flipped = judge.step(
      filter.present,
      clockMs,
      value[i],
      filter.level,
      filter.slope,
      ((flag?.[i] ?? 0) & HELD) !== 0,
    );
    if (flipped === 0 || replaying) return;
    const cause = { seq: seq + i, ...eachColumn((column) => plain(record[column][i])), time: time[i] + 0 };
    for (const index of indexesOf(flipped)) {
      if (judge.isRaised(index)) this.events().raise(judge.rules[index], cause);
      else this.events().clear(judge.rules[index], cause);
    }
    if (this.events().events.length > this.#maxEvents) {
      const remedy = "send it in smaller pushes, or calm the alerts with forMs or clearAt";
      throw new Refusal(
        "limit",
        `this push raises and clears alerts more than ${this.#maxEvents} times: ${remedy}`,
      );
    }
  }

  /** Takes which alerts are raised from the store, as the samples do not tell of a silence. */
  followStore(): void {
    const { active = [] } = this.#session.info;
    const judge = this.#judge;
    for (const [i, { name }] of judge?.rules.entries() ?? [])
      judge?.raise(
        i,
        active.some((alert) => alert.name === name),
      );
  }

  /** A raised alert stays so if it still holds under its new rule, and is otherwise cleared. */
  changeRules(rules: AlertRule[] | undefined, nowMs: number, silentMs: number): void {
    const previous = this.#judge;
    this.#setRules(rules);
    const judge = this.#judge;
    if (!previous) return;
    judge?.inherit(previous);
    for (const before of indexesOf(previous.raised).map((index) => previous.rules[index])) {
      const i = rules?.findIndex(({ name }) => name === before.name) ?? -1;
      const rule = rules?.[i];
      if (rule?.quietMs !== before.quietMs && silentMs < (rule?.quietMs ?? 0)) judge?.raise(i, false);
      const holds = rule !== undefined && judge?.isRaised(i);
      if (holds && severityOf(rule) === severityOf(before)) continue;
      const raised = this.events().active.find(({ name }) => name === before.name);
      this.events().clear(before, { ...this.events().at(nowMs), reason: "changed" });
      // An event has its severity, so another one needs a new event. Its cause is the same.
      if (holds && raised)
        this.events().raise(rule, {
          seq: raised.seq,
          ...eachColumn((column) => raised[column]),
          time: raised.time,
        });
    }
  }

  reset(timeMs: number, reason: ResetEvent["reason"]): void {
    this.#judge?.reset();
    this.events().reset(timeMs, reason);
  }

  /** Clears the alerts, and starts every wait again. */
  pause(nowMs: number): void {
    this.#judge?.reset();
    this.events().clearAll(nowMs, "paused");
  }

  /** What the next commit must store of the alerts and the due time, if anything. `definition` is a new one. */
  takeUpdate(timeline: Timeline, nowMs: number, definition: Definition | undefined): AlertUpdate | undefined {
    const { info } = this.#session;
    const { hold } = definition ?? info.definition;
    const redefined = definition !== undefined;
    if (!this.watchesSilence && !this.#draft && !redefined && !hold) return undefined;
    const update = this.#draft?.update(nowMs);
    this.#draft = undefined;
    const active = update?.active ?? info.active;
    const quietMs = active ? shortestQuietMs(this.#judge?.rules, active) : this.#quietMs;
    const dueMs = Math.min(
      quietMs < Infinity ? silentSince(info, timeline.heardMs) + quietMs : Infinity,
      timeline.heldDueMs(definition),
    );
    if (dueMs === Infinity) return info.dueMs === undefined ? update : { ...update, dueMs: null };
    // The stored time may be early, but never late. Moving it costs a write, so it stays until it is half used up.
    const earlyMs = dueMs - (info.dueMs ?? Infinity);
    const isGoodBound =
      earlyMs >= 0 && earlyMs <= Math.min(quietMs, hold?.everyMs ?? Infinity) / 2 && !update && !redefined;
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

  /** The events of the next commit. */
  events(): EventDraft {
    this.#draft ??= new EventDraft(this.#session);
    return this.#draft;
  }
}
