import { Periodic } from "../scheduling/periodic.js";
import { waitAtMost } from "../scheduling/timeout.js";
import type { Upkeep } from "../sessions.js";

const POLL_MS = 500;
const SESSIONS_PER_PAGE = 2048;
/** Few enough that the samples of others are not held up. Several groups are under way, so that the store is never idle. */
const SESSIONS_PER_GROUP = 48;
const GROUPS_AT_ONCE = 6;
/** Nobody could report while the store was away, so the end of an outage this long counts as a start. */
const LONG_OUTAGE_MS = 5000;

/**
 * Asks the store which sessions are due, and has each checked for silence and held samples. Every node does so, with
 * no leader: raising an alert or adding a sample is a compare-and-set, which only one of them wins.
 */
export class DueWatch extends Periodic {
  readonly #options: Upkeep;
  /** Due sessions to pass over until a time: one that waits out a start, or for ever while its check is under way. */
  readonly #notBeforeMs = new Map<string, number>();
  #upSinceMs: number;
  #awaySinceMs: number | undefined;

  constructor(options: Upkeep) {
    super("a check of what is due", POLL_MS, options.log);
    this.#options = options;
    this.#upSinceMs = options.now();
  }

  /** Checks the sessions that are due, page after page for as long as that makes progress. */
  async run(): Promise<void> {
    const { store, now } = this.#options;
    if (this.#awaySinceMs !== undefined && now() - this.#awaySinceMs >= LONG_OUTAGE_MS)
      this.#upSinceMs = now();
    this.#awaySinceMs = store.fault ? (this.#awaySinceMs ?? now()) : undefined;
    for (const [name, atMs] of this.#notBeforeMs) if (atMs <= now()) this.#notBeforeMs.delete(name);
    for (let more = true; more && !this.stopped && !store.fault; ) {
      const limit = SESSIONS_PER_PAGE + 2 * this.#notBeforeMs.size;
      const due = await store.due(now(), limit);
      const names = due.filter((name) => !this.#notBeforeMs.has(name));
      let checked = 0;
      const groups: Promise<unknown>[] = [];
      while (names.length > 0 && !this.stopped) {
        const checks = names
          .splice(0, SESSIONS_PER_GROUP)
          .map((name) => this.#check(name).then(() => checked++, this.putOff));
        // A check waits in its session's queue, and a slow one must not hold up the others.
        if (groups.push(waitAtMost(POLL_MS, Promise.all(checks))) === GROUPS_AT_ONCE) await groups.shift();
        await new Promise(setImmediate);
      }
      await Promise.all(groups);
      more = due.length === limit && checked > 0;
    }
  }

  async #check(name: string): Promise<void> {
    this.#notBeforeMs.set(name, Infinity);
    const atMs = await this.#options.sessions
      .checkDue(name, this.#upSinceMs)
      .finally(() => this.#notBeforeMs.delete(name));
    if (atMs !== undefined) this.#notBeforeMs.set(name, atMs);
  }
}
