// Order statistics by counting. Passes over the array compare two entries at a time and move nothing.
// NaN entries are left out, and the array must be padded with NaN.
import { blank, countOf, swapLanes } from "./lanes";

/** Beyond this many ranks, seeking is cheaper than walking. */
const LONGEST_WALK = 3;

/** How many entries lie under, and up to and including, the latest pivot. */
export let under = 0;
export let upTo = 0;

export function countAround(array: usize, bytes: usize, pivot: f64): void {
  const pivots = f64x2.splat(pivot);
  let unders = i64x2.splat(0);
  let upTos = unders;
  for (let at = array, end = array + bytes; at < end; at += 32) {
    const a = v128.load(at);
    const b = v128.load(at, 16);
    unders = i64x2.add(unders, i64x2.add(f64x2.lt(a, pivots), f64x2.lt(b, pivots)));
    upTos = i64x2.add(upTos, i64x2.add(f64x2.le(a, pivots), f64x2.le(b, pivots)));
  }
  under = countOf(unders);
  upTo = countOf(upTos);
}

let seed: u32 = 1;

/** NaN for a limit means none. There must be such an entry. */
function randomEntryBetween(array: usize, bytes: usize, low: f64, high: f64): f64 {
  while (true) {
    seed = seed * 1664525 + 1013904223;
    const value = load<f64>(array + (((((seed as u64) * (bytes as u64)) >> 32) as usize) & ~7));
    if (!(((value <= low) as i32) | ((value >= high) as i32) | (Number.isNaN(value) as i32))) return value;
  }
}

/** The distance between neighbouring entries, as the latest `seek` found it. */
export let spacing: f64 = 0;

/**
 * A value with about `rank` entries under it: under − tolerance ≤ rank ≤ upTo + tolerance. `start` must be
 * the latest pivot counted. Secant steps get there in a few passes; where one gains little, as on ties,
 * a random entry is tried next, which bounds the passes as in quickselect.
 */
export function seek(
  array: usize,
  bytes: usize,
  start: f64,
  likelySpacing: f64,
  rank: i32,
  tolerance: i32,
): f64 {
  let low: f64 = NaN;
  let high: f64 = NaN;
  let lowMiss = 0;
  let highMiss = 0;
  let pivot = start;
  let step = likelySpacing;
  let miss = rank - min(max(rank, under), upTo);
  let gained = true;
  while (abs(miss) > tolerance) {
    if (miss > 0) {
      low = pivot;
      lowMiss = miss;
    } else {
      high = pivot;
      highMiss = miss;
    }
    let next = pivot + step * f64(miss);
    if (next <= low || next >= high) next = low + ((high - low) * f64(lowMiss)) / f64(lowMiss - highMiss);
    if (!gained || Number.isNaN(next) || next <= low || next >= high)
      next = randomEntryBetween(array, bytes, low, high);
    countAround(array, bytes, next);
    const nextMiss = rank - min(max(rank, under), upTo);
    if (nextMiss !== miss) step = (next - pivot) / f64(miss - nextMiss);
    gained = abs(nextMiss) * 4 < abs(miss) * 3;
    pivot = next;
    miss = nextMiss;
  }
  spacing = step;
  return pivot;
}

/** What the latest `selectRanks` found. */
export let lowerValue: f64 = 0;
export let upperValue: f64 = 0;

/** Finds two equal or adjacent ranks. Near them it walks, one distinct value a pass. */
export function selectRanks(array: usize, bytes: usize, lower: i32, upper: i32, guess: f64): void {
  let pivot = Number.isNaN(guess) ? 0 : guess;
  while (true) {
    const pivots = f64x2.splat(pivot);
    let unders = i64x2.splat(0);
    let upTos = unders;
    let before = f64x2.splat(-Infinity);
    let after = f64x2.splat(Infinity);
    for (let at = array, end = array + bytes; at < end; at += 16) {
      const pair = v128.load(at);
      const isUnder = f64x2.lt(pair, pivots);
      const isUpTo = f64x2.le(pair, pivots);
      unders = i64x2.add(unders, isUnder);
      upTos = i64x2.add(upTos, isUpTo);
      before = f64x2.pmax(before, blank(pair, v128.not(isUnder)));
      after = f64x2.pmin(after, blank(pair, isUpTo));
    }
    under = countOf(unders);
    upTo = countOf(upTos);
    const previous = f64x2.extract_lane(f64x2.pmax(before, swapLanes(before)), 0);
    const next = f64x2.extract_lane(f64x2.pmin(after, swapLanes(after)), 0);
    const distance = max(under - 1 - lower, upper - upTo);
    if (distance <= 0) {
      lowerValue = lower < under ? previous : lower < upTo ? pivot : next;
      upperValue = upper < under ? previous : upper < upTo ? pivot : next;
      return;
    }
    if (distance > LONGEST_WALK) pivot = seek(array, bytes, pivot, next - previous, upper, 1);
    else pivot = upper > upTo ? next : previous;
  }
}
