// The line of least trimmed squares is the least squares fit to h points that are neighbours in some ranking. A swap of
// the sweep changes one point in the subset that ends at its lower rank, and one in the subset that starts at its upper.
// So each subset keeps running sums. Its *misfit* is its sum of squared residuals.
//
// Running sums lose their digits when a huge outlier passes through them, or when a trend is steep beside its noise. So they
// hold residuals r from a base line, which is fitted anew whenever a misfit that matters has lost too many.
import { order, pairsOf, SCRATCH, setLine, swaps, x, y } from "./layout";
import { sweep } from "./sweep";

/** Rounding has moved a misfit by less than this share of the turnover. */
const ERROR_SHARE: f64 = 1e-11;
/** A misfit below this share of the turnover has lost too many digits to be compared with others. */
const PRECISE_SHARE: f64 = 1e-5;

@unmanaged
class Sums {
  baseLevel: f64;
  baseSlope: f64;
  x: f64;
  xx: f64;
  r: f64;
  xr: f64;
  rr: f64;
  /** All the squares that have been added to `rr`. Its rounding error is in proportion to this. */
  turnover: f64;
}

/** A subset is named by its first rank. */
function sumsOf(subset: i32): Sums {
  return changetype<Sums>(SCRATCH + usize(subset) * offsetof<Sums>());
}

export function fitLts(count: i32, h: i32): void {
  sweep(count);
  const n = f64(h);
  let least: f64 = Infinity;
  for (let subset = 0; subset + h <= count; subset++) {
    sumUp(subset, h, y[subset], 0);
    least = improve(subset, h, least);
  }
  for (let at = 0, end = pairsOf(count); at < end && least > 0; at++) {
    const rank = i32(swaps[at]);
    const older = order[rank];
    order[rank] = order[rank + 1];
    order[rank + 1] = older;
    // Usually just one of the two subsets exists, and arithmetic picks it faster than a branch would.
    const hasLower = i32(rank + 1 >= h);
    const hasUpper = i32(rank + 1 + h <= count);
    for (let isLower = hasLower; isLower + hasUpper > 0; isLower--) {
      const subset = rank + 1 - isLower * h;
      const sums = sumsOf(subset);
      const leaving = order[rank + isLower];
      const coming = order[rank + 1 - isLower];
      const oldX = x[leaving];
      const newX = x[coming];
      const oldR = y[leaving] - sums.baseLevel - sums.baseSlope * oldX;
      const newR = y[coming] - sums.baseLevel - sums.baseSlope * newX;
      sums.x += newX - oldX;
      sums.xx += newX * newX - oldX * oldX;
      sums.r += newR - oldR;
      sums.xr += newX * newR - oldX * oldR;
      sums.rr += newR * newR - oldR * oldR;
      sums.turnover += newR * newR;
      // Whether the misfit may be less than the least, multiplied out to need no division.
      const covariance = n * sums.xr - sums.x * sums.r;
      const excess = n * (sums.rr - least - ERROR_SHARE * sums.turnover) - sums.r * sums.r;
      if (excess * (n * sums.xx - sums.x * sums.x) < covariance * covariance)
        least = improve(subset, h, least);
    }
  }
}

/** Sets the line to a subset's if its misfit is less than `least`, and returns the lesser of the two. */
function improve(subset: i32, h: i32, least: f64): f64 {
  const sums = sumsOf(subset);
  if (misfitOf(sums, h) < PRECISE_SHARE * sums.turnover) {
    // The first pass forgets the points that have left. The second takes the trend out.
    sumUp(subset, h, y[order[subset]], 0);
    sumUp(subset, h, sums.baseLevel + levelOf(sums, h), slopeOf(sums, h));
  }
  const misfit = misfitOf(sums, h);
  if (misfit >= least) return least;
  setLine(sums.baseLevel + levelOf(sums, h), sums.baseSlope + slopeOf(sums, h));
  return misfit;
}

/** Makes a subset's sums afresh, around this base line. */
function sumUp(subset: i32, h: i32, level: f64, slope: f64): void {
  const sums = sumsOf(subset);
  sums.baseLevel = level;
  sums.baseSlope = slope;
  sums.x = sums.xx = sums.r = sums.xr = sums.rr = 0;
  for (let rank = subset; rank < subset + h; rank++) {
    const at = x[order[rank]];
    const r = y[order[rank]] - level - slope * at;
    sums.x += at;
    sums.xx += at * at;
    sums.r += r;
    sums.xr += at * r;
    sums.rr += r * r;
  }
  sums.turnover = sums.rr;
}

// The least squares line through a subset's n residuals.

function slopeOf(sums: Sums, n: f64): f64 {
  return (n * sums.xr - sums.x * sums.r) / (n * sums.xx - sums.x * sums.x);
}

function levelOf(sums: Sums, n: f64): f64 {
  return (sums.r - slopeOf(sums, n) * sums.x) / n;
}

function misfitOf(sums: Sums, n: f64): f64 {
  return sums.rr - levelOf(sums, n) * sums.r - slopeOf(sums, n) * sums.xr;
}
