// A line of regression depth d has d points on or above it, and d on or below. So only the swaps of the sweep near the middle
// rank need their depth counted: first those at the very middle, whose depth then tells how far out to look.
import { order, pairsOf, SCRATCH, setLine, swaps, x, y } from "./layout";
import { rewind, sweep } from "./sweep";

/** A point is on a line if changing the values by this share would put it there, as with 36.6, 36.7 and 36.8. */
const ROUNDING: f64 = 2 * f64.EPSILON;

/** The deepest lines so far, in order of slope. Each is named by its first two points, as `first·count + second`. */
const deepest = changetype<StaticArray<i32>>(SCRATCH);
let found = 0;
let greatestDepth = 0;

/** Of the deepest lines, takes the one of median slope, and of two in the middle the flatter. */
export function fitDr(count: i32): void {
  sweep(count);
  const middle = (count >> 1) - 1;
  greatestDepth = 0;
  search(count, middle, middle);
  const lowest = min(middle, greatestDepth - 2);
  search(count, lowest, count - 2 - lowest);

  const lower = deepest[(found - 1) >> 1];
  const upper = deepest[found >> 1];
  const line = abs(slopeOf(lower, count)) <= abs(slopeOf(upper, count)) ? lower : upper;
  const slope = slopeOf(line, count);
  setLine(y[line % count] - slope * x[line % count], slope);
}

function slopeOf(line: i32, count: i32): f64 {
  return (y[line % count] - y[line / count]) / (x[line % count] - x[line / count]);
}

/** Lists the deepest lines among the swaps at these ranks. */
function search(count: i32, lowest: i32, highest: i32): void {
  rewind(count);
  found = 0;
  for (let at = 0, end = pairsOf(count); at < end; at++) {
    const rank = i32(swaps[at]);
    const older = order[rank];
    const newer = order[rank + 1];
    order[rank] = newer;
    order[rank + 1] = older;
    if (u32(rank - lowest) <= u32(highest - lowest)) consider(count, older, newer);
  }
}

/** Counts the depth of a pair's line, and lists the line if it is among the deepest. */
function consider(count: i32, older: i32, newer: i32): void {
  const run = x[newer] - x[older];
  const rise = y[newer] - y[older];
  const size = abs(y[older]) + abs(y[newer]);
  let above = 0;
  let below = 0;
  // The extremes of above − below, over the points so far.
  let least = 0;
  let most = 0;
  let line = 0;
  for (let i = 0; i < count; i++) {
    const distance = x[i] - x[older];
    const residual = (y[i] - y[older]) * run - rise * distance;
    const limit = ROUNDING * (size * abs(distance) + abs(y[i]) * run);
    if (abs(residual) <= limit && i - above - below < 2) line = line * count + i;
    above += i32(residual > limit);
    below += i32(residual < -limit);
    least = min(least, above - below);
    most = max(most, above - below);
  }
  // Turned upright about some x, the line misses those above on one side and those below on the other.
  const depth = count - max(above - least, below + most);
  if (depth < greatestDepth) return;
  if (depth > greatestDepth) found = 0;
  greatestDepth = depth;
  for (let i = found - 1; i >= 0; i--) if (deepest[i] === line) return;
  deepest[found++] = line;
}
