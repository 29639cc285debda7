const REGISTER_ORDER = 8;
/** Outputs of a moving average that are summed side by side. */
const LANES = 8;

/** Without feedback, a sample that overflows or is NaN leaves with the window, instead of staying as 0 · NaN. */
function hasFeedback(a: Float64Array): boolean {
  for (let k = 1; k < a.length; k++) if (a[k] !== 0) return true;
  return false;
}

/** One sample through b/a, both of length n with a[0] = 1. The state has n − 1 values. */
export function stepDirect(b: Float64Array, a: Float64Array, state: Float64Array, x: number): number {
  return hasFeedback(a) ? stepRecursive(b, a, state, x) : stepAverage(b, state, x);
}

/** `stepDirect` over a block. `y` may be `x`. */
export function runDirect(
  b: Float64Array,
  a: Float64Array,
  state: Float64Array,
  x: Float64Array,
  y: Float64Array,
): void {
  if (!hasFeedback(a)) runAverage(b, state, x, y);
  else if (b.length - 1 <= REGISTER_ORDER) runLowOrder(b, a, state, x, y);
  else for (let i = 0; i < x.length; i++) y[i] = stepRecursive(b, a, state, x[i]);
}

function stepRecursive(b: Float64Array, a: Float64Array, state: Float64Array, x: number): number {
  const order = b.length - 1;
  const y = b[0] * x + state[0];
  for (let k = 1; k < order; k++) state[k - 1] = b[k] * x + state[k] - a[k] * y;
  state[order - 1] = b[order] * x - a[order] * y;
  return y;
}

function stepAverage(b: Float64Array, state: Float64Array, x: number): number {
  const order = b.length - 1;
  if (order === 0) return b[0] * x;
  const y = b[0] * x + state[0];
  for (let k = 1; k < order; k++) state[k - 1] = b[k] * x + state[k];
  state[order - 1] = b[order] * x;
  return y;
}

/** Beyond the end of an array stands −0, the one number whose addition changes no bit. */
function entry(array: Float64Array, k: number): number {
  return k < array.length ? array[k] : -0;
}

function runLowOrder(
  b: Float64Array,
  a: Float64Array,
  state: Float64Array,
  x: Float64Array,
  y: Float64Array,
): void {
  const order = b.length - 1;
  const [b0, b1, b2, b3, b4] = [b[0], b[1], entry(b, 2), entry(b, 3), entry(b, 4)];
  const [b5, b6, b7, b8] = [entry(b, 5), entry(b, 6), entry(b, 7), entry(b, 8)];
  const [a1, a2, a3, a4] = [a[1], entry(a, 2), entry(a, 3), entry(a, 4)];
  const [a5, a6, a7, a8] = [entry(a, 5), entry(a, 6), entry(a, 7), entry(a, 8)];
  let [z0, z1, z2, z3] = [state[0], entry(state, 1), entry(state, 2), entry(state, 3)];
  let [z4, z5, z6, z7] = [entry(state, 4), entry(state, 5), entry(state, 6), entry(state, 7)];
  for (let i = 0; i < x.length; i++) {
    const input = x[i];
    const output = b0 * input + z0;
    y[i] = output;
    z0 = b1 * input + z1 - a1 * output;
    if (order === 1) continue;
    z1 = b2 * input + z2 - a2 * output;
    if (order === 2) continue;
    z2 = b3 * input + z3 - a3 * output;
    if (order === 3) continue;
    z3 = b4 * input + z4 - a4 * output;
    if (order === 4) continue;
    z4 = b5 * input + z5 - a5 * output;
    if (order === 5) continue;
    z5 = b6 * input + z6 - a6 * output;
    if (order === 6) continue;
    z6 = b7 * input + z7 - a7 * output;
    if (order === 7) continue;
    z7 = b8 * input - a8 * output;
  }
  state.set([z0, z1, z2, z3, z4, z5, z6, z7].slice(0, order));
}

/**
 * Once the first state has drained, an output is its window summed from the oldest tap. Those outputs are
 * made from the end backward, so that `y` may be `x`; the head and the final state come from plain steps.
 */
function runAverage(b: Float64Array, state: Float64Array, x: Float64Array, y: Float64Array): void {
  const order = b.length - 1;
  let head = x.length;
  let finalState: Float64Array | undefined;
  if (x.length >= 3 * order + LANES) {
    finalState = new Float64Array(order);
    for (let i = x.length - order; i < x.length; i++) stepAverage(b, finalState, x[i]);
    for (; head - LANES >= order; head -= LANES) sumLanes(b, x, y, head - LANES);
  }
  for (let i = 0; i < head; i++) y[i] = stepAverage(b, state, x[i]);
  if (finalState) state.set(finalState);
}

function sumLanes(b: Float64Array, x: Float64Array, y: Float64Array, first: number): void {
  let s0 = -0;
  let s1 = -0;
  let s2 = -0;
  let s3 = -0;
  let s4 = -0;
  let s5 = -0;
  let s6 = -0;
  let s7 = -0;
  let at = first - b.length + 1;
  let x0 = x[at];
  let x1 = x[at + 1];
  let x2 = x[at + 2];
  let x3 = x[at + 3];
  let x4 = x[at + 4];
  let x5 = x[at + 5];
  let x6 = x[at + 6];
  at += 7;
  for (let k = b.length - 1; k >= 0; k--) {
    const tap = b[k];
    const x7 = x[at++];
    s0 += tap * x0;
    s1 += tap * x1;
    s2 += tap * x2;
    s3 += tap * x3;
    s4 += tap * x4;
    s5 += tap * x5;
    s6 += tap * x6;
    s7 += tap * x7;
    x0 = x1;
    x1 = x2;
    x2 = x3;
    x3 = x4;
    x4 = x5;
    x5 = x6;
    x6 = x7;
  }
  y[first] = s0;
  y[first + 1] = s1;
  y[first + 2] = s2;
  y[first + 3] = s3;
  y[first + 4] = s4;
  y[first + 5] = s5;
  y[first + 6] = s6;
  y[first + 7] = s7;
}
