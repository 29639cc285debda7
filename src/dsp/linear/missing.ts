import type { Series } from "../arguments.js";

/** Fills each gap, in place, with the value before it. Returns how many at the start had none and stay NaN. */
export function holdLast(values: Float64Array, before: number): number {
  let held = before;
  let unfilled = 0;
  for (let i = 0; i < values.length; i++) {
    if (!Number.isNaN(values[i])) held = values[i];
    else if (Number.isNaN(held)) unfilled++;
    else values[i] = held;
  }
  return unfilled;
}

/** Fills each gap, in place, with a straight line; at the ends, with the nearest value. */
export function bridgeGaps(values: Float64Array): void {
  let last = -1;
  for (let i = 0; i < values.length; i++) {
    if (Number.isNaN(values[i])) continue;
    for (let j = last + 1; j < i; j++) {
      values[j] =
        last < 0 ? values[i] : values[last] + (values[i] - values[last]) * ((j - last) / (i - last));
    }
    last = i;
  }
  if (last >= 0) values.fill(values[last], last);
}

/** Sets `y` to NaN, in place, wherever `x` is missing. */
export function markMissing(y: Float64Array, x: Series): Float64Array {
  for (let i = 0; i < y.length; i++) if (x[i] === null || Number.isNaN(x[i])) y[i] = Number.NaN;
  return y;
}
