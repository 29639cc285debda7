import { ArgumentError } from "../dsp/argument-error.js";
import { createStage } from "../dsp/stream/create-filter.js";
import type { Stage } from "../dsp/stream/stage.js";
import type { Definition } from "../protocol/definition.js";
import { Refusal } from "../protocol/errors.js";

function build({ filter }: Definition): Stage {
  try {
    return createStage(filter);
  } catch (error) {
    if (!(error instanceof ArgumentError)) throw error;
    const separator = error.message.startsWith("[") ? "" : Array.isArray(filter) ? ": " : ".";
    throw new Refusal("invalid", `filter${separator}${error.message}`);
  }
}

/** A session's filter behind its options: `missingValues`, `range` and `resetAfterMs`. */
export class SessionFilter {
  readonly stage: Stage;
  readonly #missingValues: number[] | undefined;
  readonly #low: number;
  readonly #high: number;
  readonly #resetAfterMs: number;
  #lastTimeMs = Number.NaN;

  /** Refuses a filter whose mathematics is wrong. */
  constructor(definition: Definition) {
    this.stage = build(definition);
    this.#missingValues = definition.missingValues;
    [this.#low, this.#high] = definition.range ?? [-Infinity, Infinity];
    this.#resetAfterMs = definition.resetAfterMs ?? Infinity;
  }

  /** Leaves the estimate in `stage`, and tells whether the sample counted as present. */
  step(value: number, timeMs: number): boolean {
    if (timeMs - this.#lastTimeMs > this.#resetAfterMs) this.stage.reset();
    this.#lastTimeMs = timeMs;
    const present = value >= this.#low && value <= this.#high && !this.#missingValues?.includes(value);
    this.stage.step(present ? value : Number.NaN, timeMs);
    return present;
  }

  /** Part of the storage format: the last sample's time, then the stage's own snapshot. */
  snapshot(): Float64Array {
    const inner = this.stage.snapshot();
    const state = new Float64Array(inner.length + 1);
    state[0] = this.#lastTimeMs;
    state.set(inner, 1);
    return state;
  }

  restore(state: Float64Array): void {
    this.#lastTimeMs = state[0];
    this.stage.restore(state.subarray(1));
  }
}
