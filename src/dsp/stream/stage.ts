/** What every streaming filter, and a chain of them, does. NaN means missing, in and out. */
export interface Stage {
  /** The estimate after the latest step: finite or NaN. Not defined between a restore and a step. */
  readonly level: number;
  readonly slope: number;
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
