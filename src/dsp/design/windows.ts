import { checkInteger, checkNonNegative, refuse } from "../arguments.js";

const MAX_LENGTH = 2 ** 24;

/** I₀ overflows a little above 713. */
const MAX_BETA = 700;

/** `shape` from −1 to 1 at n points, mirrored so that the symmetry is exact. One point is 1. */
function symmetric(n: number, shape: (position: number) => number): Float64Array {
  const window = new Float64Array(checkInteger("n", n, 1, MAX_LENGTH));
  if (n === 1) return window.fill(1);
  for (let i = 0; i < n / 2; i++) {
    window[i] = shape((n - 1 - 2 * i) / (n - 1));
    window[n - 1 - i] = window[i];
  }
  return window;
}

/** The modified Bessel function I₀ by its power series, whose terms are all positive. */
function besselI0(x: number): number {
  let sum = 1;
  for (let k = 1, term = 1; term > sum * 1e-17; k++) {
    term *= (x / (2 * k)) ** 2;
    sum += term;
  }
  return sum;
}

/** 0.54 − 0.46·cos(2πk / (n − 1)) */
export function hamming(n: number): Float64Array {
  return symmetric(n, (u) => 0.54 + 0.46 * Math.cos(Math.PI * u));
}

/** 0.5 − 0.5·cos(2πk / (n − 1)). Both ends are 0, as in R and SciPy; Matlab's `hanning` leaves them off. */
export function hanning(n: number): Float64Array {
  return symmetric(n, (u) => 0.5 + 0.5 * Math.cos(Math.PI * u));
}

/** 0.42 − 0.5·cos(2πk / (n − 1)) + 0.08·cos(4πk / (n − 1)) */
export function blackman(n: number): Float64Array {
  return symmetric(n, (u) => 0.5 + 0.5 * Math.cos(Math.PI * u) - 0.16 * Math.sin(Math.PI * u) ** 2).map((w) =>
    Math.max(0, w),
  );
}

/** I₀(β·√(1 − u²)) / I₀(β) for u from −1 to 1. A larger `beta` gives lower side lobes and a wider main one. */
export function kaiser(n: number, beta: number): Float64Array {
  if (checkNonNegative("beta", beta) > MAX_BETA) refuse("beta", beta, `must be at most ${MAX_BETA}`);
  const peak = besselI0(beta);
  return symmetric(n, (u) => besselI0(beta * Math.sqrt(1 - u * u)) / peak);
}
