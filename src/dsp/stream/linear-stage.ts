import { ArgumentError } from "../argument-error.js";
import { checkKeys, checkNumbers, isList, refuse } from "../arguments.js";
import { stepDirect, stepSections } from "../kernels/linear.js";
import { pastState } from "../linear/past-state.js";
import { checkState, feedbackOrder, type Realization, stateLength } from "../linear/realization.js";
import { steadyState } from "../linear/steady-state.js";
import type { Init } from "./filter-type.js";
import type { Stage } from "./stage.js";

/**
 * A snapshot is [form, running, held, level, ...state, ...coefficients]:
 * - form: −1 for a direct form, −2 for a cascade. A new layout takes a new number.
 * - running: 0 while the state waits to be set from the next present sample, then 1.
 * - held, level: the last present input and the last estimate; NaN for none.
 * - state: that of direct form II transposed; two values for each section of a cascade.
 * - coefficients: only if derived. The taps of a direct form, or b0, b1, b2, a1, a2 of each section.
 */
const FORM = { direct: -1, cascade: -2 };
const HEADER = 4;

/** The `init` as checked, without anything that depends on the coefficients. */
type Start = "steady" | "zero" | { zi: Float64Array } | { pastX: number[]; pastY: number[] };

function checkInit(init: Init, filter: Realization): Start {
  if (init === "steady" || init === "zero") return init;
  if (typeof init !== "object" || init === null || isList(init)) {
    refuse("init", init, 'must be "steady", "zero", {zi} or {pastX, pastY}');
  }
  if ("zi" in init) {
    checkKeys("init with zi", init, ["zi"], "init.");
    return { zi: checkState("init.zi", filter, init.zi) };
  }
  checkKeys("init", init, ["zi", "pastX", "pastY"], "init.");
  const { pastX = [], pastY = [] } = init;
  return { pastX: checkNumbers("init.pastX", pastX), pastY: checkNumbers("init.pastY", pastY) };
}

/** A linear filter, one sample at a time. A missing sample is fed the last present one, and has no estimate. */
export class LinearStage implements Stage {
  readonly #filter: Realization;
  level = Number.NaN;
  slope = Number.NaN;
  readonly span: number;
  readonly bytes: number;
  readonly #start: Start;
  readonly #state: Float64Array;
  /** The part of `filter` that snapshots carry. */
  readonly #carried: Float64Array;
  /** The state to start from, for each unit of the first present sample. */
  #unitState: Float64Array | undefined;
  /** The state to start from, where `init` gives one. */
  #givenState: Float64Array | undefined;
  #running = false;
  #held = Number.NaN;

  /**
   * `derived` says that the coefficients came from a design or from pairing roots. Another machine or
   * release may derive other bits, so snapshots carry them. A derived direct form has no feedback.
   */
  constructor(filter: Realization, init: Init, derived: boolean) {
    this.#filter = filter;
    this.#start = checkInit(init, filter);
    this.#state = new Float64Array(stateLength(filter));
    const coefficients = filter.form === "direct" ? filter.b : filter.coefficients;
    this.#carried = derived ? coefficients : coefficients.subarray(0, 0);
    this.span = feedbackOrder(filter) > 0 ? Number.POSITIVE_INFINITY : this.#state.length + 1;
    this.bytes = 1024 + 40 * this.#state.length;
    this.#deriveStart();
    if (this.#givenState?.every(Number.isFinite) === false) {
      throw new ArgumentError("init must be scaled down: the state that it gives overflows");
    }
    this.reset();
  }

  step(value: number): void {
    const present = !Number.isNaN(value);
    if (present) {
      this.#held = value;
      if (!this.#running) this.#begin(value);
    }
    let level = Number.NaN;
    if (!Number.isNaN(this.#held)) {
      const filter = this.#filter;
      const state = this.#state;
      const held = this.#held;
      const output =
        filter.form === "direct"
          ? stepDirect(filter.b, filter.a, state, held)
          : stepSections(filter.coefficients, state, held);
      // Overflow anywhere in the state reaches the output within a few steps, so only that is watched.
      if (!Number.isFinite(output)) this.#forget();
      else if (present) level = output;
    }
    const slope = level - this.level;
    this.slope = Number.isFinite(slope) ? slope : Number.NaN;
    this.level = level;
  }

  reset(): void {
    this.#forget();
    this.level = Number.NaN;
    this.slope = Number.NaN;
    if (!this.#givenState) return;
    this.#state.set(this.#givenState);
    this.#running = true;
    if (typeof this.#start === "object" && "pastX" in this.#start) {
      this.#held = this.#start.pastX[0] ?? Number.NaN;
    }
  }

  snapshot(): Float64Array {
    const snapshot = new Float64Array(HEADER + this.#state.length + this.#carried.length);
    snapshot.set([FORM[this.#filter.form], Number(this.#running), this.#held, this.level]);
    snapshot.set(this.#state, HEADER);
    snapshot.set(this.#carried, HEADER + this.#state.length);
    return snapshot;
  }

  restore(snapshot: Float64Array): void {
    const [form, running, held, level] = snapshot;
    const coefficients = snapshot.subarray(HEADER + this.#state.length);
    const fits =
      snapshot.length === HEADER + this.#state.length + this.#carried.length &&
      form === FORM[this.#filter.form] &&
      (running === 1 || (running === 0 && Number.isNaN(held))) &&
      coefficients.every(Number.isFinite);
    if (!fits)
      throw new ArgumentError("snapshot does not fit this filter: it is damaged, or from another one");
    this.#running = running === 1;
    this.#held = held;
    this.level = level;
    this.#state.set(snapshot.subarray(HEADER, HEADER + this.#state.length));
    if (coefficients.every((c, i) => Object.is(c, this.#carried[i]))) return;
    // They stay through later resets, as they would have in the filter that took the snapshot.
    this.#carried.set(coefficients);
    this.#deriveStart();
  }

  #deriveStart(): void {
    const filter = this.#filter;
    const start = this.#start;
    this.#unitState = start === "zero" ? undefined : steadyState(filter);
    if (typeof start === "string") return;
    this.#givenState = "zi" in start ? start.zi : pastState(filter, start.pastY, start.pastX);
  }

  #begin(value: number): void {
    this.#running = true;
    const state = this.#state;
    const unitState = this.#unitState;
    if (unitState) for (let i = 0; i < state.length; i++) state[i] = unitState[i] * value;
  }

  /** Waits for a present sample. After overflow a given state is not used again: it may be the cause. */
  #forget(): void {
    this.#state.fill(0);
    this.#running = false;
    this.#held = Number.NaN;
  }
}
