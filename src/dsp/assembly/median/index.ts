// The repeated median's kernel, in AssemblyScript. It is exact, because it only ever counts and compares the
// very slopes of the definition, and lazy: it keeps of each point's slopes just enough to tell on which side
// of the answer their median lies. A usual step costs a few passes over the window, the worst O(width) passes.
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
