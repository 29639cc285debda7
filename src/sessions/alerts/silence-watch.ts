import { Periodic } from "../scheduling/periodic.js";
import { waitAtMost } from "../scheduling/timeout.js";
import type { Upkeep } from "../sessions.js";

const POLL_MS = 500;
/** Enough to share synced writes, and few enough that their reads do not hold up the samples of others. */
const SESSIONS_AT_ONCE = 256;

/**
 * Asks the store which sessions are due, and has each checked for silence. Every node does so, with no leader:
 * raising an alert is a compare-and-set, which only one of them wins.
 */
export class SilenceWatch extends Periodic {
  readonly #options: Upkeep;
  /** A check waits in its session's queue, and a slow one must not hold up the others. */
  readonly #checking = new Set<string>();

  constructor(options: Upkeep) {
    super("a check for silence", POLL_MS, options.log);
    this.#options = options;
  }

  /** Checks the sessions that are due, page after page for as long as that makes progress. */
  async run(): Promise<void> {
    const { store, sessions, now } = this.#options;
    for (let more = true; more && !this.stopped && !store.fault; await new Promise(setImmediate)) {
      const limit = SESSIONS_AT_ONCE + this.#checking.size;
      const due = await store.due(now(), limit);
      let checked = 0;
      const checks = due
        .filter((name) => !this.#checking.has(name))
        .map((name) => {
          this.#checking.add(name);
          return sessions
            .checkSilence(name)
            .then(() => checked++, this.putOff)
            .finally(() => this.#checking.delete(name));
        });
      if (checks.length > 0) await waitAtMost(POLL_MS, Promise.all(checks));
      more = due.length === limit && checked > 0;
    }
  }
}
