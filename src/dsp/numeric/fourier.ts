import Fft from "fft.js";

const MAX_KEPT_SIZE = 2 ** 15;
const plans = new Map<number, Fft>();

export const nextPowerOfTwo = (n: number) => 2 ** Math.ceil(Math.log2(Math.max(2, n)));

/** Making a plan costs more than using it, so the small ones are kept. */
function plan(size: number): Fft {
  const made = plans.get(size) ?? new Fft(size);
  if (size <= MAX_KEPT_SIZE) plans.set(size, made);
  return made;
}

/**
 * Circular convolution with `kernel`, as a function that works in place. Both sides are complex, stored as
 * re, im, re, im…, and their common length is a power of two.
 */
export function circularConvolver(kernel: Float64Array): (data: Float64Array) => void {
  const fft = plan(kernel.length / 2);
  const gains = new Float64Array(kernel.length);
  const spectrum = new Float64Array(kernel.length);
  fft.transform(gains, kernel);
  return (data) => {
    fft.transform(spectrum, data);
    for (let i = 0; i < spectrum.length; i += 2) {
      const re = spectrum[i] * gains[i] - spectrum[i + 1] * gains[i + 1];
      spectrum[i + 1] = spectrum[i] * gains[i + 1] + spectrum[i + 1] * gains[i];
      spectrum[i] = re;
    }
    fft.inverseTransform(data, spectrum);
  };
}

/** Σⱼ g[j]·cos(2πjk / period) for k below `count`. Neither `count` nor g's length exceeds the period. */
export function cosineSums(g: Float64Array, period: number, count: number): Float64Array {
  if (period !== nextPowerOfTwo(period)) return chirpCosineSums(g, period, count);
  const data = new Float64Array(2 * period);
  const spectrum = new Float64Array(2 * period);
  for (let j = 0; j < g.length; j++) data[2 * j] = g[j];
  plan(period).transform(spectrum, data);
  return new Float64Array(count).map((_, k) => spectrum[2 * k]);
}

/** Bluestein: jk = (j² + k² − (k − j)²) / 2 turns a transform of any period into a convolution. */
function chirpCosineSums(g: Float64Array, period: number, count: number): Float64Array {
  const size = nextPowerOfTwo(g.length + count);
  const angle = (j: number) => (Math.PI * ((j * j) % (2 * period))) / period;
  const kernel = new Float64Array(2 * size);
  for (let j = 1 - g.length; j < count; j++) {
    kernel.set([Math.cos(angle(j)), Math.sin(angle(j))], 2 * ((j + size) % size));
  }
  const data = new Float64Array(2 * size);
  for (let j = 0; j < g.length; j++) data.set([g[j] * Math.cos(angle(j)), -g[j] * Math.sin(angle(j))], 2 * j);
  circularConvolver(kernel)(data);
  return new Float64Array(count).map(
    (_, k) => data[2 * k] * Math.cos(angle(k)) + data[2 * k + 1] * Math.sin(angle(k)),
  );
}
