// Rank the points by their residuals from a line, and turn the line from steeply falling to steeply rising. At first the
// ranks follow x. Each time that the line is parallel to a pair of points, those two are neighbours and swap. So the pairs
// in order of slope give every ranking that any line has, one swap at a time.
// That order is kept as the window slides, so a step costs a few operations for each pair, and no sort of them all.
import { newPairs, newSlopes, order, pairs, pairsOf, ranks, slopes, swaps, x, y } from "./layout";

/** A pair is its older point's index times this, plus its newer point's. */
const OLDER = 1 << 16;

/**
 * Drops the pairs of the point that left and merges in those of the one that came, leaving `count` points.
 * The pairs from before start at the index `count`, which leaves room for the result to start at 0.
 */
export function slide(count: i32, hasLeft: bool, hasCome: bool): void {
  const newCount = hasCome ? count - 1 : 0;
  sortNewPairs(newCount);
  newSlopes[newCount] = Infinity;
  const renumbering = hasLeft ? OLDER + 1 : 0;
  const end = count + pairsOf(count + i32(hasLeft) - i32(hasCome));
  for (let next = 0, from = count, to = 0; ; next++) {
    const slope = newSlopes[next];
    for (; from < end && slopes[from] <= slope; from++) {
      const pair = pairs[from] - renumbering;
      slopes[to] = slopes[from];
      pairs[to] = pair;
      to += i32(pair >= 0);
    }
    if (next === newCount) return;
    slopes[to] = slope;
    pairs[to++] = newPairs[next];
  }
}

function sortNewPairs(newest: i32): void {
  for (let i = 0; i < newest; i++) {
    const slope = (y[newest] - y[i]) / (x[newest] - x[i]);
    let at = i;
    for (; at > 0 && newSlopes[at - 1] > slope; at--) {
      newSlopes[at] = newSlopes[at - 1];
      newPairs[at] = newPairs[at - 1];
    }
    newSlopes[at] = slope;
    newPairs[at] = i * OLDER + newest;
  }
}

/** Puts `order` as it is before the first swap. */
export function rewind(count: i32): void {
  for (let i = 0; i < count; i++) order[i] = i;
}

/** Fills in `swaps`, which a method then follows by making them in `order`. */
export function sweep(count: i32): void {
  rewind(count);
  for (let i = 0; i < count; i++) ranks[i] = i;
  for (let at = 0, end = pairsOf(count), made = 0; at < end; at++) {
    const older = pairs[at] >> 16;
    const newer = pairs[at] & (OLDER - 1);
    const low = ranks[older];
    const high = ranks[newer];
    if (high === low + 1) {
      order[low] = newer;
      order[high] = older;
      ranks[newer] = low;
      ranks[older] = high;
      swaps[made++] = u16(low);
    } else if (high > low) made = swapAll(low, high, made);
  }
  rewind(count);
}

/**
 * Points that are ranked between a pair when its turn comes lie on its line, to within rounding. This makes all the swaps
 * among them now, so that slopes which rounding has put out of order still give one swap for each pair.
 */
function swapAll(low: i32, high: i32, madeBefore: i32): i32 {
  let made = madeBefore;
  for (let next = low + 1; next <= high; next++) {
    const point = order[next];
    let rank = next;
    for (; rank > low && order[rank - 1] < point; rank--) {
      order[rank] = order[rank - 1];
      swaps[made++] = u16(rank - 1);
    }
    order[rank] = point;
  }
  for (let rank = low; rank <= high; rank++) ranks[order[rank]] = rank;
  return made;
}
