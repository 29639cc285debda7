import { ArgumentError } from "../argument-error.js";
import { checkFinite, checkKeys, checkNumbers, checkSeries, refuse, type Series } from "../arguments.js";
import { checkModel, type Model } from "../models/model.js";
import { checkStable } from "../models/stability.js";
import { holdLast, markMissing } from "./missing.js";
import { MAX_FIT_SAMPLES, pastState } from "./past-state.js";
import { checkState, feedbackOrder, type Realization, realize, run, stateLength } from "./realization.js";
import { hasPoleAtOne, steadyState } from "./steady-state.js";

export interface FilterOptions {
  /** The state to start from: an earlier `zf`, or the result of `filterZi` or `filtic`. */
  zi?: ArrayLike<number>;
  /** The inputs just before `x`, oldest first. */
  initX?: Series;
  /** The outputs just before `x`, oldest first. */
  initY?: Series;
  /** The last present input before `x`, which is fed for missing samples at its start. */
  lastX?: number | null;
}

export interface FilterResult {
  y: Float64Array;
  /** The final state: one less than the longer of `b` and `a`, or two for each section. */
  zf: Float64Array;
  /** The last present input, or NaN. Pass it on with `zf` when a series in pieces has missing samples. */
  lastX: number;
}

function startOf(filter: Realization, options: FilterOptions): { state: Float64Array; held: number } {
  checkKeys("options", options, ["zi", "initX", "initY", "lastX"]);
  const { zi, initX, initY } = options;
  const lastX = options.lastX ?? Number.NaN;
  if (!Number.isNaN(lastX)) checkFinite("lastX", lastX);
  if (initX === undefined && initY === undefined) {
    return {
      state: zi === undefined ? new Float64Array(stateLength(filter)) : checkState("zi", filter, zi),
      held: lastX,
    };
  }
  if (zi !== undefined) refuse("zi", zi, "initX and initY also set the state: give one or the other");

  const [inputs, outputs] = [checkSeries("initX", initX ?? []), checkSeries("initY", initY ?? [])];
  const first = holdLast(inputs, Number.NaN);
  // The filter had not started before the first present input, so it has no outputs from then either.
  const skipped = outputs.length === inputs.length ? first : 0;
  const gap = outputs.findLastIndex(Number.isNaN);
  if (gap >= skipped && gap >= outputs.length - feedbackOrder(filter)) {
    refuse(
      `initY[${gap}]`,
      null,
      `the last ${feedbackOrder(filter)} outputs must be present: go on from zf instead`,
    );
  }
  const newestFirst = (past: Float64Array) =>
    Array.from(past.slice(-MAX_FIT_SAMPLES - stateLength(filter))).reverse();
  const state = pastState(
    filter,
    newestFirst(outputs.subarray(gap + 1)),
    newestFirst(inputs.subarray(first)),
  );
  return { state, held: Number.isNaN(lastX) ? (inputs.at(-1) ?? lastX) : lastX };
}

/**
 * Whether every input was finite, without a pass over the series. Any other poisons the state of a recursive
 * filter for good, and otherwise spoils as many outputs in a row as there are taps.
 */
function ranClean(filter: Realization, state: Float64Array, y: Float64Array): boolean {
  const stride = feedbackOrder(filter) > 0 ? y.length : state.length + 1;
  for (let i = y.length - 1; i >= 0; i -= stride) if (!Number.isFinite(y[i])) return false;
  return state.every(Number.isFinite);
}

/**
 * Filters `x` in direct form II transposed, from a zero state unless the options give one. `zpg` and `sos`
 * models run as second-order sections. For a missing sample the filter is fed the last present one and the
 * output is NaN.
 */
export function filter(model: Model, x: Series, options: FilterOptions = {}): FilterResult {
  const realization = realize(checkModel(model));
  const { state, held } = startOf(realization, options);
  const zf = state.slice();
  const input = x instanceof Float64Array ? x : checkSeries("x", x);
  const y = input === x ? new Float64Array(x.length) : input;
  const lastX = input.at(-1) ?? held;
  run(realization, zf, input, y);
  if (ranClean(realization, zf, y)) return { y, zf, lastX };

  const filled = checkSeries("x", x);
  const started = filled.subarray(holdLast(filled, held));
  const lastPresent = started.at(-1) ?? held;
  run(realization, state, started, started);
  return { y: markMissing(filled, x), zf: state, lastX: lastPresent };
}

/** The steady state of a model that has one; `remedy` ends the error for one that has not. */
export function requireSteadyState(model: Model, remedy: string): [Realization, Float64Array] {
  const checked = checkModel(model);
  checkStable(checked);
  const realization = realize(checked);
  const state = steadyState(realization);
  if (state) return [realization, state];
  const cause = hasPoleAtOne(realization)
    ? "has a pole at z = 1, so a constant input makes its output grow without end"
    : "amplifies a constant input beyond the largest number";
  throw new ArgumentError(`model ${cause} and there is no steady state: ${remedy}`);
}

/** The state that a constant input of 1 leaves unchanged. Times the first sample, it starts a filter with no transient. */
export function filterZi(model: Model): Float64Array {
  return requireSteadyState(model, "start from zero, or from filtic")[1];
}

/** The state for `filter` after these outputs and inputs. Both are newest first, and 0 beyond their ends. */
export function filtic(model: Model, pastY: ArrayLike<number>, pastX: ArrayLike<number> = []): Float64Array {
  return pastState(realize(checkModel(model)), checkNumbers("pastY", pastY), checkNumbers("pastX", pastX));
}
