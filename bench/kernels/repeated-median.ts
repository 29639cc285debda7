import { rmFilter } from "steadyline/dsp";
import { printTable } from "../table.js";
import { beside, bestCpuSeconds, figure } from "./measure.js";
import { agreedSeconds, type Peer } from "./peers.js";
import { dataKinds } from "./signals.js";

/** Each width, with the samples to filter and the windows to give SciPy, which refits each from scratch. */
const RUNS = [
  { width: 11, samples: 100_000, scipyWindows: 300 },
  { width: 41, samples: 30_000, scipyWindows: 200 },
  { width: 101, samples: 12_000, scipyWindows: 100 },
  { width: 301, samples: 5_000, scipyWindows: 20 },
  { width: 1001, samples: 3_500, scipyWindows: 3 },
];

export function benchRepeatedMedian(robfilter: Peer | undefined, scipy: Peer | undefined): void {
  const rows = RUNS.flatMap(({ width, samples, scipyWindows }) =>
    Object.entries(dataKinds).map(([kind, make]) => {
      const y = make(samples);
      const run = () => rmFilter(y, { width, online: true, extrapolate: false });
      const microsEach = (seconds: number, windows = samples - width + 1) => (seconds * 1e6) / windows;
      const ours = microsEach(bestCpuSeconds(7, run));
      const lastSlope = run().slope[samples - 1];

      const complete = !y.some(Number.isNaN);
      const byR = complete ? robfilter?.([width, samples, "RM"], y) : undefined;
      const byScipy = scipy?.(["siegelslopes", width], y.subarray(1 - width - scipyWindows));
      return [
        width,
        kind,
        figure(ours),
        complete
          ? beside(byR && microsEach(agreedSeconds("robfilter", byR, lastSlope)), ours)
          : "needs complete data",
        beside(byScipy && microsEach(agreedSeconds("siegelslopes", byScipy, lastSlope), scipyWindows), ours),
      ];
    }),
  );
  printTable(
    "Online repeated median, µs an estimate",
    ["width", "data", "Steadyline", "robfilter", "SciPy `siegelslopes`"],
    rows,
  );
}
