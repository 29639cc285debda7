import { expect, test } from "vitest";
import { runmed } from "../../../src/dsp/median/runmed.js";
import { expectClose } from "../../support/close-to.js";
import { referenceCases } from "../../support/reference.js";

test.each(referenceCases("runmed"))("equals R: k $k, endrule $endrule, case %#", ({ x, k, endrule, y }) => {
  expectClose(runmed(x, k, { endrule }), y);
});

test("equals R where a missing sample leaves an even count near the end", () => {
  const x = [5, 8, 8, -22, 5, -14, -7, 9, 2, 30, -2, 24, null];
  expectClose(runmed(x, 7), [8, 8, 5, 5, 5, 2, 2, 2, 2, 9, 2, 11, 20]);
});

test("is missing where missing samples decide the median", () => {
  expectClose(runmed([1, null, null, null, 2], 3, { endrule: "keep" }), [1, 1, null, 2, 2]);
});

test("leaves its input alone, and takes an empty one", () => {
  const x = Float64Array.of(3, 1, 2, 9);
  runmed(x, 3);
  expect([...x]).toEqual([3, 1, 2, 9]);
  expect(runmed([], 3)).toHaveLength(0);
});

test.each([
  [[1, 2, 3, 4], 2, {}, /^k is 2, .*odd: use 3/],
  [[1, 2, 3, 4], 4, {}, /^k is 4, .*odd: use 3/],
  [[1, 2, 3, 4], 5, {}, /^k is 5, .*use at most 3/],
  [[1, 2, 3], 0, {}, /^k is 0/],
  [[1, "2", 3], 3, {}, /^x\[1\]/],
  [[1, 2, 3], 3, { endrule: "wrap" }, /^endrule/],
])("refuses %j with k %i and %j", (x, k, options, message) => {
  expect(() => runmed(x, k, options)).toThrow(message);
});
