import { type AlertRule, severityOf } from "../../dsp/alerts/rule.js";
import { type Column, eachColumn } from "../../protocol/columns.js";
import type { ActionEvent, Actor, AlertEvent, HistoryEvent, ResetEvent } from "../../protocol/events.js";
import type { AlertUpdate, SessionInfo } from "../../store/store.js";

/** The sample that caused an event, or else the moment at which it happened. */
export type Cause = Pick<AlertEvent, "seq" | Column | "reason">;

/** What an action's event says besides where and when it happened. */
export type Action = Omit<ActionEvent, "type" | "session" | "epoch" | "event" | "seq" | "time">;

/** The events of the next write to a session. It numbers them, and tracks which alerts they leave active. */
export class EventDraft {
  /** Its status may change while the draft is open. */
  readonly #session: { readonly info: SessionInfo };
  readonly events: HistoryEvent[] = [];
  active: AlertEvent[];

  constructor(session: { readonly info: SessionInfo }) {
    this.#session = session;
    this.active = session.info.active ?? [];
  }

  get #info(): SessionInfo {
    return this.#session.info;
  }

  /** The cause of an event that no sample brought about. */
  at(time: number): Cause {
    return { seq: this.#info.seq, ...eachColumn(() => null), time };
  }

  raise(rule: AlertRule, cause: Cause): void {
    const event = this.#addAlert(rule, "raised", cause, this.#info.status?.stay);
    this.active = [...this.active, event];
  }

  clear(rule: AlertRule, cause: Cause): AlertEvent {
    const raised = this.active.find(({ name }) => name === rule.name);
    this.active = this.active.filter((alert) => alert !== raised);
    return this.#addAlert(rule, "cleared", cause, raised?.stay);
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

  act(action: Action, time: number): void {
    const { name: session, epoch, seq } = this.#info;
    this.events.push({ type: "action", session, epoch, event: this.#nextNumber(), seq, time, ...action });
  }

  acknowledge(name: string, actor: Actor, time: number): void {
    this.act({ action: "acknowledge", name, ...actor }, time);
    this.active = this.active.map((alert) =>
      alert.name === name ? { ...alert, acknowledged: { ...actor, time } } : alert,
    );
  }

  /** What to store, or undefined if there are no events. */
  update(arrivalMs: number): AlertUpdate | undefined {
    if (this.events.length === 0) return undefined;
    return { events: this.events.map((message) => ({ arrivalMs, message })), active: this.active };
  }

  #nextNumber(): number {
    return (this.#info.event ?? 0) + this.events.length + 1;
  }

  #addAlert(rule: AlertRule, state: AlertEvent["state"], cause: Cause, stay?: number): AlertEvent {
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
    if (stay) event.stay = stay;
    this.events.push(event);
    return event;
  }
}
