import fc from "fast-check";
import { expect, test } from "vitest";
import { rmFilter } from "../../../src/dsp/median/rm-filter.js";
import { expectClose } from "../../support/close-to.js";
import { referenceCases } from "../../support/reference.js";
import { makeSeries } from "./series.js";

test.each([...referenceCases("rm-filter"), ...referenceCases("rm-missing")])(
  "equals the reference: $name",
  (c) => {
    const { level, slope } = rmFilter(c.y, c.options);
    expectClose(level, c.level);
    expectClose(slope, c.slope);
  },
);

const anyWindow = fc
  .record({ half: fc.integer({ min: 2, max: 40 }), online: fc.boolean(), even: fc.boolean() })
  .map(({ half, online, even }) => ({ width: 2 * half + (online && even ? 2 : 1), online }));
const eighths = fc.integer({ min: -800, max: 800 }).map((k) => k / 8);

test("adding a line to the data adds it to the fit", () => {
  const property = fc.property(
    anyWindow,
    eighths,
    eighths,
    fc.nat(),
    (options, intercept, gradient, seed) => {
      const { values } = makeSeries({ seed, values: "shifts", gaps: "few" }, 200);
      const addLine = (value, t) => value + intercept + gradient * t;
      const before = rmFilter(values, options);
      const after = rmFilter(values.map(addLine), options);
      expectClose(after.level, before.level.map(addLine));
      expectClose(
        after.slope,
        before.slope.map((slope) => slope + gradient),
      );
    },
  );
  fc.assert(property);
});

test("a line is recovered exactly while fewer than ⌊width/2⌋ samples of a window are outliers", () => {
  const spoiled = anyWindow.chain((options) => {
    const count = Math.floor(options.width / 2) - 1;
    const places = fc.shuffledSubarray([...Array(options.width).keys()], {
      minLength: count,
      maxLength: count,
    });
    return fc.tuple(fc.constant(options), places);
  });
  const outliers = fc.array(fc.double({ min: -1e300, max: 1e300, noNaN: true }), { minLength: 1 });
  const property = fc.property(
    spoiled,
    eighths,
    eighths,
    outliers,
    ([options, places], intercept, gradient, wild) => {
      const line = Array.from({ length: 3 * options.width }, (_, t) => intercept + gradient * t);
      const y = line.map((value, t) => (places.includes(t % options.width) ? wild[t % wild.length] : value));
      const { level, slope } = rmFilter(y, options);
      expect([...level]).toEqual(line);
      expect([...slope]).toEqual(line.map(() => gradient));
    },
  );
  fc.assert(property);
});

test("edges stay missing when the window they would come from has no fit", () => {
  const { level } = rmFilter([null, null, 3, 4, 5, 6], { width: 3 });
  expectClose(level, [null, null, null, 4, 5, 6]);
});

test("leaves its input alone", () => {
  const y = Float64Array.of(3, 1, 2, 9, 4);
  rmFilter(y, { width: 3 });
  expect([...y]).toEqual([3, 1, 2, 9, 4]);
});

test.each([
  [[1, 2, 3, 4, 5], { width: 4 }, /^width is 4, but a centred window must be odd: use 5, or set online/],
  [[1, 2, 3], { width: 5 }, /^width is 5, but y has only 3 samples/],
  [[1, 2, 3], {}, /^width is absent/],
  [[1, 2, 3], undefined, /^options/],
  [[1, 2, 3], { width: 3, minNonNAs: 4 }, /^minNonNAs is 4/],
  [[1, 2, 3], { width: 3, online: "yes" }, /^online/],
  [[1, 2, 3], { width: 3, onlin: true }, /^onlin is unknown/],
  [[1, Infinity, 3], { width: 3 }, /^y\[1\] is Infinity/],
])("refuses %j with %j", (y, options, message) => {
  expect(() => rmFilter(y, options)).toThrow(message);
});
