import { expect, test } from "vitest";
import { Refusal } from "../../src/protocol/errors.js";
import { intercept } from "../support/faulty-store.js";
import { count } from "../support/socket.js";
import { none, startNodes } from "./rig.js";

const HOUR_MS = 3_600_000;
const quiet = { name: "quiet", quietMs: 60_000 };
const dead = { name: "dead", quietMs: 600_000, severity: "critical" };

function setUp(alerts = [quiet]) {
  const rig = startNodes({ rules: [{ match: "*", filter: none, alerts }] });
  /** A node that has been up for an hour, with nothing in memory. */
  const node = (through?) => {
    rig.clock.ms -= HOUR_MS;
    const started = rig.node(through);
    rig.clock.ms += HOUR_MS;
    return started;
  };
  const wait = (ms: number, ...nodes) => {
    rig.clock.ms += ms;
    return Promise.all(nodes.map(({ dueWatch }) => dueWatch.run()));
  };
  return { ...rig, node, justStarted: rig.node, wait };
}

test("each silence is raised when it is due, from the last arrival, and the next sample clears it", async () => {
  const { node, wait, story, events, clock } = setUp([quiet, dead]);
  const here = node();
  await here.push("s", [1], { times: [5] });
  await wait(10_000);
  await here.push("s", [2], { times: [6] });
  await wait(59_999, here);
  expect(await story("s")).toEqual([]);
  await wait(1, here);
  expect(await events("s")).toMatchObject([{ name: "quiet", seq: 2, time: clock.ms, value: null }]);
  await wait(540_000, here);
  await wait(1e9, here);
  await here.push("s", [3]);
  await wait(60_000, here);
  expect(await story("s")).toEqual([
    "quiet raised",
    "dead raised",
    "quiet cleared",
    "dead cleared",
    "quiet raised",
  ]);
});

test("several nodes raise it once, without building its filter, and any node's next sample clears it", async () => {
  const { node, wait, story, announced } = setUp();
  const [writer, ...others] = [node(), node(), node()];
  await writer.push("s", [1]);
  await wait(60_000, ...others);
  expect(announced).toHaveLength(1);
  expect(others.map(({ sessions }) => sessions.filterBytes)).toEqual([0, 0]);
  await writer.push("s", [1]);
  await node().push("s", [1]);
  expect(await story("s")).toEqual(["quiet raised", "quiet cleared"]);
});

test("after a start, a sensor has the lesser of quietMs and a minute to report", async () => {
  const { node, justStarted, wait, story } = setUp([{ name: "brief", quietMs: 10_000 }, dead]);
  for (const name of ["healthy", "gone"]) await node().push(name, [1]);
  await wait(HOUR_MS);
  const here = justStarted();
  await wait(0, here);
  await wait(9999, here);
  await here.push("healthy", [1]);
  expect(await story("gone")).toEqual([]);
  await wait(1, here);
  expect([await story("gone"), await story("healthy")]).toEqual([["brief raised"], []]);
  await wait(49_999, here);
  expect(await story("gone")).toEqual(["brief raised"]);
  await wait(1, here);
  expect(await story("gone")).toEqual(["brief raised", "dead raised"]);
});

test("a node that has just started holds back no silence from one that was up", async () => {
  const { node, justStarted, wait, story } = setUp();
  await node().push("s", [1]);
  await wait(60_000);
  await wait(0, justStarted());
  await wait(0, node());
  expect(await story("s")).toEqual(["quiet raised"]);
});

test("a node that missed another's sample raises nothing", async () => {
  const { node, wait, story } = setUp();
  const stale = node();
  await stale.push("s", [1]);
  await wait(20_000);
  await node().push("s", [2]);
  await wait(59_000, stale);
  expect(await story("s")).toEqual([]);
  await wait(1000, stale);
  expect(await story("s")).toEqual(["quiet raised"]);
});

test("a busy session is never due, and moves its time only now and then", async () => {
  const { node, wait, store, clock } = setUp();
  const { push } = node();
  const dueTimes = new Set();
  for (const value of count(1, 300)) {
    await push("s", [value]);
    await wait(1000);
    dueTimes.add((await store.load("s")).info.dueMs);
    expect(await store.due(clock.ms, 10)).toEqual([]);
  }
  expect(dueTimes.size).toBe(10);
});

test("silence counts from the opening if no sample ever came, and anew from a reset", async () => {
  const { node, wait, story } = setUp();
  await node().sessions.open("s", { filter: none, alerts: [quiet] });
  await wait(60_000, node());
  await node().push("s", [1]);
  await wait(60_000, node());
  await node().sessions.reset("s");
  await wait(59_000, node());
  expect((await story("s")).slice(2)).toEqual(["quiet raised", "quiet cleared reset", "reset request"]);
  await wait(1000, node());
  expect((await story("s")).at(-1)).toBe("quiet raised");
});

test("an alert added later counts from the last arrival, and one removed is no longer due", async () => {
  const { node, wait, story, store } = setUp([]);
  await node().push("s", count(1, 200));
  await wait(50_000);
  await node().sessions.open("s", { filter: none, alerts: [quiet, dead] }, true);
  await wait(10_000, node());
  expect(await story("s")).toEqual(["quiet raised"]);
  await node().sessions.open("s", { filter: none, alerts: [] }, true);
  expect(await store.due(Infinity, 10)).toEqual([]);
});

test("a silence longer than retention is still timed from the last arrival", async () => {
  const { node, wait, story, column } = setUp([{ name: "month", quietMs: 30 * 86_400_000 }]);
  await node().push("s", [1]);
  await wait(86_400_000);
  await node().push("s", [2]);
  await wait(29 * 86_400_000);
  await node().retention.run();
  await wait(1000, node());
  expect([await column("s", "value"), await story("s")]).toEqual([[], []]);
  await wait(86_400_000, node());
  expect(await story("s")).toEqual(["month raised"]);
});

test("one poll raises more than a page of sessions, also those whose data is damaged", async () => {
  const { node, wait, store, announced } = setUp();
  const { push } = node();
  await Promise.all(count(1, 1100).map((i) => push(`s${i}`, [1])));
  const damage = new Refusal("unavailable", "damaged", { retryable: false });
  await wait(
    60_000,
    node(intercept(store, (method, call) => (method === "load" ? Promise.reject(damage) : call()))),
  );
  await expect.poll(() => announced.length).toBe(1100);
});
