import { refuse } from "../arguments.js";
import { Elapsed } from "./elapsed.js";
import type { AlertRule } from "./rule.js";
import { type Evidence, Watch } from "./watch.js";

/** A set of a judge's alerts: bit i stands for `rules[i]`. 0 is the empty set. */
export type AlertSet = number;

/** The numbers that one alert takes in a snapshot, and those that all share. */
const NUMBERS_PER_ALERT = 3;
const SHARED_NUMBERS = 6;

/** The places in `rules` of a set's alerts, in order. */
export function indexesOf(set: AlertSet): number[] {
  const indexes = [];
  for (let i = 0; set >> i; i++) if ((set >> i) & 1) indexes.push(i);
  return indexes;
}

/**
 * Decides, sample by sample, when a session's alerts are raised and cleared. It has no clock, so whoever
 * has one raises a `quietMs` alert with `raise`; the next sample that is not held clears it. Late samples are not
 * for it. The rules must pass `checkAlerts`.
 */
export class Judge {
  readonly rules: readonly AlertRule[];
  readonly #watches: Watch[];
  readonly #elapsed = new Elapsed();
  readonly #evidence: Evidence = { value: Number.NaN, level: Number.NaN, slope: Number.NaN };
  #raised: AlertSet = 0;

  constructor(rules: readonly AlertRule[]) {
    this.rules = rules;
    this.#watches = rules.map((rule) => new Watch(rule));
  }

  get raised(): AlertSet {
    return this.#raised;
  }

  isRaised(index: number): boolean {
    return ((this.#raised >> index) & 1) === 1;
  }

  /** Judges one sample without allocating, and returns the alerts that it raised or cleared. NaN means null. */
  step(
    present: boolean,
    timeMs: number,
    value: number,
    level: number,
    slope: number,
    held = false,
  ): AlertSet {
    const watches = this.#watches;
    const evidence = this.#evidence;
    const elapsedMs = this.#elapsed.advance(timeMs);
    const isNew = value !== evidence.value;
    if (present) {
      evidence.value = value;
      evidence.level = level;
      evidence.slope = slope;
    }
    let flipped = 0;
    for (let i = 0; i < watches.length; i++) {
      watches[i].waitMs += elapsedMs;
      if (watches[i].flips(this.isRaised(i), present, held, isNew, evidence)) flipped |= 1 << i;
    }
    this.#raised ^= flipped;
    return flipped;
  }

  /** Raises or clears an alert without a sample, as for a silence. */
  raise(index: number, raised = true): void {
    if (raised === this.isRaised(index)) return;
    this.#raised ^= 1 << index;
    this.#watches[index].waitMs = Number.NaN;
  }

  /** Ends every wait and clears nothing. Call it before judging a sample at which the filter restarted. */
  endWaits(): void {
    for (const watch of this.#watches) watch.waitMs = Number.NaN;
  }

  /** Returns to the first state, and returns the alerts that this cleared. */
  reset(): AlertSet {
    const cleared = this.#raised;
    this.restore(new Judge(this.rules).snapshot());
    return cleared;
  }

  /**
   * Takes over the state of each alert that `previous` has under the same name, if what raised it or made it wait still
   * holds. Returns the alerts of `previous` that were raised and are now gone or over, and so are cleared.
   */
  inherit(previous: Judge): AlertSet {
    Object.assign(this.#elapsed, previous.#elapsed);
    Object.assign(this.#evidence, previous.#evidence);
    let cleared = previous.#raised;
    for (const [i, watch] of this.#watches.entries()) {
      const from = previous.rules.findIndex(({ name }) => name === this.rules[i].name);
      const before = previous.#watches[from];
      if (from < 0 || !watch.continues(before, this.#evidence)) continue;
      this.raise(i, previous.isRaised(from));
      watch.waitMs = before.waitMs;
      cleared &= ~(1 << from);
    }
    return cleared;
  }

  /**
   * Part of the storage format. For each rule in turn: whether it is raised, its wait, and the last time or NaN if
   * nothing waits. Then, since format 3, the three times of `Elapsed` and the evidence.
   */
  snapshot(): Float64Array {
    const { lastMs, beforeStepBackMs, newestMs } = this.#elapsed;
    const { value, level, slope } = this.#evidence;
    const own = this.#watches.flatMap(({ waitMs }, i) => [
      Number(this.isRaised(i)),
      waitMs || 0,
      Number.isNaN(waitMs) ? waitMs : lastMs,
    ]);
    return Float64Array.from([...own, lastMs, beforeStepBackMs, newestMs, value, level, slope]);
  }

  restore(state: Float64Array): void {
    const length = this.rules.length * NUMBERS_PER_ALERT;
    if (state.length !== length && state.length !== length + SHARED_NUMBERS)
      refuse("snapshot", state, `these alerts need ${length + SHARED_NUMBERS} numbers`);
    const none = Number.NaN;
    let waitingAtMs = none;
    this.#raised = 0;
    for (const [i, watch] of this.#watches.entries()) {
      const [raised, waitMs, timeMs] = state.subarray(i * NUMBERS_PER_ALERT);
      if (raised === 1) this.#raised |= 1 << i;
      watch.waitMs = waitMs > 0 || !Number.isNaN(timeMs) ? waitMs : none;
      if (!Number.isNaN(timeMs)) waitingAtMs = timeMs;
    }
    const [
      lastMs = waitingAtMs,
      beforeStepBackMs = none,
      newestMs = lastMs,
      value = none,
      level = none,
      slope = none,
    ] = state.subarray(length);
    Object.assign(this.#elapsed, { lastMs, beforeStepBackMs, newestMs });
    Object.assign(this.#evidence, { value, level, slope });
  }
}
