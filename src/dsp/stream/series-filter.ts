import { checkFlag, checkNumbers, checkPositive, refuse } from "../arguments.js";
import { Angles } from "./angles.js";
import { Counter, DIP_MARK } from "./counter.js";
import { typeOf } from "./filter-types.js";
import { type FilterSpec, type StreamOptions, slopeIsPerSecond } from "./spec.js";
import { prefixed, restorePrefixed, type Stage } from "./stage.js";

export const OPTION_NAMES = ["missingValues", "range", "resetAfterMs", "wrap", "counter"] as const;

/**
 * A filter behind the options that say how to read its series.
 * Snapshot: the last sample's time; for a counter, its last present value and that one's time; then the stage's own.
 * While a counter is in a dip, `DIP_MARK` and the reading before the dip come first.
 */
export class SeriesFilter implements Stage {
  level = Number.NaN;
  slope = Number.NaN;
  /** Whether the filter took the latest sample as present. */
  present = false;
  /** The time since the sample before; NaN if there was none. */
  pauseMs = Number.NaN;
  /** Whether a pause before the latest sample restarted the filter. */
  restarted = false;
  readonly span: number;
  readonly bytes: number;
  /** The time for a sample that its stages declare. */
  readonly stepMicros: number;
  readonly #inner: Stage;
  readonly #missingValues: number[] | undefined;
  readonly #low: number;
  readonly #high: number;
  readonly #resetAfterMs: number;
  readonly #counter: Counter | undefined;
  #lastTimeMs = Number.NaN;

  /** `stage` is the one built from `spec`. */
  constructor(stage: Stage, spec: FilterSpec, options: StreamOptions) {
    const { missingValues, range, resetAfterMs, wrap, counter = false } = options;
    this.#missingValues =
      missingValues === undefined ? undefined : checkNumbers("missingValues", missingValues);
    const limits = range === undefined ? [-Infinity, Infinity] : checkNumbers("range", range);
    [this.#low, this.#high] = limits;
    if (limits.length !== 2 || this.#low > this.#high) {
      refuse("range", range, "must be [low, high], with low no more than high");
    }
    this.#resetAfterMs = resetAfterMs === undefined ? Infinity : checkPositive("resetAfterMs", resetAfterMs);
    this.#counter = checkFlag("counter", counter) ? new Counter() : undefined;
    if (counter && wrap !== undefined)
      refuse("wrap", wrap, "a counter's rise is no angle: leave out one of the two");
    this.#inner =
      wrap === undefined ? stage : new Angles(stage, checkPositive("wrap", wrap), !slopeIsPerSecond(spec));
    this.span = stage.span + Number(counter);
    this.bytes = stage.bytes;
    this.stepMicros = [spec].flat().reduce((sum, one) => sum + (typeOf(one).stepMicros?.(one) ?? 0), 0);
  }

  get outlier(): boolean {
    return this.present && this.#inner.outlier === true;
  }

  /** Pauses are measured by `clockMs`. Without `knowsInterval`, a counter takes the total and gives no rate. */
  step(value: number, timeMs: number, clockMs = timeMs, knowsInterval = true): void {
    this.pauseMs = clockMs - this.#lastTimeMs;
    this.restarted = this.pauseMs > this.#resetAfterMs;
    if (this.restarted) this.#restart();
    this.#lastTimeMs = clockMs;
    const isReading = value >= this.#low && value <= this.#high && !this.#missingValues?.includes(value);
    let sample = isReading ? value : Number.NaN;
    if (isReading && this.#counter) {
      const rate = this.#counter.rise(value, timeMs);
      sample = knowsInterval ? rate : Number.NaN;
    }
    this.present = !Number.isNaN(sample);
    this.#inner.step(sample, timeMs);
    this.level = this.#inner.level;
    this.slope = this.#inner.slope;
  }

  #restart(): void {
    this.#inner.reset();
    this.#counter?.reset();
  }

  reset(): void {
    this.#restart();
    this.level = this.slope = this.#lastTimeMs = Number.NaN;
    this.present = this.restarted = false;
  }

  snapshot(): Float64Array {
    const counter = this.#counter;
    const dip = counter?.beforeFall ? [DIP_MARK, ...counter.beforeFall] : [];
    const own = counter ? [...dip, this.#lastTimeMs, counter.total, counter.timeMs] : [this.#lastTimeMs];
    return prefixed(own, this.#inner.snapshot());
  }

  restore(snapshot: Float64Array): void {
    const counter = this.#counter;
    const isInDip = counter && snapshot[0] === DIP_MARK;
    const own = restorePrefixed(snapshot.subarray(isInDip ? 3 : 0), counter ? 3 : 1, this.#inner);
    this.#lastTimeMs = own[0];
    if (!counter) return;
    [counter.total, counter.timeMs] = own.subarray(1);
    counter.beforeFall = isInDip ? [snapshot[1], snapshot[2]] : undefined;
  }
}
