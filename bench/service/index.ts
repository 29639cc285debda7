import { fixed, printTable, whole } from "../table.js";
import { bystander, FULL_WINDOW, fanOut, type Pace, paced, syncedWrite, throughput } from "./loads.js";
import { fill, namesOf } from "./peers.js";
import {
  type Contender,
  metric,
  onEachStore,
  rulesWithAlerts,
  scratchFolder,
  startRelay,
  startSteadyline,
  using,
} from "./processes.js";
import { alternate, median, ratioOf } from "./rounds.js";

const RATE_ROUNDS = 5;
const LATENCY_ROUNDS = 3;
const SUSTAINED_MS = 150_000;
const WAVEFORMS: Pace = { names: namesOf("wave", 200), everyMs: 20, samples: 10 };
const RELAY: Contender = ["relay", startRelay];

/** Each contender's results, from a new server in each round. */
const rounds = <Result>(count: number, contenders: Contender[], measure: (url: string) => Promise<Result>) =>
  alternate(count, contenders, ([, start]) => using(start, measure));

/** The first contender is the relay. */
async function printRates(title: string, contenders: Contender[], measure: (url: string) => Promise<number>) {
  const rates = await rounds(RATE_ROUNDS, contenders, measure);
  const rows = contenders.map(([name], i) => [
    name,
    whole(median(rates[i])),
    i > 0 ? ratioOf(rates[i], rates[0]) : "",
  ]);
  printTable(title, ["server", "a second", "to the relay"], rows);
  return rates;
}

/** OTHER_BUILD may name the folder of another built copy, such as the last release, which then runs too. */
export async function benchThroughput(): Promise<void> {
  const [stores, folder] = [onEachStore(), process.env.OTHER_BUILD];
  const contenders = stores.flatMap(([name, start]): Contender[] => {
    const other: Contender = [`${name}, the other build`, () => start({}, { folder })];
    return folder ? [[name, start], other] : [[name, start]];
  });
  const [, ...rates] = await printRates(
    "One-sample frames over 1,000 sessions",
    [RELAY, ...contenders],
    throughput,
  );
  if (!folder) return;
  const rows = stores.map(([name], i) => [name, ratioOf(rates[2 * i], rates[2 * i + 1])]);
  printTable(`The same, beside ${folder}`, ["server", "to the other build"], rows);
}

export async function benchAlerts(): Promise<void> {
  const rows: string[][] = [];
  for (const [name, start] of onEachStore()) {
    const contenders: Contender[] = [
      ["none", start],
      ["two", () => start({ rules: rulesWithAlerts(60_000) })],
    ];
    const results = await rounds(RATE_ROUNDS, contenders, async (url) => ({
      rate: await throughput(url),
      raised: await metric(url, 'steadyline_alert_events_total{state="raised"}'),
    }));
    const [none, two] = results.map((all) => all.map(({ rate }) => rate));
    const raised = median(results[1].map(({ raised }) => raised));
    rows.push([name, whole(median(none)), whole(median(two)), ratioOf(two, none), whole(raised)]);
  }
  const header = ["server", "no alerts", "two a session", "ratio", "alerts raised in a run"];
  printTable("One-sample frames a second over 1,000 sessions", header, rows);
}

export async function benchFanOut(): Promise<void> {
  const contenders: Contender[] = [RELAY, ["Steadyline", startSteadyline]];
  for (const inFlight of [1, 10]) {
    await printRates(`Estimates to 1,000 subscribers, ${inFlight} in flight`, contenders, (url) =>
      fanOut(url, inFlight),
    );
  }
}

export async function benchLatency(): Promise<void> {
  const paces: [string, Pace][] = [
    ["10,000 sessions at 1 Hz", { names: namesOf("bed", 10_000), everyMs: 1000, samples: 1 }],
    ["200 waveforms at 500 Hz in 20 ms blocks", WAVEFORMS],
  ];
  for (const [title, pace] of paces) {
    const contenders = [RELAY, ...onEachStore()];
    const results = await rounds(LATENCY_ROUNDS, contenders, (url) => paced(url, pace));
    const write = await syncedWrite();
    const middle = results.map((all) =>
      (["p50", "p99", "p999"] as const).map((key) => median(all.map((one) => one[key]))),
    );
    const tails = results.map((all) => all.map(({ p99 }) => p99));
    const floors = tails[0].map((p99) => p99 + write.p99);
    const rows = contenders.map(([name], i) => [
      name,
      ...middle[i].map(fixed),
      i > 0 ? ratioOf(tails[i], floors) : "",
    ]);
    rows.unshift(["one synced write", ...[write.p50, write.p99, write.p999].map(fixed), ""]);
    printTable(`${title}, ms`, ["", "p50", "p99", "p99.9", "p99 to the relay's plus a write's"], rows);
  }
}

/** A minute of history, so that trimming and compacting run through the second half. */
export async function benchSustained(): Promise<void> {
  const contenders: Contender[] = [
    RELAY,
    ["Steadyline", () => startSteadyline({ retention: { maxEstimates: 30_000, sweepMs: 20_000 } })],
  ];
  const rows: string[][] = [];
  for (const [name, start] of contenders) {
    const { p50, p99, p999, max } = await using(start, (url) => paced(url, WAVEFORMS, SUSTAINED_MS));
    rows.push([name, ...[p50, p99, p999, max].map(fixed)]);
  }
  printTable("The waveforms while retention runs, ms", ["", "p50", "p99", "p99.9", "longest"], rows);
}

export async function benchFairness(): Promise<void> {
  const rows = Object.entries(await using(startSteadyline, bystander)).map(([when, { p50, p99, max }]) => [
    when === "alone" ? "alone" : "beside 10,000 values at width 1,001",
    ...[p50, p99, max].map(fixed),
  ]);
  printTable("One client's wait for its ack, ms", ["", "p50", "p99", "longest"], rows);
}

export async function benchMemory(): Promise<void> {
  const rows: string[][] = [];
  for (const count of [10_000, 100_000]) {
    const names = namesOf("bed", count);
    const dataDir = scratchFolder();
    const start = () => startSteadyline({ dataDir });
    const resident = (url: string) => metric(url, "process_resident_memory_bytes");
    const [empty, full] = await using(start, async (url) => {
      const before = await resident(url);
      await fill(url, names, FULL_WINDOW + 9);
      return [before, await resident(url)];
    });
    const startedAt = performance.now();
    const seconds = () => fixed((performance.now() - startedAt) / 1000);
    const times = await using(start, async (url) => {
      if (!(await fetch(`${url}/readyz`)).ok) throw new Error("not ready");
      const ready = seconds();
      await fill(url, names, 1);
      return [ready, seconds()];
    });
    rows.push([whole(count), whole(full / 1e6), fixed((full - empty) / count / 1000), ...times]);
  }
  const header = [
    "sessions",
    "resident MB",
    "KB a session",
    "restart to ready, s",
    "to every session's next estimate, s",
  ];
  printTable("Active width-41 sessions", header, rows);
}
