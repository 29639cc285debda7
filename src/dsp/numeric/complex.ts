export interface Complex {
  re: number;
  im: number;
}

/** Adding 0 turns -0 into 0, which would otherwise show in printed roots. */
export const complex = (re: number, im = 0): Complex => ({ re: re + 0, im: im + 0 });
export const polar = (radius: number, angle: number) =>
  complex(radius * Math.cos(angle), radius * Math.sin(angle));
export const conjugate = (z: Complex) => complex(z.re, -z.im);
export const modulus = (z: Complex) => Math.hypot(z.re, z.im);
export const distance = (u: Complex, v: Complex) => Math.hypot(u.re - v.re, u.im - v.im);
export const add = (u: Complex, v: Complex) => complex(u.re + v.re, u.im + v.im);
export const subtract = (u: Complex, v: Complex) => complex(u.re - v.re, u.im - v.im);
export const scale = (z: Complex, factor: number) => complex(z.re * factor, z.im * factor);
export const multiply = (u: Complex, v: Complex) =>
  complex(u.re * v.re - u.im * v.im, u.re * v.im + u.im * v.re);

/** Smith's method, which does not square the divisor and so does not overflow early. */
export function divide(u: Complex, v: Complex): Complex {
  if (Math.abs(v.re) >= Math.abs(v.im)) {
    const ratio = v.im / v.re;
    const size = v.re + v.im * ratio;
    return complex((u.re + u.im * ratio) / size, (u.im - u.re * ratio) / size);
  }
  const ratio = v.re / v.im;
  const size = v.re * ratio + v.im;
  return complex((u.re * ratio + u.im) / size, (u.im * ratio - u.re) / size);
}

export function squareRoot(z: Complex): Complex {
  const larger = Math.sqrt((modulus(z) + Math.abs(z.re)) / 2);
  if (larger === 0) return complex(0);
  const smaller = Math.abs(z.im) / (2 * larger);
  const sign = z.im < 0 ? -1 : 1;
  return z.re >= 0 ? complex(larger, sign * smaller) : complex(smaller, sign * larger);
}

/**
 * Matches each root with the one nearest its mirror image, and makes the match exact: a root that is its
 * own best match becomes real. `onPair` sees each match as it was; the same index twice is a real root.
 */
export function pairConjugates(roots: Complex[], onPair?: (i: number, j: number) => void): Complex[] {
  const paired = new Array<Complex>(roots.length);
  roots.forEach((root, i) => {
    if (paired[i]) return;
    const mirror = conjugate(root);
    let [best, gap] = [i, distance(root, mirror)];
    for (let j = i + 1; j < roots.length && gap > 0; j++) {
      const candidate = paired[j] ? gap : distance(roots[j], mirror);
      if (candidate < gap) [best, gap] = [j, candidate];
    }
    onPair?.(i, best);
    paired[i] = complex(root.re, best === i ? 0 : root.im);
    paired[best] = conjugate(paired[i]);
  });
  return paired;
}
