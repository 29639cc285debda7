import { createFilter, type StageSpec } from "steadyline/dsp";
import { bestSeconds, figure } from "../kernels/measure.js";
import { ask, findRobfilter } from "../kernels/peers.js";
import { printTable } from "../table.js";
import { alertScore, type Labelled, plainHold, unfiltered } from "./false-alerts.js";
import { seeded } from "./random.js";
import { halfOf, loadRealData, type RealData } from "./real-data.js";
import { AWKWARD, BURSTY, geometricMean, type Run, sceneErrors } from "./scenes.js";
import { printSecondSignal } from "./second-signal.js";
import { cycleError, type River, riverScore } from "./slow-sensors.js";
import { vitalErrors } from "./vitals.js";

const SEEDS = [1, 2, 3, 4];
/** The constants of `adaptive` were fitted on these seeds, and on the half of the recordings that has the first. */
const TUNING_SEEDS = [11, 12, 13, 14, 15];
const MISSING = { "none missing": 0, "1 in 24 missing": 1 / 24, "1 in 10 missing": 0.1, "15% missing": 0.15 };

/** The two fixed widths are the best of their kinds on the scenes with bursts. */
const SPECS: Record<string, StageSpec> = {
  "`median` 21": { type: "median", width: 21 },
  "`rm` 33": { type: "rm", width: 33 },
  "`adaptive`": { type: "adaptive" },
};
/** Each is the best of the widths 23, 31 and 41 on seed 1 of the scenes with bursts. */
const REGRESSIONS: Record<string, StageSpec> = {
  "`lms` 23": { type: "lms", width: 23 },
  "`lts` 23": { type: "lts", width: 23 },
  "`lqd` 23": { type: "lqd", width: 23 },
  "`dr` 41": { type: "dr", width: 41 },
};
const FOR_SLOW_SENSORS: Record<string, StageSpec> = {
  "`hampel` 7, threshold 3": { type: "hampel", width: 7, threshold: 3 },
  "`hampel` 7, threshold 6": { type: "hampel", width: 7, threshold: 6 },
  ...SPECS,
  "`adaptive`, `maxBurst` 3": { type: "adaptive", maxBurst: 3 },
};
/** Each peer with its defaults, and with the best settings found for it. */
const PEERS = {
  adore: "adore.filter(y)$level",
  "adore, tuned": "adore.filter(y, min.width = 31, p.test = 11)$level",
  scarm: "scarm.filter(y)$signal.est",
  "scarm, tuned": "scarm.filter(y, right.width = 33, min.width = 11)$signal.est",
};

const runOf =
  (spec: StageSpec): Run =>
  (values, times) => {
    const isTimed = times !== undefined && spec.type !== "median";
    return createFilter(isTimed ? ({ ...spec, axis: "time" } as StageSpec) : spec).push(values, times).level;
  };
const runsOf = (specs: Record<string, StageSpec>) =>
  Object.entries(specs).map(([name, spec]): [string, Run] => [name, runOf(spec)]);
const RUNS = runsOf(SPECS);

/** A row for each filter: its errors, and their geometric mean over that of the better fixed width. */
function printErrors(title: string, columns: string[], errorsOf: (run: Run) => number[], runs = RUNS): void {
  const errors = runs.map(([, run]) => errorsOf(run));
  const best = Math.min(...errors.slice(0, 2).map(geometricMean));
  const rows = errors.map((row, i) => [
    runs[i][0],
    ...[...row, geometricMean(row) / best].map((one) => one.toFixed(2)),
  ]);
  printTable(title, ["filter", ...columns, "to the best fixed"], rows);
}

function printAlerts(records: Labelled[]): void {
  const plain = plainHold(records);
  const runs: [string, Run][] = [["raw readings", unfiltered], ...RUNS];
  const rows = runs.flatMap(([name, run]) =>
    (run === unfiltered ? [0, 10] : [0, 5]).map((hold) => {
      const { falseAlerts, invented, missed, delay } = alertScore(records, hold, run);
      return [
        name,
        hold,
        falseAlerts,
        invented,
        missed,
        delay.toFixed(1),
        (falseAlerts / plain(delay)).toFixed(2),
      ];
    }),
  );
  const header = ["filter", "held, s", "false", "invented", "missed", "delay, s", "false, to a plain hold"];
  printTable("Alerts on labelled heart rates", header, rows);
}

function printSlowSensors(rivers: River[] | undefined): void {
  const rows = runsOf(FOR_SLOW_SENSORS).map(([name, run]) => {
    const score = rivers && riverScore(rivers, run);
    const cycles = Object.values(MISSING).map((share) => cycleError(share, 1, run).toFixed(2));
    return [name, score?.mended.toFixed(2) ?? "", score?.spoilt.toFixed(1) ?? "", ...cycles];
  });
  printTable("Rivers, and a daily cycle", ["filter", "mended", "spoilt", ...Object.keys(MISSING)], rows);
}

/** Each measure of `adaptive` as one figure. */
function summary({ vitals, fetal, rivers }: RealData, seeds: number[]): Record<string, number> {
  const adaptive = runOf({ type: "adaptive" });
  const toBestFixed = (errorsOf: (run: Run) => number[]) => {
    const [median, rm, ours] = RUNS.map(([, run]) => geometricMean(errorsOf(run)));
    return ours / Math.min(median, rm);
  };
  const { falseAlerts, delay } = alertScore(fetal, 0, adaptive);
  const { mended, spoilt } = riverScore(rivers, runOf({ type: "adaptive", maxBurst: 3 }));
  const cycles = Object.values(MISSING).flatMap((share) =>
    seeds.map((seed) => cycleError(share, seed, adaptive)),
  );
  return {
    "simulated signals: error, to the best fixed": toBestFixed((run) => sceneErrors(BURSTY, seeds, run)),
    "real vital signs: error, to the best fixed": toBestFixed((run) => vitalErrors(vitals, seeds[0], run)),
    "false alerts, to a plain hold": falseAlerts / plainHold(fetal)(delay),
    "rivers, with `maxBurst` 3: mended": mended,
    "rivers, with `maxBurst` 3: spoilt": spoilt,
    "daily cycle: the worst error": Math.max(...cycles),
  };
}

function printSummary(data: RealData): void {
  const [tuned, checked] = [summary(halfOf(data, 0), TUNING_SEEDS), summary(halfOf(data, 1), SEEDS)];
  const rows = Object.keys(tuned).map((name) => [name, tuned[name].toFixed(2), checked[name].toFixed(2)]);
  printTable("`adaptive`, by part of the data", ["measure", "tuned on", "checked on"], rows);
}

/** The peers take milliseconds a sample, so they get one seed. Gives each one's microseconds a sample. */
function comparePeers(): [string, number][] {
  const costs = new Map<string, number>();
  const peers = Object.entries(PEERS).map(([name, call]): [string, Run] => [
    name,
    (values) => {
      const series = Float64Array.from(values, (value) => value ?? Number.NaN);
      const script = new URL("robfilter-peer.R", import.meta.url);
      const [seconds, ...level] = ask("Rscript", script, [call, series.length], series);
      costs.set(name, Math.min(costs.get(name) ?? Infinity, (1e6 * seconds) / series.length));
      return level;
    },
  ]);
  printErrors("Beside robfilter, on seed 1", Object.keys(BURSTY), (run) => sceneErrors(BURSTY, [1], run), [
    ...RUNS,
    ...peers,
  ]);
  return [...costs];
}

export async function benchQuality(): Promise<void> {
  printErrors("Simulated, with bursts", Object.keys(BURSTY), (run) => sceneErrors(BURSTY, SEEDS, run), [
    ...RUNS,
    ...runsOf(REGRESSIONS),
  ]);
  printErrors("Simulated, awkward", Object.keys(AWKWARD), (run) => sceneErrors(AWKWARD, SEEDS, run));
  const data = process.env.SIGNALS ? loadRealData(process.env.SIGNALS) : undefined;
  printSlowSensors(data?.rivers);
  if (data) {
    const { vitals, fetal } = data;
    printErrors("Real vitals, with bursts added", Object.keys(vitals), (run) => vitalErrors(vitals, 1, run));
    printAlerts(fetal);
    printSecondSignal(fetal);
    printSummary(data);
  } else
    console.log(
      "Set SIGNALS to a folder with the real data that docs/benchmarks.md names, for its measures.\n",
    );

  const { values } = BURSTY.monitor(seeded(1));
  const costs = RUNS.map(([name, run]): [string, number] => [
    name,
    (1e6 * bestSeconds(50, () => run(values))) / values.length,
  ]);
  if (findRobfilter()) costs.push(...comparePeers());
  else console.log("R's robfilter is not installed, so adore and scarm are left out.\n");
  printTable(
    "Time a sample",
    ["filter", "µs"],
    costs.map(([name, micros]) => [name, figure(micros)]),
  );
}
