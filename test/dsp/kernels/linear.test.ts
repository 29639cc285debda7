import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { runDirect, runSections, stepDirect, stepSections } from "../../../src/dsp/kernels/linear.js";
import { seededRandom } from "../median/series.js";

const SPECIAL = [0, -0, 0, -0, 1, -1, 5e-324];
const sources = {
  noise: (random) => random() - 0.5,
  "signed zeros": (random) => SPECIAL[Math.floor(random() * 4)],
  sparse: (random) => SPECIAL[Math.floor(random() * SPECIAL.length)],
  overflowing: (random) =>
    random() < 0.002 ? [Number.NaN, Infinity, 1e308][Math.floor(3 * random())] : random(),
};

const situation = fc.record({
  seed: fc.nat(),
  source: fc.constantFrom(...Object.keys(sources)),
  chunks: fc.array(fc.oneof(fc.nat(80), fc.nat(2500)), { minLength: 1, maxLength: 4 }),
  inPlace: fc.boolean(),
});

const firstDifference = (a, b) => a.findIndex((value, i) => !Object.is(value, b[i]));

function expectSameBits({ seed, source, chunks, inPlace }, stateLength, makeCoefficients, step, run) {
  const random = seededRandom(seed);
  const coefficients = makeCoefficients((length, size) =>
    Float64Array.from({ length }, () => size * (random() - 0.5)),
  );
  const draw = (length) => Float64Array.from({ length }, () => sources[source](random));
  const stepped = draw(stateLength);
  const state = stepped.slice();
  for (const length of chunks) {
    const x = draw(length);
    const expected = x.map((value) => step(...coefficients, stepped, value));
    const input = x.slice();
    const y = inPlace ? input : new Float64Array(length);
    run(...coefficients, state, input, y);
    expect(firstDifference(y, expected), "output").toBe(-1);
    expect(firstDifference(state, stepped), "state").toBe(-1);
    if (!inPlace) expect(firstDifference(input, x), "input").toBe(-1);
  }
}

describe("blocks equal single steps to the bit, under any chunking", () => {
  test.each([0, 1, 2, 3, 4, 5, 9])("%i sections", (count) => {
    const make = (draw) => [draw(5 * count, 1)];
    fc.assert(
      fc.property(situation, (s) => expectSameBits(s, 2 * count, make, stepSections, runSections)),
      { numRuns: 30 },
    );
  });

  test.each([1, 2, 3, 4, 5, 6, 7, 8, 9, 20])("recursive, order %i", (order) => {
    const make = (draw) => [draw(order + 1, 2), draw(order + 1, 1 / order).fill(1, 0, 1)];
    fc.assert(
      fc.property(situation, (s) => expectSameBits(s, order, make, stepDirect, runDirect)),
      { numRuns: 30 },
    );
  });

  const moving = (order) => (draw) => [draw(order + 1, 2), new Float64Array(order + 1).fill(1, 0, 1)];

  test.each([0, 1, 2, 15, 100])("moving average, order %i", (order) => {
    fc.assert(
      fc.property(situation, (s) => expectSameBits(s, order, moving(order), stepDirect, runDirect)),
      { numRuns: 30 },
    );
  });

  test("moving average with more taps than a block has samples", () => {
    const s = { seed: 1, source: "noise", chunks: [8500], inPlace: true };
    expectSameBits(s, 4000, moving(4000), stepDirect, runDirect);
  });
});

test("both forms solve the difference equation", () => {
  // y[n] = x[n] + 2·x[n−1] + 3·x[n−2] + y[n−1]/2 − y[n−2]/4
  const impulse = [1, 0, 0, 0];
  const response = [1, 2.5, 4, 1.375];
  const [b, a, state] = [Float64Array.of(1, 2, 3), Float64Array.of(1, -0.5, 0.25), new Float64Array(2)];
  expect(impulse.map((x) => stepDirect(b, a, state, x))).toEqual(response);
  state.fill(0);
  expect(impulse.map((x) => stepSections(Float64Array.of(1, 2, 3, -0.5, 0.25), state, x))).toEqual(response);
});

test("a moving average recovers once an overflow has left its window", () => {
  const [b, a, state] = [Float64Array.of(2, 2), Float64Array.of(1, 0), new Float64Array(1)];
  expect([1e308, 1, 1].map((x) => stepDirect(b, a, state, x))).toEqual([Infinity, Infinity, 4]);
});
