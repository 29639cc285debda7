import { setTimeout as sleep } from "node:timers/promises";
import { waitsUntil } from "../service/loads.js";
import { connect, fill, namesOf, nextMessage } from "../service/peers.js";
import { metric, onEachStore, startRelay, usingAll } from "../service/processes.js";
import { median } from "../service/rounds.js";
import { printTable, whole } from "../table.js";

// Work that grows with the number of sessions, and how long a live push waits beside it.

const COUNTS = (process.env.SESSIONS ?? "10000,100000").split(",").map(Number);
const ROUNDS = 3;
/** One session in this many is followed. They come last, and so show when the alerts on silence have been raised. */
const PROBE_EVERY = 100;
const QUIET_MS = 1000;
const filter = { type: "rm", width: 41, warmup: "grow" };
const settings = {
  limits: { maxSessions: 2 * Math.max(...COUNTS) },
  rules: [
    { match: "live.*", filter },
    { match: "*", filter, alerts: [{ name: "quiet", quietMs: QUIET_MS }] },
  ],
};

async function timed(work: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

/** How long the work takes, and a live push's waits meanwhile. */
async function besideLivePushes(url: string, work: () => Promise<unknown>) {
  const peer = await connect(url);
  const working = timed(work);
  const [ms, waits] = await Promise.all([working, waitsUntil(peer, working)]);
  peer.socket.terminate();
  return { ms, ...waits };
}

/** Reads the answer as it comes, so that this process does not hold up its own live pushes. */
async function scrape(url: string, sessions: number): Promise<void> {
  let bytes = 0;
  for await (const chunk of (await fetch(`${url}/v1/levels`)).body ?? []) bytes += chunk.length;
  if (bytes < 100 * sessions) throw new Error("the scrape is short");
}

async function pause(url: string, forMs: number): Promise<number> {
  const body = JSON.stringify({ match: "*", forMs, by: "the benchmark" });
  return ((await (await fetch(`${url}/v1/pause`, { method: "POST", body })).json()) as { until: number })
    .until;
}

async function measure(url: string, relayUrl: string, count: number) {
  const names = [...namesOf("bed", count - count / PROBE_EVERY), ...namesOf("probe", count / PROBE_EVERY)];
  // The end of a pause makes all fall due together.
  const untilMs = await pause(url, 8000 + Number(process.env.MS_PER_SESSION ?? 0.9) * count);
  await fill(url, names, 6);
  const rounds = [];
  for (let round = 0; round < ROUNDS; round++) {
    const pushMs = await timed(() => fill(url, names, 1));
    const scraped = await besideLivePushes(url, () => scrape(url, count));
    rounds.push({
      ...scraped,
      pushMs,
      toRelay: (await timed(() => fill(relayUrl, names, 1))) / pushMs,
      ratio: scraped.ms / pushMs,
    });
  }
  const watcher = await connect(url);
  watcher.send({ type: "subscribe", session: "probe.*", alerts: "only" });
  await nextMessage(watcher);
  if (Date.now() > untilMs) throw new Error("the pause ended too soon: raise MS_PER_SESSION");
  await sleep(untilMs + QUIET_MS - Date.now());
  const probesRaised = new Promise<void>((resolve) => {
    let left = count / PROBE_EVERY;
    watcher.onMessage = () => --left === 0 && resolve();
  });
  const silence = await besideLivePushes(url, () => probesRaised);
  const raised = await metric(url, 'steadyline_alert_events_total{state="raised"}');
  if (raised < 0.99 * count) throw new Error(`the probes were raised, but only ${raised} in all`);
  watcher.socket.terminate();
  return { rounds, silence };
}

export async function benchScale(): Promise<void> {
  const [pushes, scrapes, silences]: string[][][] = [[], [], []];
  for (const [store, start] of onEachStore()) {
    for (const count of COUNTS) {
      const { rounds, silence } = await usingAll([() => start(settings), startRelay], ([url, relayUrl]) =>
        measure(url, relayUrl, count),
      );
      const [ms, ratio, p99, max] = (["ms", "ratio", "p99", "max"] as const).map((key) =>
        median(rounds.map((round) => round[key])),
      );
      const [pushMs, toRelay] = (["pushMs", "toRelay"] as const).map((key) =>
        median(rounds.map((round) => round[key])),
      );
      pushes.push([store, whole(count), whole((1000 * count) / pushMs), toRelay.toFixed(2)]);
      scrapes.push([store, whole(count), whole(ms), ratio.toFixed(2), p99.toFixed(1), max.toFixed(1)]);
      silences.push([
        store,
        whole(count),
        (silence.ms / 1000).toFixed(1),
        ...[silence.p99, silence.max].map((wait) => wait.toFixed(1)),
      ]);
    }
  }
  const waits = ["live push p99, ms", "longest, ms"];
  printTable("One sample to each session", ["server", "sessions", "a second", "to the relay"], pushes);
  printTable("A scrape of /v1/levels", ["server", "sessions", "ms", "to a push to each", ...waits], scrapes);
  printTable(
    "Silence, when all fall due together",
    ["server", "sessions", "all raised, s", ...waits],
    silences,
  );
}
