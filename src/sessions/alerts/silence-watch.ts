import type { Logger } from "pino";
import type { Store } from "../../store/store.js";
import { Periodic } from "../scheduling/periodic.js";
import { waitAtMost } from "../scheduling/timeout.js";
import type { Sessions } from "../sessions.js";

const POLL_MS = 500;
/** Enough to share synced writes, and few enough that their reads do not hold up the samples of others. */
const SESSIONS_AT_ONCE = 256;

interface SilenceWatchOptions {
  store: Store;
  sessions: Sessions;
  log: Logger;
  now(): number;
}

/**
 * Asks the store which sessions are due, and has each checked for silence. Every node does so, with no leader:
 * raising an alert is a compare-and-set, which only one of them wins.
 */
export class SilenceWatch {
  readonly #options: SilenceWatchOptions;
  /** A check waits in its session's queue, and a slow one must not hold up the others. */
  readonly #checking = new Set<string>();
  readonly #runs = new Periodic();

  constructor(options: SilenceWatchOptions) {
    this.#options = options;
  }

  start(): void {
    this.#runs.start(POLL_MS, () => this.poll().catch((error) => this.#failed(error)));
  }

  stop(): void {
    this.#runs.stop();
  }

  /** Checks the sessions that are due, page after page for as long as that makes progress. */
  async poll(): Promise<void> {
    const { store, sessions, now } = this.#options;
    for (let more = true; more && !this.#runs.stopped && !store.fault; await new Promise(setImmediate)) {
      const limit = SESSIONS_AT_ONCE + this.#checking.size;
      const due = await store.due(now(), limit);
      let checked = 0;
      const checks = due
        .filter((name) => !this.#checking.has(name))
        .map((name) => {
          this.#checking.add(name);
          return sessions
            .checkSilence(name)
            .then(
              () => checked++,
              (error) => this.#failed(error),
            )
            .finally(() => this.#checking.delete(name));
        });
      if (checks.length > 0) await waitAtMost(POLL_MS, Promise.all(checks));
      more = due.length === limit && checked > 0;
    }
  }

  /** The store logs its own outages, and the session stays due. */
  #failed(error: unknown): void {
    this.#options.log.debug({ err: error }, "a check for silence is put off");
  }
}
