import { benchLinear } from "./linear.js";
import { benchManyFilters, benchSlowestStep } from "./live-filters.js";
import { findRobfilter, findScipy } from "./peers.js";
import { benchRegressions, benchSlowestRegression } from "./regressions.js";
import { benchRepeatedMedian } from "./repeated-median.js";

/** Times the built package's kernels. Beside each peer's time stands how many times faster Steadyline is. */
export async function benchKernels(): Promise<void> {
  const scipy = findScipy();
  const robfilter = findRobfilter();
  benchRepeatedMedian(robfilter, scipy);
  benchManyFilters();
  benchSlowestStep();
  benchRegressions(robfilter);
  benchSlowestRegression();
  benchLinear(scipy);
}
