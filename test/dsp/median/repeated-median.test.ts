import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { createRepeatedMedian } from "../../../src/dsp/median/repeated-median.js";
import { expectClose } from "../../support/close-to.js";
import { referenceCases } from "../../support/reference.js";
import { plainFit } from "./plain-medians.js";
import { anyShape, makeSeries, valueShapes } from "./series.js";

const NONE = [Number.NaN, Number.NaN];
const create = (spec) => createRepeatedMedian({ type: "rm", ...spec });

function stepped(stage, value, time = 0) {
  stage.step(value ?? Number.NaN, time);
  return [stage.level, stage.slope];
}

const feed = (stage, values, times = []) => values.map((value, i) => stepped(stage, value, times[i]));

const anySpec = (min, max) =>
  fc.integer({ min, max }).chain((width) =>
    fc.record({
      width: fc.constant(width),
      minNonNAs: fc.oneof(fc.constant(undefined), fc.integer({ min: 1, max: width })),
      axis: fc.constantFrom("index", "time"),
      warmup: fc.constantFrom("full", "grow"),
    }),
  );

/** Compares every `stride`th estimate. toEqual tells −0 from 0. */
function expectPlainFits(spec, shape, length, stride) {
  const { values, times } = makeSeries(shape, length);
  const ends = values.map((_, i) => i).filter((i) => i % stride === 0);
  const estimates = feed(create(spec), values, times);
  expect(ends.map((end) => estimates[end])).toEqual(ends.map((end) => plainFit(spec, values, times, end)));
}

describe("equals the definition to the bit", () => {
  test("in narrow windows", () => {
    fc.assert(fc.property(anySpec(2, 33), anyShape, (spec, shape) => expectPlainFits(spec, shape, 150, 1)));
  });

  test("in wider windows", () => {
    fc.assert(fc.property(anySpec(34, 90), anyShape, (spec, shape) => expectPlainFits(spec, shape, 400, 13)));
  });

  test.each(Object.keys(valueShapes))("at widths 41 and 300: %s", (values) => {
    expectPlainFits({ width: 41 }, { seed: 1, values }, 300, 1);
    expectPlainFits({ width: 300, warmup: "grow" }, { seed: 2, values, gaps: "few" }, 1200, 199);
  });

  test("at width 2,001", () => {
    expectPlainFits(
      { width: 2001, axis: "time" },
      { seed: 3, values: "rounded", times: "jittered" },
      3001,
      3000,
    );
  });
});

test.each(referenceCases("rm-time-axis"))("equals SciPy on the time axis: $name", (c) => {
  const estimates = feed(create(c.filter), c.values, c.times);
  expectClose(
    estimates.map(([level]) => level),
    c.level,
  );
  expectClose(
    estimates.map(([, slope]) => slope),
    c.slope,
  );
});

describe("known faults of other filters", () => {
  test("y = t at uneven times has slope 1", () => {
    const seconds = [0, 1, 2, 3, 60];
    const times = seconds.map((t) => 1.79e12 + 1000 * t);
    expect(feed(create({ width: 5, axis: "time" }), seconds, times).at(-1)).toEqual([60, 1]);
  });

  test("two samples with one timestamp give no slope between them", () => {
    const stage = create({ width: 3, minNonNAs: 2, axis: "time", warmup: "grow" });
    expect(feed(stage, [1, 3, 4], [0, 0, 1000])).toEqual([NONE, NONE, [4, 2]]);
  });

  test.each([1e16, 1e308, -1e308, 1e-320])("%d once among ones leaves no trace", (outlier) => {
    for (const width of [5, 41]) {
      const values = Array.from({ length: 3 * width }, (_, i) => (i === width ? outlier : 1));
      expect(feed(create({ width }), values).slice(width)).toEqual(Array(2 * width).fill([1, 0]));
    }
  });
});

describe("snapshots", () => {
  test("restoring at any point changes no bit", () => {
    const property = fc.property(anySpec(2, 120), anyShape, fc.nat(300), (spec, shape, cut) => {
      const { values, times } = makeSeries(shape, 400);
      const [first, second] = [create(spec), create(spec)];
      feed(first, values.slice(0, cut), times);
      feed(second, values.slice(cut), times);
      second.restore(first.snapshot());
      const rest = [values.slice(cut), times.slice(cut)];
      expect(feed(second, ...rest)).toEqual(feed(first, ...rest));
      expect([...second.snapshot()]).toEqual([...first.snapshot()]);
    });
    fc.assert(property);
  });

  test("hold the values so far, oldest first, and then on the time axis their times", () => {
    const [indexed, timed] = [create({ width: 3 }), create({ width: 3, axis: "time" })];
    const stored = (values, times) =>
      [indexed, timed].map((stage) => {
        feed(stage, values, times);
        return [...stage.snapshot()];
      });
    expect(stored([], [])).toEqual([[], []]);
    expect(stored([1, 2], [10, 20])).toEqual([
      [1, 2],
      [1, 2, 10, 20],
    ]);
    expect(stored([null, 4], [30, 25])).toEqual([
      [2, Number.NaN, 4],
      [2, Number.NaN, 4, 20, 30, 25],
    ]);
  });

  test.each([
    ["index", 4],
    ["time", 3],
    ["time", 8],
  ])("on the %s axis one of length %i is refused, and changes nothing", (axis, length) => {
    const stage = create({ width: 3, axis });
    feed(stage, [1, 2, 3], [0, 1000, 2000]);
    expect(() => stage.restore(new Float64Array(length))).toThrow(/^snapshot has/);
    expect(stepped(stage, 4, 3000)).toEqual([4, 1]);
  });
});

test("reset returns to the start", () => {
  const { values } = makeSeries({ seed: 1, values: "noise" }, 100);
  const stage = create({ width: 41, warmup: "grow" });
  const estimates = feed(stage, values);
  stage.reset();
  expect(stage.snapshot()).toHaveLength(0);
  expect(feed(stage, values)).toEqual(estimates);
});

test("filters that take turns do not disturb each other, even as the kernel's memory grows", () => {
  const specs = [41, 41, 6, 150].map((width, k) => ({
    width,
    axis: k % 2 ? "time" : "index",
    warmup: "grow",
  }));
  const series = specs.map((_, seed) =>
    makeSeries({ seed, values: "shifts", times: "jittered", gaps: "few" }, 300),
  );
  const alone = specs.map((spec, k) => feed(create(spec), series[k].values, series[k].times));
  const stages = specs.map(create);
  const inTurn = specs.map(() => []);
  for (let i = 0; i < 300; i++) {
    if (i === 200) feed(create({ width: 5000, warmup: "grow" }), [1, 2, 3, 4, 5]);
    for (const [k, stage] of stages.entries())
      inTurn[k].push(stepped(stage, series[k].values[i], series[k].times[i]));
  }
  expect(inTurn).toEqual(alone);
});

test("minNonNAs defaults to 5, or to a smaller width", () => {
  const firstEstimate = (width) =>
    feed(create({ width, warmup: "grow" }), [1, 2, 3, 4, 5, 6]).findIndex(([level]) => level > 0);
  expect([2, 3, 9].map(firstEstimate)).toEqual([1, 2, 4]);
});

test("a width-41 filter holds under 10 KB", () => {
  expect(create({ width: 41, axis: "time" }).bytes).toBeLessThan(10_000);
});

test.each([
  [{ width: 1 }, /^width is 1/],
  [{ width: 4.5 }, /^width is 4.5/],
  [{ width: 1e9 }, /^width is 1000000000/],
  [{ width: 4, minNonNAs: 5 }, /^minNonNAs is 5, .*at most 4/],
  [{ width: 4, minNonNAs: 0 }, /^minNonNAs is 0/],
  [{ width: 4, axis: "x" }, /^axis/],
  [{ width: 4, warmup: "none" }, /^warmup/],
])("refuses %j", (spec, message) => {
  expect(() => create(spec)).toThrow(message);
});
