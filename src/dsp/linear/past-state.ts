import { convolve } from "../numeric/polynomial.js";
import { leastSquares } from "../numeric/solve.js";
import { type Cascade, directParts, type Realization, run, stateLength } from "./realization.js";

/** The most of a past that is used, beyond the filter's order. */
export const MAX_FIT_SAMPLES = 2048;
/** Samples times order², which keeps a fit to a few milliseconds. */
const MAX_FIT_WORK = 1_000_000;
const FIT_TOLERANCE = 1e-9;

/** z[k] = Σᵢ p[k+1+i]·past[i]: what the past adds to each state of a direct form. */
function weigh(p: ArrayLike<number>, past: ArrayLike<number>): Float64Array {
  return new Float64Array(p.length - 1).map((_, k) => {
    let total = 0;
    for (let i = Math.min(past.length, p.length - 1 - k) - 1; i >= 0; i--) total += p[k + 1 + i] * past[i];
    return total;
  });
}

/**
 * The signals between sections are not known, so the state is solved for. The past inputs are run from
 * rest. What the past outputs differ from that run by is a free response Z/A of the whole filter, and the
 * states S of the sections give the same one when Z = Σₖ Sₖ · Π_{j<k} Aⱼ · Π_{j>k} Bⱼ.
 */
function cascadeState(filter: Cascade, pastY: number[], pastX: number[]): Float64Array {
  const parts = directParts(filter);
  const state = new Float64Array(stateLength(filter));
  const forced = state.map((_, i) => pastX[state.length - 1 - i] ?? 0);
  run(filter, state, forced, forced);
  const excess = forced.reverse().map((y, i) => y - (pastY[i] ?? 0));

  const before = [[1]];
  const after = [[1]];
  for (const { a } of parts) before.push(convolve(before[before.length - 1], a));
  for (const { b } of parts.slice(1).reverse()) after.unshift(convolve(after[0], b));
  const free = weigh(before[parts.length], excess);
  if (free.every((value) => value === 0)) return state;
  const columns = parts.flatMap((_, k) => {
    const path = convolve(before[k], after[k]);
    return [path.concat(0), [0].concat(path)];
  });
  return leastSquares(columns, free).map((value, i) => value + state[i]);
}

/**
 * The last few outputs of a narrow filter are so alike that their rounding hides its state. A longer past
 * shows it: this fits the state at the start of that past by least squares, and runs forward from there.
 * Undefined if there is no longer past, or if it is not one that this filter produced.
 */
function fittedState(filter: Cascade, pastY: number[], pastX: number[]): Float64Array | undefined {
  const order = stateLength(filter);
  const affordable = Math.min(MAX_FIT_SAMPLES, Math.floor(MAX_FIT_WORK / (order * order)));
  const length = Math.min(pastX.length, pastY.length, affordable);
  if (length <= order) return undefined;
  const [x, y] = [pastX, pastY].map((past) => Float64Array.from(past.slice(0, length)).reverse());
  const respond = (state: Float64Array, input: Float64Array) => {
    const output = new Float64Array(length);
    run(filter, state, input, output);
    return output;
  };
  const unit = (k: number) => new Float64Array(order).fill(1, k, k + 1);
  const columns = Array.from({ length: order }, (_, k) => respond(unit(k), new Float64Array(length)));
  const free = respond(new Float64Array(order), x).map((forced, i) => y[i] - forced);
  const state = leastSquares(columns, free);
  const size = y.reduce((most, value, i) => Math.max(most, Math.abs(value), Math.abs(x[i])), 0);
  return respond(state, x).every((value, i) => Math.abs(value - y[i]) <= FIT_TOLERANCE * size)
    ? state
    : undefined;
}

/** The state after these outputs and inputs, both newest first and taken as 0 beyond their ends. */
export function pastState(filter: Realization, pastY: number[], pastX: number[]): Float64Array {
  if (filter.form === "cascade")
    return fittedState(filter, pastY, pastX) ?? cascadeState(filter, pastY, pastX);
  const feedback = weigh(filter.a, pastY);
  return weigh(filter.b, pastX).map((value, k) => value - feedback[k]);
}
