import { checkInteger, checkKeys, checkNonNegative, checkNumbers, refuse } from "../arguments.js";
import type { Ma } from "../models/model.js";
import { cosineSums, nextPowerOfTwo } from "../numeric/fourier.js";
import { nyquist, type RateOptions } from "./band.js";
import { hamming } from "./windows.js";

export const MAX_FIR_ORDER = 2 ** 18 - 1;
const MAX_GRID = 2 ** 18;

export interface Fir2Options extends RateOptions {
  /** Intervals of the grid on which the response is sampled. Default 512. */
  gridN?: number;
  /** Grid intervals over which a jump is spread. Default `gridN / 20`. */
  rampN?: number;
  /** n + 1 weights. Default Hamming. */
  window?: ArrayLike<number>;
}

interface Curve {
  f: number[];
  m: number[];
}

function checkCurve(frequencies: ArrayLike<number>, magnitudes: ArrayLike<number>, rate?: number): Curve {
  const [f, m, top] = [checkNumbers("f", frequencies, 2), checkNumbers("m", magnitudes), nyquist(rate)];
  if (m.length !== f.length) refuse("m", m, `must have ${f.length} values, one for each of f`);
  const last = f.length - 1;
  if (f[0] !== 0) refuse("f[0]", f[0], "must be 0");
  if (f[last] !== top || top === 0) refuse(`f[${last}]`, f[last], `must be ${top}, the Nyquist frequency`);
  for (let i = 1; i <= last; i++) {
    if (f[i] < f[i - 1]) refuse(`f[${i}]`, f[i], `must not be below f[${i - 1}]`);
  }
  return { f: f.map((frequency) => frequency / top), m };
}

/** The curve at x in [0, 1]. At a jump it has its right-hand value. */
function valueAt({ f, m }: Curve, x: number): number {
  let low = 0;
  let high = f.length;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (f[middle] <= x) low = middle;
    else high = middle;
  }
  return high === f.length ? m[low] : m[low] + (m[high] - m[low]) * ((x - f[low]) / (f[high] - f[low]));
}

/** Moves the two points of each jump apart, keeping the jump's own frequency as a third. */
function withRamps(curve: Curve, halfWidth: number): Curve {
  const f = curve.f
    .flatMap((x, i, all) => {
      if (x === all[i + 1]) return [Math.max(0, x - halfWidth), x];
      return x === all[i - 1] ? Math.min(1, x + halfWidth) : x;
    })
    .sort((u, v) => u - v);
  return { f, m: f.map((x) => valueAt(curve, x)) };
}

export function checkWindow(n: number, window: ArrayLike<number> | undefined): ArrayLike<number> {
  if (window === undefined) return hamming(n + 1);
  const weights = checkNumbers("window", window);
  return weights.length === n + 1 ? weights : refuse("window", weights, `must have n + 1 = ${n + 1} values`);
}

/**
 * A linear-phase FIR filter of order `n` whose gain follows the straight lines through (f, m), by frequency
 * sampling. `f` rises from 0 to 1, and a repeated frequency is a jump. With the curve sampled at gⱼ, j = 0…G,
 * and τ = k − n/2: b[k] = window[k] · (g₀ + 2 Σ gⱼ cos(πjτ/G) + g_G cos(πτ)) / 2G.
 * An odd order always has gain 0 at Nyquist.
 */
export function fir2(n: number, f: ArrayLike<number>, m: ArrayLike<number>, options: Fir2Options = {}): Ma {
  checkKeys("options", options, ["gridN", "rampN", "window", "sampleRateHz"]);
  checkInteger("n", n, 1, MAX_FIR_ORDER);
  const asked = checkCurve(f, m, options.sampleRateHz);
  const gridN = checkInteger("gridN", options.gridN ?? 512, 1, MAX_GRID);
  const rampN = checkNonNegative("rampN", options.rampN ?? gridN / 20);
  const window = checkWindow(n, options.window);

  const grid = 2 * gridN < n + 1 ? nextPowerOfTwo(n + 1) : gridN;
  const curve = rampN > 0 ? withRamps(asked, rampN / (2 * grid)) : asked;
  const g = new Float64Array(grid + 1).map(
    (_, j) => valueAt(curve, j / grid) / (j % grid === 0 ? 2 * grid : grid),
  );
  // An odd order has τ at the halves, so its sums are taken at twice the resolution.
  const steps = 1 + (n % 2);
  const sums = cosineSums(g, 2 * grid * steps, (n * steps) / 2 + 1);
  const b = Array.from(window, (weight, k) => weight * sums[Math.abs(k - n / 2) * steps] + 0);
  if (!b.every(Number.isFinite)) refuse("m", m, "must be scaled down: the filter's coefficients overflow");
  return { type: "ma", b };
}
