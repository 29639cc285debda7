import { setTimeout as sleep } from "node:timers/promises";
import { type Client, createClient } from "steadyline/client";
import { MllpSender, vitalsMessage } from "../hl7/sender.js";
import { printTable, whole } from "../table.js";
import { connect, draw, namesOf, quantiles } from "./peers.js";
import { freePort, metric, type RunningNode, rulesWithAlerts, startSteadyline } from "./processes.js";

export const SOAK_MINUTES = Number(process.env.SOAK_MINUTES ?? 10);
const BEDS = 50;
const SECONDS_A_PATIENT = 30;
const VISITORS = 10;
const VISIT_MS = 2000;
const RELOAD_MS = 10_000;

/** How many steps with samples have been read, and reloads made. */
type Done = Record<"steps" | "reloads", number>;

/** 2,000 sessions at 2 Hz, from a producer that reconnects every few seconds. */
async function steady(url: string, running: () => boolean): Promise<void> {
  const names = namesOf("bed", 2000);
  while (running()) {
    const client = createClient(url);
    for (let round = 0; round < 10; round++) {
      for (const name of names) void client.push(name, draw(1));
      await Promise.all([client.flush(), sleep(500)]);
    }
    await client.close();
  }
}

/** Beds that each send a 20-row HL7 message a second. Now and then one is resent, or the patient changes. */
async function ward(port: number, running: () => boolean): Promise<void> {
  for (let second = 0; running(); ) {
    const sender = await MllpSender.open(port);
    for (const end = second + 10; second < end; second++) {
      const messages = Array.from({ length: BEDS }, (_, bed) =>
        vitalsMessage(bed, Date.now(), 20, `P${bed}-${Math.floor((second + bed) / SECONDS_A_PATIENT)}`),
      );
      const sent = [...messages, messages[second % BEDS]].map((message) => sender.send(message));
      const [codes] = await Promise.all([Promise.all(sent), sleep(1000)]);
      if (codes.some((code) => code !== "AA")) throw new Error(`the ACKs were ${[...new Set(codes)]}`);
    }
    sender.close();
  }
}

/** Comes with a new session and a subscription, and leaves: politely, abruptly, or after never reading. */
async function visitor(url: string, id: number, running: () => boolean): Promise<void> {
  for (let visit = id; running(); visit += VISITORS) {
    const peer = await connect(url);
    const session = `wave.${visit}`;
    const alerts = [false, true, "only"][Math.floor(visit / VISITORS) % 3];
    peer.send({
      type: "subscribe",
      session: `bed.${visit % 20}*`,
      last: 20,
      intervalMs: (visit % 2) * 100,
      alerts,
    });
    peer.send({ type: "push", session, values: draw(500) });
    if (visit % 3 === 0) peer.socket.pause();
    await sleep(VISIT_MS);
    if (visit % 3 === 1) peer.socket.close();
    else peer.socket.terminate();
    if (visit % 4 === 0) continue;
    for (const name of [session, `scaled.${visit}`])
      await fetch(`${url}/v1/sessions/${name}`, { method: "DELETE" });
  }
}

/** Each second, reads another bed's history in every way: from summaries, from samples, and its events and stays. */
async function reader(client: Client, done: Done, running: () => boolean): Promise<void> {
  for (let second = 0; running(); second++) {
    await sleep(1000);
    const devices = await client.devices({ match: "ICU-*" });
    if (devices.length === 0) continue;
    const { device } = devices[second % devices.length];
    const [match, lastMinute] = [`${device}.*`, { from: Date.now() - 60_000 }];
    const [day, minute] = await Promise.all([
      client.steps(match, { stepMs: 300_000 }),
      client.steps(match, { ...lastMinute, stepMs: 1000 }),
      client.stepsCsv(match, lastMinute),
      client.eventsByTime(second % 30 === 29 ? "*" : match, { last: 50 }),
      client.stays(device),
    ]);
    for (const { count } of [...day.series, ...minute.series])
      done.steps += count.filter((samples) => samples > 0).length;
  }
}

/** Retention, idling and silence are set short, so that all run throughout. Each version has other limits and formulas. */
function settingsOf(hl7Port: number, version: number) {
  const alerts = [{ name: "high", above: 0.6 + (version % 2) / 100 }];
  return {
    rules: rulesWithAlerts(5000 + version),
    derive: [
      {
        session: "ICU-*.shock-index",
        inputs: { hr: "ICU-*.hr", sys: "ICU-*.art.sys" },
        formula: "hr.value / sys.value",
        alerts,
      },
      { session: "ICU-*.doubled", inputs: { index: "ICU-*.shock-index" }, formula: `2 * index + ${version}` },
      { session: "scaled.*", inputs: { wave: "wave.*" }, formula: "wave.value / 100" },
    ],
    hl7: [{ listen: { port: hl7Port } }],
    retention: { maxEstimates: 100, maxEvents: 4, sweepMs: 10_000 },
    limits: { idleMs: 20_000 },
  };
}

async function reloader(
  node: RunningNode,
  client: Client,
  hl7Port: number,
  done: Done,
  running: () => boolean,
) {
  while (running()) {
    await sleep(RELOAD_MS);
    node.writeConfig(settingsOf(hl7Port, done.reloads + 1));
    const report = await client.reload();
    if (report.changed.length === 0 || report.needsRestart.length > 0)
      throw new Error(`a reload gave ${JSON.stringify(report)}`);
    done.reloads++;
  }
}

/** Watches the server's memory for a minute, and gives that and the work done so far. */
async function watchMinute(url: string, client: Client, done: Done): Promise<Record<string, number>> {
  const [resident, heap]: number[][] = [[], []];
  for (const end = performance.now() + 60_000; performance.now() < end; ) {
    await sleep(2000);
    resident.push((await metric(url, "process_resident_memory_bytes")) / 1e6);
    heap.push((await metric(url, "nodejs_heap_size_used_bytes")) / 1e6);
  }
  const chained = await client.list({ match: "*.doubled" });
  if (chained.length !== BEDS)
    throw new Error(`only ${chained.length} of ${BEDS} beds have derived sessions`);
  return {
    "median resident MB": quantiles(resident).p50,
    "most resident MB": Math.max(...resident),
    "least heap MB": Math.min(...heap),
    "samples so far": await metric(url, "steadyline_samples_total"),
    alerts: await metric(url, 'steadyline_alert_events_total{state="raised"}'),
    "results of chained formulas": chained.reduce((sum, { seq }) => sum + seq, 0),
    "steps read": done.steps,
    reloads: done.reloads,
  };
}

export async function soak(): Promise<void> {
  if (!Number.isInteger(SOAK_MINUTES) || SOAK_MINUTES < 1)
    throw new Error(`SOAK_MINUTES is ${process.env.SOAK_MINUTES}, but must be a whole number from 1`);
  const port = await freePort();
  const node = await startSteadyline(settingsOf(port, 0));
  const { url } = node;
  // A slow machine is no fault here.
  const client = createClient(url, { timeoutMs: 120_000 });
  const done: Done = { steps: 0, reloads: 0 };
  const minutes: Record<string, number>[] = [];
  const running = () => minutes.length < SOAK_MINUTES;
  const watch = async () => {
    while (running()) minutes.push(await watchMinute(url, client, done));
  };
  try {
    await Promise.all([
      watch(),
      steady(url, running),
      ward(port, running),
      reader(client, done, running),
      reloader(node, client, port, done, running),
      ...Array.from({ length: VISITORS }, (_, id) => visitor(url, id, running)),
    ]);
  } finally {
    await client.close();
    await node.stop();
  }
  const rows = minutes.map((minute, i) => [i + 1, ...Object.values(minute)].map(whole));
  printTable("Soak", ["minute", ...Object.keys(minutes[0])], rows);
}
