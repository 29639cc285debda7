import { checkChoice, checkKeys, checkSeries, type Series } from "../arguments.js";
import { checkModel, type Model } from "../models/model.js";
import { requireSteadyState } from "./filter.js";
import { bridgeGaps, markMissing } from "./missing.js";
import { directParts, type Realization, realize, run, stateLength } from "./realization.js";

export interface FiltfiltOptions {
  /** `"odd"` (the default) is SciPy's and Matlab's; `"zero"` is that of R's signal, and sags at the edges. */
  pad?: "odd" | "zero";
}

/** The length of the longer of b and a. Sections that are only first-order in both count for less. */
function tapCount(filter: Realization): number {
  if (filter.form === "direct") return filter.b.length;
  const short = (side: "b" | "a") => directParts(filter).filter((part) => part[side][2] === 0).length;
  return stateLength(filter) + 1 - Math.min(short("b"), short("a"));
}

/** Forwards and then backwards, in place, each pass from `unitState` times its first sample. */
function runBothWays(filter: Realization, unitState: Float64Array, values: Float64Array): void {
  for (let pass = 0; pass < 2; pass++) {
    run(
      filter,
      unitState.map((z) => z * values[0]),
      values,
      values,
    );
    values.reverse();
  }
}

function withOddEnds(model: Model, x: Float64Array): Float64Array {
  const [filter, unitState] = requireSteadyState(model, 'set pad to "zero"');
  const last = x.length - 1;
  const pad = Math.max(0, Math.min(3 * tapCount(filter), last));
  const padded = new Float64Array(x.length + 2 * pad);
  padded.set(x, pad);
  for (let i = 1; i <= pad; i++) {
    padded[pad - i] = 2 * x[0] - x[i];
    padded[pad + last + i] = 2 * x[last] - x[last - i];
  }
  runBothWays(filter, unitState, padded);
  return padded.subarray(pad, pad + x.length);
}

function withZeros(model: Model, x: Float64Array): Float64Array {
  const filter = realize(checkModel(model));
  const padded = new Float64Array(x.length + 2 * tapCount(filter));
  padded.set(x);
  runBothWays(filter, new Float64Array(stateLength(filter)), padded);
  return padded.subarray(0, x.length);
}

/**
 * Filters forwards and backwards: no delay, and the square of the model's gain. With n taps, `"odd"` extends
 * each end by 3n samples, or as many as the series has, turned about the end point, and starts each pass in
 * the steady state. `"zero"` appends 2n zeros and starts each pass at rest.
 * Gaps are bridged by straight lines, and are NaN in the result.
 */
export function filtfilt(model: Model, x: Series, options: FiltfiltOptions = {}): Float64Array {
  checkKeys("options", options, ["pad"]);
  const pad = checkChoice("pad", options.pad ?? "odd", ["odd", "zero"]);
  const values = checkSeries("x", x);
  bridgeGaps(values);
  values.set(pad === "odd" ? withOddEnds(model, values) : withZeros(model, values));
  return markMissing(values, x);
}
