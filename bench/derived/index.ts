import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { connect, draw, namesOf, quantiles, subscribe } from "../service/peers.js";
import { metric, onEachStore, scratchFolder, using } from "../service/processes.js";
import { printTable, whole } from "../table.js";

const CLI = fileURLToPath(new URL("../../dist/cli/main.js", import.meta.url));
const BEDS = 1000;
const WARM_UP_MS = 5000;
const MEASURED_MS = 15_000;
const ROWS = 500_000;
const ROUNDS = 3;

const CHANNELS = ["hr", "pulse", "sys", "spo2"];
const alerts = [{ name: "high", above: 95, clearAt: 90 }];
const rules = [{ match: "*", filter: { type: "adaptive", warmup: "grow" }, alerts }];
const derive = [
  { session: "*.d.index", inputs: { hr: "*.hr", sys: "*.sys" }, formula: "hr / sys" },
  {
    session: "*.d.checked",
    inputs: { hr: "*.hr", pulse: "*.pulse" },
    formula: "abs(hr.value - pulse.value) > 20 ? null : hr.value",
    filter: { type: "adaptive", warmup: "grow" },
  },
  { session: "*.d.both", inputs: { hr: "*.hr", spo2: "*.spo2" }, formula: "spo2 < 90 && hr > 120" },
].map((rule) => ({ ...rule, alerts }));

/** Milliseconds from when a bed's samples were due to each estimate of the sessions that match, `perBed` of them. */
async function latency(url: string, pattern: string, perBed: number) {
  const beds = namesOf("bed", BEDS).map((name) => name.replace(".", "-"));
  const [producer, subscriber] = [await connect(url), await subscribe(url, pattern)];
  const gapMs = 1000 / BEDS;
  const start = performance.now();
  const latencies: number[] = [];
  subscriber.onMessage = ({ time }) => {
    for (const dueMs of time) if (dueMs >= WARM_UP_MS) latencies.push(performance.now() - start - dueMs);
  };
  const cpuBefore = sleep(WARM_UP_MS).then(() => metric(url, "process_cpu_seconds_total"));
  const messages = (WARM_UP_MS + MEASURED_MS) / gapMs;
  for (let sent = 0; sent < messages; await sleep(1)) {
    for (; sent < messages && sent * gapMs <= performance.now() - start; sent++) {
      for (const channel of CHANNELS) {
        const session = `${beds[sent % BEDS]}.${channel}`;
        producer.send({ type: "push", session, values: draw(1), times: [sent * gapMs] });
      }
    }
  }
  while (latencies.length < (perBed * MEASURED_MS) / gapMs) await sleep(100);
  const cpuSeconds = (await metric(url, "process_cpu_seconds_total")) - (await cpuBefore);
  for (const { socket } of [producer, subscriber]) socket.terminate();
  return { ...quantiles(latencies), cores: (1000 * cpuSeconds) / MEASURED_MS };
}

async function benchLatency(): Promise<void> {
  const rows: string[][] = [];
  for (const [store, start] of onEachStore()) {
    for (const [what, settings, pattern, perBed] of [
      ["an input, with no formulas", { rules }, "*.hr", 1],
      ["derived", { rules, derive }, "*.d.*", derive.length],
    ] as const) {
      const { p50, p99, p999, cores } = await using(
        () => start(settings),
        (url) => latency(url, pattern, perBed),
      );
      rows.push([store, what, ...[p50, p99, p999].map((ms) => ms.toFixed(1)), cores.toFixed(2)]);
    }
  }
  const header = ["server", "estimate", "p50", "p99", "p99.9", "cores used"];
  printTable("1,000 beds at 1 Hz, each with four signals and three formulas, ms", header, rows);
}

/** The best of some runs of the command, start and all. */
function secondsOf(args: string[]): number {
  const seconds = Array.from({ length: ROUNDS }, () => {
    const start = performance.now();
    const { status, stderr } = spawnSync(process.execPath, [CLI, ...args], {
      stdio: ["ignore", "ignore", "pipe"],
    });
    if (status !== 0) throw new Error(String(stderr));
    return (performance.now() - start) / 1000;
  });
  return Math.min(...seconds);
}

function benchBacktest(): void {
  const folder = scratchFolder();
  const fileWith = (name: string, text: string) => {
    writeFileSync(join(folder, name), text);
    return join(folder, name);
  };
  const columns = CHANNELS.map(() => draw(ROWS));
  const lines = columns[0].map((_, row) => [1.6e12 + 1000 * row, ...columns.map((column) => column[row])]);
  const recording = fileWith("bed.csv", `time,${CHANNELS}\n${lines.join("\n")}\n`);
  const configs = {
    "reading alone": { rules: [] },
    "`adaptive` and an alert on each": { rules },
    "and three formulas": { rules, derive },
  };
  const seconds = Object.values(configs).map((config) =>
    secondsOf(["backtest", "--config", fileWith("config.json", JSON.stringify(config)), recording]),
  );
  const rows = Object.keys(configs).map((name, i) => [
    name,
    whole((ROWS * CHANNELS.length) / seconds[i]),
    `${(seconds[i] / seconds[0]).toFixed(2)}×`,
  ]);
  printTable(
    "Backtest of a CSV with four signals",
    ["config", "recorded samples a second", "time, to reading"],
    rows,
  );
}

export async function benchDerived(): Promise<void> {
  await benchLatency();
  benchBacktest();
}
