import type { HistoryEvent } from "../protocol/events.js";
import type { StepPage, TimedEventPage } from "../protocol/history.js";
import type { Http, TimeOptions } from "./http.js";

export interface StepOptions extends TimeOptions {
  /** Default: a round one that gives about 1,000 steps. */
  stepMs?: number;
}

export interface TimedEventOptions extends TimeOptions {
  /** Keep only this many of the newest, at most 10,000. */
  last?: number;
  /** Stop after this many. Default: all. */
  limit?: number;
}

/** Sessions in steps of time. */
export type StepTable = Omit<StepPage, "next">;

export async function readSteps(http: Http, match: string, options: StepOptions): Promise<StepTable> {
  const read = (query: object) =>
    http.json<StepPage>({ path: "/history", query: { match, ...options, ...query } });
  const { stepMs, time, series, next } = await read({});
  // A range that ends now must not move on between pages.
  const [from = time[0], to = (time.at(-1) ?? 0) + stepMs] = [options.from, options.to];
  const pinned = { stepMs, from, to, stay: undefined };
  for (let after = next; after !== undefined; ) {
    const page = await read({ ...(time.length > 0 && pinned), after });
    series.push(...page.series);
    after = page.next;
  }
  return { stepMs, time, series };
}

export const readEvents = (http: Http, match: string, options: TimedEventOptions): Promise<HistoryEvent[]> =>
  http.pages("/events", { match, ...options }, (page: TimedEventPage) => page.events);
