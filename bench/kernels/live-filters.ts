// The repeated median as the server uses it: one sample at a time, through the stage, which is not exported.
import { createRepeatedMedian } from "../../dist/dsp/median/repeated-median.js";
import { printTable } from "../table.js";
import { bestSeconds, figure } from "./measure.js";
import { dataKinds, hardKinds } from "./signals.js";

export function benchManyFilters(): void {
  const width = 41;
  const rows = [1, 1_000, 20_000].map((count) => {
    const rounds = Math.ceil(60_000 / count);
    const y = dataKinds.continuous(count + 2 * width + 3 * rounds);
    const stages = Array.from({ length: count }, () => createRepeatedMedian({ type: "rm", width }));
    let seen = 0;
    const stepAll = (times: number) => {
      for (const end = seen + times; seen < end; seen++) {
        for (let k = 0; k < count; k++) stages[k].step(y[seen + k], 0);
      }
    };
    // Past the first fit, and far enough that the bands are in their steady state.
    stepAll(width + 20);
    const micros = (bestSeconds(3, () => stepAll(rounds)) * 1e6) / (rounds * count);
    return [count.toLocaleString("en-US"), figure(micros), figure(stages[0].bytes / 1000)];
  });
  printTable(
    "Width-41 filters that take one sample each in turn",
    ["filters", "µs a sample", "KB a filter"],
    rows,
  );
}

export function benchSlowestStep(): void {
  const width = 1001;
  const rows = Object.entries(hardKinds).map(([kind, make]) => {
    const y = make(4 * width);
    // Each step's best of three runs, so that a pause of the machine is not taken for a slow step.
    const stepMs = new Float64Array(y.length).fill(Number.POSITIVE_INFINITY);
    const stage = createRepeatedMedian({ type: "rm", width });
    for (let run = 0; run < 3; run++) {
      stage.reset();
      for (let i = 0; i < y.length; i++) {
        stepMs[i] = Math.min(stepMs[i], bestSeconds(1, () => stage.step(y[i], 0)) * 1000);
      }
    }
    const snapshot = stage.snapshot();
    const restoreMs =
      1000 *
      bestSeconds(3, () => {
        stage.restore(snapshot);
        stage.step(y[0], 0);
      });
    const warm = stepMs.subarray(width);
    const meanMs = warm.reduce((sum, ms) => sum + ms) / warm.length;
    return [kind, ...[meanMs, Math.max(...warm), stepMs[width - 1], restoreMs].map(figure)];
  });
  printTable(
    "Single steps at width 1,001, ms",
    ["data", "mean", "slowest", "first fit", "restore and step"],
    rows,
  );
}
