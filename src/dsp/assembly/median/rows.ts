// A point's row is the set of its slopes to all other points. Of each row we keep two edge values, counts on
// either side of them, and the band of slopes in between. Ties on an edge are only counted, so any number fit.
import { bandOf, fillBand, trade } from "./band";
import { appendWhere, blank, countOf, get, getCount, pad, set, setCount } from "./lanes";
import {
  arrayBytes,
  bandSizes,
  capacity,
  entering,
  highEdges,
  leaving,
  lowEdges,
  positions,
  rowList,
  scale,
  slopes,
  spacingHint,
  totals,
  underLow,
  upToHigh,
  upToLow,
  values,
} from "./layout";
import { countAround, seek, spacing, under, upTo } from "./select";

/** NaN, which no count includes, for a missing point or equal positions. The same from either end. */
function slopesOf(rise: v128, run: v128, scales: v128): v128 {
  return blank(f64x2.div(f64x2.mul(rise, scales), run), f64x2.eq(run, f64x2.splat(0)));
}

/**
 * Chooses a row's edges from its `total` slopes, which are in `slopes`. If `centred`, the band holds the
 * row's median. Otherwise it goes halfway between that median and the `expected` answer; where those are
 * far apart, it shrinks to a single threshold, which is cheaper to find and to keep.
 */
function placeBand(row: i32, total: i32, expected: f64, centred: bool): void {
  const array = slopes;
  const bytes = arrayBytes;
  pad(array + bytes, NaN);
  let low: f64 = -Infinity;
  let high: f64 = Infinity;
  if (total <= capacity) {
    countAround(array, bytes, low);
    recordLowEdge(row, low);
    countAround(array, bytes, high);
  } else {
    countAround(array, bytes, expected);
    const middle = total >> 1;
    const offset = centred ? 0 : min(max(middle, under), upTo) - middle;
    const far = abs(offset) > (capacity * 3) >> 3;
    // 2·(reach + tolerance) ≤ capacity, so the band fits; reach > tolerance, so a centred one has the median.
    const reach = far ? 0 : (capacity * 5) >> 4;
    const tolerance = far ? (abs(offset) * 3) >> 3 : (capacity * 3) >> 4;
    const centre = middle + (offset >> 1);
    low = seek(array, bytes, expected, load<f64>(spacingHint), max(centre - reach, 0), tolerance);
    recordLowEdge(row, low);
    high = low;
    if (!far) {
      high = seek(array, bytes, low, spacing, min(centre + reach, total), tolerance);
      store<f64>(spacingHint, spacing);
    }
  }
  set(highEdges, row, high);
  setCount(upToHigh, row, upTo);
  setCount(totals, row, total);
  setCount(bandSizes, row, max(under - getCount(upToLow, row), 0));
  if (low < high) fillBand(bandOf(row), array, bytes, low, high);
}

function recordLowEdge(row: i32, edge: f64): void {
  set(lowEdges, row, edge);
  setCount(underLow, row, under);
  setCount(upToLow, row, upTo);
}

/** Recomputes a row from the window. */
export function refill(row: i32, expected: f64, centred: bool): void {
  const y = f64x2.splat(get(values, row));
  const x = f64x2.splat(get(positions, row));
  const scales = f64x2.splat(scale);
  const xs = positions;
  const target = slopes;
  let presents = i64x2.splat(0);
  for (let at: usize = 0, end = arrayBytes; at < end; at += 16) {
    const pair = slopesOf(f64x2.sub(v128.load(values + at), y), f64x2.sub(v128.load(xs + at), x), scales);
    v128.store(target + at, pair);
    presents = i64x2.add(presents, f64x2.eq(pair, pair));
  }
  placeBand(row, countOf(presents), expected, centred);
}

function recount(counts: usize, leaves: v128, enters: v128): void {
  v128.store(counts, i64x2.add(v128.load(counts), i64x2.sub(leaves, enters)));
}

/** Puts a new point in a slot, and in every other row trades the old point's slope for the new one's. */
export function replacePoint(slot: i32, y: f64, x: f64, expected: f64): void {
  const oldY = f64x2.splat(get(values, slot));
  const oldX = f64x2.splat(get(positions, slot));
  const newY = f64x2.splat(y);
  const newX = f64x2.splat(x);
  const scales = f64x2.splat(scale);
  // While the slot counts as missing, its own row is left alone.
  set(values, slot, NaN);
  let listed = rowList;
  let presents = i64x2.splat(0);
  for (let at: usize = 0, end = arrayBytes; at < end; at += 16) {
    const ys = v128.load(values + at);
    const xs = v128.load(positions + at);
    const leaves = slopesOf(f64x2.sub(ys, oldY), f64x2.sub(xs, oldX), scales);
    const enters = slopesOf(f64x2.sub(ys, newY), f64x2.sub(xs, newX), scales);
    const low = v128.load(lowEdges + at);
    const high = v128.load(highEdges + at);
    const leavesBand = v128.andnot(f64x2.lt(leaves, high), f64x2.le(leaves, low));
    const entersBand = v128.andnot(f64x2.lt(enters, high), f64x2.le(enters, low));
    recount(underLow + at, f64x2.lt(leaves, low), f64x2.lt(enters, low));
    recount(upToLow + at, f64x2.le(leaves, low), f64x2.le(enters, low));
    recount(upToHigh + at, f64x2.le(leaves, high), f64x2.le(enters, high));
    recount(totals + at, f64x2.eq(leaves, leaves), f64x2.eq(enters, enters));
    recount(bandSizes + at, leavesBand, entersBand);
    presents = i64x2.add(presents, f64x2.eq(enters, enters));
    v128.store(slopes + at, enters);
    v128.store(leaving + at, blank(leaves, v128.not(leavesBand)));
    v128.store(entering + at, blank(enters, v128.not(entersBand)));
    listed = appendWhere(listed, i32(at >> 3), v128.or(leavesBand, entersBand));
  }
  set(values, slot, y);
  set(positions, slot, x);
  placeBand(slot, countOf(presents), expected, false);
  for (let entry = rowList; entry < listed; entry += 4) {
    const row = load<i32>(entry);
    if (getCount(bandSizes, row) > capacity) refill(row, expected, false);
    else
      trade(bandOf(row), v128.load64_splat(leaving + (row << 3)), v128.load64_splat(entering + (row << 3)));
  }
}
