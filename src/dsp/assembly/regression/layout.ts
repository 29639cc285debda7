// Arrays at fixed addresses, with room for the widest window. They last for one step: the host keeps each filter's
// points and pairs, and copies them in and out.

const MOST_POINTS: usize = 512;
const MOST_PAIRS: usize = (MOST_POINTS * MOST_POINTS) / 2;
/** Bytes in an array of doubles with an entry for each point, and in one with an entry for each pair. */
const SHORT: usize = 8 * MOST_POINTS + 64;
const LONG: usize = 8 * MOST_PAIRS + 64;

/** The fitted line's level, then its slope. */
export const RESULT: usize = 1024;
export const X: usize = RESULT + SHORT;
export const Y: usize = RESULT + 2 * SHORT;
export const SLOPES: usize = RESULT + 7 * SHORT;
export const PAIRS: usize = SLOPES + LONG;
const END: usize = PAIRS + 2 * LONG;

if (memory.grow(i32(END >> 16) + 1 - memory.size()) < 0) unreachable();

/** The points, oldest first. */
export const x = changetype<StaticArray<f64>>(X);
export const y = changetype<StaticArray<f64>>(Y);
/** Every pair in order of slope, and their slopes. Of equal slopes, the one that came first is first. */
export const pairs = changetype<StaticArray<i32>>(PAIRS);
export const slopes = changetype<StaticArray<f64>>(SLOPES);
/** The same for the pairs of the newest point alone. */
export const newPairs = changetype<StaticArray<i32>>(RESULT + 3 * SHORT);
export const newSlopes = changetype<StaticArray<f64>>(RESULT + 4 * SHORT);

/** The point at each rank, and the rank of each point. */
export const order = changetype<StaticArray<i32>>(RESULT + 5 * SHORT);
export const ranks = changetype<StaticArray<i32>>(RESULT + 6 * SHORT);
/** For each pair in turn, the rank that swaps with the one above it. Before a swap, the older point is the lower. */
export const swaps = changetype<StaticArray<u16>>(PAIRS + LONG / 2);

/** For the method's own use: eight doubles for each point, or an integer for each pair. */
export const SCRATCH: usize = PAIRS + LONG;

export function setLine(level: f64, slope: f64): void {
  store<f64>(RESULT, level);
  store<f64>(RESULT + 8, slope);
}

export function pairsOf(count: i32): i32 {
  return (count * (count - 1)) >> 1;
}
