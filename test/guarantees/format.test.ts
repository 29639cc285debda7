import { cpSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { open, writeFile } from "node:fs/promises";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { FORMAT_VERSION } from "../../src/store/codec.js";
import { MemoryStore } from "../../src/store/memory-store.js";
import { Archive } from "../../src/store/transfer/archive.js";
import { reported, storeFrames } from "../../src/store/transfer/export.js";
import { encodeFrames } from "../../src/store/transfer/export-file.js";
import { ImportReport, importArchive } from "../../src/store/transfer/import.js";
import { copyOf } from "../store/level/folders.js";
import { startServer } from "../support/server.js";
import { allowingForRefit } from "./refitted.js";
import { untidySeriesOf } from "./untidy.js";
import { randomOf } from "./workload.js";

// Each fixture is a data folder as a release wrote it, and what that release answered from it. Never change one.
// For a new format, WRITE_FIXTURE=1 writes the missing folder: the one before, upgraded, with `sessions` added.

const fixtureOf = (format: number) => fileURLToPath(new URL(`../fixtures/format-${format}`, import.meta.url));
const formats = Array.from({ length: FORMAT_VERSION }, (_, i) => i + 1);
const SESSION_COUNTS = { 1: 13, 2: 25, 3: 34 };

const START_MS = 1.79e12;
const HOUR_MS = 3_600_000;
const alerts = [
  { name: "high", above: 0, clearAt: -10, forMs: 2500, clearForMs: 1500, severity: "critical" },
  { name: "falling", of: "slope", below: -1 },
  { name: "always", of: "value", above: -1000 },
  { name: "off", missing: true },
];
const none = { type: "none" };
const hold = { everyMs: 500, forMs: 1500 };
const sessions = {
  "3.flags": { filter: { type: "adaptive", maxBurst: 3 }, range: [-90, 90], checkTimes: true, hold, alerts },
  "3.counter": { filter: none, counter: true },
  "3.conditions": {
    filter: { type: "rm", width: 5, axis: "time" },
    alerts: [
      { name: "soon", above: 50, withinMs: 2000, forMs: 1000 },
      { name: "frozen", unchangedMs: 500 },
    ],
  },
  "3.reset": { filter: none, checkTimes: true, hold, alerts },
  "3.retuned": { filter: none, checkTimes: true, alerts },
  "3.late": { filter: none, checkTimes: true },
  "3.silent": { filter: none, alerts: [{ name: "quiet", quietMs: 60_000 }] },
};

const series = untidySeriesOf(randomOf(1), 600);
const push = ({ call }, name: string, offset: number, end: number, { values, times } = series) =>
  call("POST", `/v1/sessions/${name}/samples`, {
    values: values.slice(offset, end),
    times: times.slice(offset, end),
    producer: "p",
    offset,
  });

const silenceOf = ({ call }, name: string) =>
  expect.poll(async () => (await call("GET", `/v1/alerts?match=${name}`)).body.alerts).toHaveLength(1);

/** A server that has been up for a while, and whose clock stands at `nowMs`. */
async function startAt(nowMs: number, settings, store?) {
  const clock = { ms: nowMs - HOUR_MS };
  const server = await startServer(settings, { store, now: () => clock.ms });
  clock.ms = nowMs;
  await server.service.engine.dueWatch.run();
  return server;
}

/** All that a store holds, and how each session goes on from a resend that overlaps it. */
async function answersOf(input, settings, store?) {
  const server = await startAt(START_MS + 2 * HOUR_MS, settings, store);
  if ((await server.call("GET", "/v1/sessions/2.due")).status === 200) await silenceOf(server, "2.due");
  const views = (await server.call("GET", "/v1/sessions")).body.sessions;
  for (const view of views) {
    const get = async (path: string) => (await server.call("GET", path)).body;
    view.history = await get(`/v1/sessions/${view.session}/estimates?flags=true`);
    view.steps = await get(
      `/v1/history?match=${view.session}&from=0&to=${1e8 * 60_000}&stepMs=${1e7 * 60_000}`,
    );
    view.stays = await get(`/v1/devices/${view.session.split(".")[0]}/stays`);
    // Held samples have seqs too.
    const sent = view.definition.hold ? 140 : view.seq;
    view.next = (await push(server, view.session, Math.max(0, sent - 5), sent + 10, input)).body;
    view.eventLog = await get(`/v1/sessions/${view.session}/alerts?limit=1000`);
    view.activeAfter = await get(`/v1/alerts?match=${view.session}`);
  }
  return views;
}

async function write(fixture: string, previous: string) {
  const dataDir = `${fixture}/data`;
  cpSync(`${previous}/data`, dataDir, { recursive: true });
  const retention = { maxEstimates: 100, maxEvents: 20, maxAgeDays: 1e5 };
  const first = await startServer({ dataDir, retention }, { now: () => START_MS });
  for (const [name, definition] of Object.entries({ ...sessions, "3.deleted": sessions["3.flags"] })) {
    expect((await first.call("PUT", `/v1/sessions/${name}`, definition)).status).toBe(201);
    for (let at = 0; at < 130; at += 26) await push(first, name, at, at + 26);
  }
  await first.service.engine.retention.run();
  await first.close();

  // The restart turns the first life's log into a table, so the folder has both.
  const second = await startAt(START_MS + HOUR_MS, { dataDir });
  await second.call("PUT", "/v1/sessions/3.retuned?replace=true", {
    ...sessions["3.flags"],
    hold: undefined,
    alerts: alerts.slice(1),
  });
  await second.call("POST", "/v1/sessions/3.reset/reset");
  await second.call("DELETE", "/v1/sessions/3.deleted");
  await second.call("PUT", "/v1/sessions/3.empty", sessions["3.retuned"]);
  for (const name of Object.keys(sessions).slice(0, -1)) await push(second, name, 130, 140);
  await push(second, "3.late", 140, 144, {
    ...series,
    times: series.times.map((timeMs) => timeMs - HOUR_MS),
  });
  await silenceOf(second, "3.silent");
  const bed = { filter: none, alerts, retention: { maxSummaryAgeDays: 1e5 } };
  const acts = [
    ["PUT", "/v1/sessions/bed.hr", bed],
    ["POST", "/v1/devices/bed/discharge", { by: "Ada" }],
    ["PUT", "/v1/sessions/bed.hr?replace=true&until=stay", { ...bed, label: "Own" }],
    ["POST", "/v1/sessions/bed.hr/alerts/always/acknowledge", { by: "Ada", note: "seen" }],
    ["POST", "/v1/pause", { match: "bed.*", forMs: 2 * HOUR_MS, by: "Ada" }],
  ];
  for (const [i, [method, path, body]] of acts.entries()) {
    expect((await second.call(method, path, body)).status).toBeLessThan(300);
    await push(second, "bed.hr", 10 * i, 10 * i + 10);
  }
  const report = { sessions: 0, samples: 0, leftOut: expect.unreachable };
  await writeFile(
    `${fixture}/export.steadyline`,
    encodeFrames(reported(storeFrames(second.service.engine.store), report)),
  );
  await second.close();
  const answers = await answersOf(series, { dataDir: copyOf(dataDir) });
  writeFileSync(`${fixture}/answers.json`, JSON.stringify({ input: series, answers }));
}

function recorded(format: number) {
  const { input, answers } = JSON.parse(readFileSync(`${fixtureOf(format)}/answers.json`, "utf8"));
  return { input, answers: format === 2 ? answers.map(allowingForRefit) : answers };
}

test.each(formats)("a data folder of format %i opens whole, and goes on bit for bit", async (format) => {
  const fixture = fixtureOf(format);
  if (process.env.WRITE_FIXTURE && !existsSync(fixture)) await write(fixture, fixtureOf(format - 1));
  const { input, answers } = recorded(format);
  expect(answers.map(({ next }) => next.accepted)).toEqual(Array(SESSION_COUNTS[format]).fill(10));
  expect(await answersOf(input, { dataDir: copyOf(`${fixture}/data`) })).toMatchObject(answers);
});

// The export of format 1 is tested with the command.
test.each(formats.slice(1))(
  "an export of format %i imports whole, and goes on bit for bit",
  async (format) => {
    const [file, store] = [await open(`${fixtureOf(format)}/export.steadyline`), new MemoryStore()];
    await importArchive(await Archive.verify(file), store, "refuse", new ImportReport()).finally(() =>
      file.close(),
    );
    const { input, answers } = recorded(format);
    expect(await answersOf(input, {}, store)).toMatchObject(answers);
  },
);
