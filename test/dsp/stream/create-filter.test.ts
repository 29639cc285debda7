import fc from "fast-check";
import { describe, expect, test } from "vitest";
import {
  ArgumentError,
  asArma,
  butter,
  createFilter,
  filter,
  fir1,
  fir2,
  zpg,
} from "../../../src/dsp/index.js";
import { createStage } from "../../../src/dsp/stream/create-filter.js";
import { expectClose } from "../../support/close-to.js";
import { referenceCases } from "../../support/reference.js";
import { inEveryForm, noise } from "../examples.js";
import { CHAIN, SPECS } from "./specs.js";

const levels = (spec, values, times?) => createFilter(spec).push(values, times).level;
const LOW_PASS = { type: "butter", order: 4, cutoff: 0.1 };

test.each([...referenceCases("linear-stream"), ...referenceCases("rm-time-axis")])(
  "$name equals SciPy",
  (c) => {
    expectClose(levels(c.filter, c.values, c.times), c.level);
  },
);

describe("faults reported against other filters", () => {
  test.each([LOW_PASS, { type: "fir1", order: 30, cutoff: 0.1 }, { type: "notch", frequency: 0.2, q: 30 }])(
    "a constant comes out of $type from the first sample",
    (spec) => {
      expectClose(levels(spec, Array(200).fill(100)), Array(200).fill(100), 1e-12);
    },
  );

  test("a missing sample does not poison a recursive filter", () => {
    const { level, slope } = createFilter(LOW_PASS).push([1, null, 1, 1]);
    expectClose(level, [1, null, 1, 1]);
    expectClose(slope, [null, null, null, 0]);
  });

  test("a narrow band-pass stays finite and small", () => {
    const spec = { type: "butter", order: 5, band: "pass", cutoff: [49, 51], sampleRateHz: 44_000 };
    const constant = new Float64Array(100_000).fill(0.5);
    expectClose(levels(spec, constant), new Float64Array(100_000));
    expectClose(levels({ ...spec, init: "zero" }, constant), new Float64Array(100_000), 0.02);
  });

  test("a[0] is divided out before the steady start", () => {
    const unnormalised = levels({ type: "arma", b: [2], a: [2, -1] }, [3, 3, 5]);
    expect(unnormalised).toEqual(levels({ type: "arma", b: [1], a: [1, -0.5] }, [3, 3, 5]));
    expect([...unnormalised]).toEqual([6, 6, 8]);
  });

  test("the time axis takes a pause and a repeated time", () => {
    const spec = { type: "rm", width: 5, axis: "time" };
    for (const seconds of [
      [0, 1, 2, 3, 60],
      [0, 1, 1, 2, 3],
    ]) {
      expect(
        createFilter(spec).push(
          seconds,
          seconds.map((t) => 1000 * t),
        ).slope[4],
      ).toBe(1);
    }
    expect(() => createFilter(spec).push([1])).toThrow(/^times is absent/);
  });

  test.each([
    { type: "ma", b: [0.25, 0.25, 0.25, 0.25] },
    { type: "median", width: 4 },
    { type: "rm", width: 4 },
  ])("a huge sample leaves no trace once out of the window of $type", (spec) => {
    expect([...levels(spec, [1, 1e16, 1, 1, 1, 1, 1]).slice(5)]).toEqual([1, 1]);
  });
});

describe("init", () => {
  const x = noise(30);

  test("steady waits for the first present sample", () => {
    expectClose(levels(LOW_PASS, [null, null, 7, 7]), [null, null, 7, 7]);
  });

  test("steady is zero where there is no steady state", () => {
    expect([...levels({ type: "arma", b: [1], a: [1, -1] }, [2, 2, 2])]).toEqual([2, 4, 6]);
  });

  test("zi, and a past given newest first, go on from an earlier run in every form", () => {
    for (const model of inEveryForm(butter(3, 0.3))) {
      const [whole, head] = [filter(model, x).y, filter(model, x.slice(0, 10))];
      const past = { pastX: [x[9], x[8], x[7]], pastY: [whole[9], whole[8], whole[7]] };
      for (const init of [{ zi: [...head.zf] }, past]) {
        expectClose(levels({ ...model, init }, x.slice(10)), whole.slice(10));
      }
    }
  });

  test("a missing first sample is fed the newest of pastX", () => {
    expectClose(levels({ type: "ma", b: [1, 10, 100], init: { pastX: [2, 3] } }, [null, 1]), [null, 221]);
  });

  test("designed FIR filters have the library's taps", () => {
    const [f, m] = [
      [0, 20, 50],
      [1, 0.5, 0],
    ];
    const common = { order: 10, sampleRateHz: 100, init: "zero" };
    expect(levels({ type: "fir1", cutoff: 20, band: "high", ...common }, x)).toEqual(
      filter(fir1(10, 0.4, "high"), x).y,
    );
    expect(levels({ type: "fir2", f, m, ...common }, x)).toEqual(filter(fir2(10, [0, 0.4, 1], m), x).y);
  });
});

test("overflow gives a missing estimate, and the filter starts again", () => {
  expectClose(levels({ type: "arma", b: [2], a: [1, -0.5] }, [1, 1e308, 3, 3]), [4, null, 12, 12]);
});

test("in a chain each level feeds the next stage, and the slope is the last one's", () => {
  const x = noise(30).with(12, Number.NaN);
  const times = x.map((_, i) => i * i);
  const middle = levels(CHAIN[1], levels(CHAIN[0], x));
  expect(createFilter(CHAIN).push(x, times)).toEqual(createFilter(CHAIN[2]).push(middle, times));
  expect(createStage([SPECS[0], SPECS[2]]).span).toBe(10);
});

describe("poles", () => {
  const withPoles = (poles) => inEveryForm(zpg([], poles, 1));
  const turn = (angle) => [1, -1].map((sign) => ({ re: Math.cos(angle), im: sign * Math.sin(angle) }));

  test.each([
    [[1]],
    [[-1]],
    [[1, 1, 1]],
    [[1, 1, 0.3]],
    [[1, 1, 1, 1, 1, 0.5]],
    [turn(1)],
    [[...turn(0.7), ...turn(0.7)]],
  ])("on the unit circle are allowed in every form: %j", (poles) => {
    for (const model of withPoles(poles)) expect(() => createStage(model)).not.toThrow();
  });

  test.each([1.5, 1.000001])("at radius %f are refused in every form, by that radius", (radius) => {
    for (const model of withPoles([0.2, -radius, 0.5])) {
      expect(() => createStage(model)).toThrow(`radius ${radius}, outside the unit circle`);
    }
  });

  test("that rounding has pushed outside are refused, with the remedy", () => {
    for (const model of [butter(14, 0.02), zpg([], Array(10).fill(0.99), 1)]) {
      expect(() => createStage(asArma(model))).toThrow(/^a has a pole of radius 1\.0.*as sos or zpg/);
    }
    expect(() => createStage(asArma(butter(8, 0.02)))).not.toThrow();
  });
});

describe("a bad spec", () => {
  test.each([
    [{ type: "kalman" }, /^type is "kalman", but must be one of .*"rm"/],
    [{ type: "toString" }, /^type is "toString"/],
    [{ type: "rm", width: 5, init: "zero" }, /^init is unknown: rm takes/],
    [{ ...LOW_PASS, cutof: 1 }, /^cutof is unknown/],
    [{ ...LOW_PASS, cutoff: 60 }, /^cutoff is 60, but/],
    [{ ...LOW_PASS, order: 0 }, /^order is 0/],
    [{ ...LOW_PASS, init: "warm" }, /^init is "warm"/],
    [{ ...LOW_PASS, init: { zi: [1] } }, /^init.zi .*4 values/],
    [{ ...LOW_PASS, init: { zi: [1, 2, 3, 4], pastX: [] } }, /^init.pastX is unknown/],
    [{ type: "fir2", order: -1, f: [0, 1], m: [1, 0] }, /^order is -1/],
    [{ type: "fir1", order: 3, cutoff: 0.5, band: "high" }, /^order is 3, .*use 4/],
    [{ type: "arma", b: [1], a: [0, 1] }, /^a\[0\] is 0/],
    [{ type: "arma", b: [1e308], a: [1e-308] }, /^b must be scaled down/],
    [[SPECS[0], { ...LOW_PASS, cutoff: 60 }], /^\[1\]\.cutoff is 60/],
    [[SPECS[0], [LOW_PASS]], /^\[1\] is a list/],
    [[], /^\[0\] is absent/],
    [null, /^spec is null/],
  ])("%j is refused by its field", (spec, message) => {
    expect(() => createStage(spec)).toThrow(message);
  });

  test("made of extreme numbers is refused by its field, or else gives finite or missing estimates", () => {
    const extremes = [
      0,
      -0,
      -1,
      1,
      2,
      40,
      0.5,
      1 - 1e-16,
      1e-9,
      1e-160,
      1e-320,
      5e-324,
      1e16,
      1e160,
      1e308,
      -1e308,
    ];
    const vary = (value) => {
      if (typeof value === "number") return fc.oneof(fc.constant(value), fc.constantFrom(...extremes));
      if (Array.isArray(value)) return fc.tuple(...value.map(vary));
      if (typeof value !== "object") return fc.constant(value);
      return fc.record(Object.fromEntries(Object.entries(value).map(([key, field]) => [key, vary(field)])));
    };
    const longer = [
      { type: "arma", b: [1], a: [1, -2, 1.5, -0.5, 0.06, 0.001] },
      { type: "zpg", zeros: [1, 2, 3, 4, 5], poles: [], gain: 1 },
    ];
    fc.assert(
      fc.property(fc.oneof(...[...SPECS, ...longer].map(vary)), (spec) => {
        let level: Float64Array;
        try {
          level = levels(spec, [1, 2, null, 1e308, 3], [0, 1, 2, 3, 4]);
        } catch (error) {
          expect(error).toBeInstanceOf(ArgumentError);
          expect(["minNonNAs", ...Object.keys(spec)]).toContain(error.message.match(/^\w+/)[0]);
          return;
        }
        expect(level.map(Math.abs)).not.toContain(Number.POSITIVE_INFINITY);
      }),
      { numRuns: 5000 },
    );
  });
});
