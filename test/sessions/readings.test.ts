import { expect, test } from "vitest";
import { storeReadings } from "../../src/sessions/readings.js";
import { intercept, outage } from "../support/faulty-store.js";
import { count } from "../support/socket.js";
import { startNodes } from "./rig.js";

/** A running total shows every sample since the last reset. */
const filter = { type: "arma", b: [1], a: [1, -1] };
const rules = [
  { match: "named", filter, unit: "degrees" },
  { match: "*", filter, alerts: [{ name: "high", above: 100 }] },
];
const reading = (session: string, timeMs: number, value, unit?: string) => ({
  session,
  timeMs,
  value,
  unit,
  dropRepeats: true,
});
const send = ({ sessions }, readings, subject?) => storeReadings(sessions, readings, 0, subject);

test("a sample equal to the latest is dropped and counted, in one list and on any node", async () => {
  const { node, column } = startNodes({ rules });
  const [first, second] = [node(), node()];
  const { stored } = await send(
    first,
    [5, 5, 5, null, null, 5].map((value) => reading("s", 1, value)),
  );
  expect(stored.get("s")).toMatchObject({ seq: 3, accepted: 3, duplicates: 3 });
  await send(second, [reading("s", 1, 5), reading("s", 2, 5)]);
  expect((await send(first, [reading("s", 2, 5)])).stored.get("s")).toMatchObject({ seq: 4, accepted: 0 });
  await send(first, [{ ...reading("s", 2, 5), dropRepeats: false }]);
  expect(await column("s", "value")).toEqual([5, Number.NaN, 5, 5, 5]);
});

test("resent messages of a waveform are stored once, and an older sample that is new is kept", async () => {
  const { node, column } = startNodes({ rules, limits: { maxValuesPerPush: 300 } });
  const message = (i: number) => count(1, 500).map((k) => reading("s", 1000 * i + 2 * k, k % 7));
  const before = node();
  for (const i of count(0, 4)) await send(before, message(i));
  const after = node();
  for (const i of count(1, 5)) await send(after, message(i));
  expect(await column("s", "time")).toEqual(count(1, 3000).map((k) => 2 * k));
  const { stored } = await send(after, [
    reading("s", 3, 0),
    reading("s", 4, 99),
    reading("s", 6000, 500 % 7),
  ]);
  expect(stored.get("s")).toMatchObject({ accepted: 2, duplicates: 1 });
});

test.each([
  [true, 900_000],
  [false, 900_000],
  [true, 9_000_000],
  [false, 9_000_000],
])("a resend is recognised after many older samples (checkTimes %s, time %d)", async (checkTimes, timeMs) => {
  const { node, column } = startNodes({ rules });
  const at = (ms: number) => ({ ...reading("s", ms, 1), checkTimes });
  const here = node();
  for (const ms of [timeMs, ...count(1, 200)]) await send(here, [at(ms)]);
  for (const to of [here, node()]) await send(to, [at(timeMs)]);
  expect(await column("s", "time")).toEqual([timeMs, ...count(1, 200)]);
});

test.each([true, false])(
  "a live sample after a restart reads one page of the log (checkTimes %s)",
  async (checkTimes) => {
    const { node, store, clock } = startNodes({ rules });
    const live = (to) => {
      clock.ms += 1000;
      return send(to, [{ ...reading("s", clock.ms - 50, 1), checkTimes }]);
    };
    const before = node();
    for (const _ of count(1, 300)) await live(before);
    const calls = [];
    const after = node(intercept(store, (method, call) => calls.push(method) && call()));
    await after.sessions.checkpoint("s");
    calls.length = 0;
    await live(after);
    expect(calls.filter((method) => method === "read")).toHaveLength(1);
  },
);

test("a resent list that has its newest sample first is stored once", async () => {
  const { node, column } = startNodes({ rules });
  const list = [30, 20, 10].map((timeMs) => reading("s", timeMs, 1));
  const here = node();
  for (const to of [here, here, node()]) await send(to, list);
  expect(await column("s", "time")).toEqual([30, 20, 10]);
});

test("a value that comes back within one tick of the clock is kept, and its resend is not", async () => {
  const { node, column } = startNodes({ rules });
  const here = node();
  for (const values of [[61], [62, 61], [62, 61]]) {
    await send(
      here,
      values.map((value) => reading("s", 1, value)),
    );
  }
  expect(await column("s", "value")).toEqual([61, 62, 61]);
});

test("a steady value is no repeat when the device's clock goes back by an hour", async () => {
  const { node, column, clock } = startNodes({ rules });
  const here = node();
  const hour = count(1, 60).map((minute) => minute * 60_000);
  for (const timeMs of [...hour, ...hour]) {
    clock.ms += 60_000;
    await send(here, [reading("spo2", timeMs, 98)]);
  }
  expect(await column("spo2", "time")).toEqual([...hour, ...hour]);
});

test("a resend is recognised after a long outage, and so are the hours that a logger sends again", async () => {
  const { node, column, clock } = startNodes({ rules });
  const hourMs = 3_600_000;
  for (const last of count(3, 8)) {
    clock.ms += hourMs;
    await send(
      node(),
      count(last - 2, last).map((hour) => reading("logger", hour * hourMs, 1)),
    );
  }
  expect(await column("logger", "time")).toEqual(count(1, 8).map((hour) => hour * hourMs));
  for (const timeMs of [1, 2, 3, 2, 3]) {
    if (timeMs === 2) clock.ms += 24 * hourMs;
    await send(node(), [reading("s", timeMs, 1)]);
  }
  expect(await column("s", "time")).toEqual([1, 2, 3]);
});

/** Notes the store's calls, but for a read of no items, which only checks a head. */
const noting = (store, calls) =>
  intercept(store, (method, call, args) => {
    if (method !== "read" || args[3] > 0) calls.push(method);
    return call();
  });

test("history that is sent newest first does not read the log for each sample", async () => {
  const { node, store, column } = startNodes({ rules });
  const calls = [];
  const here = node(noting(store, calls));
  const times = count(1, 50).reverse();
  for (const timeMs of times) await send(here, [reading("s", timeMs, 1)]);
  expect(calls).not.toContain("read");
  await send(here, [reading("s", 20, 1)]);
  expect(await column("s", "time")).toEqual(times);
});

test("readings are never refused for the number of events that they give", async () => {
  const alerts = count(1, 16).map((above) => ({ name: `a${above}`, above }));
  const { node, events } = startNodes({ rules: [{ match: "*", filter: { type: "none" }, alerts }] });
  const { stored } = await send(
    node(),
    count(1, 1400).map((timeMs) => reading("s", timeMs, 100 * (timeMs % 2))),
  );
  expect(stored.get("s")).toMatchObject({ accepted: 1400 });
  expect(await events("s")).toHaveLength(16 * 1400);
});

test("a device whose patient stays, and whose times rise or stand still, costs no read of a log", async () => {
  const { node, store } = startNodes({ rules });
  const calls = [];
  const here = node(noting(store, calls));
  for (const timeMs of count(1, 5)) {
    calls.length = 0;
    await send(here, [reading("bed.hr", timeMs, 1), reading("bed.cuff", 0, 1)], {
      device: "bed",
      id: "A",
      timeMs,
    });
  }
  expect(calls.filter((method) => method !== "due")).toEqual(["append", "append"]);
});

test("a session takes its reading's unit, and is reset when that changes", async () => {
  const { node, store, column, story } = startNodes({ rules });
  const unitOf = async (name: string) => (await store.load(name)).info.definition.unit;
  for (const name of ["s", "named"]) await send(node(), [reading(name, 1, 20, "°C"), reading(name, 2, 20)]);
  expect([await unitOf("s"), await unitOf("named")]).toEqual(["°C", "degrees"]);
  for (const name of ["s", "named"]) {
    await send(node(), [reading(name, 3, 20, "°C"), reading(name, 4, 68, "°F")]);
    await send(node(), [reading(name, 5, 1, "°F")]);
    expect(await column(name, "level")).toEqual([20, 40, 60, 68, 69]);
    expect(await story(name)).toEqual(["reset unit"]);
  }
  expect([await unitOf("s"), await unitOf("named")]).toEqual(["°F", "degrees"]);
});

/** A message from the bed: a heart rate, and perhaps a cuff pressure. */
function fromBed(to, id: string, timeMs: number, more = []) {
  return send(to, [reading("bed.hr", timeMs, 60), ...more], { device: "bed", id, timeMs });
}

test("a new patient resets all of the bed's sessions and no others, after a restart too", async () => {
  const { node, store, column, story } = startNodes({ rules });
  const cuff = reading("bed.cuff", 1, 180);
  await send(node(), [reading("bed.hr", 0, 1), reading("bed2.cuff", 0, 180)]);
  await fromBed(node(), "patient A", 1, [cuff, reading("bed.temp", 1, 37)]);
  await fromBed(node(), "patient B", 2, [cuff]);
  await fromBed(node(), "patient B", 3, [reading("bed.temp", 3, 36)]);
  expect(await column("bed.hr", "level")).toEqual([1, 61, 60, 120]);
  expect(await column("bed.temp", "level")).toEqual([37, 36]);
  expect(await story("bed.cuff")).toEqual(["high raised", "high cleared reset", "reset patient"]);
  expect(await story("bed2.cuff")).toEqual(["high raised"]);
  expect(JSON.stringify(await store.load("bed.hr"))).not.toContain("patient B");
});

test("a new patient also resets the bed's sessions that came from messages which name nobody", async () => {
  const { node, story } = startNodes({ rules });
  const here = node();
  await fromBed(here, "A", 1);
  await send(here, [reading("bed.temp", 2, 37), reading("bed.rr", 2, 12)]);
  await fromBed(here, "A", 3);
  await fromBed(here, "B", 4, [reading("bed.rr", 4, 20), reading("bed.new", 4, 1)]);
  for (const name of ["bed.temp", "bed.rr"]) expect(await story(name)).toEqual(["reset patient"]);
  expect(await story("bed.new")).toEqual([]);
});

test("resent messages about the patient before do not bring that patient back", async () => {
  const { node, story } = startNodes({ rules });
  for (const to of [node(), node()]) {
    await fromBed(to, "A", 1, [reading("bed.temp", 1, 37)]);
    await fromBed(to, "A", 2);
    await fromBed(to, "B", 3);
  }
  expect(await story("bed.temp")).toEqual(["reset patient"]);
  expect(await story("bed.hr")).toEqual(["high raised", "high cleared reset", "reset patient"]);
});

test("a patient who returns is new, though only another node saw the one between", async () => {
  const { node, story } = startNodes({ rules });
  const first = node();
  await fromBed(first, "A", 100, [reading("bed.temp", 100, 37)]);
  await fromBed(node(), "B", 200);
  await fromBed(first, "A", 300);
  expect(await story("bed.temp")).toEqual(["reset patient", "reset patient"]);
});

test("a node notices the first patient that another gave to a session with no row", async () => {
  const { node, story } = startNodes({ rules });
  const first = node();
  await send(first, [reading("bed.temp", 1, 37)]);
  await fromBed(node(), "A", 2);
  await fromBed(first, "B", 3, [reading("bed.temp", 3, 36)]);
  expect(await story("bed.temp")).toEqual(["reset patient"]);
});

test("a bed's reset that fails is reported, and the resent message completes it", async () => {
  const { node, store, story } = startNodes({ rules });
  await fromBed(node(), "A", 1, [reading("bed.temp", 1, 37)]);
  let away = true;
  const here = node(
    intercept(store, (method, call) => (away && method === "list" ? Promise.reject(outage()) : call())),
  );
  expect([...(await fromBed(here, "B", 2)).failed.keys()]).toEqual(["bed.*", "bed.hr"]);
  away = false;
  expect((await fromBed(here, "B", 2)).failed.size).toBe(0);
  for (const name of ["bed.hr", "bed.temp"]) expect(await story(name)).toEqual(["reset patient"]);
});

test("a patient is the same under any of their ids, and a former id serves only once", async () => {
  const { node, story } = startNodes({ rules });
  const as = (timeMs: number, ids: object, more = []) =>
    send(node(), [reading("bed.rr", timeMs, 1), ...more], { device: "bed", timeMs, ...ids });
  await as(1, { id: "old" }, [reading("bed.temp", 1, 37)]);
  await as(2, { id: "A", otherIds: ["B"], formerId: "old" });
  await as(3, { id: "B", otherIds: ["A"], formerId: "old" });
  expect([await story("bed.rr"), await story("bed.temp")]).toEqual([[], []]);
  await as(4, { id: "C", otherIds: ["B"], formerId: "old" });
  expect([await story("bed.rr"), await story("bed.temp")]).toEqual([["reset patient"], ["reset patient"]]);
});
