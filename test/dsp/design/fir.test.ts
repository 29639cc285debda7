import fc from "fast-check";
import { describe, expect, test } from "vitest";
import * as dsp from "../../../src/dsp/index.js";
import { expectClose } from "../../support/close-to.js";
import { referenceCases } from "../../support/reference.js";

const { blackman, fir1, fir2, freqz, hamming, kaiser } = dsp;

describe("fir2", () => {
  test.each(referenceCases("fir2"))("$name equals R", (c) => {
    expectClose(fir2(c.n, c.f, c.m, c.options).b, c.b);
  });

  test("equals the cosine sum at any order and on any grid", () => {
    fc.assert(
      fc.property(fc.integer({ min: 1, max: 60 }), fc.integer({ min: 1, max: 70 }), (n, gridN) => {
        const G = 2 * gridN < n + 1 ? 2 ** Math.ceil(Math.log2(n + 1)) : gridN;
        const expected = hamming(n + 1).map((weight, k) => {
          let sum = 0;
          for (let j = 0; j <= G; j++) {
            sum += (j % G === 0 ? 1 : 2) * (3 - (2 * j) / G) * Math.cos((Math.PI * j * (k - n / 2)) / G);
          }
          return (weight * sum) / (2 * G);
        });
        expectClose(fir2(n, [0, 1], [3, 1], { gridN }).b, expected, 1e-13);
      }),
    );
  });

  test("takes jumps at both ends, and ramps that overlap", () => {
    const model = fir2(200, [0, 0, 0.5, 0.5, 0.51, 0.51, 1, 1], [0, 1, 1, 0, 0, 2, 2, 0]);
    expectClose(freqz(model, [0.25, 0.75]).magnitude, [1, 2], 1e-3);
  });

  test("takes hertz", () => {
    expect(fir2(8, [0, 25, 100], [1, 1, 0], { sampleRateHz: 200 })).toEqual(fir2(8, [0, 0.25, 1], [1, 1, 0]));
  });
});

describe("fir1", () => {
  test.each(referenceCases("octave-fir1"))("$name equals Octave's signal", (c) => {
    expectClose(fir1(c.n, c.W, c.band).b, c.b);
    expectClose(fir1(c.n, c.W, c.band, { window: blackman(c.n + 1), scale: false }).b, c.unscaledBlackman);
  });

  test.each(referenceCases("scipy-firwin"))("$name with sinc equals SciPy", (c) => {
    expectClose(fir1(c.n, c.W, c.band, { sinc: true, scale: c.scale }).b, c.b);
  });

  test("is exactly symmetric at order 4096, and passes a constant", () => {
    const model = fir1(4096, 0.01);
    expect(model.b).toEqual(model.b.toReversed());
    expectClose(freqz(model, [0]).magnitude, [1]);
  });
});

test.each(referenceCases("scipy-windows"))("the window $name equals SciPy", (c) => {
  expectClose({ ...dsp }[c.window](...c.arguments), c.w, 1e-13);
});

test.each([
  [() => fir2(1.5, [0, 1], [1, 0]), /^n is 1.5/],
  [() => fir2(8, [0.1, 1], [1, 0]), /^f\[0\] is 0.1, but must be 0/],
  [() => fir2(8, [0, 0.9], [1, 0]), /^f\[1\] is 0.9, but must be 1/],
  [() => fir2(8, [0, 0.6, 0.4, 1], [1, 1, 0, 0]), /^f\[2\] is 0.4, but must not be below f\[1\]/],
  [() => fir2(8, [0, 1], [1]), /^m .*2 values/],
  [() => fir2(8, [0, 1], [1, 0], { window: [1, 1] }), /^window .*9 values/],
  [() => fir2(8, [0, 1], [1, 0], { rampN: -1 }), /^rampN is -1/],
  [() => fir1(7, 0.3, "high"), /^n is 7, .*use 8/],
  [() => hamming(0), /^n is 0/],
  [() => kaiser(8, -1), /^beta is -1/],
])("a bad argument is named: %#", (call, message) => {
  expect(call).toThrow(message);
});
