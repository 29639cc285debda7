import { expect, test } from "vitest";
import { definition } from "../../src/protocol/definition.js";
import { names, plainEventsOf, randomOf, rules, seriesOf, undisturbed } from "../guarantees/workload.js";
import { inShort, none, startNodes } from "./rig.js";

const high = { name: "high", above: 10 };
const slow = { name: "slow", above: 10, forMs: 3000 };
const total = { type: "arma", b: [1], a: [1, -1] };
const ruleOf = (alerts, filter = none) => ({ rules: [{ match: "*", filter, alerts }] });

test.each([1, 2, 3])(
  "events equal the plain twin's under random batches, resends and restarts: seed %i",
  async (seed) => {
    const random = randomOf(seed + Number(process.env.SEED ?? 0));
    const below = (limit: number) => Math.floor(random() * limit);
    const series = Object.fromEntries(names.map((name) => [name, seriesOf(random, 500)]));
    const estimates = await undisturbed(series);
    const { node, events, announced } = startNodes({ rules });
    const nodes = [node(), node()];
    for (const name of names) {
      const { values, times } = series[name];
      for (let sent = 0; sent < values.length; ) {
        if (below(10) === 0) nodes[below(2)] = node();
        const { push } = nodes[below(2)];
        const pushes = Array.from({ length: 1 + below(3) }, () => {
          const offset = Math.max(0, sent - below(3));
          sent = Math.min(values.length, sent + below(12));
          return push(name, values.slice(offset, sent), {
            times: times.slice(offset, sent),
            producer: "p",
            offset,
          });
        });
        await Promise.all(pushes);
      }
      const expected = plainEventsOf(name, estimates[name]);
      expect(new Set(expected.map(inShort)).size).toBeGreaterThanOrEqual(6);
      expect(JSON.parse(JSON.stringify(await events(name)))).toEqual(expected);
      expect(announced.filter(({ session }) => session === name)).toEqual(await events(name));
    }
  },
);

test("changing only the alerts keeps the filter, and the state and wait of those that still hold", async () => {
  const gone = { name: "gone", above: 0 };
  const { node, story, column } = startNodes({
    ...ruleOf([high, gone, slow], total),
    retention: { maxEstimates: 1 },
  });
  const first = node();
  await first.push("s", [20, 1], { times: [0, 2000] });
  await first.retention.run();
  const alerts = [
    { ...slow, clearAt: 10 },
    { ...high, above: 15 },
  ];
  await first.sessions.open("s", definition.parse({ filter: total, alerts }), true);
  await node().push("s", [1], { times: [3000] });
  expect(await column("s", "level")).toEqual([21, 22]);
  expect(await story("s")).toEqual(["high raised", "gone raised", "gone cleared changed", "slow raised"]);
});

test.each([
  ["a limit that still holds", { above: 15, forMs: 9000 }, [], ["high"]],
  ["a limit that no longer holds", { above: 25 }, ["high cleared changed"], []],
  ["another severity", { severity: "critical" }, ["high cleared changed", "high raised"], ["high"]],
  ["the other side", { above: undefined, below: 0 }, ["high cleared changed"], []],
])("a firing alert that is given %s is right after the same commit", async (_, change, news, names) => {
  const { node, story, active } = startNodes(ruleOf([high]));
  await node().push("s", [20]);
  await node().sessions.open("s", { filter: none, alerts: [{ ...high, ...change }] }, true);
  expect([await story("s"), await active("s")]).toEqual([["high raised", ...news], names]);
  await node().push("s", [20]);
  expect(await story("s")).toEqual(["high raised", ...news]);
});

test("an open or a retune that leaves alerts out keeps them, and an empty list removes them", async () => {
  const { node, story, active } = startNodes(ruleOf([high]));
  const { sessions, push } = node();
  await push("s", [20]);
  await sessions.open("s", { filter: none });
  await expect(sessions.open("s", { filter: none, alerts: [] })).rejects.toMatchObject({ code: "conflict" });
  const retuned = await sessions.open("s", definition.parse({ filter: total }), true);
  expect(retuned.info.definition.alerts).toEqual([high]);
  await push("s", [1]);
  expect(await active("s")).toEqual(["high"]);
  await sessions.open("s", definition.parse({ filter: total, alerts: [] }), true);
  await push("s", [100]);
  expect(await story("s")).toEqual(["high raised", "high cleared changed"]);
});

test("a reset restarts the filter and the waits, keeps the history, and no retune primes from before it", async () => {
  const { node, story, column, events, clock } = startNodes(ruleOf([high, slow], total));
  await node().push("s", [20, 20], { times: [0, 2000] });
  await node().sessions.reset("s");
  await node().push("s", [11], { times: [4000] });
  await node().sessions.open("s", definition.parse({ filter: { ...total, b: [2] } }), true);
  await node().push("s", [1], { times: [5000] });
  expect(await column("s", "level")).toEqual([20, 40, 11, 24]);
  expect(await story("s")).toEqual(["high raised", "high cleared reset", "reset request", "high raised"]);
  expect((await events("s"))[2]).toMatchObject({ type: "reset", event: 3, seq: 2, time: clock.ms });
  expect(await node().sessions.reset("unknown")).toBeUndefined();
});

test("deleting a session announces that its alerts are cleared", async () => {
  const { node, announced } = startNodes(ruleOf([high]));
  await node().push("s", [20]);
  await node().sessions.remove("s");
  expect(announced.map(inShort)).toEqual(["high raised", "high cleared deleted"]);
});

test("events outlive the estimates, go by their own count and age, and leave the alert active", async () => {
  const { node, events, column, active, clock } = startNodes({
    ...ruleOf([high]),
    retention: { maxEvents: 4 },
  });
  const { push, retention } = node();
  const keptAfter = async (days: number) => {
    clock.ms += days * 86_400_000;
    await retention.run();
    return (await events("s")).map(({ event }) => event);
  };
  await push("s", [20, 0, 20, 0, 20, 0]);
  expect(await keptAfter(30)).toEqual([3, 4, 5, 6]);
  expect(await column("s", "value")).toEqual([]);
  await push("s", [20]);
  expect(await keptAfter(59)).toEqual([4, 5, 6, 7]);
  expect(await keptAfter(2)).toEqual([7]);
  expect(await keptAfter(30)).toEqual([]);
  expect(await active("s")).toEqual(["high"]);
  await node().push("s", [0]);
  expect(await events("s")).toMatchObject([{ event: 8, state: "cleared" }]);
});

test("a push with too many events is refused whole, and taken in smaller pushes", async () => {
  const alerts = Array.from({ length: 16 }, (_, i) => ({ name: `a${i}`, above: i }));
  const { node, events } = startNodes(ruleOf(alerts));
  const { push } = node();
  const flapping = (length: number) => Array.from({ length }, (_, i) => 100 * (i % 2));
  await push("s", [100]);
  await expect(push("s", flapping(1400))).rejects.toMatchObject({ code: "limit", retryable: false });
  const receipts = await Promise.all([2, 700, 700].map((length) => push("s", flapping(length))));
  expect(receipts.map(({ seq }) => seq)).toEqual([3, 703, 1403]);
  expect(await events("s")).toHaveLength(16 * 1403);
});

test("a salvaged session, whose snapshot is empty, starts its filter afresh and keeps its active alerts", async () => {
  const { node, store, story, column } = startNodes(ruleOf([high], total));
  await node().push("s", [20]);
  await store.append("s", (await store.load("s")).info, {
    snapshot: { seq: 1, state: new Float64Array(), offsets: [] },
  });
  await node().push("s", [1]);
  expect(await column("s", "level")).toEqual([20, 1]);
  expect(await story("s")).toEqual(["high raised", "high cleared"]);
});

test("a period that contradicts the filter's rate is logged once for each session", async () => {
  const { node, logged } = startNodes(
    ruleOf(undefined, [{ type: "butter", order: 2, cutoff: 40, sampleRateHz: 360 }]),
  );
  const { push } = node();
  for (const [name, periodMs] of [
    ["right", 2.78],
    ["a", 4],
    ["a", 4],
    ["b", 1],
  ])
    await push(name, [1], { periodMs });
  expect(logged).toMatchObject([
    { session: "a", msg: expect.stringMatching(/250 Hz.* 360/) },
    { session: "b" },
  ]);
});
