import { checkChoice, checkInteger, checkKeys, checkSeries, refuse, type Series } from "../arguments.js";
import { MAX_WIDTH, SortedValues } from "./sorted-values.js";

export interface RunmedOptions {
  /**
   * The first and last (k − 1)/2 values: medians of ever shorter windows ending in Tukey's end-point rule
   * (`"median"`, the default), the input (`"keep"`), or the nearest full window's median (`"constant"`).
   */
  endrule?: "median" | "keep" | "constant";
}

/**
 * Centred running medians of odd width `k`, as R's `runmed`. As there, missing samples count in turn as
 * very high and very low; where one of them is the median, the result is NaN.
 */
export function runmed(x: Series, k: number, options: RunmedOptions = {}): Float64Array {
  const values = checkSeries("x", x);
  const n = values.length;
  checkKeys("options", options, ["endrule"]);
  const { endrule = "median" } = options;
  checkChoice("endrule", endrule, ["median", "keep", "constant"]);
  if (n > 0 && k > n) refuse("k", k, `x has only ${n} samples: use at most ${n - 1 + (n % 2)}`);
  checkInteger("k", k, 1, MAX_WIDTH);
  if (k % 2 === 0) refuse("k", k, `a centred window must be odd: use ${k < n ? k + 1 : k - 1}`);
  if (n === 0) return values;

  const half = (k - 1) / 2;
  let extreme = Number.NEGATIVE_INFINITY;
  const ranked = values.map((value) => {
    if (!Number.isNaN(value)) return value;
    extreme = -extreme;
    return extreme;
  });
  const window = new SortedValues(k);
  for (let i = 0; i < n; i++) {
    window.replace(i < k ? Number.NaN : ranked[i - k], ranked[i]);
    if (i < k - 1) continue;
    const median = window.median();
    values[i - half] = Number.isFinite(median) ? median : Number.NaN;
  }
  if (endrule === "constant") return values.fill(values[half], 0, half).fill(values[n - 1 - half], n - half);
  return endrule === "median" && half > 0 ? smoothEnds(values, half) : values;
}

function smoothEnds(y: Float64Array, half: number): Float64Array {
  const smooth = y.slice();
  const window = new SortedValues(2 * half + 1);
  const ends = [(i: number) => i, (i: number) => y.length - 1 - i];
  for (const at of ends) {
    window.clear();
    window.replace(Number.NaN, y[at(0)]);
    for (let i = 1; i < half; i++) {
      window.replace(Number.NaN, y[at(2 * i - 1)]);
      window.replace(Number.NaN, y[at(2 * i)]);
      // Only a missing value makes the count even. R then averages in the shortest window alone.
      smooth[at(i)] = i === 1 ? window.median() : window.lowMedian();
    }
  }
  for (const at of ends) {
    const [next, after] = [smooth[at(1)], smooth[at(2)]];
    window.clear();
    for (const value of [y[at(0)], next, next - 2 * (after - next)]) window.replace(Number.NaN, value);
    smooth[at(0)] = window.median();
  }
  return smooth;
}
