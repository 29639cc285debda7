import type { Logger } from "pino";
import { stagesOf } from "../protocol/definition.js";
import { lateWarning, longestPauseOf, readStanding, TELLING_RUN } from "../store/latest.js";
import type { SessionInfo, Store } from "../store/store.js";

/** Allows for a rounded period, such as 2.8 ms for 360 Hz. */
const RATE_TOLERANCE = 0.01;
const MAX_REMEMBERED = 100_000;
/** Late samples come and go, so they are warned of again after this long. */
const LATE_AGAIN_MS = 600_000;

/** Logs what is wrong with a session's feed, once for each cause and definition. */
export class Warnings {
  readonly #store: Store;
  readonly #log: Logger;
  readonly #warnedMs = new Map<string, number>();

  constructor(store: Store, log: Logger) {
    this.#store = store;
    this.#log = log;
  }

  /** Samples come at another rate than the filter was designed for. */
  checkRate(info: SessionInfo, periodMs: number): void {
    for (const stage of stagesOf(info.definition)) {
      const designedHz = "sampleRateHz" in stage ? stage.sampleRateHz : undefined;
      if (designedHz === undefined || Math.abs((designedHz * periodMs) / 1000 - 1) <= RATE_TOLERANCE)
        continue;
      const actualHz = Number((1000 / periodMs).toPrecision(6));
      this.#warn(
        info,
        "rate",
        `periodMs is ${periodMs}, which is ${actualHz} Hz, but the filter's sampleRateHz is ${designedHz}, so it passes the wrong frequencies: correct periodMs, or retune the session`,
      );
    }
  }

  /** The session's last `count` samples are late. */
  checkLate(info: SessionInfo, count: number, nowMs: number): void {
    if (count < TELLING_RUN) return;
    if (nowMs - (this.#warnedMs.get(keyOf(info, "late")) ?? nowMs) >= LATE_AGAIN_MS)
      this.#warnedMs.delete(keyOf(info, "late"));
    this.#warn(info, "late", lateWarning(count), nowMs);
  }

  /** Samples may come too seldom for the definition. Call it after storing one that followed a pause this long. */
  checkPause(info: SessionInfo, pauseMs: number): Promise<void> | undefined {
    if (
      !(pauseMs > (longestPauseOf(info.definition)?.[1] ?? Infinity)) ||
      this.#warnedMs.has(keyOf(info, "pause"))
    )
      return undefined;
    return this.#warnOfPauses(info);
  }

  async #warnOfPauses(info: SessionInfo): Promise<void> {
    // The store logs its own outages.
    const standing = await readStanding(this.#store, info).catch(() => undefined);
    for (const warning of standing?.warnings ?? []) this.#warn(info, "pause", warning);
  }

  #warn(info: SessionInfo, cause: string, message: string, nowMs = 0): void {
    if (this.#warnedMs.has(keyOf(info, cause))) return;
    if (this.#warnedMs.size >= MAX_REMEMBERED) this.#warnedMs.clear();
    this.#warnedMs.set(keyOf(info, cause), nowMs);
    this.#log.warn({ session: info.name }, message);
  }
}

const keyOf = ({ epoch, revision }: SessionInfo, cause: string) => `${epoch} ${revision} ${cause}`;
