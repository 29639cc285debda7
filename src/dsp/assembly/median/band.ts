// The sorted slopes that lie strictly between a row's edges. Nothing here branches on the data.
import { blank, getCount, keepWhere, pad, set } from "./lanes";
import { bandSizes, bands, capacity, highEdges, lowEdges, ranked, unsorted, upToLow } from "./layout";

export function bandOf(row: i32): usize {
  return bands + ((row * capacity) << 3);
}

/** Fills a band with the entries of an array that lie between two edges. They must fit. */
export function fillBand(band: usize, array: usize, bytes: usize, low: f64, high: f64): void {
  const lows = f64x2.splat(low);
  const highs = f64x2.splat(high);
  let kept = unsorted;
  for (let at = array, end = array + bytes; at < end; at += 16) {
    const pair = v128.load(at);
    kept = keepWhere(kept, pair, v128.and(f64x2.gt(pair, lows), f64x2.lt(pair, highs)));
  }
  pad(kept, Infinity);
  for (let at = band, end = band + (capacity << 3); at < end; at += 16) v128.store(at, f64x2.splat(Infinity));
  sortInto(band, unsorted, kept - unsorted);
}

/** Places each entry by counting the smaller ones. Ties land on one place and are then copied forward. */
function sortInto(target: usize, source: usize, bytes: usize): void {
  const places = ranked;
  for (let at: usize = 0; at < bytes; at += 16) v128.store(places + at, f64x2.splat(-Infinity));
  const end = source + bytes;
  for (let at = source; at < end; at += 32) {
    const a = v128.load(at);
    const b = v128.load(at, 16);
    let ranksA = i64x2.splat(0);
    let ranksB = ranksA;
    for (let other = source; other < end; other += 16) {
      const u = v128.load64_splat(other);
      const v = v128.load64_splat(other, 8);
      ranksA = i64x2.sub(ranksA, i64x2.add(f64x2.lt(u, a), f64x2.lt(v, a)));
      ranksB = i64x2.sub(ranksB, i64x2.add(f64x2.lt(u, b), f64x2.lt(v, b)));
    }
    set(places, i32x4.extract_lane(ranksA, 0), f64x2.extract_lane(a, 0));
    set(places, i32x4.extract_lane(ranksA, 2), f64x2.extract_lane(a, 1));
    set(places, i32x4.extract_lane(ranksB, 0), f64x2.extract_lane(b, 0));
    set(places, i32x4.extract_lane(ranksB, 2), f64x2.extract_lane(b, 1));
  }
  let greatest = f64x2.splat(-Infinity);
  for (let at: usize = 0; at < bytes; at += 8) {
    greatest = f64x2.pmax(greatest, v128.load64_splat(places + at));
    v128.store64_lane(target + at, greatest, 0);
  }
}

/** Takes one slope out of a band and puts one in. Each is given in both lanes; NaN means none. */
export function trade(band: usize, leavingOrNaN: v128, enteringOrNaN: v128): void {
  const infinities = f64x2.splat(Infinity);
  const leaving = f64x2.pmin(infinities, leavingOrNaN);
  const entering = f64x2.pmin(infinities, enteringOrNaN);
  const last = band + (capacity << 3) - 16;
  let before = f64x2.splat(-Infinity);
  for (let at = band; at < last; at += 16)
    before = tradePair(at, before, v128.load(at, 8), leaving, entering);
  tradePair(last, before, i64x2.shuffle(v128.load(last), infinities, 1, 2), leaving, entering);
}

/** Removal: kept[k] = band[k] < leaving ? band[k] : band[k+1]. Insertion: max(kept[k−1], min(kept[k], entering)). */
function tradePair(at: usize, keptBefore: v128, following: v128, leaving: v128, entering: v128): v128 {
  const pair = v128.load(at);
  const kept = f64x2.pmax(pair, blank(following, f64x2.lt(pair, leaving)));
  v128.store(at, f64x2.pmax(i64x2.shuffle(keptBefore, kept, 1, 2), f64x2.pmin(kept, entering)));
  return kept;
}

/** The slope of that rank in a row. It must lie on or between the edges. */
export function slopeAt(row: i32, rank: i32): f64 {
  const index = rank - getCount(upToLow, row);
  const notLow = select<usize>(
    bandOf(row) + (index << 3),
    highEdges + (row << 3),
    index < getCount(bandSizes, row),
  );
  return load<f64>(select<usize>(lowEdges + (row << 3), notLow, index < 0));
}
