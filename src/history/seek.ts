import { setImmediate as nextTurn } from "node:timers/promises";
import { SAMPLES } from "../store/logs.js";
import { pagesOf } from "../store/paging.js";
import type { LogRecord, Store } from "../store/store.js";
import { Coverage } from "./coverage.js";
import {
  ceilTo,
  eachPage,
  floorTo,
  type Identity,
  MINUTE_MS,
  MINUTES,
  QUARTERS,
  type Tier,
} from "./pages.js";
import type { Summary } from "./summary.js";

/** From one time, included, to another that is not. */
export interface TimeRange {
  fromMs: number;
  toMs: number;
}

/** A range of whole steps of a tier. */
export type Span = TimeRange & { tier: Tier };

/** The samples after one seq, and up to another. */
export type SeqRange = [after: number, through: number];

/** Reading this many unwanted samples costs less than another read. */
const MAX_GAP = 100;

export const isIn = ({ fromMs, toMs }: TimeRange, timeMs: number): boolean =>
  timeMs >= fromMs && timeMs < toMs;

/** A range of whole minutes as quarters of an hour, with minutes at its ends. */
export function coarsestSpans({ fromMs, toMs }: TimeRange): Span[] {
  const innerFromMs = Math.min(ceilTo(fromMs, QUARTERS.stepMs), toMs);
  const innerToMs = Math.max(floorTo(toMs, QUARTERS.stepMs), innerFromMs);
  return [
    { tier: MINUTES, fromMs, toMs: innerFromMs },
    { tier: QUARTERS, fromMs: innerFromMs, toMs: innerToMs },
    { tier: MINUTES, fromMs: innerToMs, toMs },
  ];
}

/** One read of a session by time: of its summaries, and then of the samples that they point to or do not yet hold. */
export class TimeReader {
  readonly coverage: Coverage;
  readonly #store: Store;
  readonly #session: Identity;
  /** The pages that were written after the coverage was read, and how far each is up to date. */
  readonly #ahead = new Map<number, number>();
  /** The samples that are to be read, besides those that are not yet summarised. */
  readonly #wanted: SeqRange[] = [];

  private constructor(store: Store, session: Identity, coverage: Coverage) {
    this.#store = store;
    this.#session = session;
    this.coverage = coverage;
    this.#wanted.push([coverage.through, coverage.extent.seq]);
  }

  static async open(store: Store, session: Identity): Promise<TimeReader> {
    return new TimeReader(store, session, await Coverage.read(store, session));
  }

  /** Calls back with each stored summary in the span. It is valid only during the call. */
  async visit(span: Span, visit: (startMs: number, summary: Summary) => void): Promise<void> {
    const { tier, fromMs, toMs } = span;
    if (fromMs >= toMs) return;
    for await (const page of eachPage(this.#store, this.#session, tier, fromMs, toMs)) {
      if (page.damaged) this.#loseSummaries(tier.startOf(page.id + 1));
      if (page.through > this.coverage.through) this.#ahead.set(page.id, page.through);
      tier.forEach(page, (startMs, summary) => isIn(span, startMs) && visit(startMs, summary));
    }
  }

  /** Whether a page that was visited holds a sample, though the coverage does not say so. */
  isAhead(tier: Tier, timeMs: number, seq: number): boolean {
    return this.#ahead.size > 0 && seq <= (this.#ahead.get(tier.idOf(timeMs)) ?? 0);
  }

  want({ firstSeq, lastSeq }: Summary): void {
    const last = this.#wanted[this.#wanted.length - 1];
    if (firstSeq === last[1] + 1) last[1] = lastSeq;
    else this.#wanted.push([firstSeq - 1, lastSeq]);
  }

  /** Wants all the samples in a range. Gives the last step there that has lost some of its samples, if any has. */
  async seek({ fromMs, toMs }: TimeRange): Promise<TimeRange | undefined> {
    let incomplete: TimeRange | undefined;
    for (const span of coarsestSpans({ fromMs: floorTo(fromMs, MINUTE_MS), toMs: ceilTo(toMs, MINUTE_MS) })) {
      await this.visit(span, (startMs, summary) => {
        this.want(summary);
        if (summary.firstSeq <= this.coverage.extent.trimmed && !(incomplete && incomplete.fromMs > startMs))
          incomplete = { fromMs: startMs, toMs: startMs + span.tier.stepMs };
      });
    }
    return incomplete;
  }

  /** Where in the log the wanted samples are, in order. Others may lie among them. */
  ranges(): SeqRange[] {
    const { trimmed, seq } = this.coverage.extent;
    const merged: SeqRange[] = [];
    for (const range of this.#wanted.sort((a, b) => a[0] - b[0])) {
      const [after, through] = [Math.max(range[0], trimmed), Math.min(range[1], seq)];
      const last = merged.at(-1);
      if (through <= after) continue;
      if (last && after <= last[1] + MAX_GAP) last[1] = Math.max(last[1], through);
      else merged.push([after, through]);
    }
    return merged;
  }

  /** The records in a range, a page at a time. Other work gets a turn between pages. */
  async *read([after, through]: SeqRange): AsyncGenerator<LogRecord[]> {
    for await (const records of pagesOf(this.#store, SAMPLES, this.#session, after, through)) {
      yield records;
      if (SAMPLES.last(records[records.length - 1]) < through) await nextTurn();
    }
  }

  /** A damaged page no longer says where its samples are. */
  #loseSummaries(untilMs: number): void {
    this.coverage.cutAt(untilMs);
    this.#wanted.push([0, Infinity]);
  }
}
