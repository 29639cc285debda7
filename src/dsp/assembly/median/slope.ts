// The median of the row medians. A row whose median has left its band is still known to lie below some
// ceiling or above some floor. It stands in as −∞ or +∞, and is refilled only if that bound fails to put it
// on that side of the answer. Most rows are far from the answer, so few are refilled.
import { bandOf, slopeAt } from "./band";
import { appendWhere, blank, countOf, get, getCount, keepWhere, midpoint, pad, set } from "./lanes";
import {
  arrayBytes,
  bandSizes,
  ceilings,
  floors,
  highEdges,
  lowEdges,
  medians,
  rowList,
  totals,
  underLow,
  upToHigh,
  upToLow,
  width,
} from "./layout";
import { refill } from "./rows";
import { lowerValue, selectRanks, upperValue } from "./select";

/** Rows with a ceiling, and rows whose median is in `medians`. The others have a floor. */
let lowRows = 0;
let knownRows = 0;

/** Files a row as known, low or high. Its ceiling and floor must be NaN. */
function fileRow(row: i32): void {
  const lower = (getCount(totals, row) - 1) >> 1;
  const upper = getCount(totals, row) >> 1;
  const start = getCount(underLow, row);
  const end = getCount(upToHigh, row);
  if (lower < start) {
    lowRows++;
    set(ceilings, row, upper < start ? get(lowEdges, row) : upper < end ? slopeAt(row, upper) : Infinity);
  } else if (upper >= end) {
    set(floors, row, lower < end ? slopeAt(row, lower) : get(highEdges, row));
  } else {
    set(medians, knownRows++, midpoint(slopeAt(row, lower), slopeAt(row, upper)));
  }
}

/** Files all rows and returns how many have a slope. Only those that need a look into their band go singly. */
function fileRows(): i32 {
  let listed = rowList;
  let known = medians;
  let rows = i64x2.splat(0);
  let lows = rows;
  for (let at: usize = 0, end = arrayBytes; at < end; at += 16) {
    const total = v128.load(totals + at);
    const lowEdge = v128.load(lowEdges + at);
    const twiceUnder = i64x2.shl(v128.load(underLow + at), 1);
    const present = i64x2.gt_s(total, i64x2.splat(0));
    const isLow = i64x2.gt_s(twiceUnder, total);
    const isHigh = i64x2.gt_s(total, i64x2.shl(v128.load(upToHigh + at), 1));
    const onLowEdge = v128.and(
      i64x2.gt_s(total, twiceUnder),
      i64x2.gt_s(i64x2.shl(v128.load(upToLow + at), 1), total),
    );
    v128.store(ceilings + at, blank(lowEdge, v128.not(isLow)));
    v128.store(floors + at, blank(v128.load(highEdges + at), v128.not(isHigh)));
    rows = i64x2.add(rows, present);
    lows = i64x2.add(lows, isLow);
    known = keepWhere(known, lowEdge, onLowEdge);
    listed = appendWhere(
      listed,
      i32(at >> 3),
      v128.andnot(present, v128.or(v128.or(isLow, isHigh), onLowEdge)),
    );
  }
  lowRows = countOf(lows);
  knownRows = i32((known - medians) >> 3);
  for (let entry = rowList; entry < listed; entry += 4) {
    const row = load<i32>(entry);
    const lower = ((getCount(totals, row) - 1) >> 1) - getCount(upToLow, row);
    const upper = (getCount(totals, row) >> 1) - getCount(upToLow, row);
    // The usual case, with both middle slopes in the band, spares the call.
    if (lower < 0 || upper >= getCount(bandSizes, row)) fileRow(row);
    else set(medians, knownRows++, midpoint(get(bandOf(row), lower), get(bandOf(row), upper)));
  }
  return countOf(rows);
}

/** A band placed halfway may fail again, a centred one cannot: so a step has only so many of the first. */
let halfwayRefills = 0;

/** Refills the rows whose bound does not put them outside [lower, upper]. Returns whether there were any. */
function refillDoubtful(lower: f64, upper: f64, expected: f64): bool {
  const lowers = f64x2.splat(lower);
  const uppers = f64x2.splat(upper);
  let listed = rowList;
  for (let at: usize = 0, end = arrayBytes; at < end; at += 16) {
    const doubtful = v128.or(
      f64x2.gt(v128.load(ceilings + at), lowers),
      f64x2.lt(v128.load(floors + at), uppers),
    );
    if (v128.any_true(doubtful)) listed = appendWhere(listed, i32(at >> 3), doubtful);
  }
  for (let entry = rowList; entry < listed; entry += 4) {
    const row = load<i32>(entry);
    lowRows -= i32(!Number.isNaN(get(ceilings, row)));
    set(ceilings, row, NaN);
    set(floors, row, NaN);
    refill(row, expected, halfwayRefills-- <= 0);
    fileRow(row);
  }
  return listed > rowList;
}

/** NaN if no two points give a slope. */
export function medianSlope(guess: f64): f64 {
  const rows = fileRows();
  if (rows === 0) return NaN;
  halfwayRefills = width >> 2;
  let expected = guess;
  while (true) {
    const lower = ((rows - 1) >> 1) - lowRows;
    const upper = (rows >> 1) - lowRows;
    if (lower < 0) refillDoubtful(-Infinity, -Infinity, expected);
    else if (upper >= knownRows) refillDoubtful(Infinity, Infinity, expected);
    else {
      pad(medians + (knownRows << 3), NaN);
      selectRanks(medians, knownRows << 3, lower, upper, expected);
      expected = midpoint(lowerValue, upperValue);
      if (knownRows === rows || !refillDoubtful(lowerValue, upperValue, expected)) return expected;
    }
  }
}
