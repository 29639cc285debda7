import { createHmac } from "node:crypto";
import { describe, expect, test } from "vitest";
import { storeReadings } from "../../src/sessions/readings.js";
import { MemoryStore } from "../../src/store/memory-store.js";
import { inspect } from "../../src/subscriptions/history.js";
import { none, startNodes } from "../sessions/rig.js";
import { intercept, outage } from "../support/faulty-store.js";
import { count } from "../support/socket.js";

const high = { name: "high", above: 100 };
const alerts = [high, { name: "off", missing: true }, { name: "quiet", quietMs: 60_000 }];
const rules = [{ match: "*", filter: none, alerts }];
const ada = { by: "Ada" };

function startWard(settings = {}, store = new MemoryStore()) {
  const ward = startNodes({ rules, ...settings }, store);
  const { clock, node } = ward;
  /** A monitor's message, by default dated now. */
  const report = (id: string, values: object, timeMs = clock.ms, to = node()) => {
    const readings = Object.entries(values).map(([channel, value]) => ({
      session: `bed.${channel}`,
      value,
      timeMs,
      checkTimes: true,
    }));
    return storeReadings(to.sessions, readings, 0, { device: "bed", id, timeMs });
  };
  /** Lets time pass, under a node that has been up for long enough to raise silence. */
  const wait = async (ms: number) => {
    const watcher = node();
    clock.ms += ms;
    await watcher.dueWatch.run();
  };
  const view = (name: string) => inspect(store, name, clock.ms);
  return { ...ward, report, wait, view, stays: () => node().devices.stays.list("bed") };
}

describe("a stay", () => {
  test("ends with another patient, and leaves nothing of the last one current", async () => {
    const { report, wait, view, stays, story, clock, events } = startWard();
    const startMs = clock.ms;
    await report("A", { hr: 60, cuff: 180 });
    await wait(5000);
    await report("B", { hr: 70 });
    expect(await stays()).toEqual([
      { stay: 1, from: startMs, to: startMs + 5000 },
      { stay: 2, from: startMs + 5000, to: null },
    ]);
    expect(await view("bed.hr")).toMatchObject({ stay: 2, latest: { value: 70 } });
    await report("B", { cuff: null });
    await wait(120_000);
    expect(await view("bed.cuff")).toMatchObject({ stay: 2, latest: null });
    expect(await story("bed.cuff")).toEqual(["high raised", "high cleared reset", "reset patient"]);
    await report("B", { cuff: 190 });
    await wait(120_000);
    expect((await events("bed.cuff")).map(({ name, stay }) => [name, stay]).slice(1)).toEqual([
      ["high", 1],
      [undefined, undefined],
      ["high", 2],
      ["quiet", 2],
    ]);
  });

  test.each([-5000, 0, 500])(
    "is not disturbed by the last patient's message from %d ms after it began",
    async (ms) => {
      const { report, wait, view, stays, active, clock, flags, story } = startWard();
      await report("A", { hr: 60, cuff: 90, temp: 37 });
      await wait(10_000);
      const changeMs = clock.ms;
      await report("B", { hr: 70 });
      await wait(1000);
      await report("B", { cuff: 180 });
      await report("A", { hr: 61, cuff: 91, temp: 36, rr: 12 }, changeMs + ms);
      expect([(await stays()).length, await active("bed.cuff")]).toEqual([2, ["high"]]);
      expect(await story("bed.hr")).toEqual(["reset patient"]);
      for (const name of ["bed.temp", "bed.rr"]) {
        expect((await view(name)).latest).toBeNull();
        expect((await flags(name)).at(-1)).toBe("late");
      }
    },
  );

  test("begins within 30 s for a patient who returns on a clock that is behind", async () => {
    const { report, node, clock, stays, active } = startWard();
    const here = node();
    await report("A", { hr: 60 });
    clock.ms += 1000;
    await report("B", { hr: 60 });
    for (const _ of count(0, 61)) {
      clock.ms += 1000;
      await report("A", { hr: 150 }, clock.ms - 600_000, here);
      if ((await active("bed.hr")).length > 0) break;
    }
    expect([(await stays()).length, await active("bed.hr")]).toEqual([3, ["high"]]);
    expect(clock.ms - 1_002_000).toBeLessThanOrEqual(30_000);
  });

  test("begins with a machine's first reading after a discharge", async () => {
    const { node, wait, view, stays, story, clock, events } = startWard();
    for (const name of ["bed", "bed.a", "bed.b", "bed-2.a"]) await node().push(name, [200]);
    await wait(1000);
    for (const _ of ["once", "again"]) await node().devices.stays.discharge("bed", ada);
    await node().sessions.open("bed.new", { filter: none, alerts });
    await node().push("bed.a", [null]);
    await wait(120_000);
    for (const name of ["bed", "bed.a"])
      expect(await story(name)).toEqual(["high raised", "high cleared reset", "reset discharge"]);
    expect((await events("bed.a"))[1]).toMatchObject({ type: "action", action: "discharge", by: "Ada" });
    expect([await story("bed.new"), await stays()]).toEqual([[], []]);
    expect(await story("bed-2.a")).toEqual(["high raised", "quiet raised"]);
    await Promise.all([node().push("bed.a", [1]), node().push("bed.new", [200])]);
    expect(await stays()).toEqual([{ stay: 1, from: clock.ms, to: null }]);
    expect(await events("bed.new")).toMatchObject([{ name: "high", stay: 1 }]);
    await wait(2000);
    expect(await view("bed.b")).toMatchObject({ stay: 1, latest: null });
  });

  test("is ended by a message only for its own patient, and only once", async () => {
    const { node, report, wait, stays, clock } = startWard();
    const depart = (id: string, timeMs: number) => node().devices.stays.depart({ device: "bed", id, timeMs });
    await report("A", { hr: 60 });
    await wait(10_000);
    const leftMs = clock.ms;
    expect([await depart("B", leftMs), await depart("A", leftMs), await depart("A", leftMs)]).toEqual([
      false,
      true,
      false,
    ]);
    await report("A", { hr: 60 }, leftMs - 1000);
    await wait(1000);
    await report("A", { hr: null });
    expect(await stays()).toMatchObject([{ to: leftMs }]);
    await report("A", { hr: 60 });
    expect(await depart("A", leftMs)).toBe(false);
    expect(await stays()).toMatchObject([{ to: leftMs }, { to: null }]);
  });

  test.each(count(0, 5))(
    "that was cut off after %d writes is ended everywhere by another node",
    async (writes) => {
      const { node, report, wait, story, store, stays } = startWard();
      await report("A", { a: 200, b: 200, c: 200, d: 200 });
      let left = writes;
      const dying = node(
        intercept(store, (method, call) =>
          method === "append" && left-- <= 0 ? Promise.reject(outage()) : call(),
        ),
      );
      await dying.devices.stays.discharge("bed", ada).catch(() => {});
      await dying.stop();
      await wait(1000);
      const ended = writes > 0 ? ["high cleared reset", "reset discharge"] : [];
      for (const channel of "abcd") expect(await story(`bed.${channel}`)).toEqual(["high raised", ...ended]);
      expect((await stays())[0].to === null).toBe(writes === 0);
    },
  );

  test("keeps what was tailored to it until it ends, through new rules and a producer's open", async () => {
    const { node, report, view, wait, events, active } = startWard();
    await report("A", { hr: 110 });
    const usual = (await view("bed.hr")).definition;
    const tailor = (above: number) =>
      node().sessions.open(
        "bed.hr",
        { filter: { type: "median", width: 1 }, label: "Own", alerts: [{ ...high, above }] },
        { actor: ada, untilStay: true },
      );
    for (const above of [130, 140]) await tailor(above);
    expect((await events("bed.hr")).at(-1)).toMatchObject({
      action: "retune",
      by: "Ada",
      from: { alerts: [{ above: 130 }] },
      to: { alerts: [{ above: 140 }] },
    });
    await node().sessions.open("bed.hr", usual);
    await node().sessions.retuneAfterStay("bed.hr", { ...usual, unit: "bpm" });
    expect(await view("bed.hr")).toMatchObject({ definition: { label: "Own" }, afterStay: usual });
    await wait(1000);
    await report("B", { hr: 110 });
    const { definition, afterStay } = await view("bed.hr");
    expect([definition, afterStay, await active("bed.hr")]).toEqual([
      { ...usual, unit: "bpm" },
      undefined,
      ["high"],
    ]);
    const wiping = { ...usual, retention: { maxEstimates: 1 } };
    await expect(
      node().sessions.open("bed.hr", wiping, { actor: ada, untilStay: true }),
    ).rejects.toMatchObject({ code: "invalid" });
    await expect(node().sessions.open("other", usual, { actor: ada, untilStay: true })).rejects.toMatchObject(
      { code: "not_found" },
    );
  });

  test.each([
    ["A", 2000, [], 1],
    ["B", 2000, ["reset patient"], 1],
    ["B", 500, [], 0],
  ])("that format 2 began with A takes %s at %d as that did", async (id, timeMs, resets, stayCount) => {
    const { report, story, stays, store, node } = startWard();
    for (const name of ["bed.hr", "bed.cuff"]) {
      await node().push(name, [1], { times: [1000] });
      const { info, snapshot } = await store.load(name);
      const subject = createHmac("sha256", info.epoch).update("A").digest("base64url").slice(0, 16);
      await store.append(name, info, { snapshot: { ...snapshot, notes: { subject, subjectMs: 900 } } });
    }
    await report(id, { hr: 1 }, timeMs);
    expect([await story("bed.cuff"), (await stays()).length]).toEqual([resets, stayCount]);
  });

  test.each(["directly", "after a discharge"])(
    "that begins %s on a monitor whose clock is behind is judged from its first sample",
    async (how) => {
      const { report, node, clock, active } = startWard();
      await report("A", { hr: 60, cuff: 90 });
      clock.ms += 1000;
      if (how !== "directly") await node().devices.stays.discharge("bed", ada);
      await report("B", { hr: 200 }, clock.ms - 600_000);
      clock.ms += 1000;
      await report("B", { cuff: 200 }, clock.ms - 600_000);
      expect([await active("bed.hr"), await active("bed.cuff")]).toEqual([["high"], ["high"]]);
    },
  );

  test.each([0, 600_000])(
    "of an unnamed patient, on a clock %d ms ahead, is not ended by a discharge from before it began",
    async (aheadMs) => {
      const { node, clock, active } = startWard();
      const push = () => node().push("bed.hr", [200], { times: [clock.ms + aheadMs] });
      const depart = (id: string, timeMs: number) =>
        node().devices.stays.depart({ device: "bed", id, timeMs });
      await push();
      const leftMs = clock.ms;
      await node().devices.stays.discharge("bed", ada);
      clock.ms += 60_000;
      await push();
      clock.ms += 60_000;
      expect([await depart("A", leftMs), await active("bed.hr")]).toEqual([false, ["high"]]);
      expect([await depart("B", clock.ms), await active("bed.hr")]).toEqual([true, []]);
    },
  );

  test("ends no later than now for a discharge dated an hour ahead, so that its cancelling hides nothing", async () => {
    const { node, report, clock, stays, active } = startWard();
    await report("A", { hr: 60 });
    clock.ms += 1000;
    const leftMs = clock.ms;
    const depart = () => node().devices.stays.depart({ device: "bed", id: "A", timeMs: leftMs + 3_600_000 });
    await depart();
    expect(await stays()).toMatchObject([{ to: leftMs }]);
    clock.ms += 1000;
    await report("A", { hr: 200 });
    expect([await depart(), await active("bed.hr")]).toEqual([false, ["high"]]);
  });

  test("of a device with a dot in its name is joined by a new session, whose alert then stays", async () => {
    const { node, wait, story, view } = startWard();
    await node().push("icu.3.hr", [60]);
    await node().devices.stays.discharge("icu.3", ada);
    await node().push("icu.3.cuff", [200]);
    await wait(2000);
    expect(await story("icu.3.cuff")).toEqual(["high raised"]);
    expect(await view("icu.3.cuff")).toMatchObject({ stay: 1, latest: { value: 200 } });
  });

  test.each(["bed.ecg", "bed.ecg.st"])(
    "cannot be ended for %s alone, which would leave its bed",
    async (part) => {
      const { node, report, wait, view } = startWard();
      await report("A", { hr: 60, "ecg.st": 200 });
      await expect(node().devices.stays.discharge(part, ada)).rejects.toMatchObject({ code: "conflict" });
      await wait(1000);
      await report("B", { hr: 60 });
      expect(await view("bed.ecg.st")).toMatchObject({ stay: 2, latest: null });
    },
  );

  test.each(["before", "after"])("can be ended though its record was lost %s it began", async (when) => {
    const { node, store, view, active } = startWard();
    const lose = async () => store.remove("~bed", (await store.load("~bed")).info.epoch);
    await node().push("bed.hr", [60]);
    await node().devices.stays.discharge("bed", ada);
    if (when === "before") await lose();
    await node().push("bed.hr", [200]);
    if (when === "after") await lose();
    await node().devices.stays.discharge("bed", ada);
    expect([(await view("bed.hr")).latest, await active("bed.hr")]).toEqual([null, []]);
  });

  test("is no session, and goes with its device's last one", async () => {
    const { report, stays, store, node } = startWard();
    await report("A", { a: 1, b: 1 });
    expect([store.size, (await store.list({ prefix: "", limit: 9 })).length]).toEqual([2, 2]);
    await node().sessions.remove("bed.a");
    expect(await stays()).toHaveLength(1);
    await node().sessions.remove("bed.b");
    expect([await stays(), store.size]).toEqual([[], 0]);
  });
});

describe("a pause", () => {
  const slow = [{ match: "*", filter: none, alerts: [{ ...high, forMs: 5000 }, alerts[2]] }];
  const pause = (ward, match: string, forMs: number, covered = ["*"]) =>
    ward.node().devices.pauses.pause(match, covered, forMs, ada);

  test("clears alerts and raises none, also for a new session, and then the waits start again", async () => {
    const ward = startWard({ rules: slow });
    const { node, wait, story, active, column } = ward;
    const pushFor = async (seconds: number, names: string[]) => {
      for (const _ of count(1, seconds)) {
        for (const name of names) await node().push(name, [200]);
        await wait(1000);
      }
    };
    await node().push("bed.silent", [1]);
    await pushFor(6, ["bed.hr"]);
    expect(await pause(ward, "bed.*", 100_000)).toEqual({ sessions: 2, until: ward.clock.ms + 100_000 });
    await pushFor(105, ["bed.hr", "bed.new"]);
    expect([await story("bed.hr"), await story("bed.new")]).toEqual([
      ["high raised", "high cleared paused"],
      [],
    ]);
    expect(await column("bed.hr", "level")).toEqual(Array(111).fill(200));
    await pushFor(1, ["bed.hr", "bed.new"]);
    expect([await active("bed.hr"), await active("bed.new")]).toEqual([["high"], ["high"]]);
    await wait(53_999);
    expect(await story("bed.silent")).toEqual([]);
    await wait(60_000);
    expect((await ward.events("bed.silent")).at(-1)).toMatchObject({ name: "quiet", time: 1_166_000 });
  });

  test("ends early for part of its sessions, and keeps to what its token covers", async () => {
    const ward = startWard();
    const names = ["a.1", "a.2", "b.1"];
    for (const name of names) await ward.node().push(name, [1]);
    await pause(ward, "*", 60_000, ["a.*", "c.*"]);
    await pause(ward, "*.2", 0);
    await ward.wait(2000);
    for (const name of [...names, "c.1", "c.2", "d.1"]) await ward.node().push(name, [200]);
    const raised = await ward.store.listActive({ prefix: "", limit: 9 });
    expect(raised.map(({ name }) => name)).toEqual(["a.2", "b.1", "c.2", "d.1"]);
    expect(await ward.node().devices.pauses.list(() => true)).toMatchObject([
      { session: "a.1", by: "Ada" },
      { session: "c.1" },
    ]);
  });

  test("ends with the stay, also for the next patient's new sessions", async () => {
    const ward = startWard();
    await ward.report("A", { hr: 60 });
    await pause(ward, "bed.*", 600_000);
    await ward.wait(2000);
    await ward.report("B", { hr: 200, rr: 200 });
    await pause(ward, "other", 1000);
    await ward.wait(2000);
    expect([await ward.active("bed.hr"), await ward.active("bed.rr")]).toEqual([["high"], ["high"]]);
  });

  test("that a kill cut short is finished by another node", async () => {
    const ward = startWard();
    await ward.node().push("a", [200]);
    const dying = ward.node(
      intercept(ward.store, (method, call) => (method === "append" ? Promise.reject(outage()) : call())),
    );
    await expect(dying.devices.pauses.pause("*", ["*"], 60_000, ada)).rejects.toThrow();
    await dying.stop();
    await ward.wait(1000);
    expect(await ward.story("a")).toEqual(["high raised", "high cleared paused"]);
  });

  test("that a kill cut short does not pass to the next patient", async () => {
    const ward = startWard();
    await ward.report("A", { hr: 60 });
    const dying = ward.node(
      intercept(ward.store, (method, call) => (method === "append" ? Promise.reject(outage()) : call())),
    );
    await expect(dying.devices.pauses.pause("*", ["*"], 60_000, ada)).rejects.toThrow();
    await dying.stop();
    ward.clock.ms += 500;
    await ward.report("B", { hr: 200 });
    await ward.wait(2000);
    expect(await ward.active("bed.hr")).toEqual(["high"]);
  });
});
