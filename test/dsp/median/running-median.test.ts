import fc from "fast-check";
import { expect, test } from "vitest";
import { createStage } from "../../../src/dsp/stream/create-filter.js";
import { plainMedian } from "./plain-medians.js";
import { anyShape, makeSeries } from "./series.js";

const create = (width) => createStage({ type: "median", width });

test("equals the plain median of each window, restored or not", () => {
  const property = fc.property(
    anyShape,
    fc.integer({ min: 1, max: 40 }),
    fc.nat(300),
    (shape, width, cut) => {
      const { values } = makeSeries(shape, 300);
      const levels = values.map((_, i) => plainMedian(values.slice(Math.max(0, i - width + 1), i + 1)) + 0);
      const slopes = levels
        .map((level, i) => level - levels[i - 1])
        .map((d) => (Number.isFinite(d) ? d : Number.NaN));
      let stage = create(width);
      const estimates = values.map((value, i) => {
        if (i === cut) {
          const snapshot = stage.snapshot();
          stage = create(width);
          stage.step(99, 0);
          stage.restore(snapshot);
        }
        stage.step(value, 0);
        return [stage.level, stage.slope];
      });
      expect(estimates).toEqual(levels.map((level, i) => [level, slopes[i]]));
    },
  );
  fc.assert(property);
});

test("stores the window oldest first, with NaN for what is missing or yet to come", () => {
  const stage = create(3);
  stage.step(1, 0);
  expect([...stage.snapshot()]).toEqual([Number.NaN, Number.NaN, 1]);
  for (const value of [2, Number.NaN, 4]) stage.step(value, 0);
  expect([...stage.snapshot()]).toEqual([2, Number.NaN, 4]);
});

test("refuses a bad width, and a snapshot of another width without losing its state", () => {
  expect(() => create(0)).toThrow(/^width is 0/);
  const stage = create(2);
  stage.step(5, 0);
  expect(() => stage.restore(new Float64Array(3))).toThrow(/^snapshot has 3 values/);
  expect([...stage.snapshot()]).toEqual([Number.NaN, 5]);
});
