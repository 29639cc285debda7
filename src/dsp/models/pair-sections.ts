import { type Complex, complex, conjugate, distance, modulus } from "../numeric/complex.js";
import { fromRoots, padStart } from "../numeric/polynomial.js";
import type { Zpg } from "./model.js";
import { orderSections } from "./order-sections.js";

/** Stands for a zero at infinity, which is a delay. It is nearest to nothing. */
const INFINITE = complex(Number.POSITIVE_INFINITY);

const isReal = (root: Complex) => root.im === 0;

/** Removes and returns the root of least cost. */
function take(roots: Complex[], cost: (root: Complex) => number, allowed = (_: Complex) => true): Complex {
  let [best, least] = [-1, Number.POSITIVE_INFINITY];
  roots.forEach((root, i) => {
    if (allowed(root) && (best < 0 || cost(root) < least)) [best, least] = [i, cost(root)];
  });
  return roots.splice(best, 1)[0];
}

/** The root of least cost, with its conjugate or else the next real root. */
function takeTwo(roots: Complex[], cost: (root: Complex) => number): Complex[] {
  const first = take(roots, cost);
  return [first, isReal(first) ? take(roots, cost, isReal) : conjugate(first)];
}

/**
 * Second-order sections, paired as SciPy and Matlab do: the poles nearest the edge of stability get the
 * zeros nearest them, which damps their peak most, and come last unless that order would amplify rounding.
 * The gain goes into the first section.
 */
export function pairSections({ zeros, poles, gain }: Zpg<Complex>, analog: boolean): number[][] {
  const order = Math.max(zeros.length, poles.length);
  // Missing digital poles go to the origin, which delays the filter just enough to be causal. An odd
  // order is made even by a zero and a pole that cancel there; in an analog filter, at infinity.
  const spare = analog ? INFINITE : complex(0);
  const fill = (roots: Complex[], missing: Complex) => [
    ...roots.filter((root) => root.im >= 0),
    ...new Array<Complex>(order - roots.length).fill(missing),
    ...new Array<Complex>(order === 0 ? 2 : order % 2).fill(spare),
  ];
  const [zerosLeft, polesLeft] = [fill(zeros, INFINITE), fill(poles, spare)];
  const margin = (pole: Complex) => Math.abs(analog ? pole.re : 1 - modulus(pole));
  const half = (roots: Complex[]) => padStart(fromRoots(roots.filter((root) => root !== INFINITE)), 3);

  const sections: number[][] = [];
  while (polesLeft.length > 0) {
    const pair = takeTwo(polesLeft, margin);
    sections.push([...half(takeTwo(zerosLeft, (zero) => distance(zero, pair[0]))), ...half(pair)]);
  }
  const ordered = analog ? sections.reverse() : orderSections(sections.reverse());
  for (let i = 0; i < 3; i++) ordered[0][i] = ordered[0][i] * gain + 0;
  return ordered;
}
