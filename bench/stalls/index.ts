import { fork } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { freePort, scratchFolder } from "../service/processes.js";
import { printTable, whole } from "../table.js";
import type { StallCase } from "./case.js";
import { clinicalCases } from "./clinical.js";
import { payloadCases } from "./payloads.js";
import type { Stall } from "./probe.js";

const cases: StallCase[] = [...payloadCases, ...clinicalCases];

const RUNS = Number(process.env.STALL_RUNS ?? 3);
/** Runs only the cases whose names hold this text. */
const ONLY = process.env.STALL_CASE ?? "";
const START_LIMIT_MS = 60_000;

async function untilReady(url: string): Promise<void> {
  for (const giveUpAt = Date.now() + START_LIMIT_MS; Date.now() < giveUpAt; await sleep(100)) {
    if ((await fetch(`${url}/readyz`).catch(() => undefined))?.ok) return;
  }
  throw new Error("the server did not start");
}

/** The built server's longest stall during one request, with no code warmed up. */
async function measure({ settings, send }: StallCase, body: string) {
  const [httpPort, port, dataDir] = [await freePort(), await freePort(), scratchFolder()];
  const [url, config] = [`http://127.0.0.1:${httpPort}`, join(dataDir, "config.json")];
  writeFileSync(config, JSON.stringify({ port: httpPort, dataDir, ...settings?.(port) }));
  const server = fork(new URL("../../dist/cli/main.js", import.meta.url), ["serve", "--config", config], {
    execArgv: ["--import", "tsx", "--import", new URL("probe.ts", import.meta.url).href],
    stdio: ["ignore", "ignore", "ignore", "ipc"],
  });
  const exited = once(server, "exit");
  const longestStall = async (): Promise<Stall> => {
    server.send("report");
    return (await once(server, "message"))[0];
  };
  try {
    await untilReady(url);
    await longestStall();
    const start = performance.now();
    await send(body, { url, port });
    return { answerMs: performance.now() - start, ...(await longestStall()) };
  } finally {
    server.kill("SIGKILL");
    await exited;
  }
}

/** For how long one large request keeps the event loop from every other client. */
export async function benchStalls(): Promise<void> {
  const rows: string[][] = [];
  for (const stallCase of cases.filter(({ name }) => name.includes(ONLY))) {
    const body = stallCase.body();
    const runs: Awaited<ReturnType<typeof measure>>[] = [];
    for (let run = 0; run < RUNS; run++) runs.push(await measure(stallCase, body));
    const medians = (["wallMs", "cpuMs", "answerMs"] as const).map(
      (key) => runs.map((run) => run[key]).sort((a, b) => a - b)[RUNS >> 1],
    );
    rows.push([stallCase.name, ...[Buffer.byteLength(body), ...medians].map(whole)]);
  }
  printTable(
    `Stalls: the event loop's longest turn during one request, median of ${RUNS} new servers`,
    ["request", "bytes", "longest turn, ms", "in CPU time, ms", "to the answer, ms"],
    rows,
  );
}
