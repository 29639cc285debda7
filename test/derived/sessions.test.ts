import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test, vi } from "vitest";
import { deriveSettings } from "../../src/derived/rules.js";
import { storeReadings } from "../../src/sessions/readings.js";
import { Sessions } from "../../src/sessions/sessions.js";
import { SAMPLES } from "../../src/store/logs.js";
import { MemoryStore } from "../../src/store/memory-store.js";
import { infoOf } from "../../src/store/paging.js";
import { none, startNodes } from "../sessions/rig.js";
import { intercept, outage } from "../support/faulty-store.js";
import { startServer } from "../support/server.js";
import { finite } from "./plain.js";

const rules = [{ match: "*", filter: none }];
const sum = { session: "*.sum", inputs: { a: "*.a", b: "*.b" }, formula: "a + (b ?? 0)", waitMs: 20 };
const range = (from: number, to: number) => Array.from({ length: to - from }, (_, i) => from + i);

/** Nodes on one store, whose clock stands still until the test moves it. */
function rig(derive: object[], store = new MemoryStore()) {
  const nodes = startNodes({ rules, derive }, store);
  const rows = async (name: string) => {
    if (!(await infoOf(store, name))) return [];
    const [time, value] = await Promise.all([nodes.column(name, "time"), nodes.column(name, "value")]);
    return time.map((t, i) => [t, finite(value[i])]);
  };
  function node(through?, ownRules?: object[]) {
    const engine = nodes.node(through);
    if (ownRules) engine.deriver.setRules(deriveSettings.parse(ownRules));
    const at = (name: string, ...samples: [number, number | null][]) => {
      nodes.clock.ms++;
      return engine.push(
        name,
        samples.map(([, value]) => value),
        { times: samples.map(([time]) => time) },
      );
    };
    /** A message from a monitor, about one patient. */
    const tell = (device: string, id: string, timeMs: number, values: Record<string, number>) => {
      nodes.clock.ms++;
      const readings = Object.entries(values).map(([name, value]) => ({
        session: `${device}.${name}`,
        value,
        timeMs,
      }));
      return storeReadings(engine.sessions, readings, 0, { device, id, timeMs });
    };
    return Object.assign(engine, { at, tell });
  }
  const expectRows = (name: string, ...expected) =>
    expect.poll(() => rows(name), { interval: 5 }).toEqual(expected.flat());
  return { ...nodes, node, rows, expectRows };
}

test("a time waits for every input, but no longer than waitMs, and what comes after changes nothing", async () => {
  const { node, clock, rows, expectRows } = rig([sum]);
  const { at } = node();
  await at("x.a", [1, 10], [2, 20]);
  await sleep(50);
  expect(await rows("x.sum")).toEqual([]);
  await at("x.b", [1, 1]);
  await expectRows("x.sum", [[1, 11]]);
  clock.ms += 20;
  await expectRows("x.sum", [[1, 11]], [[2, 21]]);
  await at("x.b", [2, 2]);
  await at("x.a", [3, 30], [60_003, 40]);
  clock.ms += 20;
  await expectRows("x.sum", [[1, 11]], [[2, 21]], [[3, 32]], [[60_003, 40]]);
});

test("it is made with its first result that is not null, and may feed another", async () => {
  const twice = { session: "*.twice", inputs: { x: "*.sum", k: "factor" }, formula: "k * x", waitMs: 0 };
  const { node, expectRows } = rig([twice, sum]);
  const { at } = node();
  await at("factor", [0, 2], [3, 3]);
  await Promise.all([at("x.a", [1, null], [2, 5], [3, null], [4, 7]), at("x.b", [4, 1])]);
  await expectRows("x.twice", [[2, 10]], [[3, null]], [[4, 24]]);
});

test("a new rule starts from the present, with each input's latest sample", async () => {
  const { node, clock, expectRows } = rig([]);
  const { at, deriver } = node();
  await Promise.all([at("x.a", [1, 1], [2, 2]), at("x.b", [1, 100], [2, 200])]);
  deriver.setRules(deriveSettings.parse([sum]));
  await at("x.a", [3, 3]);
  clock.ms += 20;
  await expectRows("x.sum", [[3, 203]]);
});

test("new rules are taken all or nothing, and a changed formula goes on where the old one stopped", async () => {
  const { node, store, expectRows } = rig([sum]);
  const { at, deriver } = node();
  const both = (time: number) => Promise.all([at("x.a", [time, 5]), at("x.b", [time, 2])]);
  const product = { ...sum, formula: "a * b" };
  const faulty = deriveSettings.parse([product, { ...sum, session: "*.other", formula: "c" }]);
  expect(() => deriver.setRules(faulty)).toThrow("derive[1].formula");
  await both(1);
  await expectRows("x.sum", [[1, 7]]);
  deriver.setRules(deriveSettings.parse([product]));
  await both(2);
  await expectRows("x.sum", [[1, 7]], [[2, 10]]);
  expect((await infoOf(store, "x.sum")).definition.derived.formula).toBe("a * b");
});

test("samples that were stored just before a stop give their results after it, though no session was made yet", async () => {
  const { node, expectRows } = rig([sum]);
  const first = node();
  await first.at("x.a", [1, 10], [2, 20]);
  await first.stop();
  await node().at("x.b", [1, 1], [2, 2]);
  await expectRows("x.sum", [[1, 11]], [[2, 22]]);
});

test("results that are all null are not read again after a restart", async () => {
  const { node, store, clock, expectRows } = rig([{ ...sum, formula: "a + b" }]);
  const first = node();
  await first.at("x.a", ...range(0, 5000).map((time) => [time, 1]));
  clock.ms += 20;
  await expect.poll(async () => (await store.load("x.a")).snapshot.notes.feeds[0].seq).toBe(5000);
  await first.stop();
  const { at } = node();
  await Promise.all([at("x.a", [5000, 1]), at("x.b", [5000, 1])]);
  await expectRows("x.sum", [[5000, 2]]);
});

test("an input that runs far ahead waits in its log, and is read a page at a time", async () => {
  const { node, store, expectRows } = rig([{ ...sum, on: ["a"] }]);
  let read = 0;
  const { at } = node(
    intercept(store, async (method, call) => {
      const result = await call();
      if (method === "read") for (const { value = [] } of result?.entries ?? []) read += value.length;
      return result;
    }),
  );
  await at("x.a", [0, 0]);
  for (let from = 0; from < 30_000; from += 500)
    await at("x.b", ...range(from, from + 500).map((time) => [time, time]));
  await expectRows("x.sum", [[0, 0]]);
  expect(read).toBeLessThan(3000);
  await at("x.a", [29_000, 0]);
  await expectRows("x.sum", [[0, 0]], [[29_000, 29_000]]);
  expect(read).toBeGreaterThan(25_000);
});

test.each([false, true])("a write that fails is made once after all (it had landed: %s)", async (lands) => {
  const { node, store, expectRows } = rig([sum]);
  let failures = 0;
  const { at } = node(
    intercept(store, async (method, call) => {
      if (method !== "append" || --failures !== 0) return call();
      if (lands) await call();
      throw outage();
    }),
  );
  for (const time of [1, 2, 3]) {
    failures = time === 2 ? 3 : 0;
    await Promise.all([at("x.a", [time, 1]), at("x.b", [time, 1])]);
    await sleep(20);
  }
  await expectRows("x.sum", [[1, 2]], [[2, 2]], [[3, 2]]);
});

test("samples that retention took before they were read are named as a gap", async () => {
  const { node, store, logged, expectRows } = rig([{ ...sum, inputs: { a: "*.a" }, formula: "a" }]);
  const first = node();
  await first.at("x.a", [1, 1]);
  await expectRows("x.sum", [[1, 1]]);
  first.deriver.stop();
  const { epoch } = await first.at("x.a", [2, 2], [3, 3], [4, 4]);
  await first.sessions.checkpoint("x.a");
  await store.trim(SAMPLES, "x.a", epoch, 3);
  await first.stop();
  const { call } = await startServer({ derive: [{ ...sum, inputs: { a: "*.a" }, formula: "a" }] }, { store });
  await expectRows("x.sum", [[1, 1]], [[4, 4]]);
  expect((await call("GET", "/v1/sessions/x.sum")).body.warnings).toEqual([
    expect.stringMatching(/seq 2.*x\.a.* 2 to 3/),
  ]);
  expect(logged).toEqual([]);
});

test("a deleted result starts again from the present, and a deleted input is null", async () => {
  const { node, clock, expectRows } = rig([sum]);
  const { at, sessions } = node();
  await Promise.all([at("x.a", [1, 10]), at("x.b", [1, 1])]);
  await expectRows("x.sum", [[1, 11]]);
  await sessions.remove("x.sum");
  await Promise.all([at("x.a", [2, 20]), at("x.b", [2, 2])]);
  await expectRows("x.sum", [[2, 22]]);
  await sessions.remove("x.b");
  await at("x.a", [3, 30]);
  clock.ms += 20;
  await expectRows("x.sum", [[2, 22]], [[3, 30]]);
  await Promise.all([at("x.a", [4, 40]), at("x.b", [4, 4])]);
  await expectRows("x.sum", [[2, 22]], [[3, 30]], [[4, 44]]);
});

describe.each(["live", "catching up"])("resets, %s", (mode) => {
  /** Runs `feed` after the first result, on a node that derives as it goes, or else on one that leaves that to the next. */
  async function run(derive: object[], feed) {
    const nodes = rig(derive);
    const engine = nodes.node();
    await engine.tell("x", "p1", 1, { a: 10, b: 1 });
    await nodes.expectRows(derive[0].session.replace("*", "x"), [[1, 11]]);
    if (mode !== "live") engine.deriver.stop();
    const settle = async () => {
      nodes.clock.ms += 20;
      await sleep(mode === "live" ? 100 : 0);
    };
    await feed({ ...engine, settle }, nodes);
    if (mode !== "live") nodes.node();
    nodes.clock.ms += 5000;
    return nodes;
  }
  const high = { name: "high", above: 5 };

  test("an input is null from its reset to its next sample, and the result is not reset", async () => {
    const { expectRows, story } = await run([sum], async ({ at, sessions, settle }) => {
      await at("x.a", [2, 20]);
      await settle();
      await sessions.reset("x.b");
      await at("x.a", [3, 30]);
      await settle();
      await at("x.b", [4, 4]);
    });
    await expectRows("x.sum", [[1, 11]], [[2, 21]], [[3, 30]], [[4, 34]]);
    expect(await story("x.sum")).toEqual([]);
  });

  test("a new patient resets the result once, and is not mixed with the last", async () => {
    const { expectRows, story } = await run([{ ...sum, alerts: [high] }], async ({ tell, settle }) => {
      await tell("x", "p2", 2, { a: 20 });
      await settle();
      await tell("x", "p2", 3, { a: 30, b: 3 });
    });
    await expectRows("x.sum", [[1, 11]], [[2, 20]], [[3, 33]]);
    expect(await story("x.sum")).toEqual([
      "high raised",
      "high cleared reset",
      "reset patient",
      "high raised",
    ]);
  });

  test("a result that still waits when the patient changes is not shown as the next one's", async () => {
    const { expectRows, story } = await run([sum], async ({ tell }) => {
      await tell("x", "p1", 2, { a: 20 });
      await tell("x", "p2", 3, { b: 3 });
      await tell("x", "p3", 4, { a: 40, b: 4 });
    });
    await expectRows("x.sum", [[1, 11]], [[4, 44]]);
    expect(await story("x.sum")).toEqual(["reset patient", "reset patient"]);
  });

  test("a result on another device is reset once, between the two patients' results", async () => {
    const rule = { ...sum, session: "out-*.total" };
    const { expectRows, events, node, clock } = await run([rule], async ({ tell }) => {
      await tell("x", "p1", 2, { a: 20 });
      await tell("x", "p2", 3, { a: 30 });
    });
    await expectRows("out-x.total", [[1, 11]], [[2, 21]], [[3, 30]]);
    await node().tell("x", "p2", 4, { a: 40, b: 4 });
    clock.ms += 5000;
    await expectRows("out-x.total", [[1, 11]], [[2, 21]], [[3, 30]], [[4, 44]]);
    expect(await events("out-x.total")).toMatchObject([{ reason: "patient", seq: 2, time: 3 }]);
  });

  test("a discharge resets it once, and a formula's result begins no stay", async () => {
    const rule = { ...sum, formula: "(a ?? 0) + (b ?? 0)" };
    const { expectRows, story, node } = await run([rule], async ({ at, devices }) => {
      await devices.stays.discharge("x", {});
      await at("x.a", [2, null]);
    });
    await expectRows("x.sum", [[1, 11]], [[2, 0]]);
    expect((await story("x.sum")).filter((event) => event.startsWith("reset"))).toEqual(["reset discharge"]);
    expect(await node().devices.stays.list("x")).toHaveLength(1);
  });

  test("a change that comes both directly and through another device's result resets it once", async () => {
    const via = { session: "out-*.copy", inputs: { b: "*.b" }, formula: "b" };
    const rule = { ...sum, session: "top-*.total", inputs: { a: "*.a", b: "out-*.copy" } };
    const { expectRows, story } = await run([rule, via], async ({ tell }) => {
      await tell("x", "p2", 2, { a: 20 });
    });
    await expectRows("top-x.total", [[1, 11]], [[2, 20]]);
    expect(await story("top-x.total")).toEqual(["reset patient"]);
  });

  test("a change that was cut short after one input is finished before the next result", async () => {
    const { expectRows, story } = await run([sum], async ({ tell, at, sessions, dueWatch }) => {
      dueWatch.stop();
      const follow = vi.spyOn(sessions, "follow");
      follow.mockImplementation((name, device) =>
        name === "x.a" ? Sessions.prototype.follow.call(sessions, name, device) : Promise.reject(outage()),
      );
      await tell("x", "p2", 2, { a: 0 });
      follow.mockRestore();
      await at("x.a", [2, 20]);
    });
    await expectRows("x.sum", [[1, 11]], [[2, 20]]);
    expect(await story("x.sum")).toEqual(["reset patient"]);
  });
});

test("a reset that the join made is not taken for another change after a restart", async () => {
  const { node, story, clock, expectRows } = rig([
    { ...sum, session: "out-*.total", inputs: { a: "*.a", b: "out-x.b" } },
  ]);
  const first = node();
  await first.at("out-x.b", [1, 1], [9, 1]);
  await first.tell("x", "p1", 1, { a: 10 });
  await expectRows("out-x.total", [[1, 11]]);
  await first.tell("x", "p2", 2, { c: 0 });
  await expect.poll(() => story("out-x.total")).toEqual(["reset patient"]);
  await first.stop();
  await node().tell("x", "p2", 3, { a: 30 });
  clock.ms += 5000;
  await expectRows("out-x.total", [[1, 11]], [[3, 31]]);
  expect(await story("out-x.total")).toEqual(["reset patient"]);
});

test("over HTTP it is a session like any other that shows its formula, takes no pushes, and outlives its rule", async () => {
  const store = new MemoryStore();
  const rule = { ...sum, unit: "u", filter: { type: "ma", b: [2] }, alerts: [{ name: "high", above: 20 }] };
  const { call, service } = await startServer({ rules, derive: [rule] }, { store });
  const push = (name: string, value: number, time = 1) =>
    call("POST", `/v1/sessions/${name}/samples`, { values: [value], times: [time] });
  const view = async (name: string) => (await call("GET", `/v1/sessions/${name}`)).body;
  const retune = async () =>
    (await call("POST", "/v1/retune", { match: "*.sum" })).body.sessions.map(({ outcome }) => outcome);
  await push("x.b", 1, 0);
  await push("x.a", 10);
  await expect.poll(async () => (await view("x.sum")).latest).toMatchObject({ value: 11, level: 22 });
  const { definition } = await view("x.sum");
  expect(definition).toMatchObject({
    unit: "u",
    derived: { formula: sum.formula, inputs: { a: "x.a", b: "x.b" } },
  });
  expect((await call("GET", "/v1/alerts")).body.alerts).toMatchObject([{ session: "x.sum", name: "high" }]);

  await push("y.b", 1);
  for (const name of ["x.sum", "y.sum"]) expect((await push(name, 1)).status).toBe(409);
  expect((await call("PUT", "/v1/sessions/y.sum", { filter: none })).status).toBe(409);
  expect((await call("PUT", "/v1/sessions/forged", definition)).status).toBe(400);
  expect((await call("PUT", "/v1/sessions/x.sum", definition)).status).toBe(200);
  expect(await retune()).toEqual(["unchanged"]);
  const { body } = await call("PUT", "/v1/sessions/x.sum?replace=true", { filter: none });
  expect(body.definition.derived).toEqual(definition.derived);
  expect(await retune()).toEqual(["changed"]);
  expect((await view("x.sum")).definition).toEqual(definition);

  service.engine.deriver.setRules([]);
  await push("x.a", 20, 2);
  await sleep(60);
  expect(await view("x.sum")).toMatchObject({
    seq: 1,
    warnings: [expect.stringContaining("no derive rule")],
  });
  expect(await retune()).toEqual(["no_rule"]);
});

test("a pushed session keeps its name and its samples, and the conflict is named", async () => {
  const { node, logged, store, expectRows } = rig([sum]);
  const { at, sessions } = node();
  await at("x.sum", [1, 7]);
  await Promise.all([at("x.a", [2, 1]), at("x.b", [2, 1])]);
  await expect
    .poll(() => logged)
    .toMatchObject([{ session: "x.sum", msg: expect.stringContaining("*.sum") }]);
  await at("x.sum", [3, 8]);
  await expectRows("x.sum", [[1, 7]], [[3, 8]]);
  const { call, close } = await startServer({ rules, derive: [sum] }, { store });
  await expect
    .poll(async () => (await call("GET", "/v1/sessions/x.sum")).body.warnings)
    .toEqual([logged[0].msg]);
  await close();
  await sessions.remove("x.sum");
  await Promise.all([at("x.a", [4, 1]), at("x.b", [4, 1])]);
  await expectRows("x.sum", [[4, 2]]);
});

test("a wait does not run out on a sample that came in time and is still being stored, or derived", async () => {
  const next = {
    session: "*.next",
    inputs: { a: "*.a", sum: "*.sum" },
    formula: "a + (sum ?? 0)",
    waitMs: 20,
  };
  const { node, store, clock, expectRows } = rig([next, sum]);
  let delayMs = 0;
  const { at } = node(
    intercept(store, (method, call) => (method === "create" ? sleep(delayMs).then(call) : call())),
  );
  await at("x.a", [1, 10]);
  delayMs = 150;
  const slow = at("x.b", [1, 1]);
  clock.ms += 1000;
  await slow;
  await expectRows("x.next", [[1, 21]]);
});

test("a result that is deleted while its inputs are busy does not bring its history back", async () => {
  const { node, store, expectRows } = rig([{ ...sum, inputs: { a: "*.a" }, formula: "a" }]);
  const { at, sessions } = node(
    intercept(store, (method, call) => (method === "remove" ? sleep(50).then(call) : call())),
  );
  await at("x.a", [1, 1]);
  await expectRows("x.sum", [[1, 1]]);
  await Promise.all([sessions.remove("x.sum"), at("x.a", [2, 2])]);
  await at("x.a", [3, 3]);
  await expectRows("x.sum", [[3, 3]]);
});
