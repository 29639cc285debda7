import { prefixed, restorePrefixed, type Stage, type WindowStage } from "../stream/stage.js";

/** The stage with its window limited to `windowMs`, if that is given. */
export function withTimeWindow(inner: WindowStage, windowMs: number | undefined): Stage {
  return windowMs === undefined ? inner : new TimeWindow(inner, windowMs);
}

/**
 * Hides from a stage the samples whose time is too far from the latest sample's. They stay in the window, so after
 * one sample with a wrong date they count again.
 * Snapshot: `width` values, then their times, oldest first and NaN where yet to come; then the stage's own.
 */
class TimeWindow implements Stage {
  level = Number.NaN;
  slope = Number.NaN;
  readonly span: number;
  readonly bytes: number;
  readonly #inner: WindowStage;
  readonly #windowMs: number;
  /** Oldest first. */
  readonly #values: Float64Array;
  readonly #times: Float64Array;

  constructor(inner: WindowStage, windowMs: number) {
    this.#inner = inner;
    this.#windowMs = windowMs;
    this.span = inner.span;
    this.bytes = inner.bytes + 16 * inner.span;
    this.#values = new Float64Array(inner.span).fill(Number.NaN);
    this.#times = new Float64Array(inner.span).fill(Number.NaN);
  }

  step(value: number, timeMs: number): void {
    const values = this.#values;
    const times = this.#times;
    const last = this.span - 1;
    const previousMs = times[last];
    // The oldest sample is about to leave, so it needs no change.
    for (let i = 1; i <= last; i++) {
      const isNear = Math.abs(times[i] - timeMs) <= this.#windowMs;
      const wasNear = Math.abs(times[i] - previousMs) <= this.#windowMs;
      if (isNear !== wasNear) this.#inner.edit(last - i, isNear ? values[i] : Number.NaN);
    }
    values.copyWithin(0, 1)[last] = value;
    times.copyWithin(0, 1)[last] = timeMs;
    this.#inner.step(value, timeMs);
    this.level = this.#inner.level;
    this.slope = this.#inner.slope;
  }

  reset(): void {
    this.#inner.reset();
    this.#values.fill(Number.NaN);
    this.#times.fill(Number.NaN);
    this.level = this.slope = Number.NaN;
  }

  snapshot(): Float64Array {
    return prefixed(this.#values, prefixed(this.#times, this.#inner.snapshot()));
  }

  restore(snapshot: Float64Array): void {
    const own = restorePrefixed(snapshot, 2 * this.span, this.#inner);
    this.#values.set(own.subarray(0, this.span));
    this.#times.set(own.subarray(this.span));
  }
}
