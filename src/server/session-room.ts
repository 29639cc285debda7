import { Turns } from "../links/turns.js";
import { enforce } from "../protocol/limits.js";
import { infoOf } from "../store/paging.js";
import type { Engine } from "./engine.js";

const LOOK_UPS_AT_ONCE = 100;

/**
 * Refuses a write whole if `limits.maxSessions` would refuse a part of it. Other ways in, and other nodes, can still
 * take the room between the check and the write.
 */
export class SessionRoom {
  readonly #engine: Engine;
  readonly #turns = new Turns();
  readonly #writes = new Set<Promise<unknown>>();
  /** The most sessions that the writes in hand can create. */
  #promised = 0;

  constructor(engine: Engine) {
    this.#engine = engine;
  }

  /** Runs `write`, which pushes to these sessions, or throws `limit`. Far from the limit it reads nothing. */
  async within<Result>(names: string[], write: () => Promise<Result>): Promise<Result> {
    const { store, limits } = this.#engine;
    this.#promised += names.length;
    try {
      const absent = store.size + this.#promised > limits.maxSessions ? await this.#absent(names) : [];
      if (absent.length === 0) return await this.#track(write());
      return await this.#turns.run("", async () => {
        await Promise.allSettled(this.#writes);
        const { length } = await this.#absent(absent);
        const what = `the transaction needs ${length} new sessions, beside the ${store.size} that exist`;
        if (length > 0) enforce(limits, "maxSessions", store.size + length, what);
        return this.#track(write());
      });
    } finally {
      this.#promised -= names.length;
    }
  }

  #track<Result>(write: Promise<Result>): Promise<Result> {
    this.#writes.add(write);
    return write.finally(() => this.#writes.delete(write));
  }

  /** Those that a push would create. */
  async #absent(names: string[]): Promise<string[]> {
    const { store, sessions } = this.#engine;
    const absent: string[] = [];
    for (let from = 0; from < names.length; from += LOOK_UPS_AT_ONCE) {
      if (from > 0) await sessions.slicer.next("long");
      const ruled = names.slice(from, from + LOOK_UPS_AT_ONCE).filter((name) => sessions.ruleFor(name));
      const found = await Promise.all(ruled.map((name) => infoOf(store, name)));
      absent.push(...ruled.filter((_, i) => !found[i]));
    }
    return absent;
  }
}
