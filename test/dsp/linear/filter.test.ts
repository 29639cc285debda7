import fc from "fast-check";
import { describe, expect, test } from "vitest";
import {
  arma,
  asArma,
  butter,
  cheby1,
  createFilter,
  fftfilt,
  filter,
  filterZi,
  filtic,
  fir1,
  ma,
  sos,
  zpg,
} from "../../../src/dsp/index.js";
import { expectClose } from "../../support/close-to.js";
import { referenceCases } from "../../support/reference.js";
import { anyModel, inEveryForm, noise, plainFilter, scaled } from "../examples.js";

const x = noise(60);
const cut = fc.integer({ min: 0, max: x.length });
const withGaps = fc
  .array(fc.nat(x.length - 1), { maxLength: 20 })
  .map((gaps) => x.map((value, i) => (gaps.includes(i) ? Number.NaN : value)));

describe("against R and SciPy", () => {
  test.each(referenceCases("filter"))("filter $name", (c) => {
    const model = arma(c.model.b, c.model.a);
    expectClose(filter(model, c.x, c.options).y, c.y);
  });

  test.each(referenceCases("filter-state"))("the states of $name", (c) => {
    const model = arma(c.model.b, c.model.a);
    expectClose(filterZi(model), c.filterZi);
    const zi = filtic(model, c.pastY, c.pastX);
    expectClose(zi, c.filtic);
    const { y, zf } = filter(model, c.x, { zi });
    expectClose(y, c.y);
    expectClose(zf, c.zf);
  });

  test.each(referenceCases("scipy-sections"))("the sections of $name", (c) => {
    for (const model of [c.model, sos(c.sections)]) {
      expectClose(filterZi(model), c.zi);
      const { y, zf } = filter(model, c.x, { zi: c.zi });
      expectClose(y, c.y);
      expectClose(zf, c.zf);
    }
  });
});

describe("pieces equal the whole", () => {
  test("to the bit by zi and lastX, with missing samples anywhere", () => {
    fc.assert(
      fc.property(anyModel, withGaps, cut, (model, series, at) => {
        const first = filter(model, series.slice(0, at));
        const second = filter(model, series.slice(at), { zi: first.zf, lastX: first.lastX });
        const whole = filter(model, series);
        expect({ ...second, y: Float64Array.of(...first.y, ...second.y) }).toEqual(whole);
      }),
      { numRuns: 300 },
    );
  });

  test("by initX and initY, and by filtic", () => {
    fc.assert(
      fc.property(anyModel, cut, fc.boolean(), (model, at, short) => {
        const { y, zf } = filter(model, x);
        const from = short ? Math.max(0, at - zf.length) : 0;
        const [initX, initY] = [x.slice(from, at), y.slice(from, at)];
        const zi = filtic(model, initY.toReversed(), initX.toReversed());
        for (const options of [{ initX, initY }, { zi }]) {
          expectClose(...scaled(filter(model, x.slice(at), options).y, y.slice(at)));
        }
      }),
      { numRuns: 500 },
    );
  });

  test.each([butter(10, 0.02), butter(4, 0.0012, "high"), cheby1(6, 1, [0.2, 0.22], "pass")])(
    "by a long initX and initY, even for a narrow filter: %#",
    (model) => {
      const long = noise(2000);
      const { y } = filter(model, long);
      const options = { initX: long.slice(0, 1000), initY: y.slice(0, 1000) };
      expectClose(filter(model, long.slice(1000), options).y, y.slice(1000));
    },
  );

  test("a past that the filter did not produce means the same in every form", () => {
    const options = { initX: noise(30, 2), initY: noise(30, 3) };
    for (const design of [butter(3, 0.3), cheby1(3, 1, [0.2, 0.6], "pass"), zpg([-1, 0.3], [0.5], 2)]) {
      const [direct, ...others] = inEveryForm(design).map((model) => filter(model, x, options).y);
      for (const y of others) expectClose(y, direct);
    }
  });

  test("initX and initY may have gaps, except among the outputs that are needed", () => {
    const series = [null, 1, 2, null, 4, 5, null, 7];
    for (const model of inEveryForm(butter(2, 0.3))) {
      const { y } = filter(model, series);
      const from = (at) =>
        filter(model, series.slice(at), { initX: series.slice(0, at), initY: y.slice(0, at) }).y;
      for (const at of [1, 2, 3, 6]) expectClose(from(at), y.slice(at));
      expect(() => from(5)).toThrow(/^initY\[3\] is null, but the last 2 outputs must be present/);
    }
  });
});

describe("missing samples", () => {
  test("give what the streaming filter gives", () => {
    fc.assert(
      fc.property(anyModel, withGaps, (model, series) => {
        expect(filter(model, series).y).toEqual(createFilter({ ...model, init: "zero" }).push(series).level);
      }),
    );
  });

  test.each([ma([2]), ma([1, 0, 0, 0]), ma([0, 0, 1]), arma([0, 1], [1, 0, 0, 0.5]), zpg([1, -1, 2], [], 1)])(
    "are found at every position, and so is an infinite one: %#",
    (model) => {
      for (let i = 1; i < 20; i++) {
        const held = plainFilter(asArma(model), x.with(i, x[i - 1]).slice(0, 20));
        expectClose(filter(model, x.slice(0, 20).with(i, Number.NaN)).y, held.with(i, Number.NaN));
        expect(() => filter(model, x.slice(0, 20).with(i, 1 / 0))).toThrow(`x[${i}] is Infinity`);
      }
    },
  );
});

describe("filterZi", () => {
  test("is a state that a constant input leaves alone", () => {
    fc.assert(
      fc.property(anyModel, (model) => {
        const zi = filterZi(model);
        expectClose(...scaled(filter(model, [1, 1, 1], { zi }).zf, zi));
      }),
    );
  });

  test("exists where a zero cancels the pole at 1", () => {
    const movingMean = arma([0.25, 0, 0, 0, -0.25], [1, -1]);
    expectClose(filter(movingMean, [1, 1, 1, 1, 1], { zi: filterZi(movingMean) }).y, [1, 1, 1, 1, 1]);
  });

  test("is refused, with the reason, for an integrator and for an unstable filter", () => {
    for (const model of inEveryForm(zpg([-1], [1, 0.3], 1))) {
      expect(() => filterZi(model)).toThrow(/pole at z = 1.*no steady state/);
    }
    expect(() => filterZi(arma([1], [1, -2]))).toThrow(/radius 2, .*no steady state/);
  });

  test("blames no pole where a stable filter's gain overflows", () => {
    const sections = Array.from({ length: 400 }, () => [1, 0, 0, 1, -0.9, 0]);
    expect(() => filterZi({ type: "sos", sections })).toThrow(/beyond the largest number/);
  });
});

describe("fftfilt", () => {
  test("equals filter at any length of taps and series", () => {
    fc.assert(
      fc.property(fc.integer({ min: 1, max: 400 }), fc.nat(5000), (taps, length) => {
        const [b, series] = [noise(taps, 4).map((c) => c / taps), noise(length + 1).slice(1)];
        expectClose(fftfilt(b, series), filter(ma(b), series).y, 1e-12);
      }),
      { numRuns: 40 },
    );
  });

  test("takes every model, and missing samples", () => {
    fc.assert(
      fc.property(anyModel, withGaps, (model, series) => {
        expectClose(...scaled(fftfilt(model, series), filter(model, series).y));
      }),
    );
  });
});

test("an empty series leaves the state as it was", () => {
  expect(filter(fir1(2, 0.5), [], { zi: [1, 2] })).toMatchObject({
    y: new Float64Array(),
    zf: Float64Array.of(1, 2),
  });
});

test("no argument is modified", () => {
  const [series, zi, past] = [
    Float64Array.of(1, Number.NaN, 3),
    Float64Array.of(1, 2),
    Float64Array.of(4, 5),
  ];
  const before = structuredClone([series, zi, past]);
  filter(butter(2, 0.3), series, { zi });
  filter(butter(2, 0.3), past, { initX: series, initY: past });
  filtic(butter(2, 0.3), past, past);
  fftfilt(past, series);
  expect([series, zi, past]).toEqual(before);
});

test.each([
  [{ zi: [1] }, /^zi .*must have 2 values/],
  [{ zi: [1, 2], initX: [1] }, /^zi .*one or the other/],
  [{ init: [1] }, /^init is unknown: options takes zi, initX, initY, lastX/],
  [{ initX: [1, "2"] }, /^initX\[1\] is "2"/],
  [{ lastX: "1" }, /^lastX is "1"/],
])("a bad option is named: %j", (options, message) => {
  expect(() => filter(butter(2, 0.3), [1], options)).toThrow(message);
});
