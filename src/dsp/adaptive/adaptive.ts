import { ArgumentError } from "../argument-error.js";
import { axis } from "../stream/common-options.js";
import { filterType } from "../stream/filter-type.js";
import type { Stage } from "../stream/stage.js";
import { Follower, type Sizes } from "./follower.js";
import { LEAST_RECENT, RecentSamples } from "./recent-samples.js";
import { median } from "./resistant-line.js";
import { MEMORY } from "./scales.js";

const MAX_BURST = 100_000;
const MAX_WIDTH = 1e9;
const OBJECT_BYTES = 4500;
/** After gaps of this many usual steps in all, the level is stale. */
export const STALE = 6;

/** The adaptive filter, which docs/adaptive.md explains. A step costs O(maxBurst), and allocates only when the level jumps. */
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
    new Adaptive({ maxBurst, maxBurstMs, maxWidth }, axis === "time", warmup === "grow"),
});

const newClock = () => ({
  /** Samples so far, which is the position on the index axis. */
  seen: 0,
  /** Missing samples since the latest present one. */
  missing: 0,
  /** 1 while the follower has a state to go on from. */
  following: 0,
  /** The long-run mean of the level. */
  usualLevel: Number.NaN,
});

/**
 * Snapshot: the fields of each of `#parts` in order; then the recent samples' count and columns.
 *
 * Release 0.2.0 has the same layout, so that each goes on from the other's state. Two places differ in meaning. Where
 * `credit` is, it has a share that is 0 but for dropouts. Where `latestError` is, it has a count that is 0 once there
 * is any surprise.
 */
class Adaptive implements Stage {
  level = Number.NaN;
  slope = Number.NaN;
  outlier = false;
  readonly span = Number.POSITIVE_INFINITY;
  readonly bytes: number;
  readonly #maxBurst: number;
  /** How many present samples the first estimate needs. */
  readonly #leastCount: number;
  readonly #timed: boolean;
  readonly #clock = newClock();
  readonly #recent: RecentSamples;
  readonly #follower: Follower;
  /** All the state but the recent samples. */
  readonly #parts: Record<string, number>[];
  readonly #initial: Float64Array;

  constructor(sizes: Sizes, timed: boolean, grows: boolean) {
    const { maxBurst, maxBurstMs } = sizes;
    this.#maxBurst = maxBurst;
    this.#leastCount = grows ? 1 : maxBurst + 1;
    this.#timed = timed;
    const capacity = Math.max(maxBurst + 1, LEAST_RECENT);
    this.#recent = new RecentSamples(capacity, maxBurst + 1, !timed && maxBurstMs < Infinity);
    this.#follower = new Follower(this.#recent, sizes);
    const { pace, suspects, sensor, rounding, scales, bank } = this.#follower;
    this.#parts = [this.#clock, pace, suspects, sensor, rounding, scales, bank.mean, ...bank.trackers];
    this.#initial = this.snapshot();
    this.bytes = OBJECT_BYTES + 2 * this.#initial.byteLength;
  }

  step(value: number, timeMs: number): void {
    const clock = this.#clock;
    const recent = this.#recent;
    const position = this.#timed ? timeMs : clock.seen;
    const step = position - recent.positions[recent.positions.length - 1];
    const isPresent = !Number.isNaN(value);
    clock.seen++;
    clock.missing = isPresent ? 0 : clock.missing + 1;
    if (isPresent) recent.add(position, value, timeMs);
    const isWarm = recent.count >= this.#leastCount;
    if (isPresent && (isWarm || recent.count >= LEAST_RECENT)) this.#follow(value, step);
    this.outlier = isPresent && isWarm && this.#follower.suspects.run > 0;
    if (isWarm && clock.missing <= this.#maxBurst) this.#estimate(isPresent ? 0 : step);
    else this.level = this.slope = Number.NaN;
    if (isPresent && recent.count > this.#maxBurst) {
      const { usualLevel } = clock;
      clock.usualLevel = Number.isFinite(usualLevel)
        ? usualLevel + (this.level - usualLevel) / MEMORY
        : this.level;
    }
  }

  #follow(value: number, step: number): void {
    if (this.#clock.following) this.#follower.judge(value, step);
    else this.#follower.start();
    // It starts afresh at each sample until there are enough to measure the noise, and one step between their times.
    const isSettled =
      this.#clock.following ||
      (this.#recent.count >= LEAST_RECENT && this.#recent.medianStep() !== undefined);
    this.#clock.following = Number(isSettled && this.#follower.isSound);
  }

  #estimate(ahead: number): void {
    const { pace, suspects, bank } = this.#follower;
    const recent = this.#recent;
    let level = this.#follower.forecast(ahead);
    let slope = bank.mean.slope * (this.#timed ? 1000 : 1);
    if (suspects.run > 0 && pace.gapSteps > STALE) {
      // A stale level and a suspect disagree, and the usual level decides between them. A filter that has
      // been without samples for longer than it had them knows no usual level.
      const { usualLevel } = this.#clock;
      const usual = pace.steps > pace.age || Number.isNaN(usualLevel) ? suspects.latest : usualLevel;
      level = clamp(usual, Math.min(level, suspects.latest), Math.max(level, suspects.latest));
    }
    if (!this.#follower.isSound || !Number.isFinite(level) || !Number.isFinite(slope)) {
      level = median(recent.last(Math.min(recent.count, this.#maxBurst + 1))[1]);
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
    const { count, columns, values } = this.#recent;
    const numbers: number[] = [];
    for (const part of this.#parts) for (const field in part) numbers.push(part[field]);
    const snapshot = new Float64Array(numbers.push(count) + columns.length * values.length);
    snapshot.set(numbers);
    for (const [i, column] of columns.entries()) snapshot.set(column, numbers.length + i * values.length);
    return snapshot;
  }

  restore(snapshot: Float64Array): void {
    const recent = this.#recent;
    const capacity = recent.values.length;
    const count = snapshot[snapshot.length - recent.columns.length * capacity - 1];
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
    const { scales } = this.#follower;
    if (scales.surprise === 0) scales.latestError = 0;
    recent.count = snapshot[at++];
    for (const [i, column] of recent.columns.entries())
      column.set(snapshot.subarray(at + i * capacity, at + (i + 1) * capacity));
    recent.measure();
    this.level = this.slope = Number.NaN;
  }
}

const clamp = (value: number, low: number, high: number) => Math.max(low, Math.min(high, value));
