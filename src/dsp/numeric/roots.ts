import { ArgumentError } from "../argument-error.js";
import { aberthRoots } from "./aberth.js";
import {
  add,
  type Complex,
  complex,
  distance,
  divide,
  modulus,
  multiply,
  pairConjugates,
  scale,
} from "./complex.js";
import { productError } from "./precise-horner.js";

const MAX_DEGREE = 4096;

/** Roots count as one repeated root if that changes their polynomial by less than this share. */
const MERGE_TOLERANCE = 2e-13;

/** Roots of the coefficients as they stand, which but for rounding would all be at `centre`. */
export interface Cluster {
  centre: Complex;
  members: Complex[];
}

function quadraticRoots(a: number, b: number, c: number): Complex[] {
  const middle = -b / a / 2;
  const product = c / a;
  const discriminant = middle * middle - product + productError(middle, middle);
  if (Math.abs(discriminant) <= 2 * Number.EPSILON * Math.abs(product))
    return [complex(middle), complex(middle)];
  const offset = Math.sqrt(Math.abs(discriminant));
  if (discriminant < 0) return [complex(middle, offset), complex(middle, -offset)];
  const larger = middle < 0 ? middle - offset : middle + offset;
  return [complex(larger), complex(product / larger)];
}

/** Whether Π (z − root) is (z − centre)ᵐ to within the tolerance, coefficient by coefficient. */
function isOneRoot(members: Complex[], centre: Complex): boolean {
  const terms = [complex(1)];
  for (const root of members) {
    const ratio = divide(root, centre);
    terms.push(complex(0));
    for (let k = terms.length - 1; k > 0; k--) terms[k] = add(terms[k], multiply(terms[k - 1], ratio));
  }
  let binomial = 1;
  return terms.slice(1).every((term, k) => {
    binomial *= (members.length - k) / (k + 1);
    return distance(term, complex(binomial)) <= MERGE_TOLERANCE * binomial;
  });
}

/** Rounding scatters a root of multiplicity m on a ring of radius ε^(1/m). This gathers each ring again. */
function gather(roots: Complex[]): Cluster[] {
  const clusters: Cluster[] = [];
  let left = roots;
  while (left.length > 0) {
    const [seed] = left;
    const near = left.map((root) => ({ root, gap: distance(root, seed) })).sort((u, v) => u.gap - v.gap);
    left = near.map(({ root }) => root);
    let [count, centre] = [1, seed];
    let [sum, squares] = [complex(0), complex(0)];
    for (let m = 1; m <= left.length; m++) {
      sum = add(sum, left[m - 1]);
      squares = add(squares, multiply(left[m - 1], left[m - 1]));
      const mean = scale(sum, 1 / m);
      // The second term of the full test, from running sums: it rules out nearly every m at once.
      const spread = distance(squares, multiply(sum, mean));
      if (m === 1 || spread > 2 * MERGE_TOLERANCE * modulus(sum) ** 2) continue;
      if (isOneRoot(left.slice(0, m), mean)) [count, centre] = [m, mean];
    }
    clusters.push({ centre, members: left.slice(0, count) });
    left = left.slice(count);
  }
  return clusters;
}

function nonZeroRoots(p: number[]): Complex[] | undefined {
  if (p.length <= 1) return [];
  if (p.length === 2) return [complex(-p[1] / p[0])];
  return p.length === 3 ? quadraticRoots(p[0], p[1], p[2]) : aberthRoots(p);
}

/** The roots, other than 0, of the polynomial called `name`. Leading zeros are ignored. */
export function findClusters(name: string, p: number[]): Cluster[] {
  const trimmed = p.slice(
    p.findIndex((c) => c !== 0),
    p.findLastIndex((c) => c !== 0) + 1,
  );
  const degree = trimmed.length - 1;
  if (degree > MAX_DEGREE) {
    throw new ArgumentError(`${name} has degree ${degree}, but roots are found only up to ${MAX_DEGREE}`);
  }
  const roots = nonZeroRoots(trimmed);
  if (!roots?.every((root) => Number.isFinite(modulus(root)))) {
    throw new ArgumentError(`${name} has coefficients too far apart in size for its roots to be found`);
  }
  return degree > 2 ? gather(roots) : roots.map((root) => ({ centre: root, members: [root] }));
}

/** All roots of the polynomial called `name`, real or in exact conjugate pairs, a repeated one as equal copies. */
export function findRoots(name: string, p: number[]): Complex[] {
  const last = p.findLastIndex((c) => c !== 0);
  if (last < 0) return [];
  const roots = findClusters(name, p).flatMap(({ centre, members }) => members.map(() => centre));
  return pairConjugates(roots)
    .sort((u, v) => v.re - u.re || v.im - u.im)
    .concat(p.slice(last + 1).map(() => complex(0)));
}
