import type { Complex } from "./complex.js";

const SPLITTER = 2 ** 27 + 1;

/** The rounding error of a·b (Dekker). */
export function productError(a: number, b: number): number {
  const aHigh = SPLITTER * a - (SPLITTER * a - a);
  const bHigh = SPLITTER * b - (SPLITTER * b - b);
  const aLow = a - aHigh;
  const bLow = b - bHigh;
  return aLow * bLow - (a * b - aHigh * bHigh - aLow * bHigh - aHigh * bLow);
}

/** The rounding error of a + b (Knuth). */
function sumError(a: number, b: number): number {
  const bPart = a + b - a;
  return a - (a + b - bPart) + (b - bPart);
}

/**
 * The polynomial with coefficients high + low at z, as if computed in twice the precision: Horner's rule,
 * with a second Horner sum over the exact rounding errors of the first.
 */
export function preciseHorner(high: Float64Array, low: Float64Array, z: Complex): Complex {
  const x = z.re;
  const y = z.im;
  let re = 0;
  let im = 0;
  let errorRe = 0;
  let errorIm = 0;
  for (let i = 0; i < high.length; i++) {
    const product = re * x - im * y;
    const lostRe =
      productError(re, x) - productError(im, y) + sumError(re * x, -im * y) + sumError(product, high[i]);
    const lostIm = productError(re, y) + productError(im, x) + sumError(re * y, im * x);
    const nextError = errorRe * x - errorIm * y + lostRe + low[i];
    errorIm = errorRe * y + errorIm * x + lostIm;
    errorRe = nextError;
    im = re * y + im * x;
    re = product + high[i];
  }
  return { re: re + errorRe, im: im + errorIm };
}
