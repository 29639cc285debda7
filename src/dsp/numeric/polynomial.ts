import { type Complex, complex, distance, modulus } from "./complex.js";

// A polynomial is its real coefficients in decreasing powers.

export function convolve(p: ArrayLike<number>, q: ArrayLike<number>): number[] {
  const product = new Array<number>(p.length + q.length - 1).fill(0);
  for (let i = 0; i < p.length; i++) for (let j = 0; j < q.length; j++) product[i + j] += p[i] * q[j];
  return product;
}

export function evaluate(p: ArrayLike<number>, z: Complex): Complex {
  let re = 0;
  let im = 0;
  for (let i = 0; i < p.length; i++) {
    const next = re * z.re - im * z.im + p[i];
    im = re * z.im + im * z.re;
    re = next;
  }
  return complex(re, im);
}

const zeros = (count: number) => new Array<number>(Math.max(0, count)).fill(0);
export const padStart = (p: number[], length: number) => zeros(length - p.length).concat(p);
export const padEnd = (p: number[], length: number) => p.concat(zeros(length - p.length));

/**
 * The monic polynomial with these roots, which come in exact conjugate pairs. Factors are taken in Leja
 * order, each root as far as can be from those before it: in order of angle, the partial products of a
 * hundred roots on a circle grow until rounding swamps the result.
 */
export function fromRoots(roots: Complex[]): number[] {
  const left = roots.filter((root) => root.im >= 0).map((root) => ({ root, score: modulus(root) * 1e-9 }));
  let p = [1];
  while (left.length > 0) {
    const next = left.reduce((best, { score }, i) => (score > left[best].score ? i : best), 0);
    const [{ root }] = left.splice(next, 1);
    const { re, im } = root;
    p = convolve(p, im === 0 ? [1, -re] : [1, -2 * re, re * re + im * im]);
    for (const other of left) {
      // The floor keeps the copies of a repeated root in turn with those of the others.
      other.score += Math.log(distance(other.root, root) + 1e-3);
      if (im !== 0) other.score += Math.log(distance(other.root, complex(re, -im)) + 1e-3);
    }
  }
  return p;
}
