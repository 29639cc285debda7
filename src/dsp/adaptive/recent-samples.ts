import { median } from "./resistant-line.js";

/** Fewer samples say too little about the noise, so at least this many are kept. */
export const LEAST_RECENT = 11;

function shiftIn(column: Float64Array, latest: number): void {
  const last = column.length - 1;
  for (let i = 0; i < last; i++) column[i] = column[i + 1];
  column[last] = latest;
}

/** The latest present samples with their positions, oldest first. */
export class RecentSamples {
  readonly positions: Float64Array;
  readonly values: Float64Array;
  /** Kept only if they are needed, and are not the positions. */
  readonly #timesMs: Float64Array | undefined;
  /** All that is kept of each sample. */
  readonly columns: Float64Array[];
  /** How many places are filled, at the end of the arrays. */
  count = 0;
  /** The least and greatest of the latest `bounding` values. */
  low = Number.NaN;
  high = Number.NaN;
  /** The difference between the least and greatest of all the values. */
  range = Number.NaN;
  readonly #bounding: number;

  constructor(capacity: number, bounding: number, keepsTimes: boolean) {
    this.#bounding = bounding;
    this.positions = new Float64Array(capacity);
    this.values = new Float64Array(capacity);
    this.#timesMs = keepsTimes ? new Float64Array(capacity) : undefined;
    this.columns = [this.positions, this.values, ...(this.#timesMs ? [this.#timesMs] : [])];
  }

  add(position: number, value: number, timeMs: number): void {
    shiftIn(this.positions, position);
    shiftIn(this.values, value);
    if (this.#timesMs) shiftIn(this.#timesMs, timeMs);
    if (this.count < this.values.length) this.count++;
    this.measure();
  }

  /** Brings `low`, `high` and `range` up to date. */
  measure(): void {
    const { values } = this;
    let low = Infinity;
    let high = -Infinity;
    for (let count = 1; count <= this.count; count++) {
      low = Math.min(low, values[values.length - count]);
      high = Math.max(high, values[values.length - count]);
      if (count > this.#bounding) continue;
      this.low = low;
      this.high = high;
    }
    this.range = high - low;
  }

  /** The time from the first to the last of the latest `count` samples. */
  spanMs(count: number): number {
    const times = this.#timesMs ?? this.positions;
    return times[times.length - 1] - times[times.length - count];
  }

  /** Copies of the last `count` positions and values. */
  last(count: number): [positions: number[], values: number[]] {
    const [positions, values]: number[][] = [[], []];
    for (let i = this.values.length - count; i < this.values.length; i++) {
      positions.push(this.positions[i]);
      values.push(this.values[i]);
    }
    return [positions, values];
  }

  /** The median of the steps forward from one position to the next, or undefined if there is none. */
  medianStep(): number | undefined {
    const [positions] = this.last(this.count);
    const steps = positions
      .slice(1)
      .map((position, i) => position - positions[i])
      .filter((step) => step > 0);
    return steps.length > 0 ? median(steps) : undefined;
  }
}
