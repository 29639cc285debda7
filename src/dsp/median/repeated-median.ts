import { ArgumentError } from "../argument-error.js";
import {
  axis,
  clamp,
  firstFitOf,
  LINE_TRAITS,
  minNonNAs,
  warmup,
  width,
  windowMs,
} from "../stream/common-options.js";
import { buildStage, filterType, type SpecOf } from "../stream/filter-type.js";
import type { Stage, WindowStage } from "../stream/stage.js";
import { sharedKernel } from "./kernel.js";
import { withTimeWindow } from "./time-window.js";

/** The first fit takes time quadratic in the width: here, tens of seconds. */
const MAX_WIDTH = 100_001;
const OBJECT_BYTES = 500;

/**
 * The online repeated median. Its arithmetic is fixed, and the tests hold it bit for bit to a refit of every window:
 *
 * - A pair's slope is (yᵢ−yⱼ)·k/(xᵢ−xⱼ), with k = 1 on the index axis and 1000 on the time axis. It is left out if it
 *   is NaN or the positions are equal.
 * - The level is the median of yᵢ−slope·(xᵢ−t)/k. Both are missing if no pair has a slope, or if either is not finite.
 * - The mean of the middle two is (a+b)/2, or a/2+b/2 if the sum overflows, and 0 for opposite infinities. Zero is +0.
 *
 * Snapshot: the last `width` values, or all if there have been fewer, oldest first and NaN where missing.
 * On the time axis their times in milliseconds follow.
 */
export const RM = filterType({
  type: "rm",
  form: {
    title: "Repeated median",
    about: "Ignores spikes, and follows a trend without lag. Wider is smoother, but slower to accept a step.",
  },
  options: {
    width: { ...width, least: 2, most: MAX_WIDTH },
    minNonNAs,
    axis,
    warmup,
    clamp,
    windowMs,
  },
  ...LINE_TRAITS,
  create(spec) {
    const { width, minNonNAs = 1, axis, clamp = false, windowMs } = spec;
    const firstFit = firstFitOf(spec);
    return withTimeWindow(new RepeatedMedian(width, minNonNAs, axis === "time", firstFit, clamp), windowMs);
  },
});

export const createRepeatedMedian = (spec: SpecOf<typeof RM>): Stage => buildStage(RM, spec);

class RepeatedMedian implements WindowStage {
  readonly #minNonNAs: number;
  readonly #timed: boolean;
  readonly #firstFit: number;
  readonly #clamp: boolean;
  level = Number.NaN;
  slope = Number.NaN;
  readonly #kernel = sharedKernel();
  /** The kernel's state. It opens with the ring of values and the ring of positions, each of even length. */
  readonly #state: Float64Array;
  readonly #positionsAt: number;
  /** Samples since the start or the snapshot's first: the position on the index axis. */
  #seen = 0;
  #nextSlot = 0;
  /** Until the first fit only the rings are kept, which makes warm-up and restoring cheap. */
  #started = false;

  constructor(
    readonly span: number,
    minNonNAs: number,
    timed: boolean,
    firstFit: number,
    clamp: boolean,
  ) {
    this.#clamp = clamp;
    this.#minNonNAs = minNonNAs;
    this.#timed = timed;
    this.#firstFit = firstFit;
    this.#state = new Float64Array(this.#kernel.exports.stateLength(span));
    this.#positionsAt = span + (span % 2);
    this.reset();
  }

  get bytes(): number {
    return this.#state.byteLength + OBJECT_BYTES;
  }

  step(value: number, timeMs: number): void {
    const kernel = this.#kernel;
    const slot = this.#nextSlot;
    const position = this.#timed ? timeMs : this.#seen;
    this.#nextSlot = slot + 1 === this.span ? 0 : slot + 1;
    this.#seen++;
    if (!this.#started) {
      this.#state[slot] = value;
      this.#state[this.#positionsAt + slot] = position;
      if (this.#seen < this.#firstFit) return;
    }
    kernel.enter(this.#state, this.span, this.#timed ? 1000 : 1);
    if (this.#started) kernel.exports.slide(slot, value, position, this.#minNonNAs);
    else kernel.exports.start(slot, this.#minNonNAs);
    this.#started = true;
    this.level = this.#clamp ? this.#clamped(kernel.result[0]) : kernel.result[0];
    this.slope = kernel.result[1];
  }

  edit(age: number, value: number): void {
    const slot = (this.#nextSlot + this.span - 1 - age) % this.span;
    if (!this.#started) {
      this.#state[slot] = value;
      return;
    }
    this.#kernel.enter(this.#state, this.span, this.#timed ? 1000 : 1);
    const position = this.#kernel.current(this.#state)[this.#positionsAt + slot];
    this.#kernel.exports.slide(slot, value, position, this.#minNonNAs);
  }

  #clamped(level: number): number {
    const values = this.#kernel.current(this.#state);
    let low = Infinity;
    let high = -Infinity;
    for (let i = 0; i < this.span; i++) {
      if (values[i] < low) low = values[i];
      if (values[i] > high) high = values[i];
    }
    // Adding 0 turns −0 into 0, as which of two zeros is found first depends on their slots.
    return Math.max(low, Math.min(high, level)) + 0;
  }

  reset(): void {
    this.#kernel.discard(this.#state);
    this.#state.fill(Number.NaN, 0, 2 * this.#positionsAt);
    this.#seen = 0;
    this.#nextSlot = 0;
    this.#started = false;
    this.level = Number.NaN;
    this.slope = Number.NaN;
  }

  snapshot(): Float64Array {
    const state = this.#kernel.current(this.#state);
    const count = Math.min(this.#seen, this.span);
    const snapshot = new Float64Array(this.#timed ? 2 * count : count);
    for (let i = 0; i < count; i++) {
      const slot = (this.#nextSlot + i) % count;
      snapshot[i] = state[slot];
      if (this.#timed) snapshot[count + i] = state[this.#positionsAt + slot];
    }
    return snapshot;
  }

  restore(snapshot: Float64Array): void {
    const count = this.#timed ? snapshot.length / 2 : snapshot.length;
    if (!Number.isInteger(count) || count > this.span) {
      throw new ArgumentError(
        `snapshot has ${snapshot.length} values, but this filter stores up to ${this.span} samples${this.#timed ? " and as many times" : ""}`,
      );
    }
    this.reset();
    for (let i = 0; i < count; i++) {
      this.#state[i] = snapshot[i];
      this.#state[this.#positionsAt + i] = this.#timed ? snapshot[count + i] : i;
    }
    this.#seen = count;
    this.#nextSlot = count % this.span;
  }
}
