import { z } from "zod";
import { duration } from "../protocol/limits.js";
import { EVENTS, endOf, SAMPLES, trimmedOf } from "../store/logs.js";
import { matching, readExtent } from "../store/paging.js";
import { type Log, type LogEntry, passDamage, type SessionInfo, type Store } from "../store/store.js";
import { Periodic } from "./scheduling/periodic.js";
import type { Upkeep } from "./sessions.js";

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

type RetentionOptions = RetentionSettings & Upkeep;

/** Removes estimates and events by age since arrival and by count. Sessions, their filters' state and active alerts stay. */
export class Retention extends Periodic {
  readonly #options: RetentionOptions;
  /** When the oldest entry of each session's logs arrived, so that a sweep need not read those with nothing expired. */
  #oldestMs = new Map<string, number>();

  constructor(options: RetentionOptions) {
    super("retention", options.sweepMs, options.log);
    this.#options = options;
  }

  async run(): Promise<void> {
    const { store, maxEstimates, maxAgeDays, maxEvents, maxEventAgeDays } = this.#options;
    const known = this.#oldestMs;
    this.#oldestMs = new Map();
    for await (const page of matching(store, "*")) {
      while (page.length > 0 && !this.stopped) {
        const trims = page
          .splice(0, SESSIONS_AT_ONCE)
          .flatMap((info) => [
            this.#trim(SAMPLES, info, maxEstimates, maxAgeDays, known),
            this.#trim(EVENTS, info, maxEvents, maxEventAgeDays, known),
          ]);
        await Promise.all(trims.map((trim) => trim.catch(this.putOff)));
      }
      if (this.stopped) return;
    }
  }

  async #trim(
    log: Log<LogEntry>,
    info: SessionInfo,
    maxCount: number,
    maxAgeDays: number,
    known: Map<string, number>,
  ) {
    const { store, sessions, now } = this.#options;
    const { name, epoch } = info;
    const [trimmed, end] = [trimmedOf(log, info), endOf(log, info)];
    if (trimmed === end) return;
    const key = `${log.name} ${name}`;
    const cutoffMs = now() - maxAgeDays * DAY_MS;
    let through = Math.max(trimmed, end - maxCount);
    let oldestMs = known.get(key) ?? -Infinity;
    if (oldestMs < cutoffMs) ({ through, oldestMs } = await findExpired(store, log, info, through, cutoffMs));
    this.#oldestMs.set(key, oldestMs);
    if (through === trimmed) return;
    await store.trim(log, name, epoch, through);
    const extent = await readExtent(store, name);
    if (extent?.epoch !== epoch || trimmedOf(log, extent) >= through) return;
    // The store never trims what recovery needs, so take a new snapshot and trim again.
    await sessions.checkpoint(name);
    await store.trim(log, name, epoch, through);
  }
}

/** How far past `after` a log's entries arrived before `cutoffMs`, and when the next arrived, if that is known. */
async function findExpired(
  store: Store,
  log: Log<LogEntry>,
  info: SessionInfo,
  after: number,
  cutoffMs: number,
) {
  let through = after;
  for (let last = after, limit = 1; last < endOf(log, info); limit = Math.min(4 * limit, log.pageSize)) {
    const page = await store.read(log, info.name, last, limit).catch(passDamage);
    // Damaged entries are trimmed once a later one has expired.
    if (page === "damaged") {
      last += limit;
      continue;
    }
    if (page?.extent.epoch !== info.epoch || page.entries.length === 0) break;
    for (const entry of page.entries) {
      if (entry.arrivalMs >= cutoffMs)
        return { through, oldestMs: last === through ? entry.arrivalMs : -Infinity };
      through = last = log.last(entry);
    }
  }
  return { through, oldestMs: -Infinity };
}
