import { expect, test } from "vitest";
import { definition } from "../../src/protocol/definition.js";
import { storeReadings } from "../../src/sessions/readings.js";
import { readStanding } from "../../src/store/latest.js";
import { infoOf } from "../../src/store/paging.js";
import { count } from "../support/socket.js";
import { none, startNodes } from "./rig.js";

const nodesWith = (rule) => startNodes({ rules: [{ match: "*", filter: none, ...rule }] });
const N = Number.NaN;

test.each([
  ["a dip that comes straight back", [500, 501, 502, 3, 504, 505], [N, 0.1, 0.1, N, 0.1, 0.1]],
  ["a restart", [500, 501, 502, 3, 4, 6], [N, 0.1, 0.1, N, 0.1, 0.2]],
])("a counter's rate is right after %s, on any node", async (_, totals, rates) => {
  const { node, column } = nodesWith({ counter: true });
  for (const [i, total] of totals.entries()) {
    await node().push("s", [total], { times: [i * 10_000] });
    await node().sessions.checkpoint("s");
  }
  expect(await column("s", "level")).toEqual(rates);
});

test("a counter's backlog with no times gives no rate, as its intervals are not known", async () => {
  const { node, column, clock } = nodesWith({ counter: true });
  const { sessions } = node();
  for (const [value, pauseMs] of [10_000, 10_000, 60_000, 1, 1, 1, 10_000, 10_000].entries()) {
    clock.ms += pauseMs;
    await storeReadings(sessions, [{ session: "s", value, timeMs: clock.ms, untimed: true }], 0);
  }
  // The first of the backlog cannot be told from a reading after a pause.
  expect(await column("s", "level")).toEqual([N, 0.1, 1 / 60, N, N, N, N, 0.1]);
});

test.each([
  { type: "butter", order: 2, cutoff: 0.1 },
  { type: "butter", order: 6, cutoff: 0.02 },
  { type: "ma", b: Array(10).fill(0.1) },
  { type: "ma", b: Array(7).fill(1 / 7) },
])("rounding in %j crosses no limit, and a real change does", async (filter) => {
  const alerts = [
    { name: "high", above: 8 },
    { name: "low", below: 8 },
    { name: "rising", of: "slope", above: 0 },
  ];
  const { node, story } = nodesWith({ filter, alerts });
  await node().push("s", Array(500).fill(8));
  expect(await story("s")).toEqual([]);
  await node().push("s", Array(500).fill(8.000001));
  expect(await story("s")).toContain("high raised");
});

test("a feed slower than resetAfterMs gets a warning that names it, in the log once and on the session", async () => {
  const { node, logged, store } = nodesWith({ filter: { type: "rm", width: 5 }, resetAfterMs: 600_000 });
  const { push } = node();
  const warnings = async (name: string) => (await readStanding(store, await infoOf(store, name))).warnings;
  for (const i of count(1, 6)) {
    await push("slow", [i], { times: [i * 900_000] });
    await push("paused-once", [i], { times: [i * 1000 + (i > 3 ? 900_000 : 0)] });
  }
  const warning = expect.stringMatching(/900000 ms .* resetAfterMs is 600000/);
  expect([await warnings("slow"), await warnings("paused-once")]).toEqual([[warning], []]);
  expect(logged).toMatchObject([{ session: "slow", msg: warning }]);
});

test("a forecast needs a slope per second, and raises before the level gets there", async () => {
  const alerts = [{ name: "empty-soon", below: 0, withinMs: 3_600_000 }];
  const { node, events } = startNodes();
  const open = (axis: string) =>
    node().sessions.open("tank", definition.parse({ filter: { type: "rm", width: 5, axis }, alerts }));
  await expect(open("index")).rejects.toMatchObject({ code: "invalid", message: /withinMs/ });
  await open("time");
  const minutes = count(0, 59);
  await node().push(
    "tank",
    minutes.map((minute) => 100.5 - minute),
    { times: minutes.map((minute) => minute * 60_000) },
  );
  expect(await events("tank")).toMatchObject([{ state: "raised", level: expect.closeTo(59.5) }]);
});
