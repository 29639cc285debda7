// The definitions, refitted from scratch for every window.

export function plainMedian(values) {
  const sorted = Float64Array.from(values.filter((value) => !Number.isNaN(value))).sort();
  if (sorted.length === 0) return Number.NaN;
  const [a, b] = [sorted[(sorted.length - 1) >> 1], sorted[sorted.length >> 1]];
  if (a === -b) return 0;
  return Number.isFinite(a + b) ? (a + b) / 2 : a / 2 + b / 2;
}

/** [level, slope] of the window that ends at sample `end`. */
export function plainFit(spec, values, times, end) {
  const { width, minNonNAs = Math.min(5, width), axis = "index", warmup = "full" } = spec;
  const none = [Number.NaN, Number.NaN];
  if (warmup === "full" && end < width - 1) return none;
  const y = values.slice(Math.max(0, end - width + 1), end + 1);
  const x = axis === "time" ? times.slice(end + 1 - y.length, end + 1) : y.map((_, i) => i);
  const scale = axis === "time" ? 1000 : 1;
  const pairSlope = (i, j) => (x[i] === x[j] ? Number.NaN : ((y[i] - y[j]) * scale) / (x[i] - x[j]));
  const slope = plainMedian(y.map((_, i) => plainMedian(y.map((_, j) => pairSlope(i, j)))));
  const heights = y.map((value, i) => value - (slope * (x[i] - x.at(-1))) / scale);
  const level = plainMedian(heights);
  const enough = heights.filter((height) => !Number.isNaN(height)).length >= minNonNAs;
  return enough && Number.isFinite(slope) && Number.isFinite(level) ? [level + 0, slope + 0] : none;
}

/** [level, flag] of a window's newest sample. */
export function plainHampel(window, threshold) {
  const [newest, median] = [window.at(-1), plainMedian(window)];
  if (Number.isNaN(newest)) return [Number.NaN, "missing"];
  const mad = plainMedian(window.map((value) => Math.abs(value - median)));
  return Math.abs(newest - median) > threshold * 1.4826 * mad ? [median + 0, "outlier"] : [newest + 0, "ok"];
}
