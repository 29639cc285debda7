import { ArgumentError } from "../argument-error.js";
import { width, windowMs } from "../stream/common-options.js";
import { filterType } from "../stream/filter-type.js";
import type { Stage, WindowStage } from "../stream/stage.js";
import { MAX_WIDTH, SortedValues } from "./sorted-values.js";
import { withTimeWindow } from "./time-window.js";

const OBJECT_BYTES = 600;

/**
 * The median of the present samples among the last `width`, from the first sample on.
 * Snapshot: the last `width` values, oldest first, NaN where missing or yet to come.
 */
export const MEDIAN = filterType({
  type: "median",
  form: { title: "Running median", about: "Ignores spikes, but trails a trend by half its width." },
  options: { width: { ...width, most: MAX_WIDTH }, windowMs },
  create: ({ width, windowMs }) => withTimeWindow(new RunningMedian(width), windowMs),
});

/** The level is the value, which is the median of one sample. */
export const NONE = filterType({
  type: "none",
  form: {
    title: "No filter",
    about: "The level is the sample itself: for readings that come seldom, or for alerts alone.",
  },
  options: {},
  create: (): Stage => new RunningMedian(1),
});

export class RunningMedian implements WindowStage {
  level = Number.NaN;
  slope = Number.NaN;
  readonly span: number;
  readonly bytes: number;
  readonly #ring: Float64Array;
  readonly #sorted: SortedValues;
  #oldest = 0;

  constructor(width: number) {
    this.span = width;
    this.bytes = 16 * width + OBJECT_BYTES;
    this.#ring = new Float64Array(width).fill(Number.NaN);
    this.#sorted = new SortedValues(width);
  }

  step(value: number): void {
    this.#sorted.replace(this.#ring[this.#oldest], value);
    this.#ring[this.#oldest] = value;
    if (++this.#oldest === this.span) this.#oldest = 0;
    const level = this.levelOf(this.#sorted, value);
    const slope = level - this.level;
    this.level = level;
    this.slope = Number.isFinite(slope) ? slope : Number.NaN;
  }

  /** The level, given the window's present samples and the newest sample. */
  protected levelOf(window: SortedValues, _newest: number): number {
    return window.median();
  }

  edit(age: number, value: number): void {
    const slot = (this.#oldest + this.span - 1 - age) % this.span;
    this.#sorted.replace(this.#ring[slot], value);
    this.#ring[slot] = value;
  }

  reset(): void {
    this.#ring.fill(Number.NaN);
    this.#sorted.clear();
    this.level = Number.NaN;
    this.slope = Number.NaN;
  }

  snapshot(): Float64Array {
    const snapshot = new Float64Array(this.span);
    snapshot.set(this.#ring.subarray(this.#oldest));
    snapshot.set(this.#ring.subarray(0, this.#oldest), this.span - this.#oldest);
    return snapshot;
  }

  restore(snapshot: Float64Array): void {
    if (snapshot.length !== this.span) {
      throw new ArgumentError(
        `snapshot has ${snapshot.length} values, but a median of this width stores ${this.span}`,
      );
    }
    this.reset();
    for (const value of snapshot) this.step(value);
  }
}
