import { expect, test } from "vitest";
import { arma, asSos, asZpg, butter, filtfilt, fir1 } from "../../../src/dsp/index.js";
import { expectClose } from "../../support/close-to.js";
import { referenceCases } from "../../support/reference.js";
import { inEveryForm } from "../examples.js";

for (const pad of ["odd", "zero"]) {
  test.each(referenceCases(`filtfilt-${pad}`))(
    `$name with pad ${pad} equals its reference in every form`,
    (c) => {
      const model = arma(c.model.b, c.model.a);
      for (const form of [model, asZpg(model), asSos(model)]) expectClose(filtfilt(form, c.x, { pad }), c.y);
    },
  );
}

test.each(referenceCases("scipy-sections"))("$name equals SciPy's sosfiltfilt", (c) => {
  expectClose(filtfilt(c.model, c.x), c.filtfilt);
});

test.each([0, 1, 2, 5, 100])("a constant series of %i comes back constant", (length) => {
  const x = Array(length).fill(100);
  for (const model of [...inEveryForm(butter(5, 0.1)), butter(12, 0.01), fir1(40, 0.2)]) {
    expectClose(filtfilt(model, x), x);
  }
});

test("gaps are bridged for the filter, stay missing, and are not filled in the input", () => {
  const x = Float64Array.of(Number.NaN, 2, 3, Number.NaN, Number.NaN, 9, 4, Number.NaN);
  const bridged = filtfilt(butter(2, 0.4), [2, 2, 3, 5, 7, 9, 4, 4]);
  expectClose(
    filtfilt(butter(2, 0.4), x),
    bridged.map((value, i) => value + 0 * x[i]),
  );
  expect(x.filter(Number.isNaN)).toHaveLength(4);
  expectClose(filtfilt(butter(2, 0.4), [null, null]), [null, null]);
});

test("a filter with no steady state needs zero padding, and says so", () => {
  expect(() => filtfilt(arma([1], [1, -1]), [1, 2])).toThrow(/set pad to "zero"/);
  expectClose(filtfilt(arma([1], [1, -1]), [1, 2], { pad: "zero" }), [16, 15]);
});

test("an unknown padding is named", () => {
  expect(() => filtfilt(butter(2, 0.4), [1], { pad: "even" })).toThrow(/^pad is "even"/);
});
