import { checkFlag, checkKeys } from "../arguments.js";
import type { Complex } from "../numeric/complex.js";
import { convolve, fromRoots, padEnd, padStart } from "../numeric/polynomial.js";
import { findRoots } from "../numeric/roots.js";
import { type Arma, type CheckedModel, checkModel, type Model, type Sos, type Zpg } from "./model.js";
import { pairSections } from "./pair-sections.js";

export interface ConvertOptions {
  /** Read the coefficients as powers of s. It matters where `b` and `a` differ in length. */
  analog?: boolean;
}

/** One fraction of a model. `b` and `a` are equally long, so they mean the same in z, 1/z and s. */
export interface Fraction {
  b: number[];
  a: number[];
}

function isAnalog(options: ConvertOptions): boolean {
  checkKeys("options", options, ["analog"]);
  return checkFlag("analog", options.analog ?? false);
}

/** The fractions whose product is the model, with no roots expanded or found. */
export function fractions(model: Exclude<CheckedModel, Zpg>, analog: boolean): Fraction[] {
  if (model.type === "sos") {
    return model.sections.map((row) => {
      let length = 3;
      while (row[length - 1] === 0 && row[length + 2] === 0) length--;
      return { b: row.slice(0, length), a: row.slice(3, 3 + length) };
    });
  }
  const a = model.type === "ma" ? [1] : model.a;
  const [pad, length] = [analog ? padStart : padEnd, Math.max(model.b.length, a.length)];
  return [{ b: pad(model.b, length), a: pad(a, length) }];
}

export function toZpg(model: CheckedModel, analog: boolean): Zpg<Complex> {
  if (model.type === "zpg") return model;
  const result: Zpg<Complex> = { type: "zpg", zeros: [], poles: [], gain: 1 };
  const leading = (p: number[]) => p.find((c) => c !== 0) ?? 0;
  fractions(model, analog).forEach(({ b, a }, i) => {
    const section = model.type === "sos" ? `sections[${i}]` : undefined;
    result.zeros = result.zeros.concat(findRoots(section ?? "b", b));
    result.poles = result.poles.concat(findRoots(section ?? "a", a));
    result.gain *= leading(b) / leading(a);
  });
  return result;
}

/** The model as one numerator and one denominator. High orders lose accuracy in this form. */
export function asArma(model: Model, options: ConvertOptions = {}): Arma {
  const checked = checkModel(model, isAnalog(options));
  switch (checked.type) {
    case "arma":
      return checked;
    case "ma":
      return { type: "arma", b: checked.b, a: [1] };
    case "zpg": {
      const [b, a] = [fromRoots(checked.zeros).map((c) => c * checked.gain + 0), fromRoots(checked.poles)];
      return { type: "arma", b: options.analog ? b : padStart(b, a.length), a };
    }
    case "sos": {
      const parts = fractions(checked, false);
      let b = parts.reduce((product, part) => convolve(product, part.b), [1]);
      let a = parts.reduce((product, part) => convolve(product, part.a), [1]);
      if (options.analog) [b, a] = [b, a].map((p) => p.slice(p.findIndex((c) => c !== 0)));
      // A zero and a pole at the origin cancel, even if they were in different sections.
      while (b.length > 1 && b.at(-1) === 0 && a.at(-1) === 0) for (const p of [b, a]) p.pop();
      return { type: "arma", b, a };
    }
  }
}

/** The model as zeros, poles and gain. A repeated root comes back as equal copies. */
export function asZpg(model: Model, options: ConvertOptions = {}): Zpg<Complex> {
  const analog = isAnalog(options);
  return toZpg(checkModel(model, analog), analog);
}

/** The model as second-order sections, the form that stays accurate at high orders. */
export function asSos(model: Model, options: ConvertOptions = {}): Sos {
  const analog = isAnalog(options);
  const checked = checkModel(model, analog);
  return checked.type === "sos"
    ? checked
    : { type: "sos", sections: pairSections(toZpg(checked, analog), analog) };
}
