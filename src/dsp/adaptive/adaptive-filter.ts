import { checkKeys, checkSeries, type Series } from "../arguments.js";
import { createFilter, type Estimates } from "../stream/create-filter.js";

export interface AdaptiveFilterOptions {
  /** The longest run of bad samples to ignore. Default 10. */
  maxBurst?: number;
  /** Two or more outliers that agree, and span a longer time than this, are a step. It needs `times`. */
  maxBurstMs?: number;
  /** With "grow" there is a level from the first present sample. */
  warmup?: "full" | "grow";
  /** About the most samples to smooth over. Default 300. */
  maxWidth?: number;
  /** Each sample's time in milliseconds. With it, samples may be uneven, and the slope is per second. */
  times?: ArrayLike<number>;
}

/** The adaptive filter on a whole series. As in a live session, each estimate uses no later sample. */
export function adaptiveFilter(y: Series, options: AdaptiveFilterOptions = {}): Estimates {
  checkKeys("options", options, ["maxBurst", "maxBurstMs", "maxWidth", "warmup", "times"]);
  const { times, ...sizes } = options;
  const filter = createFilter({ type: "adaptive", ...sizes, axis: times === undefined ? "index" : "time" });
  return filter.push(checkSeries("y", y), times);
}
