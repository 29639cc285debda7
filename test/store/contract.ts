import fc from "fast-check";
import { afterEach, beforeEach, expect, test } from "vitest";
import type { Definition } from "../../src/protocol/definition.js";
import type { AlertEvent } from "../../src/protocol/events.js";
import { EVENTS, SAMPLES } from "../../src/store/logs.js";
import type { LoggedEvent, LogRecord, Store } from "../../src/store/store.js";

export const definition: Definition = { filter: { type: "median", width: 3 }, label: "Température °C" };
export const head = (seq = 0, revision = 0, epoch = "e1") => ({ epoch, revision, seq });
export const info = (name: string, epoch = "e1") => ({ name, ...head(0, 0, epoch), trimmed: 0, definition });
export const snapshot = (seq = 0) => ({ seq, state: Float64Array.of(seq, Number.NaN, -0), offsets: [] });

/** `count` samples from `seq`, each with its seq as its value. */
export function record(seq: number, count = 1): LogRecord {
  const value = Array.from({ length: count }, (_, i) => seq + i);
  const column = (scale: number) => value.map((v) => v * scale);
  return { seq, arrivalMs: 5, time: column(1e3), value, level: column(0.1), slope: column(-1), offsets: [] };
}

export const raised = (event: number, session = "a"): AlertEvent => ({
  type: "alert",
  session,
  epoch: "e1",
  event,
  name: `alert-${event}`,
  state: "raised",
  severity: "warning",
  seq: 1,
  time: 1000.5,
  value: 0.1 + 0.2,
  level: null,
  slope: -5e-324,
});

/** `count` events from the number `first`. */
export const events = (first: number, count = 1, session = "a"): LoggedEvent[] =>
  Array.from({ length: count }, (_, i) => ({ arrivalMs: 5.5, message: raised(first + i, session) }));

export async function valuesOf(store: Store, name: string, after = 0, limit = 1000) {
  return (await store.read(SAMPLES, name, after, limit))?.entries.flatMap(({ value }) => value);
}

/** What every store must do. `open` gives an empty one. */
export function storeContract(open: () => Promise<Store>) {
  let store: Store;
  beforeEach(async () => {
    store = await open();
  });
  afterEach(() => store.close());

  test("keeps each sample's flags, also in a page that starts inside a record", async () => {
    const flags = [[0, 0], [4], [1, 0, 2, 12, 8], [6, 6, 6], [15, 0]];
    await store.create(info("a"), snapshot());
    let seq = 0;
    for (const flag of flags) {
      await store.append("a", head(seq), { record: { ...record(seq + 1, flag.length), flag } });
      seq += flag.length;
    }
    for (const after of [0, 4, 9]) {
      const { entries } = await store.read(SAMPLES, "a", after, 100);
      expect(entries.flatMap(({ flag }) => flag)).toEqual(flags.flat().slice(after));
    }
  });

  test("keeps pages of summaries in order, and replaces them by compare-and-set", async () => {
    const numbers = Float64Array.of(
      0,
      0,
      125,
      126,
      2 ** 48,
      2 ** 53,
      -1,
      0.1,
      71.85,
      1 / 3,
      Infinity,
      Infinity,
      5e-324,
    );
    const all = { from: 0, to: 2 ** 40, limit: 10 };
    const read = async (range = all) =>
      (await store.readSummaries("a", range)).pages.map(({ id, through }) => [id, through]);
    expect(await store.readSummaries("a", all)).toBeUndefined();
    await store.create(info("a"), snapshot());
    const { stamp } = await store.readSummaries("a", all);
    const pages = [2_600_000_000, 0, 17].map((id) => ({ id, through: 1, numbers }));
    expect(await store.writeSummaries("a", "other", stamp, pages)).toBe(false);
    const writes = [pages, pages].map((copy) => store.writeSummaries("a", "e1", stamp, copy));
    expect((await Promise.all(writes)).sort()).toEqual([false, true]);
    expect(await read({ from: 1, to: 2_600_000_000, limit: 10 })).toEqual([[17, 1]]);
    expect(await read({ ...all, limit: 1 })).toEqual([[0, 1]]);

    const stored = await store.readSummaries("a", all);
    expect(stored.pages[2].numbers).toEqual(numbers);
    const changed = [
      { ...stored.pages[0], through: 2 },
      { ...stored.pages[1], numbers: new Float64Array() },
    ];
    expect(await store.writeSummaries("a", "e1", stored.stamp, changed)).toBe(true);
    expect(await read()).toEqual([
      [0, 2],
      [2_600_000_000, 1],
    ]);
    expect(await store.append("a", head(), { record: record(1) })).toBe(true);
    await store.remove("a", "e1");
    await store.create(info("a", "e2"), snapshot());
    expect(await read()).toEqual([]);
  });

  test("lists the latest sample of each session that has one to show", async () => {
    for (const name of ["empty", "late", "live", "trimmed", "vacant"])
      await store.create(
        info(name),
        snapshot(name === "empty" ? 0 : 2),
        name === "empty" ? undefined : record(1, 2),
      );
    await store.append("live", head(2), { record: record(3, 2) });
    await store.append("late", head(2), { record: { ...record(3), flag: [1] } });
    await store.append("vacant", head(2), { status: { vacant: true } });
    await store.trim(SAMPLES, "trimmed", "e1", 2);
    await store.read(SAMPLES, "live", 0, 3);
    expect(await store.listLatest({ prefix: "", limit: 9 })).toEqual([
      { name: "empty", latest: null },
      { name: "late", latest: undefined },
      { name: "live", latest: { time: 4000, value: 4, level: 0.4, slope: -4 } },
      { name: "trimmed", latest: null },
      { name: "vacant", latest: null },
    ]);
    expect(await store.listLatest({ prefix: "l", after: "late", limit: 1 })).toMatchObject([
      { name: "live" },
    ]);
  });

  test("keeps documents apart from sessions", async () => {
    for (const name of ["a", "~a"]) await store.create(info(name), snapshot(), undefined, { dueMs: 5 });
    const names = async (prefix: string) => (await store.list({ prefix, limit: 9 })).map(({ name }) => name);
    expect([await names(""), await names("~"), store.size]).toEqual([["a"], ["~a"], 1]);
    expect((await store.due(5, 9)).sort()).toEqual(["a", "~a"]);
    await store.remove("~a", "e1");
    expect([await names("~"), store.size]).toEqual([[], 1]);
  });

  test("knows nothing of a session never created", async () => {
    expect(await store.load("a")).toBeUndefined();
    expect(await store.read(SAMPLES, "a", 0, 10)).toBeUndefined();
    expect(await store.append("a", head(), { record: record(1) })).toBe(false);
    expect(await store.remove("a", "e1")).toBe(false);
    await store.trim(SAMPLES, "a", "e1", 5);
    expect(await store.list({ prefix: "", limit: 10 })).toEqual([]);
    expect(store.fault).toBeUndefined();
  });

  test("creates a session with its first record, once, whoever races for it", async () => {
    const won = await Promise.all(
      ["e1", "e2", "e3"].map((epoch) => store.create(info("a", epoch), snapshot(), record(1, 2))),
    );
    expect(won.filter(Boolean)).toHaveLength(1);
    const winner = info("a", `e${won.indexOf(true) + 1}`);
    expect(await store.load("a")).toEqual({ info: { ...winner, seq: 2 }, snapshot: snapshot() });
    expect(await valuesOf(store, "a")).toEqual([1, 2]);
    await expect.poll(() => store.size).toBe(1);
  });

  test("appends only at the expected epoch, revision and seq", async () => {
    await store.create(info("a"), snapshot(), record(1));
    for (const wrong of [head(0), head(2), head(1, 1), head(1, 0, "e2")]) {
      expect(await store.append("a", wrong, { record: record(wrong.seq + 1), snapshot: snapshot(9) })).toBe(
        false,
      );
      expect(await store.append("a", wrong, {})).toBe(false);
    }
    expect(await store.append("a", head(1), {})).toBe(true);
    expect(await store.load("a")).toEqual({ info: { ...info("a"), seq: 1 }, snapshot: snapshot() });
  });

  test("lets exactly one of several writers at one head win, even with equal records", async () => {
    await store.create(info("a"), snapshot());
    const won = await Promise.all([1, 1, 1, 1].map(() => store.append("a", head(), { record: record(1) })));
    expect(won.filter(Boolean)).toHaveLength(1);
    expect(await valuesOf(store, "a")).toEqual([1]);
  });

  test("keeps every bit of a record and a snapshot", async () => {
    const odd = [Number.NaN, -0, 5e-324, Number.MAX_VALUE, 0.1 + 0.2];
    const offsets: [string, number][] = [
      ["gateway 1", 2 ** 53 - 1],
      ["~".repeat(128), 0],
    ];
    const written = { seq: 1, arrivalMs: 1.5, time: odd, value: odd, level: odd, slope: odd, offsets };
    const state = { seq: 5, state: Float64Array.from(odd), offsets };
    await store.create(info("a"), snapshot());
    await store.append("a", head(), { record: written, snapshot: state });
    expect((await store.read(SAMPLES, "a", 0, 10))?.entries).toEqual([written]);
    expect((await store.load("a"))?.snapshot).toEqual(state);
  });

  test("raises the revision with a new definition, and keeps the log", async () => {
    const retuned: Definition = { filter: { type: "median", width: 9 } };
    await store.create(info("a"), snapshot(), record(1));
    expect(await store.append("a", head(1), { definition: retuned, snapshot: snapshot(1) })).toBe(true);
    expect(await store.append("a", head(1), { record: record(2) })).toBe(false);
    expect(await store.append("a", head(1, 1), { record: record(2) })).toBe(true);
    const expected = { ...info("a"), definition: retuned, revision: 1, seq: 2 };
    expect(await store.load("a")).toEqual({ info: expected, snapshot: snapshot(1) });
    expect(await store.list({ prefix: "a", limit: 5 })).toEqual([expected]);
    expect(await valuesOf(store, "a")).toEqual([1, 2]);
  });

  test("reads any range of any log, trimmed anywhere", async () => {
    let run = 0;
    const sizes = fc.array(fc.integer({ min: 1, max: 7 }), { maxLength: 8 });
    const property = fc.asyncProperty(
      sizes,
      fc.nat(30),
      fc.nat(40),
      fc.nat(40),
      async (counts, cut, after, limit) => {
        const name = `s${run++}`;
        let seq = 0;
        await store.create(info(name), snapshot());
        for (const count of counts) {
          await store.append(name, head(seq), {
            record: record(seq + 1, count),
            snapshot: snapshot(seq + count),
          });
          seq += count;
        }
        await store.trim(SAMPLES, name, "e1", cut);
        const trimmed = Math.min(cut, seq);
        const from = Math.max(after, trimmed);
        const page = await store.read(SAMPLES, name, after, limit);
        expect(page?.extent).toEqual({ ...head(seq), trimmed });
        expect(page?.entries.flatMap(({ value }) => value)).toEqual(
          record(from + 1, Math.min(limit, seq - from)).value,
        );
        for (const part of page?.entries ?? []) expect(part).toEqual(record(part.seq, part.value.length));
      },
    );
    await fc.assert(property, { numRuns: 60 });
  });

  test("trims nothing after the snapshot, nothing of another epoch, and never backwards", async () => {
    await store.create(info("a"), snapshot());
    await store.append("a", head(), { record: record(1, 3), snapshot: snapshot(3) });
    await store.append("a", head(3), { record: record(4, 2) });
    await store.trim(SAMPLES, "a", "e2", 2);
    expect(await valuesOf(store, "a")).toEqual([1, 2, 3, 4, 5]);
    await store.trim(SAMPLES, "a", "e1", 100);
    await store.trim(SAMPLES, "a", "e1", 1);
    expect(await valuesOf(store, "a")).toEqual([4, 5]);
  });

  test("goes on from its last seq when the whole log is trimmed", async () => {
    await store.create(info("a"), snapshot());
    await store.append("a", head(), { record: record(1, 3), snapshot: snapshot(3) });
    await store.trim(SAMPLES, "a", "e1", 3);
    expect(await store.read(SAMPLES, "a", 0, 10)).toEqual({
      extent: { ...head(3), trimmed: 3 },
      entries: [],
    });
    expect(await store.append("a", head(3), { record: record(4) })).toBe(true);
    expect(await valuesOf(store, "a")).toEqual([4]);
  });

  test("takes a copied session that starts in mid-life", async () => {
    const start = 2 ** 50;
    await store.create({ ...info("a"), revision: 3, seq: start, trimmed: start }, snapshot(start + 2));
    expect(await store.append("a", head(start, 3), { record: record(start + 1, 2) })).toBe(true);
    expect(await valuesOf(store, "a")).toEqual([start + 1, start + 2]);
    expect((await store.load("a"))?.info).toEqual({
      ...info("a"),
      revision: 3,
      seq: start + 2,
      trimmed: start,
    });
  });

  test("removes one epoch of one session, and a new one of that name starts empty", async () => {
    for (const name of ["a", "a.b", "a:b"]) await store.create(info(name), snapshot(), record(1, 3));
    expect(await store.remove("a", "e2")).toBe(false);
    expect(await store.remove("a", "e1")).toBe(true);
    expect(await store.append("a", head(3), { record: record(4) })).toBe(false);
    await expect.poll(() => store.size).toBe(2);
    await store.create(info("a"), snapshot());
    expect(await valuesOf(store, "a")).toEqual([]);
    expect(await valuesOf(store, "a.b")).toEqual([1, 2, 3]);
    expect(await valuesOf(store, "a:b")).toEqual([1, 2, 3]);
  });

  test("lists by prefix, in order and in pages", async () => {
    const names = ["b.2", "a", "b", "B", "b.10", "c", "b-1", "b:1"];
    await Promise.all(names.map((name) => store.create(info(name), snapshot())));
    const list = async (prefix: string, limit: number, after?: string) =>
      (await store.list({ prefix, after, limit })).map(({ name }) => name);
    expect(await list("", 100)).toEqual(names.toSorted());
    expect(await list("b", 2)).toEqual(["b", "b-1"]);
    expect(await list("b", 2, "b-1")).toEqual(["b.10", "b.2"]);
    expect(await list("b", 2, "b.2")).toEqual(["b:1"]);
    expect(await list("b", 1, "a")).toEqual(["b"]);
    await store.remove("b", "e1");
    await store.create(info("b.0"), snapshot());
    expect(await list("b", 2)).toEqual(["b-1", "b.0"]);
  });

  test("stores events with their record, snapshot and definition, or none of them", async () => {
    const first = { events: events(1, 2), active: [raised(2)], dueMs: 7.5 };
    await store.create(info("a"), snapshot(1), record(1), first);
    const created = { ...info("a"), seq: 1, event: 2, active: [raised(2)], dueMs: 7.5 };
    expect(await store.list({ prefix: "", limit: 5 })).toEqual([created]);

    const notes = { resetSeq: 1, subject: "5f", unit: "°C", heardMs: 1.5 };
    const state = { ...snapshot(2), judge: Float64Array.of(Number.NaN, -0, 0.1), notes };
    const changed = { ...definition, unit: "°C" };
    const all = {
      record: record(2),
      snapshot: state,
      definition: changed,
      events: events(3),
      active: [],
      dueMs: null,
    };
    for (const event of [undefined, 1, 3])
      expect(await store.append("a", { ...head(1), event }, all)).toBe(false);
    expect(await store.load("a")).toEqual({ info: created, snapshot: snapshot(1) });

    expect(await store.append("a", { ...head(1), event: 2 }, all)).toBe(true);
    const extent = { ...head(2, 1), trimmed: 0, event: 3 };
    expect(await store.load("a")).toEqual({
      info: { ...extent, name: "a", definition: changed },
      snapshot: state,
    });
    expect(await store.read(EVENTS, "a", 0, 10)).toEqual({ extent, entries: events(1, 3) });
    expect((await store.read(SAMPLES, "a", 0, 0))?.extent).toEqual(extent);
    expect(await store.read(EVENTS, "b", 0, 10)).toBeUndefined();
  });

  test("lets exactly one of several writers add an event that has no record", async () => {
    await store.create(info("a"), snapshot());
    const won = await Promise.all([1, 1, 1].map(() => store.append("a", head(), { events: events(1) })));
    expect(won.filter(Boolean)).toHaveLength(1);
    expect(await store.append("a", head(), { record: record(1) })).toBe(false);
    expect((await store.read(EVENTS, "a", 0, 10))?.entries).toEqual(events(1));
  });

  test("reads any range of events, trimmed anywhere, and keeps the active alerts", async () => {
    let run = 0;
    const sizes = fc.array(fc.integer({ min: 1, max: 5 }), { minLength: 1, maxLength: 5 });
    const property = fc.asyncProperty(
      sizes,
      fc.nat(20),
      fc.nat(20),
      fc.nat(20),
      async (counts, cut, after, limit) => {
        const name = `s${run++}`;
        let event = 0;
        await store.create(info(name), snapshot(), undefined, { active: [raised(1)] });
        for (const count of counts) {
          await store.append(name, { ...head(), event }, { events: events(event + 1, count) });
          event += count;
        }
        await store.trim(EVENTS, name, "e2", 100);
        await store.trim(EVENTS, name, "e1", cut);
        await store.trim(EVENTS, name, "e1", cut - 1);
        const trimmed = Math.min(cut, event);
        const from = Math.max(after, trimmed);
        const extent = { ...head(), trimmed: 0, event, eventsTrimmed: trimmed || undefined };
        const wanted = events(from + 1, Math.min(limit, event - from));
        expect(await store.read(EVENTS, name, after, limit)).toEqual({ extent, entries: wanted });
        expect((await store.load(name))?.info).toEqual({ ...info(name), ...extent, active: [raised(1)] });
      },
    );
    await fc.assert(property, { numRuns: 40 });
  });

  test("takes ten thousand events in one append", async () => {
    await store.create(info("a"), snapshot());
    expect(await store.append("a", head(), { events: events(1, 10_000) })).toBe(true);
    expect((await store.read(EVENTS, "a", 9998, 10))?.entries).toEqual(events(9999, 2));
  });

  test("takes a copied session whose events start in mid-life", async () => {
    const copied = { ...info("a"), event: 40, eventsTrimmed: 40, active: [raised(3)], dueMs: 9 };
    await store.create(copied, snapshot());
    expect(await store.append("a", copied, { events: events(41, 2) })).toBe(true);
    expect((await store.read(EVENTS, "a", 0, 10))?.entries).toEqual(events(41, 2));
    expect(await store.listActive({ prefix: "", limit: 5 })).toEqual([{ ...copied, event: 42 }]);
    expect(await store.due(9, 5)).toEqual(["a"]);
  });

  test("lists the sessions that have active alerts, by prefix and in pages", async () => {
    for (const name of ["b.3", "a", "b.1", "b.2", "c"])
      await store.create(info(name), snapshot(), undefined, { active: [raised(1, name)] });
    await store.create(info("b.0"), snapshot());
    const list = async (prefix: string, limit: number, after?: string) =>
      (await store.listActive({ prefix, after, limit })).map(({ name }) => name);
    expect(await list("b", 2)).toEqual(["b.1", "b.2"]);
    expect(await list("b", 2, "b.2")).toEqual(["b.3"]);
    await store.append("b.0", head(), { active: [raised(1, "b.0")] });
    await store.append("b.1", head(), { active: [] });
    await store.append("b.2", head(), { record: record(1) });
    await store.remove("b.3", "e1");
    expect(await list("", 10)).toEqual(["a", "b.0", "b.2", "c"]);
  });

  test("finds the sessions that are due, as their times are set, moved and removed", async () => {
    const due = async (nowMs: number) => (await store.due(nowMs, 10)).toSorted();
    for (const [name, dueMs] of Object.entries({ a: 1000, b: 1001, c: 5000, d: 1.79e12, e: undefined }))
      await store.create(info(name), snapshot(), undefined, { dueMs });
    expect(await due(999)).toEqual([]);
    expect(await due(1000)).toEqual(["a"]);
    expect(await store.due(2e12, 3)).toHaveLength(3);
    await store.append("a", head(), { dueMs: 9000 });
    await store.append("a", head(), { record: record(1) });
    await store.append("b", head(), { dueMs: null });
    await store.append("e", head(), { dueMs: 10 });
    await store.remove("c", "e1");
    expect(await due(8999)).toEqual(["e"]);
    expect(await due(2e12)).toEqual(["a", "d", "e"]);
  });

  test("removes a session only if the caller knows its last event, and its events go with it", async () => {
    await store.create(info("a"), snapshot(), undefined, { events: events(1, 2), active: [raised(2)] });
    expect(await store.remove("a", "e1", { event: 0, cleared: [] })).toBe(false);
    expect(await store.remove("a", "e1", { event: 2, cleared: [{ ...raised(3), state: "cleared" }] })).toBe(
      true,
    );
    await store.create(info("a"), snapshot());
    expect(await store.read(EVENTS, "a", 0, 10)).toEqual({ extent: { ...head(), trimmed: 0 }, entries: [] });
    expect(await store.remove("a", "e1", { event: 0, cleared: [] })).toBe(true);
  });

  test("keeps many sessions' writes apart when they come at once", async () => {
    const names = Array.from({ length: 200 }, (_, i) => `s${i}`);
    const write = async (name: string, i: number) => {
      await store.create(info(name), snapshot(), record(1, i + 1));
      await store.append(name, head(i + 1), { record: record(i + 2) });
    };
    await Promise.all(names.map(write));
    for (const [i, name] of names.entries())
      expect(await valuesOf(store, name)).toEqual(record(1, i + 2).value);
  });
}
