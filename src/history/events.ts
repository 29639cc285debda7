import { setImmediate as nextTurn } from "node:timers/promises";
import { unlessGone } from "../protocol/errors.js";
import type { HistoryEvent } from "../protocol/events.js";
import type { Matcher } from "../protocol/name-parts.js";
import { EVENTS, endOf, trimmedOf } from "../store/logs.js";
import { matching, pagesOf } from "../store/paging.js";
import type { SessionInfo, Store } from "../store/store.js";
import { EVENTS_PER_SPAN, eventSpans } from "./event-spans.js";
import { isIn, type TimeRange } from "./seek.js";

const SESSIONS_AT_ONCE = 32;

/** An event's place in the order of time. */
export type EventPlace = Pick<HistoryEvent, "time" | "session" | "event">;

export interface EventQuery extends TimeRange {
  match: string;
  covers: Matcher;
  /** Only events that come after this one. */
  after?: EventPlace;
  limit: number;
  /** Keep the newest of them, and not the oldest. */
  newest?: boolean;
}

const compare = (a: EventPlace, b: EventPlace): number =>
  a.time - b.time || (a.session === b.session ? a.event - b.event : a.session < b.session ? -1 : 1);

/** Keeps the `limit` oldest or newest of the events that it is given, and narrows its range to those that could join them. */
class Selection {
  readonly #query: EventQuery;
  #events: HistoryEvent[] = [];
  #earliestMs: number;
  #latestMs: number;

  constructor(query: EventQuery) {
    this.#query = query;
    this.#earliestMs = Math.max(query.fromMs, query.after?.time ?? -Infinity);
    this.#latestMs = query.toMs;
  }

  async addSession(store: Store, info: SessionInfo): Promise<void> {
    const spans = await eventSpans(store, info);
    for (const { after, through, earliestMs, latestMs } of this.#query.newest ? spans.reverse() : spans) {
      if (latestMs < this.#earliestMs || earliestMs > this.#latestMs) continue;
      for await (const events of pagesOf(store, EVENTS, info, after, through)) {
        for (const { message } of events) this.#add(message);
        if (events.length >= EVENTS_PER_SPAN) await nextTurn();
      }
    }
  }

  /** In order of time. */
  events(): HistoryEvent[] {
    const { limit, newest } = this.#query;
    const sorted = this.#events.sort(compare);
    this.#events = newest ? sorted.slice(Math.max(0, sorted.length - limit)) : sorted.slice(0, limit);
    return this.#events;
  }

  #add(event: HistoryEvent): void {
    const { after, limit, newest } = this.#query;
    if (!isIn(this.#query, event.time) || (after && compare(event, after) <= 0)) return;
    if (event.time < this.#earliestMs || event.time > this.#latestMs || this.#events.push(event) < 2 * limit)
      return;
    const kept = this.events();
    if (newest) this.#earliestMs = kept[0].time;
    else this.#latestMs = kept[limit - 1].time;
  }
}

/** The events of all matching sessions in a range, in order of time, then of session, and then of number. */
export async function eventsByTime(store: Store, query: EventQuery): Promise<HistoryEvent[]> {
  const selection = new Selection(query);
  for await (const page of matching(store, query.match)) {
    const sessions = page.filter(
      (info) => query.covers(info.name) && endOf(EVENTS, info) > trimmedOf(EVENTS, info),
    );
    while (sessions.length > 0) {
      const some = sessions.splice(0, SESSIONS_AT_ONCE);
      await Promise.all(some.map((info) => selection.addSession(store, info).catch(unlessGone)));
      await nextTurn();
    }
  }
  return selection.events();
}
