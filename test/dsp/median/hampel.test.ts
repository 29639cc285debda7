import fc from "fast-check";
import { expect, test } from "vitest";
import { createFilter } from "../../../src/dsp/index.js";
import { plainHampel } from "./plain-medians.js";
import { anyShape, makeSeries } from "./series.js";

const run = (spec, values, options = {}) => createFilter(spec, { flags: true, ...options }).push(values);

test("equals the definition on every window", () => {
  const options = fc.record({
    width: fc.integer({ min: 3, max: 40 }),
    threshold: fc.constantFrom(0.1, 1, 3, 6),
  });
  const property = fc.property(anyShape, options, (shape, { width, threshold }) => {
    const { values } = makeSeries(shape, 150);
    const { level, flag } = run({ type: "hampel", width, threshold }, values);
    expect(values.map((_, t) => [level[t], flag[t]])).toEqual(
      values.map((_, t) => plainHampel(values.slice(Math.max(0, t - width + 1), t + 1), threshold)),
    );
  });
  fc.assert(property);
});

test("replaces and flags a spike, and passes the other samples as they are", () => {
  const { level, slope, flag } = run({ type: "hampel" }, [20, 22, 21, 23, 85, null, 22]);
  expect([...level]).toEqual([20, 22, 21, 23, 22, Number.NaN, 22]);
  expect([...slope]).toEqual([Number.NaN, 2, -1, 2, -1, Number.NaN, Number.NaN]);
  expect(flag).toEqual(["ok", "ok", "ok", "ok", "outlier", "missing", "ok"]);
});

test("by default, the limit is 3 × 1.4826 MADs over 7 samples", () => {
  // The last seven have a median of 0 and a MAD of 1.
  const before = [50, 50, -1, -1, 0, 0, 1, 1];
  expect([4.44, 4.45].map((y) => run({ type: "hampel" }, [...before, y]).level.at(-1))).toEqual([4.44, 0]);
});

test("accepts a step once it fills half the window", () => {
  const { level } = run({ type: "hampel" }, [...Array(7).fill(5), ...Array(5).fill(9)]);
  expect([...level.slice(7)]).toEqual([5, 5, 5, 9, 9]);
});

test("its flag comes through a chain, and through angles", () => {
  const angles = [358, 1, 359, 2, 170, 0];
  const flags = ["ok", "ok", "ok", "ok", "outlier", "ok"];
  expect(run([{ type: "hampel" }, { type: "none" }], angles, { wrap: 360 }).flag).toEqual(flags);
});

test.each([
  [{ width: 2 }, /^width is 2, but must be a whole number from 3/],
  [{ threshold: 0 }, /^threshold is 0, but must be above 0/],
])("refuses %j", (options, message) => {
  expect(() => createFilter({ type: "hampel", ...options })).toThrow(message);
});
