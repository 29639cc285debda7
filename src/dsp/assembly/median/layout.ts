// Memory holds the result, then one filter's state, then scratch arrays that last for one step.
// The state contains no address, so the host may copy it out and back. Arrays are indexed by ring slot.

/** The level, then the slope. */
export const RESULT: usize = 64;
export const STATE: usize = 128;
const STATE_ARRAYS = 9;
const HINTS = 4;
const SCRATCH_ARRAYS: usize = 7;
/** Scratch arrays get a few entries of padding at their end. */
const SLACK_BYTES: usize = 64;
/** Up to this width it is fastest to keep every row whole. */
const WIDEST_WHOLE_ROWS = 33;

export let width = 0;
/** Positions in a unit of x: 1 on the index axis, 1000 for milliseconds. */
export let scale: f64 = 1;
/** Bytes in an array with an entry for each slot. */
export let arrayBytes: usize = 0;
/** Entries in a band. */
export let capacity = 0;

/** The window itself, NaN where missing. All other state can be rebuilt from these two. */
export const values: usize = STATE;
export let positions: usize = 0;
export let lowEdges: usize = 0;
export let highEdges: usize = 0;
/** How many of each row's slopes lie under, or up to and including, its edges; and how many it has. */
export let underLow: usize = 0;
export let upToLow: usize = 0;
export let upToHigh: usize = 0;
export let totals: usize = 0;
/** The slopes strictly between a row's edges: their count, and themselves in order, padded with Infinity. */
export let bandSizes: usize = 0;
export let bands: usize = 0;
/** Where searches start. No result depends on them. */
export let slopeHint: usize = 0;
export let heightHint: usize = 0;
export let spacingHint: usize = 0;

export let slopes: usize = 0;
export let rowList: usize = 0;
export let leaving: usize = 0;
export let entering: usize = 0;
export let unsorted: usize = 0;
export let ranked: usize = 0;
export let medians: usize = 0;
/** These are in use only once `leaving` and `entering` are done with, and share their memory. */
export let ceilings: usize = 0;
export let floors: usize = 0;

/** Wider bands are refilled less often and updated more often. Beyond 48 they gain too little for their memory. */
function capacityFor(slots: i32): i32 {
  if (slots <= WIDEST_WHOLE_ROWS) return slots & ~1;
  return min(max(16, i32(2 * sqrt(f64(slots))) & ~3), 48);
}

function evened(count: i32): i32 {
  return (count + 1) & ~1;
}

/** How many 8-byte entries the state of a window takes. */
export function stateLength(slots: i32): i32 {
  return evened(slots) * STATE_ARRAYS + slots * capacityFor(slots) + HINTS;
}

/** Lays memory out for a window, growing it if need be. */
export function arrange(slots: i32, positionsPerUnit: f64): void {
  width = slots;
  scale = positionsPerUnit;
  capacity = capacityFor(slots);
  arrayBytes = evened(slots) << 3;
  positions = values + arrayBytes;
  lowEdges = positions + arrayBytes;
  highEdges = lowEdges + arrayBytes;
  underLow = highEdges + arrayBytes;
  upToLow = underLow + arrayBytes;
  upToHigh = upToLow + arrayBytes;
  totals = upToHigh + arrayBytes;
  bandSizes = totals + arrayBytes;
  bands = bandSizes + arrayBytes;
  slopeHint = bands + ((slots * capacity) << 3);
  heightHint = slopeHint + 8;
  spacingHint = slopeHint + 16;

  const scratchBytes = arrayBytes + SLACK_BYTES;
  slopes = slopeHint + (HINTS << 3);
  rowList = slopes + scratchBytes;
  leaving = ceilings = rowList + scratchBytes;
  entering = floors = leaving + scratchBytes;
  unsorted = entering + scratchBytes;
  ranked = unsorted + scratchBytes;
  medians = ranked + scratchBytes;
  const pagesShort = i32((slopes + scratchBytes * SCRATCH_ARRAYS) >> 16) + 1 - memory.size();
  if (pagesShort > 0 && memory.grow(pagesShort) < 0) unreachable();
}
