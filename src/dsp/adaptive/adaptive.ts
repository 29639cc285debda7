import { ArgumentError } from "../argument-error.js";
import { axis } from "../stream/common-options.js";
import { filterType } from "../stream/filter-type.js";
import type { Stage } from "../stream/stage.js";
import { Follower } from "./follower.js";
import { RecentSamples } from "./recent-samples.js";
import { median } from "./resistant-line.js";

const MAX_BURST = 100_000;
const MAX_WIDTH = 1e9;
const OBJECT_BYTES = 4500;
/** Fewer samples say too little about the noise, so at least this many are kept. */
export const LEAST_RECENT = 11;
/** After gaps of this many usual steps in all, the level is stale. */
export const STALE = 6;
/** The usual level is a mean over about this many samples. */
export const USUAL_MEMORY = 100;

/**
 * The adaptive filter, which docs/adaptive.md explains. A step costs O(maxBurst), and allocates only when the level
 * jumps. The constants in this folder decide the estimates that stored snapshots go on to, so they are fixed.
 * Snapshot: the fields of each of `#parts` in order; then the recent samples' count, positions and values.
 */
export const ADAPTIVE = filterType({
  type: "adaptive",
  form: {
    title: "Adaptive",
    about:
      "Needs no width. Ignores short bursts, follows a lasting step at once after that, and smooths most when calm.",
  },
  options: {
    maxBurst: {
      kind: "integer",
      least: 0,
      most: MAX_BURST,
      // Memory and time grow with it as a median's do with width. maxWidth costs nothing.
      limit: "maxWidth",
      default: 10,
      about: "The longest run of bad samples to ignore.",
      field: { name: "burst", label: "Ignore bursts of", start: "10" },
    },
    maxBurstMs: {
      kind: "positive",
      optional: true,
      about: "Two or more outliers that agree, and span a longer time than this, are a step.",
      field: { name: "burstTime", label: "No longer than (s)", start: "", unit: "seconds" },
    },
    maxWidth: {
      kind: "integer",
      most: MAX_WIDTH,
      default: 300,
      about: "About the most samples to smooth over.",
      field: { name: "widest", label: "Smooth over at most", start: "300" },
    },
    axis,
    warmup: {
      kind: "choice",
      choices: ["full", "grow"],
      optional: true,
      about: 'With "grow" there is a level from the first present sample.',
    },
  },
  warmUp: ({ maxBurst, warmup }) => (warmup === "grow" ? 0 : maxBurst),
  create: ({ maxBurst, maxBurstMs = Infinity, maxWidth, axis, warmup }): Stage =>
    new Adaptive(maxBurst, maxBurstMs, maxWidth, axis === "time", warmup === "grow"),
});

const newClock = () => ({
  /** Samples so far, which is the position on the index axis. */
  seen: 0,
  /** Missing samples since the latest present one. */
  missing: 0,
  /** 1 while the follower has a state to go on from. */
  following: 0,
  usualLevel: Number.NaN,
});

class Adaptive implements Stage {
  level = Number.NaN;
  slope = Number.NaN;
  outlier = false;
  readonly span = Number.POSITIVE_INFINITY;
  readonly bytes: number;
  readonly #maxBurst: number;
  readonly #grows: boolean;
  readonly #timed: boolean;
  readonly #clock = newClock();
  readonly #recent: RecentSamples;
  readonly #follower: Follower;
  /** All the state but the recent samples. */
  readonly #parts: Record<string, number>[];
  readonly #initial: Float64Array;

  constructor(maxBurst: number, maxBurstMs: number, maxWidth: number, timed: boolean, grows: boolean) {
    this.#grows = grows;
    this.#maxBurst = maxBurst;
    this.#timed = timed;
    this.#recent = new RecentSamples(Math.max(maxBurst + 1, LEAST_RECENT), maxBurst + 1);
    this.#follower = new Follower(this.#recent, maxBurst, maxBurstMs, maxWidth);
    const { progress, scales, bank } = this.#follower;
    this.#parts = [this.#clock, progress, scales, bank.mean, ...bank.trackers];
    if (maxBurstMs < Infinity) this.#parts.push(this.#follower.runTime);
    this.#initial = this.snapshot();
    this.bytes = OBJECT_BYTES + 2 * this.#initial.byteLength;
  }

  step(value: number, timeMs: number): void {
    const clock = this.#clock;
    const recent = this.#recent;
    const position = this.#timed ? timeMs : clock.seen;
    const step = position - recent.positions[recent.positions.length - 1];
    const isPresent = !Number.isNaN(value);
    this.outlier = false;
    clock.seen++;
    clock.missing = isPresent ? 0 : clock.missing + 1;
    if (isPresent) recent.add(position, value);
    else this.#follower.miss();
    if (recent.count <= (this.#grows ? 0 : this.#maxBurst) || clock.missing > this.#maxBurst) {
      this.level = this.slope = Number.NaN;
      return;
    }
    if (recent.count <= this.#maxBurst) {
      this.level = median(recent.last(recent.count)[1]) + 0;
      this.slope = 0;
      return;
    }
    if (isPresent) this.#follow(value, step, timeMs);
    this.#estimate(isPresent ? 0 : step);
    if (isPresent) {
      const { usualLevel } = clock;
      clock.usualLevel = Number.isFinite(usualLevel)
        ? usualLevel + (this.level - usualLevel) / USUAL_MEMORY
        : this.level;
    }
  }

  #follow(value: number, step: number, timeMs: number): void {
    if (this.#clock.following) this.#follower.judge(value, step, timeMs);
    else this.#follower.start();
    // Steps have passed since the last sample that was taken, unless it is this one.
    this.outlier = this.#follower.progress.steps > 0;
    // It starts afresh at each sample until there are enough to measure the noise, and one step between their times.
    const isSettled =
      this.#clock.following ||
      (this.#recent.count === this.#recent.values.length && this.#recent.medianStep() !== undefined);
    this.#clock.following = Number(isSettled && this.#follower.isSound);
  }

  #estimate(ahead: number): void {
    const { progress, bank } = this.#follower;
    const recent = this.#recent;
    let level = this.#follower.forecast(ahead);
    let slope = bank.mean.slope * (this.#timed ? 1000 : 1);
    if (progress.run > 0 && progress.gapSteps > STALE) {
      // A stale level and a suspect disagree, and the usual level decides between them. A filter that has been
      // without samples for longer than it had them knows no usual level.
      const usual = progress.steps > progress.age ? progress.suspect : this.#clock.usualLevel;
      level = clamp(usual, Math.min(level, progress.suspect), Math.max(level, progress.suspect));
    }
    if (!this.#follower.isSound || !Number.isFinite(level) || !Number.isFinite(slope)) {
      level = median(recent.last(this.#maxBurst + 1)[1]);
      slope = 0;
    }
    // Adding 0 turns −0 into 0.
    this.level = clamp(level, recent.low, recent.high) + 0;
    this.slope = slope + 0;
  }

  reset(): void {
    this.restore(this.#initial);
  }

  snapshot(): Float64Array {
    const { count, positions, values } = this.#recent;
    const numbers: number[] = [];
    for (const part of this.#parts) for (const field in part) numbers.push(part[field]);
    const snapshot = new Float64Array(numbers.push(count) + 2 * values.length);
    snapshot.set(numbers);
    snapshot.set(positions, numbers.length);
    snapshot.set(values, numbers.length + positions.length);
    return snapshot;
  }

  restore(snapshot: Float64Array): void {
    const recent = this.#recent;
    const capacity = recent.values.length;
    const count = snapshot[snapshot.length - 2 * capacity - 1];
    if (
      snapshot.length !== this.#initial.length ||
      !Number.isInteger(count) ||
      count < 0 ||
      count > capacity
    ) {
      throw new ArgumentError("snapshot does not fit this filter: it is damaged, or from another one");
    }
    let at = 0;
    for (const part of this.#parts) for (const field in part) part[field] = snapshot[at++];
    recent.count = count;
    recent.positions.set(snapshot.subarray(-2 * capacity, -capacity));
    recent.values.set(snapshot.subarray(-capacity));
    recent.measure();
    this.level = this.slope = Number.NaN;
  }
}

const clamp = (value: number, low: number, high: number) => Math.max(low, Math.min(high, value));
