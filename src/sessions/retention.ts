import type { Summariser } from "../history/summariser.js";
import { SummaryUpkeep } from "../history/upkeep.js";
import type { RetentionSettings } from "../protocol/retention.js";
import { EVENTS, endOf, SAMPLES, trimmedOf } from "../store/logs.js";
import { matching, readExtent } from "../store/paging.js";
import { type Log, type LogEntry, passDamage, type SessionInfo, type Store } from "../store/store.js";
import { Periodic } from "./scheduling/periodic.js";
import type { Upkeep } from "./sessions.js";

const DAY_MS = 86_400_000;
const SESSIONS_AT_ONCE = 8;

type RetentionOptions = Upkeep & { settings: RetentionSettings; summariser: Summariser };

/** What a sweep has learnt of a session, so that the next need not read one with nothing expired. */
interface Learnt {
  /** When the oldest entry of each log arrived. */
  oldestMs: Record<Log["name"], number>;
  summaries: SummaryUpkeep;
}

/**
 * Removes estimates, summaries and events by age since arrival and by count. No sample goes before it is summarised.
 * Sessions, their filters' state and active alerts stay.
 */
export class Retention extends Periodic {
  readonly #options: RetentionOptions;
  #learnt = new Map<string, Learnt>();

  constructor(options: RetentionOptions) {
    super("retention", options.settings.sweepMs, options.log);
    this.#options = options;
  }

  async run(): Promise<void> {
    const { store, summariser } = this.#options;
    const earlier = this.#learnt;
    this.#learnt = new Map();
    for await (const page of matching(store, "*")) {
      while (page.length > 0 && !this.stopped) {
        const work = page.splice(0, SESSIONS_AT_ONCE).flatMap((info) => {
          const known = earlier.get(info.name);
          const learnt =
            known?.summaries.epoch === info.epoch
              ? known
              : {
                  oldestMs: { samples: -Infinity, events: -Infinity },
                  summaries: new SummaryUpkeep(store, summariser, info.epoch),
                };
          this.#learnt.set(info.name, learnt);
          const own = info.definition.retention;
          const limits = own ? { ...this.#options.settings, ...own } : this.#options.settings;
          return [this.#sweepSamples(info, limits, learnt), this.#sweepEvents(info, limits, learnt)];
        });
        await Promise.all(work.map((sweep) => sweep.catch(this.putOff)));
      }
      if (this.stopped) return;
    }
  }

  async #sweepSamples(info: SessionInfo, limits: RetentionSettings, learnt: Learnt): Promise<void> {
    const { maxEstimates, maxAgeDays, maxSummaryAgeDays = maxAgeDays } = limits;
    const expired = await this.#expiredThrough(SAMPLES, info, maxEstimates, maxAgeDays, learnt);
    const trimmed = Math.max(info.trimmed, await learnt.summaries.beforeTrim(info, expired));
    if (trimmed > info.trimmed) await this.#trim(SAMPLES, info, trimmed);
    await learnt.summaries.expire({ ...info, trimmed }, maxSummaryAgeDays * DAY_MS, this.#options.now());
  }

  async #sweepEvents(info: SessionInfo, limits: RetentionSettings, learnt: Learnt): Promise<void> {
    const expired = await this.#expiredThrough(
      EVENTS,
      info,
      limits.maxEvents,
      limits.maxEventAgeDays,
      learnt,
    );
    if (expired > trimmedOf(EVENTS, info)) await this.#trim(EVENTS, info, expired);
    await learnt.summaries.indexEvents(info);
  }

  async #expiredThrough(
    log: Log<LogEntry>,
    info: SessionInfo,
    maxCount: number,
    maxAgeDays: number,
    learnt: Learnt,
  ) {
    const { store, now } = this.#options;
    const cutoffMs = now() - maxAgeDays * DAY_MS;
    const byCount = Math.max(trimmedOf(log, info), endOf(log, info) - maxCount);
    if (learnt.oldestMs[log.name] >= cutoffMs) return byCount;
    const { through, oldestMs } = await findExpired(store, log, info, byCount, cutoffMs);
    // Until the trim has been made, the oldest entry is still there.
    learnt.oldestMs[log.name] = through > byCount ? -Infinity : oldestMs;
    return through;
  }

  async #trim(log: Log<LogEntry>, { name, epoch }: SessionInfo, through: number): Promise<void> {
    const { store, sessions } = this.#options;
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
