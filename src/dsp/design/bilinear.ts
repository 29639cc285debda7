import { ArgumentError } from "../argument-error.js";
import { checkPositive } from "../arguments.js";
import { toZpg } from "../models/convert.js";
import { checkModel, type Model, type Zpg } from "../models/model.js";
import { add, type Complex, complex, divide, multiply, subtract } from "../numeric/complex.js";

/** gain · Π (s − zero) / Π (s − pole) at a real s. The factors alternate, to keep the product in range. */
export function realResponse({ zeros, poles, gain }: Zpg<Complex>, s: number): number {
  let value = complex(gain);
  for (let i = 0; i < Math.max(zeros.length, poles.length); i++) {
    if (i < zeros.length) value = multiply(value, subtract(complex(s), zeros[i]));
    if (i < poles.length) value = divide(value, subtract(complex(s), poles[i]));
  }
  return value.re;
}

/** Substitutes s = rate · (z − 1) / (z + 1). Roots at infinity land on −1, and a zero at s = rate is a delay. */
export function substitute(model: Zpg<Complex>, rate: number): Zpg<Complex> {
  const order = Math.max(model.zeros.length, model.poles.length);
  const zeros = model.zeros.filter((zero) => zero.re !== rate || zero.im !== 0);
  const map = (roots: Complex[], count: number) => [
    ...roots.map((root) => divide(add(complex(rate), root), subtract(complex(rate), root))),
    ...Array.from({ length: order - count }, () => complex(-1)),
  ];
  return {
    type: "zpg",
    zeros: map(zeros, model.zeros.length),
    poles: map(model.poles, model.poles.length),
    gain: realResponse({ ...model, zeros }, rate) * (-2 * rate) ** (model.zeros.length - zeros.length),
  };
}

/**
 * The digital filter for an analog model sampled every `T` seconds, by s = (2/T)·(z − 1)/(z + 1).
 * Frequencies are not prewarped: analog ω lands on (2/T)·atan(ωT/2).
 */
export function bilinear(model: Model, T: number): Zpg<Complex> {
  const digital = substitute(toZpg(checkModel(model, true), true), 2 / checkPositive("T", T));
  if (Number.isFinite(digital.gain) && digital.poles.every((pole) => Number.isFinite(pole.re)))
    return digital;
  throw new ArgumentError(`T is ${T}, but that sends a pole or the gain to infinity: choose another period`);
}
