import type { AlertEvent, HistoryEvent } from "../protocol/events.js";
import type { EventGap } from "../protocol/replies.js";
import { EVENTS, endOf } from "../store/logs.js";
import { infoOf } from "../store/paging.js";
import type { LoggedEvent, SessionInfo } from "../store/store.js";
import { type Cursor, Delivery, type DeliveryOptions } from "./delivery.js";
import type { News } from "./feed.js";

/** The delivery of events. A new subscriber first gets the `raised` event of each alert that is active. */
export class EventDelivery extends Delivery<LoggedEvent> {
  /** For each session, the `raised` events up to its cursor that must be sent before any later one. */
  readonly #pending = new Map<string, AlertEvent[]>();

  /**
   * The client of release 0.2.0 ignores an action, and then waits for ever for the number that it has skipped. It can
   * only be moved on by a gap, so once this is set, a gap is sent in place of each action.
   */
  skipsActions = false;
  /** The session of the page that was read last, if that has an action to skip. */
  #listed: SessionInfo | undefined;

  constructor(options: DeliveryOptions) {
    super(EVENTS, options);
  }

  /** Starts a session's delivery. Another subscription's cursor is moved back to `start`, and never forward. */
  start(name: string, start: Cursor, pending: AlertEvent[] = [], info?: SessionInfo): void {
    const cursor = this.cursors.get(name) ?? start;
    const last = cursor.epoch === start.epoch ? Math.min(cursor.last, start.last) : cursor.last;
    const byNumber = new Map(
      [...(this.#pending.get(name) ?? []), ...pending].map((alert) => [alert.event, alert]),
    );
    const owed = [...byNumber.values()].filter(
      (alert) => alert.epoch === cursor.epoch && alert.event <= last,
    );
    if (owed.length > 0)
      this.#pending.set(
        name,
        owed.sort((a, b) => a.event - b.event),
      );
    else this.#pending.delete(name);
    const isCaughtUp = info?.epoch === cursor.epoch && last === endOf(EVENTS, info) && last === cursor.last;
    this.follow(name, cursor.epoch, last);
    if (!isCaughtUp) this.catchUp(name);
  }

  /** Sends the session's pending events now, and gives their number. */
  sendPending(name: string): number {
    const pending = this.#pending.get(name) ?? [];
    this.#pending.delete(name);
    for (const alert of pending) this.options.send(alert);
    return pending.length;
  }

  override forget(name: string): void {
    this.#pending.delete(name);
    super.forget(name);
  }

  override hear(news: News, intervalMs: number): void {
    if (news.change.kind !== "appended" && news.change.kind !== "redefined") super.hear(news, intervalMs);
  }

  protected override async read(name: string, after: number, limit: number) {
    const page = await super.read(name, after, limit);
    const isNeeded = page?.entries.some(({ message }) => this.#skips(message));
    this.#listed = isNeeded ? await infoOf(this.options.store, name) : undefined;
    return page;
  }

  #skips({ type }: HistoryEvent): boolean {
    return this.skipsActions && type === "action";
  }

  protected hearLive({ change }: News, cursor: Cursor): void {
    if (change.kind !== "events") return;
    // More than a page is read from the log, at the pace of the socket.
    if (
      change.events[0].event > cursor.last + 1 ||
      change.events.length > EVENTS.pageSize ||
      change.events.some((event) => this.#skips(event))
    ) {
      this.catchUp(change.name);
      return;
    }
    this.sendPending(change.name);
    for (const message of change.events) {
      if (message.event <= cursor.last) continue;
      cursor.last = message.event;
      this.options.send(message);
    }
  }

  protected sendStored(name: string, epoch: string, events: LoggedEvent[]): void {
    this.sendPending(name);
    for (const { message } of events) {
      if (this.#skips(message)) this.sendGap(name, { epoch, last: message.event }, "expired", this.#listed);
      else this.options.send(message);
    }
  }

  protected sendGap(
    session: string,
    { epoch, last }: Cursor,
    reason: EventGap["reason"],
    info?: SessionInfo,
  ): void {
    const active = info?.active?.filter((alert) => alert.epoch === epoch && alert.event <= last) ?? [];
    this.#pending.delete(session);
    this.options.send({ type: "event_gap", session, epoch, event: last + 1, reason, active });
  }
}
