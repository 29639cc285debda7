import { EVENTS, endOf, trimmedOf } from "../store/logs.js";
import { pagesOf } from "../store/paging.js";
import type { SessionInfo, Store } from "../store/store.js";
import { EVENT_SPANS_PAGE, readPage } from "./pages.js";

// Events are in order of number, and their times need not rise with it. So for each run of 50, one page of summaries
// has its last number and its earliest and latest time. A read by time then passes over the runs that it does not need.

export const EVENTS_PER_SPAN = 50;

/** The events after one number and up to another, whose times lie between two others, both included. */
export interface EventSpan {
  after: number;
  through: number;
  earliestMs: number;
  latestMs: number;
}

async function readIndexed(store: Store, info: SessionInfo) {
  const { stamp, page } = await readPage(store, info, EVENT_SPANS_PAGE);
  const numbers = page?.numbers ?? [];
  const spans: EventSpan[] = [];
  for (let at = 0, after = trimmedOf(EVENTS, info); at < numbers.length; at += 3) {
    const through = numbers[at];
    if (through > after)
      spans.push({ after, through, earliestMs: numbers[at + 1], latestMs: numbers[at + 2] });
    after = Math.max(after, through);
  }
  return { spans, stamp, version: page?.version };
}

/** Spans that hold all of a session's events. The last is of those that have none yet, and may have any time. */
export async function eventSpans(store: Store, info: SessionInfo): Promise<EventSpan[]> {
  const [trimmed, through] = [trimmedOf(EVENTS, info), endOf(EVENTS, info)];
  const spans = through - trimmed >= EVENTS_PER_SPAN ? (await readIndexed(store, info)).spans : [];
  return [
    ...spans,
    { after: spans.at(-1)?.through ?? trimmed, through, earliestMs: -Infinity, latestMs: Infinity },
  ];
}

/** Adds spans for the events that have none, and drops those of trimmed ones. Gives how far the spans now go. */
export async function indexEvents(store: Store, info: SessionInfo): Promise<number> {
  const { spans, stamp, version } = await readIndexed(store, info);
  const start = spans.at(-1)?.through ?? trimmedOf(EVENTS, info);
  const numbers = spans.flatMap(({ through, earliestMs, latestMs }) => [through, earliestMs, latestMs]);
  let [through, times] = [start, [] as number[]];
  for await (const events of pagesOf(store, EVENTS, info, start, endOf(EVENTS, info))) {
    for (const { message } of events) {
      if (times.push(message.time) < EVENTS_PER_SPAN) continue;
      numbers.push(message.event, Math.min(...times), Math.max(...times));
      [through, times] = [message.event, []];
    }
  }
  const page = { id: EVENT_SPANS_PAGE, through, numbers: Float64Array.from(numbers), version };
  return through > start && (await store.writeSummaries(info.name, info.epoch, stamp, [page]))
    ? through
    : start;
}
