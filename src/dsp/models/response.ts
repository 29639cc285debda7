import { checkFlag, checkInteger, checkKeys, checkNumbers, checkPositive, isList } from "../arguments.js";
import { type Complex, complex, divide, modulus, multiply, polar, subtract } from "../numeric/complex.js";
import { evaluate } from "../numeric/polynomial.js";
import { asZpg, type ConvertOptions, fractions } from "./convert.js";
import { type CheckedModel, checkModel, type Model } from "./model.js";

const MAX_POINTS = 2 ** 24;
const ONE = complex(1);

/** A complex gain at each frequency. On a pole the magnitude is Infinity, and the rest NaN. */
export interface FrequencyResponse {
  /** Radians per sample, or per second for an analog model. */
  w: Float64Array;
  re: Float64Array;
  im: Float64Array;
  magnitude: Float64Array;
  /** Radians, from −π to π. */
  phase: Float64Array;
}

export interface FreqzOptions {
  /** Makes frequencies hertz instead of fractions of Nyquist. */
  sampleRateHz?: number;
  /** Spread the n points round the whole circle, not only up to Nyquist. */
  whole?: boolean;
}

/** A model as numerators and denominators to multiply, each a function of z or s. */
type Factor = (z: Complex) => [Complex, Complex];

function factors(model: CheckedModel, analog: boolean): Factor[] {
  if (model.type !== "zpg") {
    return fractions(model, analog).map(({ b, a }) => (z) => [evaluate(b, z), evaluate(a, z)]);
  }
  const { zeros, poles, gain } = model;
  const pair =
    (i: number): Factor =>
    (z) => [zeros[i] ? subtract(z, zeros[i]) : ONE, poles[i] ? subtract(z, poles[i]) : analog ? ONE : z];
  const pairs = Array.from({ length: Math.max(zeros.length, poles.length) }, (_, i) => pair(i));
  return [() => [complex(gain), ONE], ...pairs];
}

function respond(model: Model, analog: boolean, w: Float64Array): FrequencyResponse {
  const parts = factors(checkModel(model, analog), analog);
  const [re, im, magnitude, phase] = [w.slice(), w.slice(), w.slice(), w.slice()];
  for (let i = 0; i < w.length; i++) {
    const z = analog ? complex(0, w[i]) : polar(1, w[i]);
    let h = ONE;
    let size = 1;
    for (const part of parts) {
      const [above, below] = part(z);
      h = multiply(h, divide(above, below));
      size *= modulus(above) / modulus(below);
    }
    [re[i], im[i], magnitude[i], phase[i]] = [h.re, h.im, size, Math.atan2(h.im, h.re)];
  }
  return { w, re, im, magnitude, phase };
}

/**
 * The response H(e^{iw}) of a digital model, at `n` evenly spaced frequencies from 0 up to but not including
 * Nyquist, or at a list of frequencies. `f` gives them as fractions of Nyquist, or in hertz.
 */
export function freqz(
  model: Model,
  n: number | ArrayLike<number> = 512,
  options: FreqzOptions = {},
): FrequencyResponse & { f: Float64Array } {
  checkKeys("options", options, ["sampleRateHz", "whole"]);
  const nyquist = checkPositive("sampleRateHz", options.sampleRateHz ?? 2) / 2;
  const top = checkFlag("whole", options.whole ?? false) ? 2 * nyquist : nyquist;
  const f = isList(n)
    ? Float64Array.from(checkNumbers("frequencies", n))
    : new Float64Array(checkInteger("n", n, 1, MAX_POINTS)).map((_, i) => (top * i) / n);
  return {
    f,
    ...respond(
      model,
      false,
      f.map((frequency) => Math.PI * (frequency / nyquist)),
    ),
  };
}

/** The response H(iw) of an analog model, at `w` radians per second. */
export function freqs(model: Model, w: ArrayLike<number>): FrequencyResponse {
  return respond(model, true, Float64Array.from(checkNumbers("w", w)));
}

/** The zeros and poles to plot, those at the origin included. */
export function zplane(model: Model, options: ConvertOptions = {}): { zeros: Complex[]; poles: Complex[] } {
  const { zeros, poles } = asZpg(model, options);
  while (!options.analog && poles.length < zeros.length) poles.push(complex(0));
  return { zeros, poles };
}
