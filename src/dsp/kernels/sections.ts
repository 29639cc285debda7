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
  if (coefficients.length === 0) y.set(x);
  for (let section = 0; 5 * section < coefficients.length; section += 2) {
    runPair(coefficients, state, section, section === 0 ? x : y, y, x.length);
  }
}

/** A section spends its time waiting for its own feedback, so a second in the same loop comes almost free. */
function runPair(
  coefficients: Float64Array,
  state: Float64Array,
  section: number,
  x: Float64Array,
  y: Float64Array,
  length: number,
): void {
  const c = 5 * section;
  const s = 2 * section;
  const paired = c + 5 < coefficients.length;
  const d = paired ? c + 5 : c;
  const t = paired ? s + 2 : s;
  const [b0, b1, b2, a1, a2] = [
    coefficients[c],
    coefficients[c + 1],
    coefficients[c + 2],
    coefficients[c + 3],
    coefficients[c + 4],
  ];
  const [d0, d1, d2, c1, c2] = [
    coefficients[d],
    coefficients[d + 1],
    coefficients[d + 2],
    coefficients[d + 3],
    coefficients[d + 4],
  ];
  let z0 = state[s];
  let z1 = state[s + 1];
  let w0 = state[t];
  let w1 = state[t + 1];
  for (let i = 0; i < length; i++) {
    const input = x[i];
    const middle = b0 * input + z0;
    z0 = b1 * input + z1 - a1 * middle;
    z1 = b2 * input - a2 * middle;
    const output = d0 * middle + w0;
    w0 = d1 * middle + w1 - c1 * output;
    w1 = d2 * middle - c2 * output;
    y[i] = paired ? output : middle;
  }
  // Without a second section t is s, and the first one's state must be written last.
  state[t] = w0;
  state[t + 1] = w1;
  state[s] = z0;
  state[s + 1] = z1;
}
