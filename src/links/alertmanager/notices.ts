import type { AlertEvent } from "../../protocol/events.js";

/** An alert that came and went while it waited in the queue for less than this is not worth a page. */
const SHORTEST_MISSED_MS = 1000;

/** What Alertmanager is told of one alert. */
export interface Notice {
  event: AlertEvent;
  /** When this node queued it. Absent if it comes from the store. */
  queuedMs?: number;
  /** Set if the alert ended before Alertmanager heard of it: how long it was active. */
  missedMs?: number;
}

/** Alertmanager tells alerts apart by their labels, and so does this. */
export const keyOf = ({ event: { session, severity, name, stay = 0 }, missedMs }: Notice): string =>
  `${session} ${stay} ${severity} ${name}${missedMs === undefined ? "" : " missed"}`;

/** The latest unsent notice of each alert, up to a limit. */
export class NoticeQueue {
  readonly #notices = new Map<string, Notice>();
  readonly #limit: number;
  readonly #onDrop: () => void;

  constructor(limit: number, onDrop: () => void) {
    this.#limit = limit;
    this.#onDrop = onDrop;
  }

  get size(): number {
    return this.#notices.size;
  }

  list(): Notice[] {
    return [...this.#notices.values()];
  }

  add(event: AlertEvent, nowMs: number): void {
    const notice = { event, queuedMs: nowMs };
    const unsent = this.#notices.get(keyOf(notice));
    this.#put(notice);
    if (unsent?.event.state === "raised") this.addMissed(unsent.event, nowMs - (unsent.queuedMs ?? nowMs));
  }

  /**
   * Alertmanager pages nobody for an alert that it first hears of as resolved. So a missed one is sent as an alert of
   * its own, which fires for as long as the original was active. Of several, the longest is kept.
   */
  addMissed(event: AlertEvent, missedMs: number, shortestMs = SHORTEST_MISSED_MS): void {
    const notice = { event, missedMs };
    if (missedMs >= (this.#notices.get(keyOf(notice))?.missedMs ?? shortestMs)) this.#put(notice);
  }

  /** Leaves a newer notice of the same alert in place. */
  remove(notice: Notice): void {
    if (this.#notices.get(keyOf(notice)) === notice) this.#notices.delete(keyOf(notice));
  }

  #put(notice: Notice): void {
    const key = keyOf(notice);
    if (this.#notices.size < this.#limit || this.#notices.has(key)) this.#notices.set(key, notice);
    else this.#onDrop();
  }
}
