import { ArgumentError } from "../argument-error.js";

/** What every streaming filter, and a chain of them, does. NaN means missing, in and out. */
export interface Stage {
  /** The estimate after the latest step: finite or NaN. Not defined between a restore and a step. */
  readonly level: number;
  readonly slope: number;
  /** Whether the latest sample was left out as an outlier. Only filters that decide so have it. */
  readonly outlier?: boolean;
  /** How many of the latest samples the level depends on; Infinity for a recursive filter. */
  readonly span: number;
  /** About how much memory the stage holds once warm. */
  readonly bytes: number;
  /** Takes one sample, finite or NaN, without allocating. */
  step(value: number, timeMs: number): void;
  /** Returns to the state it was created in. */
  reset(): void;
  /**
   * All that `restore` needs to go on bit for bit. Stores keep snapshots for ever, so the layout is
   * part of the storage format and must not depend on how the stage computes.
   */
  snapshot(): Float64Array;
  restore(snapshot: Float64Array): void;
}

/** A stage over a window of the latest samples, any of which can be hidden and shown again. */
export interface WindowStage extends Stage {
  /** Changes the value of the sample `age` steps before the latest. It counts from the next step. */
  edit(age: number, value: number): void;
}

/** A snapshot of some numbers of one's own, followed by an inner stage's snapshot. */
export function prefixed(own: ArrayLike<number>, inner: Float64Array): Float64Array {
  const snapshot = new Float64Array(own.length + inner.length);
  snapshot.set(own);
  snapshot.set(inner, own.length);
  return snapshot;
}

/** Restores `inner` from a `prefixed` snapshot, and returns the `count` numbers in front. */
export function restorePrefixed(snapshot: Float64Array, count: number, inner: Stage): Float64Array {
  if (snapshot.length < count) throw new ArgumentError("snapshot does not fit this filter: it is too short");
  inner.restore(snapshot.subarray(count));
  return snapshot.subarray(0, count);
}
