import type { ActiveAlerts, AlertEvent, EventPage } from "../protocol/events.js";
import type { Matcher } from "../protocol/name-parts.js";
import { EVENTS, endOf, trimmedOf } from "../store/logs.js";
import { matching } from "../store/paging.js";
import { passDamage, type SessionInfo, type Store } from "../store/store.js";
import { type HistoryRange, readHistory } from "./history.js";

// Reading stored events and active alerts. None of it wakes a session.

/** A session's events as of the call. It stops early rather than leave a hole where retention overtakes it. */
export async function eventHistory(store: Store, name: string, range: HistoryRange): Promise<EventPage> {
  const page: EventPage = { events: [], firstEvent: 1, lastEvent: 0 };
  for await (const { extent, first, entries } of readHistory(store, EVENTS, name, range)) {
    if (first !== (page.events.at(-1)?.event ?? first - 1) + 1) break;
    page.events.push(...entries.map(({ message }) => message));
    page.firstEvent = trimmedOf(EVENTS, extent) + 1;
    page.lastEvent = endOf(EVENTS, extent);
  }
  return page;
}

interface ActiveQuery {
  pattern: string;
  mayRead: Matcher;
  after?: string;
  limit: number;
}

/** A page ends with the session at which it reaches `limit`, so that no session's alerts are split. */
export async function activePage(
  store: Store,
  { pattern, mayRead, after, limit }: ActiveQuery,
): Promise<ActiveAlerts> {
  const alerts: AlertEvent[] = [];
  for await (const page of matching(store, pattern, after, "listActive")) {
    for (const { name, active = [] } of page) {
      if (!mayRead(name)) continue;
      if (alerts.length >= limit) return { alerts, next: alerts[alerts.length - 1].session };
      alerts.push(...active);
    }
  }
  return { alerts };
}

/** The `raised` events with these numbers, leaving out any that is neither active nor still in the log. */
export async function raisedEvents(
  store: Store,
  info: SessionInfo,
  numbers: number[],
): Promise<AlertEvent[]> {
  const found: AlertEvent[] = [];
  for (const number of numbers) {
    const active = info.active?.find(({ event }) => event === number);
    const page = active ? undefined : await store.read(EVENTS, info.name, number - 1, 1).catch(passDamage);
    const message = active ?? (page === "damaged" ? undefined : page?.entries[0]?.message);
    if (message?.event === number && message.type === "alert" && message.state === "raised")
      found.push(message);
  }
  return found;
}
