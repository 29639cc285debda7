import { createFilter, robregFilter } from "steadyline/dsp";
import { printTable } from "../table.js";
import { beside, bestCpuSeconds, figure } from "./measure.js";
import { agreedSeconds, type Peer } from "./peers.js";
import { dataKinds, hardKinds } from "./signals.js";

/** Each method, with the windows to fit at width 101. Narrower windows get more, for about the same time. */
const WINDOWS = { LMS: 300, LTS: 300, LQD: 15, DR: 15 } as const;
const METHODS = Object.keys(WINDOWS) as (keyof typeof WINDOWS)[];

export function benchRegressions(robfilter: Peer | undefined): void {
  const rows = METHODS.flatMap((method) =>
    [11, 31, 101].map((width) => {
      const windows = Math.ceil(WINDOWS[method] * (101 / width) ** 2);
      const microsEach = (seconds: number) => (seconds * 1e6) / windows;
      const cells = (["continuous", "rounded"] as const).flatMap((kind) => {
        const y = dataKinds[kind](windows + width - 1);
        const run = () => robregFilter(y, { width, method, online: true, extrapolate: false });
        const ours = microsEach(bestCpuSeconds(7, run));
        const byR = robfilter?.([width, y.length, method], y);
        // Elsewhere robfilter's line need not be the best one, or the only best one.
        const isComparable = method === "LMS" && kind === "continuous";
        const lastSlope = run().slope[method][y.length - 1];
        const seconds = byR && isComparable ? agreedSeconds("robfilter", byR, lastSlope) : byR?.seconds;
        return [figure(ours), beside(seconds && microsEach(seconds), ours)];
      });
      return [`\`${method.toLowerCase()}\``, width, ...cells];
    }),
  );
  printTable(
    "Online regressions, µs of CPU an estimate",
    ["filter", "width", "continuous", "robfilter", "rounded", "robfilter"],
    rows,
  );
}

/** At the widest window that a server allows by default, over the hard kinds of data. */
export function benchSlowestRegression(): void {
  const width = 151;
  const rows = (["lms", "lts", "lqd", "dr"] as const).map((type) => {
    const filter = createFilter({ type, width });
    const [stepMs, restoreMs]: number[][] = [[], []];
    for (const make of Object.values(hardKinds)) {
      const y = make(800);
      for (let end = width; end < y.length; end += 60) {
        const snapshot = { ...filter.snapshot(), state: Array.from(y.subarray(end - width, end)) };
        // The best of three, so that a pause of the machine is not taken for a slow step.
        const runs = [0, 1, 2].map(() => [
          bestCpuSeconds(1, () => filter.restore(snapshot)),
          bestCpuSeconds(1, () => filter.push([y[end]])),
        ]);
        restoreMs.push(1000 * Math.min(...runs.map(([restore]) => restore)));
        stepMs.push(1000 * Math.min(...runs.map(([, step]) => step)));
      }
    }
    return [`\`${type}\``, figure(Math.max(...stepMs)), figure(Math.max(...restoreMs))];
  });
  printTable("The slowest single steps at width 151, ms of CPU", ["filter", "step", "restore"], rows);
}
