import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { createFilter } from "../../../src/dsp/index.js";
import { expectClose } from "../../support/close-to.js";
import { noise } from "../examples.js";
import { plainMedian } from "../median/plain-medians.js";
import { gapShapes, makeSeries, seededRandom, valueShapes } from "../median/series.js";
import { bestScore, METHODS, windowAt } from "./plain-regressions.js";

const TYPES = Object.keys(METHODS);
const run = (spec, values) => createFilter(spec).push(values);

/** Beside the usual shapes, those whose slopes tie only to within rounding, and those that drown a sum's digits. */
const SHAPES = {
  ...valueShapes,
  tenths: (i, random) => Math.round(366 + 3 * random() + i / 3) / 10,
  "tenths about 0": (i, random) => Math.round(6 * random() - 3 + (i % 5)) / 10,
  steep: (i, random) => 1000 * i + random() / 10_000,
  offset: (_i, random) => 1e9 + random(),
  garbage: (_i, random) => (random() < 0.35 ? (random() - 0.5) * 10 ** (38 * random()) : random()),
};
/** No pair of doubles is a line through subnormal numbers, so its depth cannot be counted. */
const SUBNORMAL = ["subnormal", "extremes"];

function seriesOf(shape, seed, gaps, length) {
  const random = seededRandom(seed);
  return Array.from({ length }, (_, i) => (gapShapes[gaps](i, random) ? null : SHAPES[shape](i, random)));
}

function expectBest(spec, values) {
  const { type, width, h } = spec;
  const { level, slope } = run({ ...spec, minNonNAs: 2 }, values);
  const line = { level: level.at(-1), slope: slope.at(-1) };
  const points = windowAt(values, values.length - 1, width);
  if (points.length < 2) return expectClose([line.level, line.slope], [null, null]);
  const best = bestScore(type, points, h);
  const rounding = 1e-14 * (Math.abs(line.level) + width * Math.abs(line.slope)) + 1e-150;
  const allowed = type === "dr" ? best : best * (1 + 1e-9) + rounding;
  expect(METHODS[type].score(points, line, h)).toBeLessThanOrEqual(allowed);
}

describe.each(TYPES)("%s", (type) => {
  const shapes = Object.keys(SHAPES).filter((shape) => type !== "dr" || !SUBNORMAL.includes(shape));

  test.each(shapes)("finds the best line there is: %s", (shape) => {
    const width = fc.integer({ min: 2, max: type === "lqd" ? 12 : 22 });
    const property = fc.property(width, fc.nat(), fc.constantFrom("none", "few"), (width, seed, gaps) =>
      expectBest({ type, width }, seriesOf(shape, seed, gaps, width + (seed % 40))),
    );
    fc.assert(property, { numRuns: 15 });
  });

  test("a line depends on its window alone, even where many are equally good", () => {
    const property = fc.property(fc.constantFrom(...shapes), fc.nat(), (shape, seed) => {
      const spec = { type, width: 5 + (seed % 40) };
      const values = seriesOf(shape, seed, "few", spec.width + 30);
      const [slid, fresh] = [values, values.slice(30)].map((part) => run(spec, part));
      expect([slid.level.at(-1), slid.slope.at(-1)]).toEqual([fresh.level.at(-1), fresh.slope.at(-1)]);
    });
    fc.assert(property, { numRuns: 40 });
  });

  test("recovers a line under outliers of any size, at the greatest width", () => {
    const wild = [3.4e38, -1.7e308, 500, -1e99];
    const values = Array.from({ length: 402 }, (_, t) => (t % 4 === 1 ? wild[(t >> 2) % 4] : 7 + t / 8));
    const { level, slope } = run({ type, width: 401 }, values);
    expectClose([...level.slice(399), slope[401]], [null, 57, 57.125, 0.125]);
  });

  test("waits for a full window, or with a growing one for minNonNAs", () => {
    const values = [1, 2, null, 4, 5, null, null, 8];
    const spec = { type, width: 5, minNonNAs: 3 };
    expectClose(run(spec, values).level, [null, null, null, null, 5, 6, null, 8]);
    expectClose(run({ ...spec, warmup: "grow" }, values).level, [null, null, null, 4, 5, 6, null, 8]);
  });

  test("clamp keeps the level among the window's samples, and leaves the slope", () => {
    const { level, slope } = run({ type, width: 7, clamp: true }, [1, 2, 3, 4, 5, null, null]);
    expectClose([level[6], slope[6]], [5, 1]);
  });

  test("refuses a width past the greatest", () => {
    expect(() => createFilter({ type, width: 402 })).toThrow(/^width is 402, but .* from 2 to 401/);
  });
});

test("lts finds the best line for any h", () => {
  const shape = fc.constantFrom(...Object.keys(SHAPES));
  const property = fc.property(shape, fc.integer({ min: 2, max: 16 }), fc.nat(), (shape, width, seed) =>
    expectBest({ type: "lts", width, h: 2 + (seed % (width - 1)) }, seriesOf(shape, seed, "few", width + 9)),
  );
  fc.assert(property);
});

test("lts refuses an h past its width", () => {
  expect(() => createFilter({ type: "lts", width: 9, h: 10 })).toThrow(
    /^h is 10, but the window holds only 9/,
  );
});

test("lqd's level is the median residual, and the upper of two", () => {
  const { values } = makeSeries({ seed: 1, values: "noise", gaps: "few" }, 60);
  const { level, slope } = run({ type: "lqd", width: 11 }, values);
  for (let t = 10; t < values.length; t++) {
    const residuals = windowAt(values, t, 11).map(([x, y]) => y - slope[t] * x);
    expect(level[t]).toBe(plainMedian(residuals.length % 2 ? residuals : [...residuals, Infinity]));
  }
});

test("of equally narrow strips, lms takes the flattest", () => {
  const { level, slope } = run({ type: "lms", width: 5 }, [9, 7, 5, 5, 5]);
  expect([level[4], slope[4]]).toEqual([5, 0]);
});

test("of the deepest lines, dr takes the one of median slope", () => {
  const values = [...noise(80)];
  const { slope } = run({ type: "dr", width: 12 }, values);
  const { lines, score } = METHODS.dr;
  for (let t = 11; t < values.length; t++) {
    const points = windowAt(values, t, 12);
    const best = bestScore("dr", points);
    const deepest = lines(points).filter((line) => score(points, line) === best);
    const slopes = deepest.map((line) => line.slope).sort((a, b) => a - b);
    const [lower, upper] = [slopes[(slopes.length - 1) >> 1], slopes[slopes.length >> 1]];
    expect(slope[t]).toBe(Math.abs(lower) <= Math.abs(upper) ? lower : upper);
  }
});
