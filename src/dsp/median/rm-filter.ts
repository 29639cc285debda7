import { checkFlag, checkKeys, checkSeries, refuse, type Series } from "../arguments.js";
import type { Stage } from "../stream/stage.js";
import { createRepeatedMedian } from "./repeated-median.js";

export interface RmFilterOptions {
  /** Samples in the window; odd unless `online`. */
  width: number;
  /** The fewest present samples that give an estimate. Default 5, or `width` if that is smaller. */
  minNonNAs?: number;
  /** Estimate at the window's newest sample instead of its centre. Default false. */
  online?: boolean;
  /** Fill the edges from the lines fitted to the first and last windows. Default true. */
  extrapolate?: boolean;
}

export interface RmFilterResult {
  level: Float64Array;
  /** Per sample. */
  slope: Float64Array;
}

/**
 * The repeated median filter (Siegel 1982; Davies, Fried and Gather 2004). Over a window's present samples,
 *
 *     slope = medᵢ med_{j≠i} (yᵢ − yⱼ)/(i − j)        level = medᵢ (yᵢ − slope·(i − t))
 *
 * where t is the window's centre, or its end if `online`. NaN where fewer than `minNonNAs` are present.
 */
export function rmFilter(y: Series, options: RmFilterOptions): RmFilterResult {
  const values = checkSeries("y", y);
  checkKeys("options", options, ["width", "minNonNAs", "online", "extrapolate"]);
  const { width, minNonNAs } = options;
  checkWindow(values, options);
  return slideLine(createRepeatedMedian({ type: "rm", width, minNonNAs }), values, options);
}

/** A line that is fitted to the latest samples, and read at the newest. */
export type SlidingLine = Pick<Stage, "level" | "slope" | "step">;

/** Refuses a window that does not suit the series. The range of `width` is for its line to check. */
export function checkWindow({ length: n }: Float64Array, options: RmFilterOptions): void {
  const { width, online = false, extrapolate = true } = options;
  checkFlag("online", online);
  checkFlag("extrapolate", extrapolate);
  if (width > n) refuse("width", width, `y has only ${n} samples: use a narrower window or a longer series`);
  if (!online && width > 0 && width % 2 === 0)
    refuse("width", width, `a centred window must be odd: use ${width + 1}, or set online`);
}

/** Reads each window's line at its centre or its end, and the first and last lines out to the edges. */
export function slideLine(
  stage: SlidingLine,
  values: Float64Array,
  options: RmFilterOptions,
): RmFilterResult {
  const { width, online = false, extrapolate = true } = options;
  const n = values.length;
  const level = new Float64Array(n).fill(Number.NaN);
  const slope = new Float64Array(n).fill(Number.NaN);
  const lag = online ? 0 : (width - 1) / 2;
  const place = (t: number, offset: number) => {
    const value = stage.level + stage.slope * offset;
    if (!Number.isFinite(value)) return;
    level[t] = value;
    slope[t] = stage.slope;
  };
  for (let end = 0; end < n; end++) {
    stage.step(values[end], 0);
    if (end < width - 1) continue;
    const first = extrapolate && end === width - 1 ? 0 : end - lag;
    const last = extrapolate && end === n - 1 ? end : end - lag;
    for (let t = first; t <= last; t++) place(t, t - end);
  }
  return { level, slope };
}
