import { ArgumentError } from "../argument-error.js";
import { checkFlag, checkInteger, checkKeys, checkPositive, refuse } from "../arguments.js";
import type { Zpg } from "../models/model.js";
import {
  add,
  type Complex,
  complex,
  conjugate,
  divide,
  modulus,
  multiply,
  scale,
  squareRoot,
  subtract,
} from "../numeric/complex.js";
import { findRoots } from "../numeric/roots.js";
import {
  type Band,
  checkEdges,
  checkFrequency,
  FUNCTION_NAMES,
  type Names,
  type RateOptions,
} from "./band.js";
import { realResponse, substitute } from "./bilinear.js";

const MAX_ORDER = 200;
const MAX_RIPPLE_DB = 100;
const MIN_RIPPLE_DB = 1e-12;

export interface IirOptions extends RateOptions {
  /** Return the analog filter, with `W` in radians per second. */
  analog?: boolean;
}

/** An all-pole analog low-pass with its edge at 1 rad/s, and poles on an ellipse with these half-axes. */
function lowPass(order: number, realAxis: number, imaginaryAxis: number, gainAtRest: number): Zpg<Complex> {
  const poles = order % 2 === 1 ? [complex(-realAxis)] : [];
  for (let k = 1; k < order; k += 2) {
    const angle = (Math.PI * k) / (2 * order);
    const pole = complex(-realAxis * Math.sin(angle), imaginaryAxis * Math.cos(angle));
    poles.push(pole, conjugate(pole));
  }
  return { type: "zpg", zeros: [], poles, gain: poles.reduce((gain, p) => gain * modulus(p), gainAtRest) };
}

/** Moves a low-pass to `band`: s → s/ω, ω/s, (s² + ω₁ω₂)/(s·(ω₂ − ω₁)), or the inverse of that. */
function moveBand(prototype: Zpg<Complex>, band: Band, edges: number[]): Zpg<Complex> {
  const width = edges.length === 1 ? edges[0] : edges[1] - edges[0];
  const inverted = band === "high" || band === "stop";
  const poles = prototype.poles.map((pole) => (inverted ? divide(complex(width), pole) : scale(pole, width)));
  const gain = inverted ? realResponse(prototype, 0) : prototype.gain * width ** poles.length;
  if (band === "low") return { type: "zpg", zeros: [], poles, gain };
  if (band === "high") return { type: "zpg", zeros: poles.map(() => complex(0)), poles, gain };

  const product = edges[0] * edges[1];
  const split = (pole: Complex) => {
    const half = scale(pole, 0.5);
    const offset = squareRoot(subtract(multiply(half, half), complex(product)));
    // The smaller root comes from the product of the two, since the difference would cancel.
    const larger = offset.re * half.re + offset.im * half.im < 0 ? subtract(half, offset) : add(half, offset);
    return [larger, pole.im === 0 && larger.im !== 0 ? conjugate(larger) : divide(complex(product), larger)];
  };
  const centre = complex(0, Math.sqrt(product));
  const zeros = poles.flatMap(() => (inverted ? [centre, conjugate(centre)] : [complex(0)]));
  return { type: "zpg", zeros, poles: poles.flatMap(split), gain };
}

/** Whether second-order sections in doubles can tell the poles from the unit circle, and hold the gain. */
function isRepresentable({ poles, gain }: Zpg<Complex>): boolean {
  const clear = (pole: Complex) =>
    1 - modulus(pole) > 1e-14 && Math.hypot(1 - Math.abs(pole.re), pole.im) > 1e-7;
  return gain > 1e-290 && Number.isFinite(gain) && poles.every(clear);
}

function design(
  prototype: Zpg<Complex>,
  name: string,
  cutoff: number | ArrayLike<number>,
  band: Band,
  options: IirOptions,
): Zpg<Complex> {
  checkKeys("options", options, ["sampleRateHz", "analog"]);
  const { sampleRateHz, analog = false } = options;
  if (checkFlag("analog", analog)) {
    if (sampleRateHz !== undefined) refuse("sampleRateHz", sampleRateHz, "an analog filter has none");
    const filter = moveBand(prototype, band, checkEdges(name, cutoff, band, checkPositive));
    if (filter.gain > 0 && Number.isFinite(filter.gain + modulus(filter.poles[0]))) return filter;
    refuse(name, cutoff, "at this order the gain is out of range: lower the order, or scale the frequencies");
  }
  const edges = checkEdges(name, cutoff, band, (at, edge) => checkFrequency(at, edge, sampleRateHz));
  const warped = edges.map((edge) => Math.tan((Math.PI * edge) / 2));
  const filter = substitute(moveBand(prototype, band, warped), 1);
  if (isRepresentable(filter)) return filter;
  throw new ArgumentError(
    `${name} is ${JSON.stringify(cutoff)}, but that filter is too sharp for double precision: move the edges away from 0, Nyquist and each other, or lower the order`,
  );
}

export function designButter(
  names: Names,
  order: number,
  cutoff: number | ArrayLike<number>,
  band: Band = "low",
  options: IirOptions = {},
): Zpg<Complex> {
  checkInteger(names.order, order, 1, MAX_ORDER);
  return design(lowPass(order, 1, 1, 1), names.cutoff, cutoff, band, options);
}

export function designCheby1(
  names: Names,
  order: number,
  rippleDb: number,
  cutoff: number | ArrayLike<number>,
  band: Band = "low",
  options: IirOptions = {},
): Zpg<Complex> {
  checkInteger(names.order, order, 1, MAX_ORDER);
  if (checkPositive("rippleDb", rippleDb) < MIN_RIPPLE_DB || rippleDb > MAX_RIPPLE_DB) {
    refuse("rippleDb", rippleDb, `must be from ${MIN_RIPPLE_DB} to ${MAX_RIPPLE_DB}`);
  }
  const epsilon = Math.sqrt(Math.expm1((rippleDb * Math.LN10) / 10));
  const mu = Math.asinh(1 / epsilon) / order;
  const gainAtRest = order % 2 === 1 ? 1 : 10 ** (-rippleDb / 20);
  return design(
    lowPass(order, Math.sinh(mu), Math.cosh(mu), gainAtRest),
    names.cutoff,
    cutoff,
    band,
    options,
  );
}

/**
 * A Butterworth filter: flat in the passband and 3 dB down at `W`, a fraction of Nyquist.
 * "pass" and "stop" take two edges and have 2n poles.
 */
export function butter(
  n: number,
  W: number | ArrayLike<number>,
  band: Band = "low",
  options: IirOptions = {},
) {
  return designButter(FUNCTION_NAMES, n, W, band, options);
}

/**
 * A Chebyshev type I filter: its gain ripples between 1 and −`rippleDb` dB in the passband, and leaves
 * that range at `W`. An even-order low-pass is at the bottom of the ripple for a constant input.
 */
export function cheby1(
  n: number,
  rippleDb: number,
  W: number | ArrayLike<number>,
  band: Band = "low",
  options: IirOptions = {},
) {
  return designCheby1(FUNCTION_NAMES, n, rippleDb, W, band, options);
}

/** A second-order notch at `frequency`, `frequency / q` wide between its 3 dB points (Orfanidis 1996). */
export function notch(frequency: number, q: number, options: RateOptions = {}): Zpg<Complex> {
  checkKeys("options", options, ["sampleRateHz"]);
  const centre = checkFrequency("frequency", frequency, options.sampleRateHz);
  if (checkPositive("q", q) <= centre)
    refuse("q", q, `must be above ${centre}, or the notch is wider than Nyquist`);
  const gain = 1 / (1 + Math.tan((Math.PI * centre) / (2 * q)));
  const zero = complex(Math.cos(Math.PI * centre), Math.sin(Math.PI * centre));
  const poles = findRoots("q", [1, -2 * gain * zero.re, 2 * gain - 1]);
  const filter: Zpg<Complex> = { type: "zpg", zeros: [zero, conjugate(zero)], poles, gain };
  if (isRepresentable(filter)) return filter;
  throw new ArgumentError(
    `frequency is ${frequency} and q is ${q}, but that notch is too sharp for double precision: lower q, or move it away from 0 and Nyquist`,
  );
}
