import type { Logger } from "pino";
import { z } from "zod";
import { duration } from "../protocol/limits.js";
import { EVENTS_PER_PAGE, matching, SAMPLES_PER_PAGE } from "../store/paging.js";
import { lastSeq } from "../store/records.js";
import { passDamage, type SessionInfo, type Store } from "../store/store.js";
import { Periodic } from "./scheduling/periodic.js";
import type { Sessions } from "./sessions.js";

const DAY_MS = 86_400_000;
const SESSIONS_AT_ONCE = 8;

export const retentionSettings = z.strictObject({
  maxAgeDays: z.number().positive().default(7),
  maxEstimates: z.int().min(1).default(100_000),
  maxEventAgeDays: z.number().positive().default(90),
  maxEvents: z.int().min(1).default(10_000),
  sweepMs: duration(60_000),
});

export type RetentionSettings = z.infer<typeof retentionSettings>;

interface RetentionOptions extends RetentionSettings {
  store: Store;
  sessions: Sessions;
  log: Logger;
  now(): number;
}

/** Removes estimates and events by age since arrival and by count. Sessions, their filters' state and active alerts stay. */
export class Retention {
  readonly #options: RetentionOptions;
  /** When each session's oldest sample arrived, so that a sweep need not read sessions with nothing expired. */
  #oldestMs = new Map<string, number>();
  #oldestEventMs = new Map<string, number>();
  readonly #runs = new Periodic();

  constructor(options: RetentionOptions) {
    this.#options = options;
  }

  start(): void {
    this.#runs.start(this.#options.sweepMs, () => this.sweep().catch((error) => this.#failed(error)));
  }

  stop(): void {
    this.#runs.stop();
  }

  async sweep(): Promise<void> {
    const known = this.#oldestMs;
    const knownEvents = this.#oldestEventMs;
    this.#oldestMs = new Map();
    this.#oldestEventMs = new Map();
    for await (const page of matching(this.#options.store, "*")) {
      while (page.length > 0 && !this.#runs.stopped) {
        const trims = page
          .splice(0, SESSIONS_AT_ONCE)
          .flatMap((info) => [
            this.#trim(info, known.get(info.name)),
            this.#trimEvents(info, knownEvents.get(info.name)),
          ]);
        await Promise.all(trims.map((trim) => trim.catch((error) => this.#failed(error))));
      }
      if (this.#runs.stopped) return;
    }
  }

  /** The store logs its own outages, and the next sweep tries again. */
  #failed(error: unknown): void {
    this.#options.log.debug({ err: error }, "retention is put off");
  }

  async #trim(info: SessionInfo, oldestMs = -Infinity): Promise<void> {
    const { store, sessions, maxEstimates, maxAgeDays, now } = this.#options;
    const cutoffMs = now() - maxAgeDays * DAY_MS;
    let through = Math.max(info.trimmed, info.seq - maxEstimates);
    if (oldestMs < cutoffMs) through = await this.#expiredThrough(info, through, cutoffMs);
    else this.#oldestMs.set(info.name, oldestMs);
    if (through === info.trimmed) return;
    await store.trim(info.name, info.epoch, through);
    const extent = (await store.read(info.name, 0, 0))?.extent;
    if (extent?.epoch !== info.epoch || extent.trimmed >= through) return;
    // The store never trims past the latest snapshot, so take a new one and trim again.
    await sessions.checkpoint(info.name);
    await store.trim(info.name, info.epoch, through);
  }

  async #trimEvents(
    { name, epoch, event = 0, eventsTrimmed = 0 }: SessionInfo,
    oldestMs = -Infinity,
  ): Promise<void> {
    if (event === eventsTrimmed) return;
    const { store, maxEvents, maxEventAgeDays, now } = this.#options;
    const cutoffMs = now() - maxEventAgeDays * DAY_MS;
    let through = Math.max(eventsTrimmed, event - maxEvents);
    let keptMs = oldestMs;
    for (let limit = 1; keptMs < cutoffMs && through < event; limit = Math.min(4 * limit, EVENTS_PER_PAGE)) {
      const page = await store.readEvents(name, through, limit).catch(passDamage);
      // Damaged events go only by their count.
      if (page === "damaged" || page?.extent.epoch !== epoch || page.events.length === 0) break;
      for (const { arrivalMs, message } of page.events) {
        keptMs = arrivalMs;
        if (keptMs >= cutoffMs) break;
        through = message.event;
      }
    }
    this.#oldestEventMs.set(name, keptMs);
    if (through > eventsTrimmed) await store.trimEvents(name, epoch, through);
  }

  async #expiredThrough(
    { name, epoch, seq: end }: SessionInfo,
    after: number,
    cutoffMs: number,
  ): Promise<number> {
    let through = after;
    for (let seq = after, limit = 1; seq < end; limit = Math.min(4 * limit, SAMPLES_PER_PAGE)) {
      const page = await this.#options.store.read(name, seq, limit).catch(passDamage);
      // Skip damaged records. They are trimmed once a later record has expired.
      if (page === "damaged") {
        seq += limit;
        continue;
      }
      if (page?.extent.epoch !== epoch || page.records.length === 0) break;
      for (const record of page.records) {
        if (record.arrivalMs >= cutoffMs) {
          if (seq === through) this.#oldestMs.set(name, record.arrivalMs);
          return through;
        }
        through = seq = lastSeq(record);
      }
    }
    return through;
  }
}
