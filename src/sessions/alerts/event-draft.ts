import { type AlertRule, severityOf } from "../../dsp/alerts/rule.js";
import { type Column, eachColumn } from "../../protocol/columns.js";
import type { AlertEvent, ResetEvent, SessionEvent } from "../../protocol/events.js";
import type { AlertUpdate, SessionInfo } from "../../store/store.js";

/** The sample that caused an event, or else the moment at which it happened. */
export type Cause = Pick<AlertEvent, "seq" | Column | "reason">;

/** The events of the next write to a session. It numbers them, and tracks which alerts they leave active. */
export class EventDraft {
  readonly #info: SessionInfo;
  readonly events: SessionEvent[] = [];
  active: AlertEvent[];

  constructor(info: SessionInfo) {
    this.#info = info;
    this.active = info.active ?? [];
  }

  /** The cause of an event that no sample brought about. */
  at(time: number): Cause {
    return { seq: this.#info.seq, ...eachColumn(() => null), time };
  }

  raise(rule: AlertRule, cause: Cause): void {
    const event = this.#addAlert(rule, "raised", cause);
    this.active = [...this.active, event];
  }

  clear(rule: AlertRule, cause: Cause): AlertEvent {
    this.active = this.active.filter(({ name }) => name !== rule.name);
    return this.#addAlert(rule, "cleared", cause);
  }

  clearAll(time: number, reason: AlertEvent["reason"]): AlertEvent[] {
    return this.active.map(({ name, severity }) =>
      this.clear({ name, severity }, { ...this.at(time), reason }),
    );
  }

  reset(time: number, reason: ResetEvent["reason"]): void {
    const { name: session, epoch, seq } = this.#info;
    this.clearAll(time, "reset");
    this.events.push({ type: "reset", session, epoch, event: this.#nextNumber(), seq, time, reason });
  }

  /** What to store, or undefined if there are no events. */
  update(arrivalMs: number): AlertUpdate | undefined {
    if (this.events.length === 0) return undefined;
    return { events: this.events.map((message) => ({ arrivalMs, message })), active: this.active };
  }

  #nextNumber(): number {
    return (this.#info.event ?? 0) + this.events.length + 1;
  }

  #addAlert(rule: AlertRule, state: AlertEvent["state"], cause: Cause): AlertEvent {
    const { name: session, epoch } = this.#info;
    const event: AlertEvent = {
      type: "alert",
      session,
      epoch,
      event: this.#nextNumber(),
      name: rule.name,
      state,
      severity: severityOf(rule),
      ...cause,
    };
    this.events.push(event);
    return event;
  }
}
