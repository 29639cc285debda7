import { directParts, type Realization, stateLength } from "./realization.js";

const sum = (p: Float64Array) => p.reduce((total, c) => total + c, 0);

/** Whether 1 is a root, to within the rounding of the coefficients. */
const hasRootAtOne = (p: Float64Array) => Math.abs(sum(p)) <= Number.EPSILON * sum(p.map(Math.abs));

/** p / (z − 1) */
function withoutRootAtOne(p: Float64Array): Float64Array {
  let total = 0;
  return p.slice(0, -1).map((c) => {
    total += c;
    return total;
  });
}

/** B(1) / A(1), after cancelling any zero and pole there, as in a moving sum written recursively. */
function gainAtRest(b: Float64Array, a: Float64Array): number {
  if (!hasRootAtOne(a)) return sum(b) / sum(a);
  return a.length > 1 && hasRootAtOne(b) ? gainAtRest(withoutRootAtOne(b), withoutRootAtOne(a)) : Number.NaN;
}

export const hasPoleAtOne = (filter: Realization) =>
  directParts(filter).some(({ b, a }) => Number.isNaN(gainAtRest(b, a)));

/**
 * The state that a constant input of 1 leaves unchanged; undefined if a pole at z = 1 allows none, or it overflows.
 * With output g, it is z[k] = Σ_{j>k} (b[j] − a[j]·g). A stored filter restarts from this, so the order
 * of the arithmetic is part of the storage format.
 */
export function steadyState(filter: Realization): Float64Array | undefined {
  const state = new Float64Array(stateLength(filter));
  let [offset, input] = [0, 1];
  for (const { b, a } of directParts(filter)) {
    const output = input * gainAtRest(b, a);
    if (!Number.isFinite(output)) return undefined;
    let total = 0;
    for (let j = b.length - 1; j > 0; j--) {
      total += b[j] * input - a[j] * output;
      state[offset + j - 1] = total;
    }
    [offset, input] = [offset + b.length - 1, output];
  }
  return state.every(Number.isFinite) ? state : undefined;
}
