import { createWriteStream } from "node:fs";
import { open } from "node:fs/promises";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { ClassicLevel } from "classic-level";
import { expect, test } from "vitest";
import { eventsByTime } from "../../src/history/events.js";
import { samplesByTime } from "../../src/history/samples.js";
import { readSteps } from "../../src/history/steps.js";
import { MemoryStore } from "../../src/store/memory-store.js";
import { infoOf } from "../../src/store/paging.js";
import { Archive } from "../../src/store/transfer/archive.js";
import { storeFrames } from "../../src/store/transfer/export.js";
import { encodeFrames } from "../../src/store/transfer/export-file.js";
import { ImportReport, importArchive } from "../../src/store/transfer/import.js";
import { none, startNodes } from "../sessions/rig.js";
import { intercept } from "../support/faulty-store.js";
import { scratchFolder, startServer } from "../support/server.js";
import { count } from "../support/socket.js";

const HOUR_MS = 3_600_000;
const DAY_MS = 24 * HOUR_MS;
const rules = [{ match: "*", filter: none }];
const eachSecond = (startTime: number) => ({ startTime, periodMs: 1000 });
const ones = (length: number) => Array(length).fill(1);

const stepsOf = async (store, name: string, steps: number, stepMs = DAY_MS) =>
  readSteps(store, await infoOf(store, name), { fromMs: 0, toMs: steps * stepMs, stepMs });

test("summaries outlive their samples, and expire by arrival with a session's own retention", async () => {
  const retention = { maxAgeDays: 1, maxSummaryAgeDays: 10 };
  const own = [{ match: "long", filter: none, retention: { maxSummaryAgeDays: 100 } }, ...rules];
  const { node, clock, store } = startNodes({ rules: own, retention });
  const engine = node();
  // The second day's samples come first, and a week before those of the first.
  for (const [day, arrivalDay] of [
    [1, 2],
    [0, 9],
    [2, 9],
  ]) {
    clock.ms = arrivalDay * DAY_MS;
    for (const name of ["usual", "long"]) await engine.push(name, ones(60), eachSecond(day * DAY_MS));
  }
  const sweepAt = async (day: number) => {
    clock.ms = day * DAY_MS;
    await engine.retention.run();
    return stepsOf(store, "usual", 3);
  };
  expect(await sweepAt(11.9)).toMatchObject({ count: [60, 60, 60], keptFrom: 0 });
  expect((await infoOf(store, "usual")).trimmed).toBe(180);
  expect(await stepsOf(store, "usual", 3, 1000)).toMatchObject({ count: [0, 0, 0], keptFrom: null });
  expect(await sweepAt(12.6)).toMatchObject({ count: [60, 0, 60], keptFrom: DAY_MS + HOUR_MS / 4 });
  expect((await stepsOf(store, "usual", 1441, 60_000)).count.slice(-1)).toEqual([0]);
  expect(await sweepAt(19.6)).toMatchObject({ count: [0, 0, 0], keptFrom: 2 * DAY_MS + HOUR_MS / 4 });
  expect((await stepsOf(store, "long", 3)).count).toEqual([60, 60, 60]);
});

test("a session keeps its own retention through an open or a retune that leaves it out", async () => {
  const { sessions } = startNodes().node();
  await sessions.open("a", { filter: none, retention: { maxEstimates: 5 } });
  expect((await sessions.open("a", { filter: none })).created).toBe(false);
  expect((await sessions.open("a", { filter: none, unit: "x" }, true)).info.definition.retention).toEqual({
    maxEstimates: 5,
  });
  expect((await sessions.open("a", { filter: none, retention: {} }, true)).info.definition).toEqual({
    filter: none,
  });
});

test("what is read of the logs follows the answer, and not their length", async () => {
  const { node, store } = startNodes({
    rules: [{ match: "*", filter: none, alerts: [{ name: "high", above: 1 }] }],
  });
  const engine = node();
  const values = count(1, 10_000).map((i) => (i % 20 === 0 ? 2 : 0));
  for (let i = 0; i < 8; i++) await engine.push("a", values, eachSecond(i * 10_000_000));
  await engine.retention.run();
  await engine.retention.run();
  let items = 0;
  const counted = intercept(store, async (method, call) => {
    const result = await call();
    if (method === "read") for (const entry of result.entries) items += entry.time?.length ?? 1;
    return result;
  });
  expect((await stepsOf(counted, "a", 600, 120_000)).count).toEqual(Array(600).fill(120));
  expect(items).toBe(0);
  const range = { fromMs: 40_000_500, toMs: 40_100_500 };
  const found = [];
  for await (const records of samplesByTime(counted, await infoOf(store, "a"), range)) found.push(...records);
  expect(found.flatMap(({ time }) => time)).toHaveLength(100);
  expect(await eventsByTime(counted, { ...range, match: "*", covers: () => true, limit: 100 })).toHaveLength(
    10,
  );
  expect(items).toBeLessThan(400);
});

test("an export holds the summaries, and its import goes on from them", async () => {
  const settings = { rules, retention: { maxEstimates: 100 } };
  const { node, store } = startNodes(settings);
  const engine = node();
  // Enough pages to be left for their turn, and some samples that are not yet summarised.
  await engine.push("a", ones(9600), { startTime: 0, periodMs: HOUR_MS / 20 });
  await engine.retention.run();
  await engine.push("a", ones(5), eachSecond(0));
  const path = join(scratchFolder(), "backup");
  await pipeline(encodeFrames(storeFrames(store)), createWriteStream(path));
  const [file, copy] = [await open(path), new MemoryStore()];
  const archive = await Archive.verify(file);
  for (const _ of ["first", "again"]) await importArchive(archive, copy, "refuse", new ImportReport());
  await file.close();
  expect(await stepsOf(copy, "a", 20)).toEqual(await stepsOf(store, "a", 20));
  const next = startNodes(settings, copy).node();
  await next.push("a", ones(200), eachSecond(0));
  await next.retention.run();
  expect((await stepsOf(copy, "a", 20)).count).toEqual([685, ...Array(19).fill(480)]);
});

test.each([
  ["the first page", 0, { count: [3600, 200], keptFrom: 0 }],
  ["a page of minutes", 2, { count: [0, 200], keptFrom: 4 * HOUR_MS }],
])("damage to %s costs no more than that page, and is not hidden", async (_, place, expected) => {
  const settings = { dataDir: scratchFolder(), rules, retention: { maxEstimates: 100 } };
  const pushAndSweep = async (length: number, startTime: number) => {
    const server = await startServer(settings);
    await server.call("POST", "/v1/sessions/a/samples", { values: ones(length), ...eachSecond(startTime) });
    await server.service.engine.retention.run();
    return server;
  };
  await (await pushAndSweep(3600, 0)).close();
  const level = new ClassicLevel(join(settings.dataDir, "level"), {
    valueEncoding: "buffer",
    compression: false,
  });
  const [key, value] = (await level.iterator({ gt: "t:", lt: "t;" }).all())[place];
  value[30] ^= 1;
  await level.put(key, value);
  await level.close();
  const { call } = await pushAndSweep(200, 301 * 60_000);
  const { body } = await call("GET", `/v1/history?from=0&to=${602 * 60_000}&stepMs=${301 * 60_000}`);
  expect(body.series[0]).toMatchObject(expected);
});

test("a deleted session's summaries leave the disk", async () => {
  const dataDir = scratchFolder();
  const { call, service, close } = await startServer({ dataDir, rules, retention: { maxEstimates: 1 } });
  await call("POST", "/v1/sessions/a/samples", { values: ones(1000), startTime: 0, periodMs: HOUR_MS });
  await service.engine.retention.run();
  await call("DELETE", "/v1/sessions/a");
  await close();
  const keysLeft = async () => {
    // Clearing goes on at each start.
    const server = await startServer({ dataDir });
    await new Promise((resolve) => setTimeout(resolve, 200));
    await server.close();
    const level = new ClassicLevel(join(dataDir, "level"), { compression: false });
    return level
      .keys()
      .all()
      .finally(() => level.close());
  };
  await expect.poll(keysLeft).toEqual([]);
});
