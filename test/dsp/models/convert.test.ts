import fc from "fast-check";
import { describe, expect, test } from "vitest";
import {
  arma,
  asArma,
  asSos,
  asZpg,
  butter,
  cheby1,
  filter,
  fir1,
  freqs,
  ma,
  sos,
  zpg,
} from "../../../src/dsp/index.js";
import { expectClose } from "../../support/close-to.js";
import { referenceCases } from "../../support/reference.js";
import { anyModel, noise, plainFilter, scaled, stableZpg } from "../examples.js";

const parts = (roots) =>
  roots
    .map((root) => [root.re ?? root, root.im ?? 0])
    .sort((u, v) => u[0] - v[0] || u[1] - v[1])
    .flat();

describe("against SciPy", () => {
  test.each(referenceCases("scipy-roots"))("$name has its roots and gain", (c) => {
    const { zeros, poles, gain } = asZpg(c.model);
    expectClose(parts(zeros), parts(c.zpg.zeros));
    expectClose(parts(poles), parts(c.zpg.poles));
    expectClose([gain], [c.zpg.gain]);
  });

  test.each(referenceCases("scipy-sections"))("$name has its sections and polynomials", (c) => {
    expectClose(asSos(c.model).sections.flat(), c.sections.flat());
    for (const model of [c.model, sos(c.sections)]) {
      expectClose(asArma(model).b, c.arma.b);
      expectClose(asArma(model).a, c.arma.a);
    }
  });
});

describe("round trips", () => {
  const route = fc.array(fc.constantFrom(asArma, asZpg, asSos), { minLength: 1, maxLength: 4 });

  test("any series of conversions is the same digital filter", () => {
    const x = noise(40);
    fc.assert(
      fc.property(anyModel, route, (model, steps) => {
        const converted = steps.reduce((current, convert) => convert(current), model);
        expectClose(...scaled(filter(converted, x).y, plainFilter(asArma(model), x)));
      }),
      { numRuns: 500 },
    );
  });

  test("any series of conversions is the same analog filter", () => {
    const w = [0.05, 2, 9];
    fc.assert(
      fc.property(stableZpg, route, (model, steps) => {
        const converted = steps.reduce((current, convert) => convert(current, { analog: true }), model);
        const [got, want] = [freqs(converted, w), freqs(model, w)];
        expectClose(...scaled([...got.re, ...got.im], [...want.re, ...want.im]));
      }),
      { numRuns: 300 },
    );
  });

  test.each([
    ma([0, 0, 0, 2]),
    arma([0, 0, 0, 2], [1]),
    sos([
      [0, 0, 2, 1, 0, 0],
      [0, 1, 0, 1, 0, 0],
    ]),
  ])("a pure delay is kept: $type", (model) => {
    for (const converted of [asZpg(model), asSos(model), asArma(asZpg(model)), asArma(asSos(model))]) {
      expectClose(filter(converted, [1, 2, 3, 4, 5]).y, [0, 0, 0, 2, 4], 0);
    }
  });

  test("a plain gain, and a filter that passes nothing, convert", () => {
    expect(asSos(ma([3]))).toEqual(sos([[3, 0, 0, 1, 0, 0]]));
    expect(asArma(asSos(ma([3])))).toEqual(arma([3], [1]));
    expectClose(filter(asSos(arma([0, 0], [1, -0.5])), [1, 2]).y, [0, 0], 0);
  });

  test("an analog model gets no roots at the origin from padding", () => {
    const lag = arma([1], [1, 2]);
    expect(asZpg(lag, { analog: true })).toMatchObject({ zeros: [], poles: [{ re: -2, im: 0 }] });
    expect(asZpg(lag).zeros).toEqual([{ re: 0, im: 0 }]);
  });
});

describe("hard cases", () => {
  test.each([2, 3, 8, 20, 40])("a zero repeated %i times comes back as equal copies", (n) => {
    expectClose(parts(asZpg(asArma(butter(n, 0.4))).zeros), parts(Array(n).fill(-1)), 1e-12);
  });

  test("repeated complex zeros come back", () => {
    const model = butter(4, [0.3, 0.5], "stop");
    expectClose(parts(asZpg(asArma(model)).zeros), parts(model.zeros));
  });

  test("roots that are close but distinct stay apart", () => {
    const zeros = [0.5, 0.50001, -0.3];
    expectClose(parts(asZpg(asArma(zpg(zeros, [], 1))).zeros.slice(0, 3)), parts(zeros));
  });

  test.each([fir1(200, 0.3), fir1(120, 0.5, "low", { sinc: true }), ma(Array(300).fill(1 / 300))])(
    "a long FIR filter survives as roots and as sections: %#",
    (model) => {
      const x = noise(600);
      expectClose(asArma(asZpg(model)).b, model.b, 1e-13);
      expectClose(filter(asSos(model), x).y, filter(model, x).y, 1e-10);
    },
  );

  test.each([butter(10, [0.01, 0.6], "stop"), cheby1(40, 1, [0.1, 0.4], "pass"), butter(200, 0.2)])(
    "sections of a high order do not amplify rounding: %#",
    (model) => {
      // Tripling the input changes every rounding, and nothing else.
      const x = noise(2000);
      const tripled = filter(
        model,
        x.map((value) => 3 * value),
      ).y;
      expectClose(
        tripled.map((value) => value / 3),
        filter(model, x).y,
        1e-10,
      );
    },
  );
});

describe("models", () => {
  test("hold copies of their arguments", () => {
    const [b, rows] = [[1, 2], [[1, 0, 0, 1, 0, 0]]];
    const [first, second] = [asArma(ma(b)), asSos(sos(rows))];
    first.b[0] = 9;
    second.sections[0][0] = 9;
    expect([b[0], rows[0][0]]).toEqual([1, 1]);
  });

  test.each([
    [() => zpg([{ re: 0.5, im: 0.5 }], [], 1), /^zeros\[0\] .*add \{re: 0.5, im: -0.5\}/],
    [
      () =>
        zpg(
          [],
          [
            { re: 0, im: 1 },
            { re: 0, im: 1 },
            { re: 0, im: -1 },
          ],
          1,
        ),
      /^poles\[1\] .*conjugate/,
    ],
    [
      () =>
        zpg(
          [],
          [
            { re: 0.5, im: 0.5 },
            { re: 0.5, im: -0.501 },
          ],
          1,
        ),
      /^poles\[0\] .*conjugate/,
    ],
    [() => zpg([{ re: 1 }], [], 1), /^zeros\[0\].im is absent/],
    [() => zpg([], [], Number.NaN), /^gain is NaN/],
    [() => arma([1], [0, 1]), /^a\[0\] is 0/],
    [() => arma([], [1]), /^b is empty/],
    [() => ma([1, "2"]), /^b\[1\] is "2"/],
    [() => sos([[1, 2, 3]]), /^sections\[0\] .*6 numbers/],
    [() => sos([[1, 0, 0, 0, 1, 0]]), /^sections\[0\]\[3\] is 0/],
    [() => asSos({ b: [1], a: [1] }), /^model.type is absent/],
    [() => asZpg(null), /^model is null/],
  ])("a bad argument is named: %#", (call, message) => {
    expect(call).toThrow(message);
  });
});
