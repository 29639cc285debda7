import { expect, test } from "vitest";
import { arma, freqs, freqz, ma, sos, zpg, zplane } from "../../../src/dsp/index.js";
import { expectClose } from "../../support/close-to.js";
import { referenceCases } from "../../support/reference.js";
import { inEveryForm } from "../examples.js";

test.each(referenceCases("scipy-sections"))("freqz of $name equals SciPy in every form", (c) => {
  for (const model of inEveryForm(c.model)) {
    const response = freqz(model, 12);
    for (const part of ["w", "re", "im", "magnitude"]) expectClose(response[part], c.freqz[part]);
    // At frequency 0 some of these have no gain, and so no phase.
    expectClose(response.phase.slice(1), c.freqz.phase.slice(1));
  }
});

test("freqz shows a delay as phase, in every form", () => {
  for (const model of [ma([0, 1]), ...inEveryForm(zpg([], [0], 1))]) {
    expectClose(freqz(model, [0.25, 0.5]).phase, [-Math.PI / 4, -Math.PI / 2]);
  }
});

test("freqz and zplane take a zpg with no poles as the causal filter that would run", () => {
  const model = zpg([-1], [], 1);
  expectClose(freqz(model, [0.5]).im, freqz(ma([1, 1]), [0.5]).im);
  expect(zplane(model)).toEqual({ zeros: [{ re: -1, im: 0 }], poles: [{ re: 0, im: 0 }] });
  expect(zplane(model, { analog: true }).poles).toEqual([]);
});

test("freqz covers the whole circle in hertz", () => {
  const { f, magnitude } = freqz(ma([0.5, 0.5]), 4, { whole: true, sampleRateHz: 100 });
  expectClose(f, [0, 25, 50, 75]);
  expectClose(magnitude, [1, Math.SQRT1_2, 0, Math.SQRT1_2]);
});

test("the magnitude on a pole is infinite", () => {
  expect(freqz(arma([1], [1, -1]), [0]).magnitude[0]).toBe(Number.POSITIVE_INFINITY);
});

test("freqs takes a first-order section padded at either end, also at rest", () => {
  for (const model of [sos([[0, 2, 0, 1, 2, 0]]), { type: "sos", sections: [[0, 0, 2, 0, 1, 2]] }]) {
    expectClose(freqs(model, [0, 2]).magnitude, [1, Math.SQRT1_2]);
  }
});

test("bad frequencies are named", () => {
  expect(() => freqz(ma([1]), 0)).toThrow(/^n is 0/);
  expect(() => freqs(ma([1]), [1, Number.NaN])).toThrow(/^w\[1\] is NaN/);
});
