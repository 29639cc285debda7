import { notFound } from "../protocol/errors.js";
import { MAX_TIME_MS } from "../protocol/lists.js";
import { summaryPages } from "../store/paging.js";
import type { SessionInfo, Store, StoredPages, SummaryPage } from "../store/store.js";
import { Summary } from "./summary.js";

// How a session's summaries are laid out in the store's pages. This is part of the storage format.
//
//   page 0   how far the samples are summarised: see coverage.ts
//   page 1   the times of its events: see event-spans.ts
//   others   up to 240 consecutive steps of one tier, each as its place in the page and then its summary
//
// A sample counts in its own minute and quarter of an hour, whenever it came. Each page says how far into the log it
// is up to date, so a sample is in a page exactly if its seq is at most that, or at most that of page 0. Whoever reads
// or extends the summaries takes all later samples from the log. So none is lost or doubled, whatever is interrupted.

export const EVENT_SPANS_PAGE = 1;

export const MINUTE_MS = 60_000;
const STEPS_PER_PAGE = 240;
const ROW_SIZE = 1 + Summary.SIZE;

export const floorTo = (timeMs: number, stepMs: number): number => Math.floor(timeMs / stepMs) * stepMs;
export const ceilTo = (timeMs: number, stepMs: number): number => Math.ceil(timeMs / stepMs) * stepMs;

/** The summaries of one length of step. */
export class Tier {
  readonly stepMs: number;
  readonly pageMs: number;
  /** The id of the page that starts at Unix time 0. Those of all possible times keep clear of the other tier's. */
  readonly #zeroId: number;

  constructor(stepMs: number, zeroId: number) {
    this.stepMs = stepMs;
    this.pageMs = stepMs * STEPS_PER_PAGE;
    this.#zeroId = zeroId;
  }

  idOf(timeMs: number): number {
    return this.#zeroId + Math.floor(timeMs / this.pageMs);
  }

  startOf(id: number): number {
    return (id - this.#zeroId) * this.pageMs;
  }

  /** Calls back with each step's start and summary. The summary is valid only during the call. */
  forEach({ id, numbers }: SummaryPage, visit: (startMs: number, summary: Summary) => void): void {
    const [summary, pageStartMs] = [new Summary(), this.startOf(id)];
    for (let at = 0; at < numbers.length; at += ROW_SIZE)
      visit(pageStartMs + numbers[at] * this.stepMs, summary.read(numbers, at + 1));
  }

  /** A page's summaries, by the start of their steps. */
  decode(page: SummaryPage): Map<number, Summary> {
    const summaries = new Map<number, Summary>();
    this.forEach(page, (startMs, summary) => summaries.set(startMs, summary.copy()));
    return summaries;
  }

  encode(id: number, summaries: Map<number, Summary>): Float64Array {
    const numbers = new Float64Array(summaries.size * ROW_SIZE);
    let at = 0;
    for (const [startMs, summary] of summaries) {
      numbers[at] = (startMs - this.startOf(id)) / this.stepMs;
      summary.write(numbers, at + 1);
      // Minutes expire with their quarter, so they need no arrival of their own.
      if (this === MINUTES) numbers[at + Summary.SIZE] = 0;
      at += ROW_SIZE;
    }
    return numbers;
  }
}

export const QUARTERS = new Tier(15 * MINUTE_MS, 1e9);
export const MINUTES = new Tier(MINUTE_MS, 2e9);

/** One session, and not a later one of its name. */
export type Identity = Pick<SessionInfo, "name" | "epoch">;

function ofSession(stored: StoredPages | undefined, { name, epoch }: Identity): StoredPages {
  if (stored?.extent.epoch !== epoch) throw notFound(name);
  return stored;
}

/** One page, if it is stored. Refuses if the session is gone. */
export async function readPage(store: Store, session: Identity, id: number) {
  const { pages, ...rest } = ofSession(
    await store.readSummaries(session.name, { from: id, to: id + 1, limit: 1 }),
    session,
  );
  return { ...rest, page: pages.at(0) };
}

/** A tier's stored pages for a range of time, or for all time. Refuses if the session is gone. */
export async function* eachPage(
  store: Store,
  session: Identity,
  tier: Tier,
  fromMs = -MAX_TIME_MS,
  toMs = MAX_TIME_MS + 1,
) {
  for await (const stored of summaryPages(store, session.name, tier.idOf(fromMs), tier.idOf(toMs - 1) + 1))
    yield* ofSession(stored, session).pages;
}
