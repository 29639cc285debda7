import { expect, test } from "vitest";
import { definition } from "../../../src/protocol/definition.js";
import { latestRecord, readStanding } from "../../../src/store/latest.js";
import { infoOf } from "../../../src/store/paging.js";
import { count } from "../../support/socket.js";
import { none, startNodes } from "../rig.js";

const HOUR_MS = 3_600_000;
const high = { name: "high", above: 180 };

function setUp(alerts = [high], more = {}) {
  const rig = startNodes({ rules: [{ match: "*", filter: none, checkTimes: true, alerts, ...more }] });
  rig.clock.ms = 1.79e12;
  /** A sample dated `offMs` from now, through a node that has just started. */
  const send = (name: string, value, offMs = 0) =>
    rig.node().push(name, [value], { times: [rig.clock.ms + offMs] });
  const latest = async (name: string) =>
    (await latestRecord(rig.store, await infoOf(rig.store, name))).value[0];
  return { ...rig, send, latest };
}

test("an older reading after a live one is stored as late, clears nothing and is not the latest", async () => {
  const { send, story, flags, column, latest } = setUp();
  await send("s", 190);
  await send("s", 120, -900_000);
  expect(await flags("s")).toEqual(["ok", "late"]);
  expect(await column("s", "level")).toEqual([190, Number.NaN]);
  expect(await story("s")).toEqual(["high raised"]);
  expect(await latest("s")).toBe(190);
});

test("without checkTimes, no sample is late", async () => {
  const { send, flags, latest } = setUp([high], { checkTimes: undefined });
  await send("s", 190);
  await send("s", 120, -900_000);
  expect([await flags("s"), await latest("s")]).toEqual([["ok", "ok"], 120]);
});

test("a date 200 days ahead completes no wait, and makes no later sample late", async () => {
  const { send, story, flags, clock } = setUp([{ ...high, forMs: 10_000, clearForMs: 10_000 }]);
  for (const i of count(1, 10)) {
    await send("s", 190, i === 3 ? 200 * 24 * HOUR_MS : 0);
    clock.ms += 1000;
  }
  expect(await story("s")).toEqual([]);
  await send("s", 190);
  await send("s", 120);
  await send("s", 120, 200 * 24 * HOUR_MS);
  expect(await story("s")).toEqual(["high raised"]);
  expect(await flags("s")).not.toContain("late");
});

test("a heart rate finds out in 30 s that the clock was set back, and its device's cuff follows at once", async () => {
  const { send, story, flags, clock } = setUp();
  for (const name of ["bed.hr", "bed.nibp.sys", "bed.temp", "other.nibp.sys"]) await send(name, 100);
  for (let second = 1; second <= 33; second++) {
    clock.ms += 1000;
    await send("bed.hr", 200, -HOUR_MS);
  }
  expect(await flags("bed.hr")).toEqual(["ok", ...Array(30).fill("late"), "ok", "ok", "ok"]);
  expect(await story("bed.hr")).toEqual(["high raised"]);

  clock.ms += 600_000;
  await send("bed.nibp.sys", 200, -HOUR_MS);
  await send("other.nibp.sys", 200, -HOUR_MS);
  await send("bed.temp", 200, -2 * HOUR_MS);
  expect(await story("bed.nibp.sys")).toEqual(["high raised"]);
  expect([await flags("other.nibp.sys"), await flags("bed.temp")]).toEqual(Array(2).fill(["ok", "late"]));

  // Having followed, the cuff takes a reading from before as late again.
  await send("bed.nibp.sys", 100, -HOUR_MS - 60_000);
  expect(await flags("bed.nibp.sys")).toEqual(["ok", "ok", "late"]);
});

test.each([
  ["an upload of stored samples", (second) => -HOUR_MS + second * 30_000],
  ["one old reading, sent again and again", (second) => -HOUR_MS - second * 1000],
])("%s is not taken for a clock that was set back", async (_, offMsAt) => {
  const { send, flags, clock } = setUp();
  await send("s", 100);
  for (const second of count(1, 90)) {
    clock.ms += 1000;
    await send("s", 100, offMsAt(second));
  }
  expect(await flags("s")).toEqual(["ok", ...Array(90).fill("late")]);
});

test("a session that gets only late samples raises silence, and warns in the log and on the session", async () => {
  const { node, story, clock, logged, store } = setUp([{ name: "quiet", quietMs: 60_000 }]);
  const { push, dueWatch } = node();
  const startMs = clock.ms;
  await push("s", [1], { times: [startMs] });
  for (const i of count(1, 6)) {
    clock.ms += 10_000;
    await push("s", [1], { times: [startMs - i] });
  }
  await dueWatch.run();
  await push("s", [1], { times: [startMs - 7] });
  expect(await story("s")).toEqual(["quiet raised"]);
  expect(logged).toMatchObject([{ session: "s", msg: expect.stringContaining("late") }]);
  const warnings = async () => (await readStanding(store, await infoOf(store, "s"))).warnings;
  expect(await warnings()).toEqual([expect.stringMatching(/7 samples .* late/)]);
  await push("s", [1], { times: [clock.ms] });
  expect([await story("s"), await warnings()]).toEqual([["quiet raised", "quiet cleared"], []]);
});

test("samples that the server dates are never late", async () => {
  const { node, flags, clock } = setUp();
  await node().push("s", [1]);
  await node().push("s", [1, 2, 3], { periodMs: 1000 });
  clock.ms -= HOUR_MS;
  await node().push("s", [1]);
  expect(await flags("s")).toEqual(Array(5).fill("ok"));
});

test("a retune primes its filter without the late samples", async () => {
  const { send, node, column, clock } = setUp([]);
  await send("s", 1);
  await send("s", 100, -1000);
  await node().sessions.open(
    "s",
    definition.parse({ filter: { type: "arma", b: [1], a: [1, -1] }, checkTimes: true }),
    true,
  );
  clock.ms += 1000;
  await send("s", 2);
  expect((await column("s", "level")).at(-1)).toBe(3);
});

test("a late sample in another unit clears nothing, and the unit changes once its clock is followed", async () => {
  const alerts = [{ name: "fever", above: 38 }];
  const { node, story, clock } = startNodes({
    rules: [{ match: "*", filter: none, checkTimes: true, alerts }],
  });
  await node().push("bed.temp", [40], { times: [clock.ms], unit: "Cel" });
  const stories = [];
  for (const _ of [1, 2, 3]) {
    clock.ms += 15_000;
    await node().push("bed.temp", [30], { times: [clock.ms - 600_000], unit: "[degF]" });
    stories.push(await story("bed.temp"));
  }
  const raised = ["fever raised"];
  expect(stories).toEqual([raised, raised, [...raised, "fever cleared reset", "reset unit"]]);
});
