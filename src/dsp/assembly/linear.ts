// Linear filters over a block, in direct form II transposed. They do the very operations of the one-sample
// forms in the same order, so that no chunking changes a bit.
//
// A recursive filter waits on its own state, which therefore lives in registers. Coefficients are read from
// memory at each use: held in registers as well, they would push the state out.

export const COEFFICIENTS: usize = 64;
export const STATE: usize = 256;
export const BLOCK: usize = 512;
/** A multiple of the twelve outputs that `average` makes at a time. */
export const BLOCK_LENGTH = 2040;
/** A moving average's taps. Its input follows them. */
export const TAPS: usize = BLOCK + 8 * BLOCK_LENGTH;

function coefficient(index: usize): f64 {
  return load<f64>(COEFFICIENTS + 8 * index);
}

function state(index: usize): f64 {
  return load<f64>(STATE + 8 * index);
}

/** A section's output in both lanes, from its input in both lanes and its two state values. */
function outputOf(section: usize, x: v128, z: v128): v128 {
  return f64x2.add(f64x2.mul(v128.load64_splat(COEFFICIENTS + 40 * section), x), i64x2.shuffle(z, z, 0, 0));
}

/** (z1, −0) + (b1, b2)·x − (a1, a2)·y */
function advance(section: usize, x: v128, y: v128, z: v128): v128 {
  const at = COEFFICIENTS + 40 * section;
  const forward = f64x2.add(f64x2.mul(v128.load(at, 8), x), i64x2.shuffle(z, f64x2.splat(-0.0), 1, 2));
  return f64x2.sub(forward, f64x2.mul(v128.load(at, 24), y));
}

/** One to four sections over the block, in place. Each has the coefficients b0, b1, b2, a1, a2. */
export function sections(count: i32, length: i32): void {
  let z0 = v128.load(STATE);
  let z1 = v128.load(STATE, 16);
  let z2 = v128.load(STATE, 32);
  let z3 = v128.load(STATE, 48);
  for (let at = BLOCK, end = BLOCK + (length << 3); at < end; at += 8) {
    let x = v128.load64_splat(at);
    let y = outputOf(0, x, z0);
    z0 = advance(0, x, y, z0);
    if (count > 1) {
      x = y;
      y = outputOf(1, x, z1);
      z1 = advance(1, x, y, z1);
    }
    if (count > 2) {
      x = y;
      y = outputOf(2, x, z2);
      z2 = advance(2, x, y, z2);
    }
    if (count > 3) {
      x = y;
      y = outputOf(3, x, z3);
      z3 = advance(3, x, y, z3);
    }
    v128.store64_lane(at, y, 0);
  }
  v128.store(STATE, z0);
  v128.store(STATE, z1, 16);
  v128.store(STATE, z2, 32);
  v128.store(STATE, z3, 48);
}

/**
 * Order one to eight over the block, in place. The coefficients are b0…b8, then a0…a8. State beyond the
 * order must be −0, the one number whose addition changes no bit.
 */
export function recursive(order: i32, length: i32): void {
  let z0 = state(0),
    z1 = state(1),
    z2 = state(2),
    z3 = state(3);
  let z4 = state(4),
    z5 = state(5),
    z6 = state(6),
    z7 = state(7);
  for (let at = BLOCK, end = BLOCK + (length << 3); at < end; at += 8) {
    const x = load<f64>(at);
    const y = coefficient(0) * x + z0;
    store<f64>(at, y);
    z0 = coefficient(1) * x + z1 - coefficient(10) * y;
    if (order > 1) z1 = coefficient(2) * x + z2 - coefficient(11) * y;
    if (order > 2) z2 = coefficient(3) * x + z3 - coefficient(12) * y;
    if (order > 3) z3 = coefficient(4) * x + z4 - coefficient(13) * y;
    if (order > 4) z4 = coefficient(5) * x + z5 - coefficient(14) * y;
    if (order > 5) z5 = coefficient(6) * x + z6 - coefficient(15) * y;
    if (order > 6) z6 = coefficient(7) * x + z7 - coefficient(16) * y;
    if (order > 7) z7 = coefficient(8) * x - coefficient(17) * y;
  }
  store<f64>(STATE, z0);
  store<f64>(STATE, z1, 8);
  store<f64>(STATE, z2, 16);
  store<f64>(STATE, z3, 24);
  store<f64>(STATE, z4, 32);
  store<f64>(STATE, z5, 40);
  store<f64>(STATE, z6, 48);
  store<f64>(STATE, z7, 56);
}

/**
 * A moving average into the block, twelve outputs at a time, each summed from its oldest tap. The input is
 * `order` earlier samples and then the block's own.
 */
export function average(order: i32, length: i32): void {
  const input = TAPS + ((order + 1) << 3);
  for (let at: usize = 0, end: usize = length << 3; at < end; at += 96) {
    let s0 = f64x2.splat(-0.0),
      s1 = s0,
      s2 = s0,
      s3 = s0,
      s4 = s0,
      s5 = s0;
    for (let b = input - 8, x = input + at; b >= TAPS; b -= 8, x += 8) {
      const tap = v128.load64_splat(b);
      s0 = f64x2.add(f64x2.mul(tap, v128.load(x)), s0);
      s1 = f64x2.add(f64x2.mul(tap, v128.load(x, 16)), s1);
      s2 = f64x2.add(f64x2.mul(tap, v128.load(x, 32)), s2);
      s3 = f64x2.add(f64x2.mul(tap, v128.load(x, 48)), s3);
      s4 = f64x2.add(f64x2.mul(tap, v128.load(x, 64)), s4);
      s5 = f64x2.add(f64x2.mul(tap, v128.load(x, 80)), s5);
    }
    v128.store(at, s0, BLOCK);
    v128.store(at, s1, BLOCK + 16);
    v128.store(at, s2, BLOCK + 32);
    v128.store(at, s3, BLOCK + 48);
    v128.store(at, s4, BLOCK + 64);
    v128.store(at, s5, BLOCK + 80);
  }
}
