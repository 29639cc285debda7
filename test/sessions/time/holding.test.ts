import { expect, test } from "vitest";
import { definition } from "../../../src/protocol/definition.js";
import { storeReadings } from "../../../src/sessions/readings.js";
import { count } from "../../support/socket.js";
import { none, startNodes } from "../rig.js";

const hold = { everyMs: 1000, forMs: 3000 };

function setUp(more = {}) {
  const rig = startNodes({ rules: [{ match: "*", filter: none, hold, ...more }] });
  const nodes = [rig.node(), rig.node()];
  const wait = (ms: number) => {
    rig.clock.ms += ms;
    return Promise.all(nodes.map(({ dueWatch }) => dueWatch.run()));
  };
  return { ...rig, ...nodes[0], wait };
}

test("each held sample is added once, when it is due, up to and including forMs", async () => {
  const { push, wait, column, flags, store } = setUp();
  await push("s", [7], { times: [50] });
  await wait(999);
  expect(await column("s", "time")).toEqual([50]);
  await wait(1);
  expect(await column("s", "time")).toEqual([50, 1050]);
  await wait(60_000);
  expect(await column("s", "time")).toEqual([50, 1050, 2050, 3050]);
  expect(await column("s", "level")).toEqual([7, 7, 7, 7]);
  expect(await flags("s")).toEqual(["ok", "held", "held", "held"]);
  expect(await store.due(Infinity, 10)).toEqual([]);
});

test("a recording gives the samples and alerts of a live feed", async () => {
  const { push, wait, column, events } = setUp({ alerts: [{ name: "open", above: 0, forMs: 2000 }] });
  const [times, values] = [
    [0, 2500, 3000, 10_000, 10_500],
    [1, 0, 1, null, 0],
  ];
  for (const [i, timeMs] of times.entries()) {
    await push("live", [values[i]], { times: [timeMs] });
    if (i + 1 < times.length) await wait(times[i + 1] - timeMs);
  }
  const receipt = await push("recorded", values, { times });
  expect(receipt).toMatchObject({ seq: 10, accepted: 5 });
  for (const name of ["live", "recorded"]) {
    expect(await column(name, "time")).toEqual([0, 1000, 2000, 2500, 3000, 4000, 5000, 6000, 10_000, 10_500]);
    expect((await events(name)).map(({ time }) => time)).toEqual([2000, 2500, 5000, 10_500]);
  }
});

test("a missing sample or a reset ends the holding", async () => {
  const { push, wait, column, sessions } = setUp({ range: [0, 10] });
  await push("null", [1, null], { times: [0, 1] });
  await push("range", [1, 11], { times: [0, 1] });
  await push("reset", [1, 2], { times: [0, 1] });
  await sessions.reset("reset");
  await wait(5000);
  for (const name of ["null", "range", "reset"]) {
    await push(name, [3], { times: [9000] });
    expect(await column(name, "time")).toEqual([0, 1, 9000]);
  }
});

test("held samples neither put off nor end a silence, and do not show a sensor as frozen", async () => {
  const alerts = [
    { name: "quiet", quietMs: 1500 },
    { name: "frozen", unchangedMs: 2000 },
  ];
  const { push, wait, story, flags } = setUp({ alerts });
  await push("s", [1]);
  for (const _ of count(1, 6)) await wait(500);
  expect([await flags("s"), await story("s")]).toEqual([["ok", "held", "held", "held"], ["quiet raised"]]);
});

test("a reading that was on its way when a held sample fell due is not late", async () => {
  const { push, wait, flags, clock } = setUp({ checkTimes: true });
  await push("s", [1], { times: [clock.ms] });
  await wait(1010);
  await push("s", [2], { times: [clock.ms - 50] });
  expect(await flags("s")).toEqual(["ok", "held", "ok"]);
});

test("a push that needs too many held samples is refused whole, and readings are split to fit", async () => {
  const { push, sessions, column } = setUp({ hold: { everyMs: 1000, forMs: 9_000_000 } });
  const times = count(0, 3).map((i) => i * 10_000_000);
  await expect(push("s", [1, 2, 3, 4], { times })).rejects.toMatchObject({ code: "limit" });
  const readings = times.map((timeMs) => ({ session: "s", value: 1, timeMs }));
  expect((await storeReadings(sessions, readings, 0)).stored.get("s")).toMatchObject({ accepted: 4 });
  expect(await column("s", "time")).toHaveLength(4 + 3 * 9000);
});

test.each([
  [{ everyMs: 1000 }, "forMs"],
  [{ everyMs: 0, forMs: 10 }, "everyMs"],
  [{ everyMs: 1000, forMs: 999 }, "forMs"],
  [{ everyMs: 1000, forMs: 1e9 }, "forMs"],
])("the option %j is refused", (bad, field) => {
  expect(JSON.stringify(definition.safeParse({ filter: none, hold: bad }).error.issues)).toContain(field);
});
