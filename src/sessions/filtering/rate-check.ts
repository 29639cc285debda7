import type { Logger } from "pino";
import { stagesOf } from "../../protocol/definition.js";
import type { SessionInfo } from "../../store/store.js";

/** Allows for a rounded period, such as 2.8 ms for 360 Hz. */
const TOLERANCE = 0.01;
const MAX_REMEMBERED = 100_000;

/** Warns, once for each session, when its samples come at another rate than its filter was designed for. */
export class RateCheck {
  readonly #log: Logger;
  readonly #warned = new Set<string>();

  constructor(log: Logger) {
    this.#log = log;
  }

  check({ name, epoch, revision, definition }: SessionInfo, periodMs: number): void {
    for (const stage of stagesOf(definition)) {
      const designedHz = "sampleRateHz" in stage ? stage.sampleRateHz : undefined;
      if (designedHz === undefined || Math.abs((designedHz * periodMs) / 1000 - 1) <= TOLERANCE) continue;
      const key = `${epoch} ${revision}`;
      if (this.#warned.has(key)) return;
      if (this.#warned.size >= MAX_REMEMBERED) this.#warned.clear();
      this.#warned.add(key);
      const actualHz = Number((1000 / periodMs).toPrecision(6));
      this.#log.warn(
        { session: name },
        `periodMs is ${periodMs}, which is ${actualHz} Hz, but the filter's sampleRateHz is ${designedHz}, so it passes the wrong frequencies: correct periodMs, or retune the session`,
      );
    }
  }
}
