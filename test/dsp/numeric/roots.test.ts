import fc from "fast-check";
import { expect, test } from "vitest";
import { fromRoots } from "../../../src/dsp/numeric/polynomial.js";
import { findRoots } from "../../../src/dsp/numeric/roots.js";
import { expectClose } from "../../support/close-to.js";
import { scaled } from "../examples.js";

function expectRootsRebuild(p) {
  const rebuilt = fromRoots(findRoots("p", p)).map((c) => c * p[0]);
  expectClose(...scaled(rebuilt, p), 1e-11);
}

test("every polynomial of degree 7 with coefficients −1, 0 and 1 is rebuilt from its roots", () => {
  // Their symmetries and exactly repeated roots are what trap an iteration.
  for (let code = 0; code < 3 ** 7; code++) {
    expectRootsRebuild([1, ...Array.from(code.toString(3).padStart(7, "0"), (digit) => Number(digit) - 1)]);
  }
});

test("so is one whose coefficients span thirty decades", () => {
  const coefficient = fc
    .tuple(fc.constantFrom(-1, 1), fc.integer({ min: -1500, max: 1500 }))
    .map(([sign, exponent]) => sign * 10 ** (exponent / 100));
  fc.assert(
    fc.property(fc.array(coefficient, { minLength: 2, maxLength: 41, size: "max" }), expectRootsRebuild),
  );
});

test("a polynomial that is too long, or whose roots overflow, is refused by name", () => {
  expect(() => findRoots("b", Array(5000).fill(1))).toThrow(/^b has degree 4999/);
  expect(() => findRoots("a", [1e-300, 1e300])).toThrow(/^a has coefficients too far apart/);
});
