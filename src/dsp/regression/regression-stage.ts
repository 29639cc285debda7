import { ArgumentError } from "../argument-error.js";
import { firstFitOf, type LineOptions } from "../stream/common-options.js";
import type { Stage } from "../stream/stage.js";
import type { Fitter, Points } from "./fitter.js";

/** Larger samples count as missing, so that no sum of squares overflows. */
const LARGEST_SAMPLE = 1e100;
const OBJECT_BYTES = 1000;

/**
 * Fits a line to the present samples among the last `width`, and reads it at the newest position.
 * Snapshot: the last `width` values, or all if there have been fewer, oldest first and NaN where missing.
 */
export class RegressionStage implements Stage {
  level = Number.NaN;
  slope = Number.NaN;
  readonly span: number;
  readonly bytes: number;
  readonly #fitter: Fitter;
  readonly #points: Points;
  readonly #leastPresent: number;
  readonly #firstFit: number;
  readonly #clamp: boolean;
  /** Samples in the window, present or not. */
  #filled = 0;

  constructor(options: LineOptions, fitter: Fitter) {
    const { width, minNonNAs = 1, clamp = false } = options;
    this.span = width;
    this.bytes = fitter.bytes + 16 * width + OBJECT_BYTES;
    this.#fitter = fitter;
    this.#points = { count: 0, x: new Float64Array(width), y: new Float64Array(width) };
    this.#leastPresent = Math.max(2, minNonNAs);
    this.#firstFit = firstFitOf(options);
    this.#clamp = clamp;
  }

  step(value: number): void {
    this.#slide(value);
    this.level = this.slope = Number.NaN;
    if (this.#filled < this.#firstFit || this.#points.count < this.#leastPresent) return;
    this.#fitter.fit(this.#points, this);
    // Adding 0 turns −0 into 0.
    this.level = (this.#clamp ? this.#clamped(this.level) : this.level) + 0;
    this.slope += 0;
  }

  #slide(value: number): void {
    const points = this.#points;
    const { x, y } = points;
    const leaving = points.count > 0 && x[0] === 1 - this.span ? 1 : 0;
    points.count -= leaving;
    for (let i = 0; i < points.count; i++) {
      x[i] = x[i + leaving] - 1;
      y[i] = y[i + leaving];
    }
    if (this.#filled < this.span) this.#filled++;
    const isPresent = Math.abs(value) <= LARGEST_SAMPLE;
    if (isPresent) {
      x[points.count] = 0;
      y[points.count++] = value;
    }
    this.#fitter.slide?.(points, leaving === 1, isPresent);
  }

  #clamped(level: number): number {
    const { count, y } = this.#points;
    let low = Infinity;
    let high = -Infinity;
    for (let i = 0; i < count; i++) {
      if (y[i] < low) low = y[i];
      if (y[i] > high) high = y[i];
    }
    return Math.max(low, Math.min(high, level));
  }

  reset(): void {
    this.#points.count = this.#filled = 0;
    this.level = this.slope = Number.NaN;
  }

  snapshot(): Float64Array {
    const { count, x, y } = this.#points;
    const snapshot = new Float64Array(this.#filled).fill(Number.NaN);
    for (let i = 0; i < count; i++) snapshot[this.#filled - 1 + x[i]] = y[i];
    return snapshot;
  }

  restore(snapshot: Float64Array): void {
    if (snapshot.length > this.span) {
      throw new ArgumentError(
        `snapshot has ${snapshot.length} values, but this filter stores up to ${this.span} samples`,
      );
    }
    this.reset();
    for (const value of snapshot) this.#slide(value);
  }
}
