import { ArgumentError } from "../argument-error.js";
import { checkNumbers, refuse } from "../arguments.js";
import { runDirect, runSections } from "../kernels/linear.js";
import type { CheckedModel } from "../models/model.js";
import { pairSections } from "../models/pair-sections.js";

/** A model as the kernels run it: direct form II transposed, with every a[0] divided out. */
export type Realization = Direct | Cascade;

/** `b` and `a` are equally long; the state is one shorter. */
export interface Direct {
  form: "direct";
  b: Float64Array;
  a: Float64Array;
}

/** b0, b1, b2, a1, a2 for each section; the state has two values for each. */
export interface Cascade {
  form: "cascade";
  coefficients: Float64Array;
}

function checkRange(name: string, coefficients: Float64Array): Float64Array {
  if (coefficients.every(Number.isFinite)) return coefficients;
  throw new ArgumentError(`${name} must be scaled down: the filter's coefficients overflow`);
}

export function realize(model: CheckedModel): Realization {
  if (model.type === "arma" || model.type === "ma") {
    const a = model.type === "ma" ? [1] : model.a;
    const length = Math.max(model.b.length, a.length);
    const normalise = (name: string, p: number[]) =>
      checkRange(
        name,
        new Float64Array(length).map((_, i) => (i < p.length ? p[i] / a[0] : 0)),
      );
    return { form: "direct", b: normalise("b", model.b), a: normalise("a", a) };
  }
  const rows = model.type === "sos" ? model.sections : pairSections(model, false);
  const coefficients = Float64Array.from(rows.flatMap((row) => [0, 1, 2, 4, 5].map((i) => row[i] / row[3])));
  return {
    form: "cascade",
    coefficients: checkRange(model.type === "sos" ? "sections" : "zeros or gain", coefficients),
  };
}

export function stateLength(filter: Realization): number {
  return filter.form === "direct" ? filter.b.length - 1 : (filter.coefficients.length / 5) * 2;
}

/** A copy of a caller's state, which must have the filter's length. */
export function checkState(name: string, filter: Realization, state: ArrayLike<number>): Float64Array {
  const values = checkNumbers(name, state);
  if (values.length === stateLength(filter)) return Float64Array.from(values);
  const rule = filter.form === "direct" ? "one less than the longer of b and a" : "two for each section";
  return refuse(name, values, `must have ${stateLength(filter)} values, ${rule}`);
}

/** The filter as direct forms in series, whose states laid end to end are its state. */
export function directParts(filter: Realization): Direct[] {
  if (filter.form === "direct") return [filter];
  const c = filter.coefficients;
  return Array.from({ length: c.length / 5 }, (_, k) => ({
    form: "direct",
    b: c.slice(5 * k, 5 * k + 3),
    a: Float64Array.of(1, c[5 * k + 3], c[5 * k + 4]),
  }));
}

/** How many past outputs the next one depends on. */
export function feedbackOrder(filter: Realization): number {
  return directParts(filter).reduce((order, { a }) => order + a.findLastIndex((c) => c !== 0), 0);
}

/** Filters `x` into `y`, which may be the same array, and updates `state`. */
export function run(filter: Realization, state: Float64Array, x: Float64Array, y: Float64Array): void {
  if (filter.form === "direct") runDirect(filter.b, filter.a, state, x, y);
  else runSections(filter.coefficients, state, x, y);
}
