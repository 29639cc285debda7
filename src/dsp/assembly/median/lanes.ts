// Arrays are byte addresses. Each has room for an even count of 8-byte entries, so loops take two at a time.

export function get(array: usize, index: i32): f64 {
  return load<f64>(array + ((index as usize) << 3));
}

export function set(array: usize, index: i32, value: f64): void {
  store<f64>(array + ((index as usize) << 3), value);
}

/** Counts are 64 bits wide, like the comparison masks that update them. */
export function getCount(array: usize, index: i32): i32 {
  return load<i32>(array + ((index as usize) << 3));
}

export function setCount(array: usize, index: i32, count: i32): void {
  store<i64>(array + ((index as usize) << 3), count as i64);
}

/** The total of a sum of comparison masks, in which each true is −1. */
export function countOf(masks: v128): i32 {
  return -(i32x4.extract_lane(masks, 0) + i32x4.extract_lane(masks, 2));
}

/** NaN in the lanes where the mask is set. As their second argument, pmin and pmax ignore NaN. */
export function blank(values: v128, mask: v128): v128 {
  return v128.or(values, mask);
}

export function swapLanes(values: v128): v128 {
  return i64x2.shuffle(values, values, 1, 0);
}

/** The mean of two numbers, also where their sum overflows. Opposite infinities give 0. */
export function midpoint(a: f64, b: f64): f64 {
  const sum = a + b;
  if (abs(sum) < Infinity) return sum * 0.5;
  return a === -b ? 0 : a * 0.5 + b * 0.5;
}

/** Appends `item` and `item + 1` to a list of i32, each if its lane is set. Returns the list's new end. */
export function appendWhere(end: usize, item: i32, mask: v128): usize {
  const lanes = i64x2.bitmask(mask);
  const middle = end + ((lanes & 1) << 2);
  store<i32>(end, item);
  store<i32>(middle, item + 1);
  return middle + ((lanes & 2) << 1);
}

/** Appends to an array the lanes of `pair` that are set in the mask. Returns the array's new end. */
export function keepWhere(end: usize, pair: v128, mask: v128): usize {
  const lanes = i64x2.bitmask(mask);
  const middle = end + ((lanes & 1) << 3);
  v128.store64_lane(end, pair, 0);
  v128.store64_lane(middle, pair, 1);
  return middle + ((lanes & 2) << 2);
}

/** Pads an array for loops that take four entries at a time. */
export function pad(end: usize, value: f64): void {
  v128.store(end, f64x2.splat(value));
  v128.store(end, f64x2.splat(value), 16);
}
