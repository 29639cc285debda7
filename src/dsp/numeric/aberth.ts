import { type Complex, complex, divide, modulus, multiply, polar, subtract } from "./complex.js";
import { preciseHorner, productError } from "./precise-horner.js";

const MAX_SWEEPS = 300;
const ONE = complex(1);

/**
 * Relative size of a fixed disturbance of the coefficients, a thousandth of their rounding. It splits an
 * exactly repeated root into simple ones, which twice the precision can then tell apart.
 */
const DISTURBANCE = 2 ** -62;

/** Turns a step now and then. Two points on the mirror line between two close roots would stay on it for ever. */
const SWERVE = complex(1, 0.25);

/** p / p′ as a function of z. */
function newtonStep(high: Float64Array, low: Float64Array): (z: Complex) => Complex {
  const n = high.length - 1;
  const slopeHigh = high.slice(0, n).map((c, i) => c * (n - i));
  const slopeLow = low.slice(0, n).map((c, i) => c * (n - i) + productError(high[i], n - i));
  return (z) => divide(preciseHorner(high, low, z), preciseHorner(slopeHigh, slopeLow, z));
}

/** Bini's starting points: circles whose radii are the slopes of the upper hull of log |coefficient|. */
function startingPoints(p: Float64Array): Complex[] {
  const logs = p.map((c) => Math.log(Math.abs(c)));
  const slope = (i: number, j: number) => (logs[j] - logs[i]) / (j - i);
  const hull: number[] = [];
  for (let i = 0; i < p.length; i++) {
    if (p[i] === 0) continue;
    for (let top = hull.length - 1; top > 0; top--) {
      if (slope(hull[top - 1], hull[top]) > slope(hull[top], i) + 1e-9) break;
      hull.pop();
    }
    hull.push(i);
  }
  return hull.slice(1).flatMap((end, edge) => {
    const count = end - hull[edge];
    const radius = Math.exp(slope(hull[edge], end));
    // The offset keeps the points from being symmetric about the real axis, which they could never leave.
    return Array.from({ length: count }, (_, k) =>
      polar(radius, (2 * Math.PI * k + 0.7) / count + 2.4 * edge),
    );
  });
}

/** Σ 1 / (z[i] − z[j]) over the other approximations. */
function repulsion(z: Complex[], i: number): Complex {
  let re = 0;
  let im = 0;
  for (let j = 0; j < z.length; j++) {
    const dx = z[i].re - z[j].re;
    const dy = z[i].im - z[j].im;
    const square = dx * dx + dy * dy;
    if (square === 0) continue;
    re += dx / square;
    im -= dy / square;
  }
  return { re, im };
}

/**
 * All roots of a polynomial whose first and last coefficients are not 0, by the Aberth–Ehrlich iteration
 * in twice the precision; undefined if it does not settle. A sweep costs O(n²).
 *
 * Companion-matrix eigenvalues are not accurate enough here: they misplace the crowded poles of a narrow
 * filter by more than their distance from the unit circle, so they cannot say whether it is stable.
 */
export function aberthRoots(p: number[]): Complex[] | undefined {
  const n = p.length - 1;
  const unit = 2 ** Math.floor(Math.log2(p.reduce((most, c) => Math.max(most, Math.abs(c)), 0)) - 1);
  const high = Float64Array.from(p, (c) => c / unit);
  if (!(Math.abs(high[0] * high[n]) > 0 && Number.isFinite(high[0]))) return undefined;
  const low = high.map((c, i) => c * DISTURBANCE * Math.sin(1 + i * i));
  const inside = newtonStep(high, low);
  const reversed = newtonStep(high.toReversed(), low.toReversed());
  // Far from the origin zⁿ would overflow, so the reversed polynomial is evaluated at 1/z.
  const newton = (z: Complex) => {
    if (n * Math.log2(modulus(z)) < 500) return inside(z);
    const w = divide(ONE, z);
    const step = reversed(w);
    return divide(multiply(z, step), subtract(multiply(complex(n), step), w));
  };

  const z = startingPoints(high);
  let moving = z.map((_, i) => i);
  for (let sweep = 0; sweep < MAX_SWEEPS && moving.length > 0; sweep++) {
    moving = moving.filter((i) => {
      const step = newton(z[i]);
      const move = divide(step, subtract(ONE, multiply(step, repulsion(z, i))));
      z[i] = subtract(z[i], sweep % 8 === 7 ? multiply(move, SWERVE) : move);
      return modulus(move) > 1e-13 * modulus(z[i]);
    });
  }
  return moving.length === 0 && z.every((root) => Number.isFinite(modulus(root))) ? z : undefined;
}
