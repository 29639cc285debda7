import { width } from "../stream/common-options.js";
import { filterType } from "../stream/filter-type.js";
import type { Stage } from "../stream/stage.js";
import { RunningMedian } from "./running-median.js";
import { MAX_WIDTH, type SortedValues } from "./sorted-values.js";

/** Makes the median absolute deviation of normal noise its standard deviation. */
const MAD_TO_SD = 1.4826;

/**
 * The causal Hampel filter. With m the median of the present samples among the last `width`, the newest included,
 *
 *     level = m  if |y − m| > threshold · 1.4826 · med|yᵢ − m|,  and otherwise y
 *
 * A missing sample has no level. Snapshot: as for the running median.
 */
export const HAMPEL = filterType({
  type: "hampel",
  form: {
    title: "Hampel filter",
    about: "Replaces an outlier by the median of the latest samples, and leaves all others as they are.",
  },
  options: {
    width: {
      ...width,
      default: 7,
      least: 3,
      most: MAX_WIDTH,
      field: { ...width.field, name: "hampelWidth", start: "7" },
    },
    threshold: {
      kind: "positive",
      default: 3,
      about:
        "How many standard deviations from the window's median make an outlier. They are estimated from its MAD.",
      field: { label: "Threshold, in deviations", start: "3" },
    },
  },
  create: ({ width, threshold }): Stage => new Hampel(width, threshold),
});

class Hampel extends RunningMedian {
  outlier = false;
  readonly #threshold: number;

  constructor(width: number, threshold: number) {
    super(width);
    this.#threshold = threshold;
  }

  protected override levelOf(window: SortedValues, newest: number): number {
    const median = window.median();
    this.outlier = Math.abs(newest - median) > this.#threshold * MAD_TO_SD * window.medianDistance(median);
    return this.outlier ? median : newest + 0;
  }
}
