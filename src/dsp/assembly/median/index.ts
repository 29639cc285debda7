// The repeated median's kernel, in AssemblyScript. It is exact, because it only ever counts and compares the
// very slopes of the definition, and lazy: it keeps of each point's slopes just enough to tell on which side
// of the answer their median lies. A usual step costs a few passes over the window, the worst O(width) passes.
// It holds at most 456 bytes for each sample of width.
//
// A point's row is the set of its slopes to the other points, and the answer is the median of the rows' medians.
//
// 1. Each row keeps two edge values, counts of its slopes around them, and a sorted band of the slopes in between.
//    Up to width 33 the band is the whole row; beyond, it has 16 to 48 places.
// 2. A step takes one slope out of every row and puts one in. That is a vector pass over the counts; few bands are touched.
// 3. If a row's median has left its band, the edge that it crossed is a bound on it, and the row counts as lowest or highest.
// 4. If such a bound does not show on which side of the answer the row lies, the row is recomputed and its band moved
//    halfway between its median and the answer. Then the answer is taken again. After width/4 such moves in one step,
//    bands are centred on their own medians, so the loop ends.
//
// Warm-up and restoring only store samples. The first fit after either computes every row, and is about the slowest step.
import { get, set } from "./lanes";
import { bands, lowEdges, RESULT, slopeHint, values, width } from "./layout";
import { medianLevel } from "./level";
import { refill, replacePoint } from "./rows";
import { medianSlope } from "./slope";

export { arrange, RESULT, STATE, stateLength } from "./layout";

/** Fits the window from its values and positions alone, and builds the rest of the state. */
export function start(newest: i32, leastPresent: i32): void {
  memory.fill(lowEdges, 0, bands - lowEdges);
  for (let row = 0; row < width; row++) if (!Number.isNaN(get(values, row))) refill(row, 0, true);
  fit(newest, leastPresent);
}

/** Replaces the point in a slot, and fits the window. */
export function slide(slot: i32, y: f64, x: f64, leastPresent: i32): void {
  replacePoint(slot, y, x, load<f64>(slopeHint));
  fit(slot, leastPresent);
}

function fit(newest: i32, leastPresent: i32): void {
  const slope = medianSlope(load<f64>(slopeHint));
  let level: f64 = NaN;
  if (abs(slope) < Infinity) {
    store<f64>(slopeHint, slope);
    level = medianLevel(newest, slope, leastPresent);
  }
  // Adding 0 turns −0 into 0: which of two zeros a search meets depends on the kernel's history.
  const fitted = abs(level) < Infinity;
  set(RESULT, 0, fitted ? level + 0 : NaN);
  set(RESULT, 1, fitted ? slope + 0 : NaN);
}
