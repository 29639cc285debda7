import { EVENTS, endOf, trimmedOf } from "../store/logs.js";
import type { SessionInfo, Store } from "../store/store.js";
import { Coverage } from "./coverage.js";
import { EVENTS_PER_SPAN, indexEvents } from "./event-spans.js";
import type { Summariser } from "./summariser.js";

/** A session that has this many samples unsummarised, and that no node is seeing to, is summarised by the sweep. */
const MAX_UNSUMMARISED = 1024;
/** Expiring reads all of a session's quarters, so it waits until the oldest is overdue by this share of its age. */
const EXPIRY_SLACK = 0.05;

/**
 * What retention's sweeps do for one session's summaries. It remembers how they stood, so that a sweep with nothing
 * to do reads nothing. Other nodes only ever take them further, so what it remembers can cost a read, and no more.
 */
export class SummaryUpkeep {
  readonly epoch: string;
  readonly #store: Store;
  readonly #summariser: Summariser;
  #through: number | undefined;
  #oldestMs = Infinity;
  /** How far the samples were trimmed at the last expiry that had to leave overdue summaries. */
  #leftOverAt: number | undefined;
  #eventsThrough = 0;

  constructor(store: Store, summariser: Summariser, epoch: string) {
    this.#store = store;
    this.#summariser = summariser;
    this.epoch = epoch;
  }

  /** Summarises the samples that are about to be trimmed, and any backlog. Gives how far they may be trimmed. */
  async beforeTrim(info: SessionInfo, trimThrough: number): Promise<number> {
    const before = this.#through;
    if (before === undefined || trimThrough > before || info.seq - before >= MAX_UNSUMMARISED) {
      const through = this.#remember(await Coverage.read(this.#store, info));
      const isNeglected = info.seq - through >= MAX_UNSUMMARISED && through === (before ?? through);
      if (trimThrough > through || isNeglected) this.#remember(await this.#summariser.catchUp(info));
    }
    return Math.min(trimThrough, this.#through ?? 0);
  }

  /** Removes the summaries that are older than `maxAgeMs`, once their samples are trimmed too. */
  async expire(info: SessionInfo, maxAgeMs: number, nowMs: number): Promise<void> {
    const cutoffMs = nowMs - maxAgeMs;
    if (this.#oldestMs >= cutoffMs - EXPIRY_SLACK * maxAgeMs || this.#leftOverAt === info.trimmed) return;
    this.#remember(await this.#summariser.expire(info, cutoffMs, nowMs));
    this.#leftOverAt = this.#oldestMs < cutoffMs ? info.trimmed : undefined;
  }

  async indexEvents(info: SessionInfo): Promise<void> {
    if (endOf(EVENTS, info) - Math.max(this.#eventsThrough, trimmedOf(EVENTS, info)) >= EVENTS_PER_SPAN)
      this.#eventsThrough = await indexEvents(this.#store, info);
  }

  #remember({ through, oldestMs }: Coverage): number {
    this.#oldestMs = oldestMs;
    this.#through = through;
    return through;
  }
}
