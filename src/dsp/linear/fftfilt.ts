import { checkSeries, isList, type Series } from "../arguments.js";
import { checkModel, type Model, ma } from "../models/model.js";
import { circularConvolver, nextPowerOfTwo } from "../numeric/fourier.js";
import { filter } from "./filter.js";
import { holdLast, markMissing } from "./missing.js";
import { feedbackOrder, realize } from "./realization.js";

/** Adds the convolution of `taps` and `x` to `y`. Each transform takes two blocks, one as its imaginary part. */
function overlapAdd(taps: Float64Array, x: Float64Array, y: Float64Array): void {
  const size = nextPowerOfTwo(Math.min(Math.max(1024, 4 * taps.length), taps.length + x.length));
  const block = size - taps.length + 1;
  const data = new Float64Array(2 * size);
  for (let i = 0; i < taps.length; i++) data[2 * i] = taps[i];
  const convolve = circularConvolver(data);
  for (let start = 0; start < x.length; start += 2 * block) {
    data.fill(0);
    for (let part = 0, from = start; part < 2; part++, from += block) {
      for (let i = Math.min(block, x.length - from) - 1; i >= 0; i--) data[2 * i + part] = x[from + i];
    }
    convolve(data);
    for (let part = 0, from = start; part < 2; part++, from += block) {
      for (let i = Math.min(size, y.length - from) - 1; i >= 0; i--) y[from + i] += data[2 * i + part];
    }
  }
}

/**
 * `filter(model, x).y` by FFT, in O(log taps) a sample. `model` may be the taps themselves. Rounding is
 * relative to the largest sample nearby, not to each output. A model with feedback or in sections has no
 * taps to transform, and runs through `filter`.
 */
export function fftfilt(model: Model | ArrayLike<number>, x: Series): Float64Array {
  const checked = isList(model) ? ma(model) : checkModel(model);
  const realization = realize(checked);
  if (realization.form === "cascade" || feedbackOrder(realization) > 0) return filter(checked, x).y;
  const values = checkSeries("x", x);
  values.fill(0, 0, holdLast(values, Number.NaN));
  const y = new Float64Array(values.length);
  overlapAdd(realization.b, values, y);
  return markMissing(y, x);
}
