import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { indexesOf, Judge } from "../../../src/dsp/alerts/judge.js";
import { checkAlerts } from "../../../src/dsp/alerts/rule.js";
import { plainEvents } from "./plain-judge.js";

function feed(judge, { time, value, level, slope, present, held, restarted }) {
  if (restarted) judge.endWaits();
  const [v, l, s] = [value, level, slope].map((x) => x ?? Number.NaN);
  return indexesOf(judge.step(present ?? value !== null, time, v, l, s, held)).map((i) => ({
    name: judge.rules[i].name,
    state: judge.isRaised(i) ? "raised" : "cleared",
  }));
}

/** Levels a second apart, as "3 raised" for an event at the fourth. A null is a missing sample. */
function story(rule, levels, changes = {}) {
  const judge = new Judge([{ name: "a", ...rule }]);
  return levels.flatMap((level, i) =>
    feed(judge, { time: i * 1000, value: level, level, ...changes[i] }).map(({ state }) => `${i} ${state}`),
  );
}

describe("the judge", () => {
  it("raises beyond the limit, and clears on it", () => {
    expect(story({ above: 5 }, [5, 6, 6, 5])).toEqual(["1 raised", "3 cleared"]);
    expect(story({ below: 5 }, [5, 4, 4, 5])).toEqual(["1 raised", "3 cleared"]);
    expect(story({ above: 5, clearAt: 3 }, [6, 4, 3, 4])).toEqual(["0 raised", "2 cleared"]);
  });

  it("waits to raise and to clear, and starts again after a sample that does not agree", () => {
    const rule = { above: 5, forMs: 2000, clearForMs: 1000 };
    expect(story(rule, [6, 6, 0, 6, 6, 6, 0, 6, 0, 0])).toEqual(["5 raised", "9 cleared"]);
  });

  it("takes a missing sample as no evidence, and lets the wait go on", () => {
    const everyOther = (level) => [level, null, level, null, level, null, level, null];
    expect(story({ below: 90, forMs: 5000 }, everyOther(78))).toEqual(["6 raised"]);
    expect(story({ below: 90, clearForMs: 5000 }, [78, ...everyOther(97)])).toEqual([
      "0 raised",
      "7 cleared",
    ]);
    expect(story({ below: 90, forMs: 2000 }, [78, null, null, null, 97, 78])).toEqual([]);
  });

  it("adds nothing to a wait for a stray old time, and goes on when a clock is set back for good", () => {
    const HOUR_MS = 3_600_000;
    const at = (...times) =>
      story(
        { above: 5, forMs: HOUR_MS },
        times.map(() => 6),
        times.map((time) => ({ time })),
      );
    expect(at(0, -2 * HOUR_MS, 1000)).toEqual([]);
    expect(at(0, -2 * HOUR_MS, 1000, HOUR_MS - 1, HOUR_MS)).toEqual(["4 raised"]);
    expect(at(0, ...[-2, -1.75, -1.5, -1.25, -1].map((hours) => hours * HOUR_MS))).toEqual(["5 raised"]);
  });

  it("raises a forecast by the slope", () => {
    const slopes = [-0.01, -0.02, null, -0.01].map((slope) => ({ slope }));
    expect(story({ below: 10, withinMs: 3_600_000 }, [50, 50, 50, 50], slopes)).toEqual([
      "1 raised",
      "3 cleared",
    ]);
  });

  it("raises for a value that stays the same, but not for held or missing samples", () => {
    expect(story({ unchangedMs: 2000 }, [1, 2, null, 2, null, 2, 3, 3, 3])).toEqual([
      "3 raised",
      "6 cleared",
      "8 raised",
    ]);
    const held = { held: true };
    expect(story({ unchangedMs: 2000 }, [1, 1, 1, 1, 2], { 1: held, 2: held, 3: held })).toEqual([]);
  });

  it("ends waits at a restart of the filter, and clears nothing", () => {
    const restarts = { 2: { restarted: true }, 5: { restarted: true } };
    expect(story({ above: 5, forMs: 2000 }, [6, 6, 6, 6, 6, 6], restarts)).toEqual(["4 raised"]);
  });

  it("clears a silence at the next sample, even a missing one", () => {
    const judge = new Judge([{ name: "quiet", quietMs: 10 }]);
    expect(feed(judge, { time: 0, value: 1 })).toEqual([]);
    judge.raise(0);
    expect(feed(judge, { time: 1, value: null })).toEqual([{ name: "quiet", state: "cleared" }]);
  });

  it("keeps the state of alerts that still hold when the list changes, and clears the others", () => {
    const [kept, waiting] = [
      { name: "kept", above: 1 },
      { name: "waiting", above: 1, forMs: 2000 },
    ];
    const before = new Judge([
      { name: "gone", above: 1 },
      kept,
      { name: "over", above: 1 },
      waiting,
      { name: "edited", above: 1 },
    ]);
    for (const time of [0, 1000]) feed(before, { time, value: 9, level: 9 });
    const spelt = { ...kept, clearAt: 1, of: "level", severity: "warning", forMs: 0 };
    const after = new Judge([
      waiting,
      { name: "over", above: 10 },
      spelt,
      { name: "edited", above: 2, forMs: 9000 },
    ]);
    expect(indexesOf(after.inherit(before))).toEqual([0, 2]);
    expect(indexesOf(after.raised)).toEqual([2, 3]);
    expect(feed(after, { time: 2000, value: 9, level: 9 })).toEqual([{ name: "waiting", state: "raised" }]);
    expect(indexesOf(after.reset())).toEqual([0, 2, 3]);
    expect(after.snapshot()).toEqual(new Judge(after.rules).snapshot());
  });

  it("equals its plain twin, through a snapshot at any sample", () => {
    const small = fc.integer({ min: -2, max: 2 });
    const orNull = fc.option(small, { freq: 6 });
    const wait = fc.constantFrom(undefined, 0, 1, 3, 6);
    const limit = fc
      .tuple(fc.constantFrom(1, -1), small, fc.nat(2), fc.constantFrom(undefined, "level", "slope", "value"))
      .map(([sign, at, gap, of]) => ({ [sign > 0 ? "above" : "below"]: at, clearAt: at - sign * gap, of }));
    const forecast = limit.map((one) => ({ ...one, of: undefined, withinMs: 2000 }));
    const waiting = fc
      .tuple(fc.oneof(limit, limit, forecast, fc.constant({ missing: true })), wait, wait)
      .map(([condition, forMs, clearForMs]) => ({ ...condition, forMs, clearForMs }));
    const rule = fc.oneof(
      { arbitrary: waiting, weight: 4 },
      fc.record({ unchangedMs: fc.constantFrom(1, 3) }),
    );
    const rarely = fc.nat(9).map((n) => n === 5);
    const sample = fc.record({
      stepMs: fc.integer({ min: -4, max: 6 }),
      value: orNull,
      level: orNull,
      slope: orNull,
      restarted: rarely,
      restored: rarely,
    });
    let events = 0;
    const series = fc.array(sample, { minLength: 20, maxLength: 80 });
    const property = fc.property(fc.array(rule, { maxLength: 16 }), series, (unnamed, steps) => {
      const rules = unnamed.map((one, i) => ({ name: `a${i}`, ...one }));
      checkAlerts(rules);
      let now = 0;
      const samples = steps.map((step) => {
        now += step.stepMs;
        return { ...step, time: now };
      });
      let judge = new Judge(rules);
      const seen = samples.flatMap((one, index) => {
        if (one.restored) {
          const state = judge.snapshot();
          judge = new Judge(rules);
          judge.restore(state);
        }
        return feed(judge, one).map((event) => ({ index, time: one.time, ...event }));
      });
      expect(seen).toEqual(plainEvents(rules, samples));
      events += seen.length;
    });
    fc.assert(property, { numRuns: 300 });
    expect(events).toBeGreaterThan(1000);
  });
});

describe("a list of alerts", () => {
  it.each([
    [{ above: 1, below: 0 }, /^alerts\[1\]\.below is 0, .* make two alerts$/],
    [{}, /give above, below, missing, quietMs or unchangedMs$/],
    [{ unchangedMs: 5, forMs: 5 }, /\.forMs is 5, .* add it to unchangedMs$/],
    [{ missing: true, withinMs: 5 }, /\.withinMs is 5, but goes only with above or below/],
    [{ above: 1, of: "slope", withinMs: 5 }, /\.of is "slope", but withinMs forecasts the level/],
    [{ above: 120, clearAt: 125 }, /\.clearAt is 125, .* use 120 or less$/],
    [{ below: 90, clearAt: 85 }, /\.clearAt is 85, .* use 90 or more$/],
    [{ name: "first", above: 1 }, /\.name is "first", .* give each its own$/],
    [{ name: "a/b", above: 1 }, /\.name is "a\/b"/],
    [{ above: "1" }, /\.above is "1", but must be a finite number/],
    [{ above: 1, forMs: -1 }, /\.forMs is -1/],
    [{ above: 1, for: 5 }, /\.for is unknown: an alert takes .*forMs/],
    [{ above: 1, severity: "high" }, /\.severity is "high"/],
    [{ missing: false }, /\.missing is false/],
    [{ missing: true, of: "slope" }, /\.of is "slope", but goes only with above or below/],
    [{ quietMs: 0 }, /\.quietMs is 0/],
    [{ quietMs: 5, forMs: 5 }, /\.forMs is 5, .* add it to quietMs$/],
  ])("is refused for %j, with the field and the remedy", (fields, message) => {
    const first = { name: "first", missing: true };
    expect(() => checkAlerts([first, { name: "second", ...fields }])).toThrow(message);
  });

  it("has at most 16", () => {
    const rules = Array.from({ length: 17 }, (_, i) => ({ name: `a${i}`, above: i }));
    expect(() => checkAlerts(rules)).toThrow("at most 16");
  });
});
