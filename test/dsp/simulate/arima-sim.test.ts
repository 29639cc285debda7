import { expect, test } from "vitest";
import { arimaSim } from "../../../src/dsp/index.js";
import { expectClose } from "../../support/close-to.js";
import { referenceCases } from "../../support/reference.js";

test.each([...referenceCases("arima-sim"), ...referenceCases("r-seeded")])("$name equals R", (c) => {
  expectClose(arimaSim(c.model, c.n, c.options), c.y);
});

test("a seed repeats a series, and without one each differs", () => {
  const run = (seed?) => arimaSim({ ar: [0.5] }, 10, { seed });
  expect(run(1790000000000)).toEqual(run(1790000000000));
  expect(run(1)).not.toEqual(run(2));
  expect(run()).not.toEqual(run());
});

test("randGen gives seeded heavy tails, one draw or many at a time", () => {
  const cauchy = (random) => Math.tan(Math.PI * (random.uniform() - 0.5));
  const single = arimaSim({}, 5000, { seed: 3, randGen: (_, random) => cauchy(random) });
  const many = arimaSim({}, 5000, {
    seed: 3,
    randGen: (n, random) => Array.from({ length: n }, () => cauchy(random)),
  });
  expect(many).toEqual(single);
  // A Cauchy draw is beyond ±10 with probability 0.063; a normal one never is.
  expect(single.filter((value) => Math.abs(value) > 10).length / 5000).toBeCloseTo(0.063, 1);
});

test("nStart sets the burn-in, and sd leaves given innovations alone", () => {
  expectClose(
    arimaSim({ ar: [0.5] }, 2, { nStart: 2, startInnov: [8, 0, 99], innov: [0, 1], sd: 5 }),
    [2, 2],
  );
});

test.each([
  [{ ar: [1] }, {}, /^ar has a root of modulus 1, so it is not stationary/],
  [{ ar: [0.7, 0.3] }, {}, /not stationary/],
  [{ ar: [3, -3, 1] }, {}, /not stationary/],
  [{ ar: [0.99999999] }, {}, /set a shorter nStart/],
  [{ ar: [0.5], order: [2, 0, 0] }, {}, /^order\[0\] is 2, but must be 1/],
  [{ order: [0, 0, 1] }, {}, /^order\[2\] is 1, but must be 0/],
  [{ order: [0, -1, 0] }, {}, /^order\[1\] is -1/],
  [{ ar: [0.5] }, { startInnov: [1, 2] }, /^startInnov .*at least 10/],
  [{ ar: [0.5], ma: [1] }, { nStart: 1 }, /^nStart is 1/],
  [{}, { innov: [1] }, /^innov .*at least 5/],
  [{}, { sd: -1 }, /^sd is -1/],
  [{}, { seed: 0.5 }, /^seed is 0.5/],
  [{}, { randGen: () => [] }, /^randGen\(\) is empty/],
  [{}, { randGen: () => Number.NaN }, /^randGen\(\) is NaN/],
  [{ AR: [0.5] }, {}, /^AR is unknown/],
])("%j with %j is refused", (model, options, message) => {
  expect(() => arimaSim(model, 5, options)).toThrow(message);
});
