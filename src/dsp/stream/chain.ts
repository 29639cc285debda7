import { ArgumentError } from "../argument-error.js";
import type { Stage } from "./stage.js";

/** Stages in series: each one's level is the next one's sample. The estimate is the last one's. */
export class Chain implements Stage {
  readonly #stages: Stage[];
  level = Number.NaN;
  slope = Number.NaN;
  readonly span: number;
  readonly bytes: number;

  constructor(stages: Stage[]) {
    this.#stages = stages;
    this.span = stages.reduce((span, stage) => span + stage.span - 1, 1);
    this.bytes = stages.reduce((bytes, stage) => bytes + stage.bytes, 0);
  }

  get outlier(): boolean {
    return this.#stages.some(({ outlier }) => outlier);
  }

  step(value: number, timeMs: number): void {
    const stages = this.#stages;
    let level = value;
    for (let i = 0; i < stages.length; i++) {
      stages[i].step(level, timeMs);
      level = stages[i].level;
    }
    this.level = level;
    this.slope = stages[stages.length - 1].slope;
  }

  reset(): void {
    for (const stage of this.#stages) stage.reset();
    this.level = Number.NaN;
    this.slope = Number.NaN;
  }

  /** For each stage in turn, the length of its snapshot and then that snapshot. */
  snapshot(): Float64Array {
    const parts = this.#stages.map((stage) => stage.snapshot());
    const snapshot = new Float64Array(parts.reduce((length, part) => length + 1 + part.length, 0));
    let offset = 0;
    for (const part of parts) {
      snapshot[offset] = part.length;
      snapshot.set(part, offset + 1);
      offset += 1 + part.length;
    }
    return snapshot;
  }

  restore(snapshot: Float64Array): void {
    const parts: Float64Array[] = [];
    let offset = 0;
    while (Number.isInteger(snapshot[offset]) && snapshot[offset] >= 0) {
      parts.push(snapshot.subarray(offset + 1, offset + 1 + snapshot[offset]));
      offset += 1 + snapshot[offset];
    }
    if (offset !== snapshot.length || parts.length !== this.#stages.length) {
      throw new ArgumentError(`snapshot does not fit this chain of ${this.#stages.length} stages`);
    }
    const before = this.#stages.map((stage) => stage.snapshot());
    try {
      for (const [i, stage] of this.#stages.entries()) stage.restore(parts[i]);
    } catch (error) {
      for (const [i, stage] of this.#stages.entries()) stage.restore(before[i]);
      throw error;
    }
  }
}
