import { describe, expect, test } from "vitest";
import {
  arma,
  asArma,
  asSos,
  asZpg,
  bilinear,
  butter,
  cheby1,
  freqs,
  freqz,
  notch,
  zpg,
} from "../../../src/dsp/index.js";
import { expectClose } from "../../support/close-to.js";
import { referenceCases } from "../../support/reference.js";

function expectPolynomials(actual, expected) {
  expectClose(actual.b, expected.b);
  expectClose(actual.a, expected.a);
}

describe("butter and cheby1", () => {
  test.each(referenceCases("iir-design"))("$name equals R", (c) => {
    const model = c.design === "butter" ? butter(c.n, c.W, c.type) : cheby1(c.n, c.rippleDb, c.W, c.type);
    expectPolynomials(asArma(model), c);
  });

  test.each([1, 2, 7, 40, 200])("order %i is 3 dB, or the ripple, down at each edge", (n) => {
    for (const [band, W] of Object.entries({ low: [0.3], high: [0.3], pass: [0.1, 0.6], stop: [0.1, 0.6] })) {
      expectClose(
        freqz(butter(n, W, band), W).magnitude,
        W.map(() => Math.SQRT1_2),
      );
      expectClose(
        freqz(cheby1(n, 2, W, band), W).magnitude,
        W.map(() => 10 ** -0.1),
      );
    }
  });

  test("hertz give the same filter as fractions of Nyquist", () => {
    expect(butter(3, [5, 25], "pass", { sampleRateHz: 200 })).toEqual(butter(3, [0.05, 0.25], "pass"));
  });

  test.each([
    [() => butter(0, 0.1), /^n is 0, but must be a whole number from 1 to 200/],
    [() => butter(2, 60), /^W is 60, .*give sampleRateHz/],
    [() => butter(2, 60, "low", { sampleRateHz: 100 }), /^W is 60, .*below 50 Hz/],
    [() => butter(2, [0.1, 0.2]), /^W .*set band to "pass" or "stop"/],
    [() => butter(2, 0.1, "pass"), /^W is 0.1, .*two frequencies/],
    [() => butter(2, [0.3, 0.2], "stop"), /^W\[1\] is 0.2, but must be above W\[0\]/],
    [() => butter(2, 0.1, "lowpass"), /^band is "lowpass", but must be one of/],
    [() => butter(2, 1e-12), /^W is 1e-12, .*too sharp/],
    [() => butter(2, 0.1, "low", { fs: 10 }), /^fs is unknown/],
    [() => butter(2, 1, "low", { analog: true, sampleRateHz: 10 }), /^sampleRateHz is 10/],
    [() => cheby1(2, 0, 0.1), /^rippleDb is 0/],
    [() => notch(0.5, 0.4), /^q is 0.4, but must be above 0.5/],
    [() => bilinear(zpg([], [2], 1), 1), /^T is 1, .*infinity/],
  ])("a bad argument is named: %#", (call, message) => {
    expect(call).toThrow(message);
  });
});

test.each(referenceCases("scipy-notch"))("the notch $name equals SciPy", (c) => {
  expectPolynomials(asArma(notch(c.frequency, c.q, { sampleRateHz: c.sampleRateHz })), c);
});

describe.each(referenceCases("scipy-analog"))("analog $name", (c) => {
  const analog = { analog: true };
  const designed = { butter, cheby1 }[c.design](...c.arguments, analog);
  const given = arma(c.b, c.a);
  const forms = [
    given,
    designed,
    asZpg(given, analog),
    asSos(given, analog),
    asArma(designed),
    asSos(designed),
  ];

  test("has SciPy's coefficients, also by way of sections", () => {
    expectPolynomials(asArma(designed, analog), c);
    expectPolynomials(asArma(asSos(designed, analog), analog), c);
  });

  test("has SciPy's response in every form", () => {
    for (const model of forms) {
      for (const part of ["re", "im", "magnitude", "phase"]) expectClose(freqs(model, c.w)[part], c[part]);
    }
  });

  test("has SciPy's bilinear transform in every form", () => {
    for (const model of forms) expectPolynomials(asArma(bilinear(model, c.T)), c.digital);
  });
});

test("bilinear takes a differentiator, which has more zeros than poles", () => {
  expectPolynomials(asArma(bilinear({ type: "ma", b: [1, 0] }, 0.5)), { b: [4, -4], a: [1, 1] });
});

test("bilinear turns a zero at 2/T into a delay", () => {
  expectPolynomials(asArma(bilinear(arma([1, -2], [1, 2]), 1)), { b: [0, -1], a: [1, 0] });
});
