import { setTimeout as sleep } from "node:timers/promises";
import type { StepTable } from "steadyline/client";
import { WARM_UP_MS, waitsUntil } from "../service/loads.js";
import { connect, namesOf } from "../service/peers.js";
import { isInstalled, onEachStore, usingAll } from "../service/processes.js";
import { alternate, median, ratioOf } from "../service/rounds.js";
import { fixed, printTable } from "../table.js";
import { DAY_MS, END_MS, type Feed, FILTER, getText, HOUR_MS, MINUTE_MS, pushFeed } from "./feeds.js";
import { meansOf, meansPath, startPrometheus, writeFeed } from "./prometheus.js";

const ROUNDS = 9;
/** Prometheus takes seconds over a month. */
const PEER_ROUNDS = 5;
const WARM_UP_READS = 10;
const BED_DAYS = 30;
/** The default of `limits.maxHistorySteps`. */
const MAX_STEPS = 100_000;
/**
 * Where a day's read needs samples, they are stored as a monitor's are: in the minute that its start cuts through, and
 * at its end. That tail is long enough for summaries to be written in it, so as many await theirs as on a live server.
 */
const SINGLY: Feed["singly"] = [
  [END_MS - DAY_MS - MINUTE_MS, END_MS - DAY_MS + MINUTE_MS],
  [END_MS - 25 * MINUTE_MS, END_MS],
];

const dayOf = (session: string, samples: number): Feed => ({
  session,
  samples,
  periodMs: DAY_MS / samples,
  singly: [],
});
const logs = [dayOf("log.short", 80_000), dayOf("log.long", 800_000)];
const bed = namesOf("bed", 8).map(
  (session): Feed => ({ session, samples: (BED_DAYS * DAY_MS) / 1000, periodMs: 1000, singly: SINGLY }),
);
const settings = {
  rules: [
    { match: "log.*", filter: FILTER, retention: { maxEstimates: 1e6 } },
    { match: "*", filter: FILTER },
  ],
  // Sweeps are frequent, to keep a month of samples out of the memory of Redis.
  retention: { sweepMs: 2000 },
};

type StepRead = [title: string, match: string, spanMs: number, stepMs: number];
const STEP_READS: StepRead[] = [
  ["a day of 80,000 samples, in steps of 2 minutes", "log.short", DAY_MS, 2 * MINUTE_MS],
  ["a day of 800,000 samples, in steps of 2 minutes", "log.long", DAY_MS, 2 * MINUTE_MS],
  ["a day of 8 sessions at 1 Hz, in steps of 2 minutes", "bed.*", DAY_MS, 2 * MINUTE_MS],
  [`${BED_DAYS} days of 8 sessions at 1 Hz, in hours`, "bed.*", BED_DAYS * DAY_MS, HOUR_MS],
];
const LARGEST_READS: StepRead[] = [
  ["100,000 steps from summaries", "bed.*", (MAX_STEPS / bed.length - 1) * MINUTE_MS, MINUTE_MS],
  ["100,000 steps from 800,000 samples", "log.long", DAY_MS - 864, DAY_MS / MAX_STEPS],
];

interface Server {
  name: string;
  url: string;
}

const stepsPath = ([, match, spanMs, stepMs]: StepRead) =>
  `/v1/history?match=${match}&from=${END_MS - spanMs}&to=${END_MS}&stepMs=${stepMs}`;

/** The 100 samples from the middle of the day on. */
function seekPath({ session, periodMs }: Feed): string {
  const fromMs = END_MS - DAY_MS / 2;
  return `/v1/sessions/${session}/estimates?from=${fromMs}&to=${fromMs + 100 * periodMs}`;
}

async function msToGet(url: string): Promise<number> {
  const start = performance.now();
  await getText(url);
  return performance.now() - start;
}

/** Neither may be quick by being wrong. Prometheus has all of the first step, of which Steadyline is asked for a part. */
async function checkAgreement(urls: string[], peerUrl: string): Promise<void> {
  const theirs = meansOf(await getText(peerUrl)).flatMap((means) => means.slice(1));
  for (const url of urls) {
    const { series }: StepTable = JSON.parse(await getText(url));
    const ours = series.flatMap(({ level }) => level.slice(1));
    const agree = ours.every((mean, i) => mean !== null && Math.abs(mean - theirs[i]) < 1e-9);
    if (!agree || ours.length !== theirs.length) throw new Error(`${url} and ${peerUrl} differ`);
  }
}

async function printSteps(servers: Server[], prometheus: string | undefined): Promise<void> {
  const rows: string[][] = [];
  for (const read of STEP_READS) {
    const [title, match, spanMs, stepMs] = read;
    const urls = servers.map(({ url }) => url + stepsPath(read));
    const peerUrls = prometheus ? [prometheus + meansPath(match, END_MS - spanMs, END_MS, stepMs)] : [];
    for (const peerUrl of peerUrls) await checkAgreement(urls, peerUrl);
    await alternate(WARM_UP_READS, urls, msToGet);
    const times = await alternate(PEER_ROUNDS, [...urls, ...peerUrls], msToGet);
    const peer = times.at(urls.length);
    const cell = (ms: number[]) => fixed(median(ms)) + (peer && ms !== peer ? `, ${ratioOf(ms, peer)}` : "");
    rows.push([title, ...times.map(cell)]);
  }
  const header = ["", ...servers.map(({ name }) => name), ...(prometheus ? ["Prometheus"] : [])];
  printTable("History in steps, ms and the ratio to Prometheus", header, rows);
}

async function printLogLengths(servers: Server[]): Promise<void> {
  const reads = {
    "a day in steps of 2 minutes": STEP_READS.slice(0, 2).map(stepsPath),
    "100 samples from a given time": logs.map(seekPath),
  };
  const rows: string[][] = [];
  for (const { name, url } of servers) {
    for (const [title, paths] of Object.entries(reads)) {
      const urls = paths.map((path) => url + path);
      await alternate(WARM_UP_READS, urls, msToGet);
      const [short, long] = await alternate(ROUNDS, urls, msToGet);
      rows.push([name, title, fixed(median(short)), fixed(median(long)), ratioOf(long, short)]);
    }
  }
  printTable("A short and a long log, ms", ["server", "read", "80,000 samples", "800,000", "ratio"], rows);
}

async function printWaits(servers: Server[]): Promise<void> {
  const rows: string[][] = [];
  for (const { name, url } of servers) {
    const peer = await connect(url);
    const measure = async (title: string, work: Promise<unknown>) => {
      const { p50, p99, max } = await waitsUntil(peer, work);
      rows.push([name, title, ...[p50, p99, max].map(fixed)]);
    };
    await waitsUntil(peer, sleep(WARM_UP_MS / 4));
    await measure("nothing", sleep(WARM_UP_MS));
    for (const read of LARGEST_READS) await measure(read[0], alternate(5, [url + stepsPath(read)], msToGet));
    peer.socket.terminate();
  }
  printTable("A live push's wait for its ack, ms", ["server", "beside", "p50", "p99", "longest"], rows);
}

export async function benchReads(): Promise<void> {
  const stores = onEachStore();
  const starts = stores.map(
    ([, start]) =>
      () =>
        start(settings),
  );
  await usingAll(isInstalled("prometheus") ? [...starts, startPrometheus] : starts, async (urls) => {
    const servers = stores.map(([name], i) => ({ name, url: urls[i] }));
    const prometheus = urls.at(stores.length);
    const feeds = [...logs, ...bed];
    const loads = servers.flatMap(({ url }) => feeds.map((feed) => pushFeed(url, feed)));
    if (prometheus) loads.push(...feeds.map((feed) => writeFeed(prometheus, feed)));
    await Promise.all(loads);
    await printSteps(servers, prometheus);
    await printLogLengths(servers);
    await printWaits(servers);
  });
}
