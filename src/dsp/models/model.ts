import { ArgumentError } from "../argument-error.js";
import { checkChoice, checkFinite, checkNumbers, checkObject, isList, refuse } from "../arguments.js";
import { type Complex, complex, conjugate, distance, modulus, pairConjugates } from "../numeric/complex.js";

export type Root = number | Complex;

/** a[0]·y[n] + a[1]·y[n−1] + … = b[0]·x[n] + b[1]·x[n−1] + …; if analog, B(s) / A(s) in decreasing powers. */
export interface Arma {
  type: "arma";
  b: number[];
  a: number[];
}

/** y[n] = b[0]·x[n] + b[1]·x[n−1] + … */
export interface Ma {
  type: "ma";
  b: number[];
}

/** gain · Π (z − zero) / Π (z − pole). Each pole in excess of the zeros is one sample of delay. */
export interface Zpg<R extends Root = Root> {
  type: "zpg";
  zeros: R[];
  poles: R[];
  gain: number;
}

/** A cascade of second-order sections, each `[b0, b1, b2, a0, a1, a2]`. */
export interface Sos {
  type: "sos";
  sections: number[][];
}

export type Model = Arma | Ma | Zpg | Sos;

/** A model that has been checked and copied. Its roots are real or in exact conjugate pairs. */
export type CheckedModel = Arma | Ma | Zpg<Complex> | Sos;

/** How far, relative to its size, a root may be from its partner's mirror image. */
const CONJUGATE_TOLERANCE = 1e-9;

function checkLeading(name: string, denominator: number[], analog: boolean): void {
  if (analog ? denominator.some((c) => c !== 0) : denominator[0] !== 0) return;
  refuse(name, 0, "the leading coefficient of a denominator must not be 0");
}

function checkRoots(name: string, value: unknown): Complex[] {
  if (!isList(value)) refuse(name, value, "must be a list of numbers and {re, im} objects");
  const roots = Array.from(value, (root, i) => {
    const at = `${name}[${i}]`;
    if (typeof root !== "object" || root === null) return complex(checkFinite(at, root));
    const { re, im } = root as Complex;
    return complex(checkFinite(`${at}.re`, re), checkFinite(`${at}.im`, im));
  });
  return pairConjugates(roots, (i, j) => {
    const { re, im } = roots[i];
    const gap = distance(roots[j], conjugate(roots[i]));
    if (Number.isFinite(gap) && gap <= CONJUGATE_TOLERANCE * Math.max(1e-3, modulus(roots[i]))) return;
    throw new ArgumentError(
      `${name}[${i}] is {re: ${re}, im: ${im}}, but a complex root needs its conjugate: add {re: ${re}, im: ${-im}}`,
    );
  });
}

function checkSections(value: unknown, analog: boolean): number[][] {
  if (!isList(value) || value.length === 0) refuse("sections", value, "must be a list of one or more rows");
  return Array.from(value, (item, i) => {
    const row = checkNumbers(`sections[${i}]`, item);
    if (row.length !== 6) refuse(`sections[${i}]`, row, "must be the 6 numbers b0, b1, b2, a0, a1, a2");
    checkLeading(`sections[${i}][3]`, row.slice(3), analog);
    return row;
  });
}

/** An analog denominator may start with zeros, as SciPy writes a first-order analog section. */
export function checkModel(model: Model, analog = false): CheckedModel {
  checkObject("model", model);
  checkChoice("model.type", model.type, ["arma", "ma", "zpg", "sos"]);
  switch (model.type) {
    case "arma": {
      const [b, a] = [checkNumbers("b", model.b, 1), checkNumbers("a", model.a, 1)];
      checkLeading("a[0]", a, analog);
      return { type: "arma", b, a };
    }
    case "ma":
      return ma(model.b);
    case "zpg": {
      const [zeros, poles] = [checkRoots("zeros", model.zeros), checkRoots("poles", model.poles)];
      return { type: "zpg", zeros, poles, gain: checkFinite("gain", model.gain) };
    }
    case "sos":
      return { type: "sos", sections: checkSections(model.sections, analog) };
  }
}

/** The filter with numerator `b` and denominator `a`. `a[0]` may be anything but 0. */
export function arma(b: ArrayLike<number>, a: ArrayLike<number>): Arma {
  const model: Arma = { type: "arma", b: checkNumbers("b", b, 1), a: checkNumbers("a", a, 1) };
  checkLeading("a[0]", model.a, false);
  return model;
}

/** The moving-average (FIR) filter with taps `b`. */
export function ma(b: ArrayLike<number>): Ma {
  return { type: "ma", b: checkNumbers("b", b, 1) };
}

/** The filter with these zeros, poles and gain. Complex roots must come with their conjugates. */
export function zpg(zeros: ArrayLike<Root>, poles: ArrayLike<Root>, gain: number): Zpg {
  const copy = (name: string, roots: ArrayLike<Root>) =>
    checkRoots(name, roots).map((root, i) => (typeof roots[i] === "number" ? root.re : root));
  return {
    type: "zpg",
    zeros: copy("zeros", zeros),
    poles: copy("poles", poles),
    gain: checkFinite("gain", gain),
  };
}

/** The cascade of these second-order sections, each `[b0, b1, b2, a0, a1, a2]`. */
export function sos(sections: ArrayLike<ArrayLike<number>>): Sos {
  return { type: "sos", sections: checkSections(sections, false) };
}
