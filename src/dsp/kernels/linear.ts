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

export function runSections(
  coefficients: Float64Array,
  state: Float64Array,
  x: Float64Array,
  y: Float64Array,
): void {
  for (let i = 0; i < x.length; i++) y[i] = stepSections(coefficients, state, x[i]);
}

/** One sample through b/a, both of length n with a[0] = 1; the state has n − 1 values. */
export function stepDirect(b: Float64Array, a: Float64Array, state: Float64Array, x: number): number {
  const order = b.length - 1;
  if (order === 0) return b[0] * x;
  const y = b[0] * x + state[0];
  for (let k = 1; k <= order; k++) {
    const forward = k < order ? b[k] * x + state[k] : b[k] * x;
    state[k - 1] = a[k] === 0 ? forward : forward - a[k] * y;
  }
  return y;
}

export function runDirect(
  b: Float64Array,
  a: Float64Array,
  state: Float64Array,
  x: Float64Array,
  y: Float64Array,
): void {
  for (let i = 0; i < x.length; i++) y[i] = stepDirect(b, a, state, x[i]);
}
