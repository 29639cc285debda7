import { expect, test } from "vitest";
import { scratchFolder, startServer } from "../support/server.js";
import { count } from "../support/socket.js";

const DAY_MS = 86_400_000;
/** A running total depends on every sample there ever was. */
const rules = [{ match: "*", filter: { type: "arma", b: [1], a: [1, -1] } }];
const push = async ({ call }, body) => (await call("POST", "/v1/sessions/s/samples", body)).body;
const kept = async ({ call }) => (await call("GET", "/v1/sessions/s/estimates")).body;

test("keeps the newest estimates by count, sweeping by itself", async () => {
  const server = await startServer({
    dataDir: scratchFolder(),
    rules,
    retention: { maxEstimates: 5, sweepMs: 20 },
  });
  await push(server, { values: count(1, 500) });
  await push(server, { values: count(501, 507) });
  await expect.poll(() => kept(server)).toMatchObject({ seq: 503, value: count(503, 507) });
  expect((await server.call("GET", "/v1/sessions/s")).body).toMatchObject({ firstSeq: 503, seq: 507 });
});

test("keeps seven days from arrival, whatever the samples' own times, and never what recovery needs", async () => {
  let nowMs = 100 * DAY_MS;
  const start = (dataDir) => startServer({ dataDir, rules }, { now: () => nowMs });
  const dataDir = scratchFolder();
  const server = await start(dataDir);
  const sweepAt = async (days: number) => {
    nowMs = days * DAY_MS;
    await server.service.engine.retention.run();
    return (await kept(server)).value;
  };
  await push(server, { values: [1, 2], times: [0, 1], producer: "p", offset: 0 });
  expect(await sweepAt(103)).toEqual([1, 2]);
  await push(server, { values: [3], producer: "p", offset: 2 });
  expect(await sweepAt(107)).toEqual([1, 2, 3]);
  expect(await sweepAt(107.1)).toEqual([3]);
  expect(await sweepAt(110.1)).toEqual([]);
  await server.close();

  const next = await push(await start(dataDir), { values: [3, 4], producer: "p", offset: 2 });
  expect(next).toMatchObject({ seq: 4, duplicates: 1, estimates: { level: [10] } });
});

test("an idle session leaves memory, and comes back as it was", async () => {
  const server = await startServer({ dataDir: scratchFolder(), rules, limits: { idleMs: 20 } });
  for (const values of [count(1, 150), count(151, 160)]) await push(server, { values });
  await expect.poll(() => server.metric("steadyline_active_sessions")).toBe(0);
  expect(await server.metric("steadyline_filter_bytes")).toBe(0);
  expect((await push(server, { values: [161] })).estimates).toMatchObject({
    seq: 161,
    level: [(161 * 162) / 2],
    slope: [161],
  });
});
