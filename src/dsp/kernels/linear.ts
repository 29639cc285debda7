// Direct form II transposed. The one-sample forms are the definition; the block forms give the same bits.
import { BlockKernel, REGISTERS } from "./block-kernel.js";

/** Below this many samples, setting the block kernel up costs more than it saves. */
const SHORTEST_BLOCK = 64;

let shared: BlockKernel | undefined;

function blockKernel(): BlockKernel {
  shared ??= new BlockKernel();
  return shared;
}

/** One sample through a cascade: five coefficients (b0, b1, b2, a1, a2) and two state values a section. */
export function stepSections(coefficients: Float64Array, state: Float64Array, x: number): number {
  let value = x;
  for (let c = 0, s = 0; c < coefficients.length; c += 5, s += 2) {
    const y = coefficients[c] * value + state[s];
    state[s] = coefficients[c + 1] * value + state[s + 1] - coefficients[c + 3] * y;
    state[s + 1] = coefficients[c + 2] * value - coefficients[c + 4] * y;
    value = y;
  }
  return value;
}

/** `stepSections` over a block. `y` may be `x`. */
export function runSections(
  coefficients: Float64Array,
  state: Float64Array,
  x: Float64Array,
  y: Float64Array,
): void {
  if (x.length < SHORTEST_BLOCK || state.length === 0) {
    for (let i = 0; i < x.length; i++) y[i] = stepSections(coefficients, state, x[i]);
    return;
  }
  for (let first = 0; 2 * first < state.length; first += REGISTERS / 2) {
    const end = first + REGISTERS / 2;
    const input = first === 0 ? x : y.subarray(0, x.length);
    blockKernel().sections(
      coefficients.subarray(5 * first, 5 * end),
      state.subarray(2 * first, 2 * end),
      input,
      y,
    );
  }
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
  else if (x.length >= SHORTEST_BLOCK && state.length <= REGISTERS)
    blockKernel().recursive(b, a, state, x, y);
  else for (let i = 0; i < x.length; i++) y[i] = stepRecursive(b, a, state, x[i]);
}

/** Without feedback a sample that is not finite leaves with the window, instead of staying on as 0 · NaN. */
function hasFeedback(a: Float64Array): boolean {
  for (let k = 1; k < a.length; k++) if (a[k] !== 0) return true;
  return false;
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

/** Only the first `order` outputs depend on the state, and the final state only on the last `order` inputs. */
function runAverage(b: Float64Array, state: Float64Array, x: Float64Array, y: Float64Array): void {
  const order = b.length - 1;
  if (x.length < 2 * order + SHORTEST_BLOCK) {
    for (let i = 0; i < x.length; i++) y[i] = stepAverage(b, state, x[i]);
    return;
  }
  const tail = x.slice(x.length - order);
  blockKernel().average(b, x, y);
  for (let i = 0; i < order; i++) y[i] = stepAverage(b, state, x[i]);
  for (let i = 0; i < order; i++) stepAverage(b, state, tail[i]);
}
