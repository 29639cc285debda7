import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { seeded } from "../../../bench/quality/random.js";
import { adaptiveFilter, createFilter } from "../../../src/dsp/index.js";
import { createStage } from "../../../src/dsp/stream/create-filter.js";
import { plainAdaptive } from "./plain-adaptive.js";
import {
  burstLimit,
  check,
  eventful,
  levels,
  rms,
  seed,
  series,
  signed,
  unevenTimes,
  worst,
} from "./series.js";

test("equals its plain twin", () => {
  const specs = fc.record({
    maxBurst: fc.constantFrom(0, 2, 10, 10, 14),
    maxBurstMs: fc.constantFrom(undefined, 500, 3000),
    maxWidth: fc.constantFrom(20, 300),
    axis: fc.constantFrom("index", "time"),
    warmup: fc.constantFrom("full", "grow"),
  });
  fc.assert(
    fc.property(seed, specs, (random, spec) => {
      const [values, times] = [eventful(random, 160), unevenTimes(random, 160)];
      const ours = createFilter({ type: "adaptive", ...spec }, { flags: true }).push(values, times);
      const plain = plainAdaptive(values, spec, times);
      expect(Math.max(worst(ours.level, plain.level), worst(ours.slope, plain.slope))).toBeLessThan(1e-6);
      expect(ours.flag).toEqual(plain.flag);
    }),
    { numRuns: 20 },
  );
});

describe("a run of up to maxBurst samples", () => {
  test("does not move a constant level at all, however near or far it is, and however often it comes", () => {
    check(
      seed,
      burstLimit,
      signed(-3, 5),
      fc.array(signed(-2, 300), { minLength: 1, maxLength: 6 }),
      (random, maxBurst, base, sizes) => {
        const calm = series(3 * maxBurst + 12, () => base);
        const values = sizes.flatMap((size) => [
          ...calm,
          ...series(
            Math.round(random.between(0, maxBurst)),
            () => base + size * (random.uniform() < 0.7 ? 1 : random.normal()),
          ),
        ]);
        expect(new Set(levels([...values, ...calm], { maxBurst }).slice(maxBurst))).toEqual(new Set([base]));
      },
    );
  });

  test("leaves the level in noise as if it had been missing, whatever its size", () => {
    check(seed, burstLimit, signed(1.3, 300), (random, maxBurst, size) => {
      const noise = series(260, random.normal);
      const withBurst = (size) =>
        levels(
          noise.map((one, t) => (t >= 200 && t < 200 + maxBurst ? one + size : one)),
          { maxBurst },
        );
      const level = withBurst(size);
      expect(level).toEqual(withBurst(Math.sign(size) * 1000));
      // The level must stay in the range of the last maxBurst + 1 samples, which can push it as far as the good one.
      for (const during of level.slice(200, 200 + maxBurst)) {
        expect(Math.abs(during)).toBeLessThan(Math.max(1, Math.abs(noise[199])) + 0.5);
      }
    });
  });
});

describe("in noise that is rounded to whole numbers", () => {
  const rounded = (random, sd) => series(400, () => Math.round(70.3 + sd * random.normal()));
  const sd = fc.constantFrom(0.5, 0.7, 1);

  test("the level comes between them, even if the first samples are mostly equal", () => {
    check(seed, sd, (random, sd) => {
      const level = levels([...series(11, () => 70), ...rounded(random, sd)]);
      expect(rms(level.slice(300).map((one) => one - 70.3))).toBeLessThan(0.29);
    });
  });

  test("a burst is ignored", () => {
    check(seed, sd, (random, sd) => {
      const values = rounded(random, sd).map((value, t) => (t >= 200 && t < 210 ? value + 60 : value));
      expect(Math.max(...levels(values).slice(200))).toBeLessThan(74);
    });
  });
});

test("a stray sample just before a burst does not make a step of it", () => {
  const values = series(230, seeded(1).normal).map((one, t) =>
    t === 200 ? 6 : t > 200 && t <= 210 ? 60 : one,
  );
  expect(Math.max(...levels(values).slice(200))).toBe(6);
});

test("with a small maxBurst, a spike among the first samples is ignored", () => {
  check(seed, (random) => {
    const values = series(20, (t) => random.normal() + (t === 7 ? 50 : 0));
    expect(levels(values, { maxBurst: 1 })[7]).toBeLessThan(25);
  });
});

describe("a step that lasts", () => {
  test("is followed exactly at its (maxBurst + 1)th sample", () => {
    check(burstLimit, signed(-3, 5), signed(-2, 9), (maxBurst, base, rise) => {
      const level = levels(
        series(200, (t) => (t < 100 ? base : base + rise)),
        { maxBurst },
      );
      expect(level.slice(maxBurst)).toEqual(series(200 - maxBurst, (t) => (t < 100 ? base : base + rise)));
    });
  });

  test("is followed by then in noise, without overshoot", () => {
    check(seed, signed(1, 6), (random, rise) => {
      const after = levels(series(400, (t) => (t < 200 ? 0 : rise) + random.normal())).slice(210);
      expect(Math.max(...after.map((level) => Math.abs(level - rise)))).toBeLessThan(2);
      expect(rms(after.map((level) => level - rise))).toBeLessThan(0.5);
    });
  });
});

test("the level is in the range of the last maxBurst + 1 present samples, or null just when the rules say", () => {
  check(seed, burstLimit, fc.boolean(), (random, maxBurst, isTimed) => {
    const values = eventful(random, 300).map((value) =>
      random.uniform() < 0.01 ? random.sign() * 1.7e308 : value,
    );
    const { level, slope } = adaptiveFilter(values, {
      maxBurst,
      times: isTimed ? unevenTimes(random, 300) : undefined,
    });
    const present = [];
    const wrong = values.flatMap((value, t) => {
      if (value !== null) present.push(value);
      const last = present.slice(-maxBurst - 1);
      const isNull =
        last.length <= maxBurst || values.slice(t - maxBurst, t + 1).every((one) => one === null);
      const isRight = isNull
        ? Number.isNaN(level[t]) && Number.isNaN(slope[t])
        : level[t] >= Math.min(...last) && level[t] <= Math.max(...last) && Number.isFinite(slope[t]);
      return isRight ? [] : t;
    });
    expect(wrong).toEqual([]);
  });
});

test("filtering a·y + b gives a·level + b", () => {
  check(seed, burstLimit, signed(-100, 100), signed(-1, 3), (random, maxBurst, a, shift) => {
    const values = eventful(random, 300);
    const plain = adaptiveFilter(values, { maxBurst });
    const moved = adaptiveFilter(
      values.map((value) => (value === null ? null : a * value + a * shift)),
      { maxBurst },
    );
    expect(
      worst(
        moved.level.map((level) => level / a - shift),
        plain.level,
      ),
    ).toBeLessThan(1e-6);
    expect(
      worst(
        moved.slope.map((slope) => slope / a),
        plain.slope,
      ),
    ).toBeLessThan(1e-6);
  });
});

test("the unit of time changes only the slope", () => {
  check(seed, signed(-2, 4), (random, factor) => {
    const [values, times] = [eventful(random, 300), unevenTimes(random, 300)];
    const stretched = times.map((time) => (time - times[0]) * Math.abs(factor));
    expect(worst(levels(values, { times: stretched }), levels(values, { times }))).toBeLessThan(1e-3);
  });
});

test.each([30, 300, 1000])(
  "on a calm signal it smooths about as a mean of maxWidth = %i samples does",
  (maxWidth) => {
    const errors = levels(series(60_000, seeded(maxWidth).normal), { maxWidth }).slice(2000);
    const width = rms(errors) ** -2;
    expect(width).toBeGreaterThan(0.6 * maxWidth);
    expect(width).toBeLessThan(1.2 * maxWidth);
  },
);

describe("on a ramp", () => {
  test("with no noise, level and slope are the ramp's, also at uneven times", () => {
    check(seed, signed(-3, 3), fc.boolean(), (random, slope, isTimed) => {
      const times = isTimed
        ? unevenTimes(random, 200).map((time, t) => time - 1.79e12 + 1000 * t)
        : undefined;
      const values = series(200, (t) => slope * (times ? (times[t] - times[0]) / 1000 : t));
      const estimates = adaptiveFilter(values, { times });
      expect(worst(estimates.level.slice(30), values.slice(30)) / Math.abs(slope)).toBeLessThan(1e-6);
      expect(
        worst(
          estimates.slope.slice(30),
          series(170, () => slope),
        ) / Math.abs(slope),
      ).toBeLessThan(1e-6);
    });
  });

  test("in noise, the level does not lag", () => {
    check(seed, signed(-1, 1), (random, slope) => {
      const lags = levels(series(2000, (t) => slope * t + random.normal())).map(
        (level, t) => t - level / slope,
      );
      expect(Math.abs(lags.slice(200).reduce((sum, lag) => sum + lag) / 1800)).toBeLessThan(1.5);
    });
  });
});

test("it learns the rounding step of a slow signal, and then no longer holds a step of that size back", () => {
  const level = levels(series(600, (t) => 99 - Math.floor(t / 100)));
  expect(level[100]).toBe(99);
  expect(level[200]).toBeLessThan(98);
});

test("a device that repeats each reading six times is soon not taken for exact", () => {
  const readings = series(60, seeded(6).normal).map((one, i) => 20 - i + one / 3);
  const { flag } = createFilter({ type: "adaptive" }, { flags: true }).push(
    series(360, (t) => readings[Math.floor(t / 6)]),
  );
  expect(flag.slice(60)).not.toContain("outlier");
});

describe("after garbage", () => {
  const floatBits = (random) => random.sign() * 3.4e38 ** random.between(-1, 1);
  const garbage = fc.constantFrom(
    floatBits,
    (random) => 3.4e38 * random.uniform(),
    () => 3.4e38,
    (random) => 1e200 * random.normal(),
    (random) => 500 * random.normal(),
  );

  test("it ignores spikes again within 50 samples", () => {
    check(seed, garbage, fc.constantFrom(3, 10), fc.constantFrom(0, 200), (random, bad, maxBurst, from) => {
      const values = series(from + 200, (t) =>
        t >= from && t < from + 40 ? bad(random) : 70 + random.normal() + (t % 30 === 0 ? 30 : 0),
      );
      expect(
        worst(
          levels(values, { maxBurst }).slice(from + 90),
          series(110, () => 70),
        ),
      ).toBeLessThan(5);
    });
  });

  test("a spike does not move a constant", () => {
    check(seed, (random) => {
      const values = series(100, (t) => (t < 40 ? 3.4e38 * random.uniform() : t === 90 ? 50 : 97));
      expect(levels(values).slice(70)).toEqual(series(30, () => 97));
    });
  });
});

test("the flag outlier is on just the samples that were left out", () => {
  const random = seeded(4);
  const values = series(120, (t) =>
    t === 70 ? null : random.normal() + (t === 50 || t === 51 || t >= 100 ? 40 : 0),
  );
  const { flag } = createFilter({ type: "adaptive", maxBurst: 3 }, { flags: true }).push(values);
  expect(flag.flatMap((one, t) => (one === "outlier" ? t : []))).toEqual([50, 51, 100, 101, 102]);
});

test("a session's filter takes less than 16 KB", () => {
  expect(createStage({ type: "adaptive" }).bytes).toBeLessThan(16_000);
});

test.each([
  [{ maxBurst: -1 }, "maxBurst is -1"],
  [{ maxWidth: 2.5 }, "maxWidth is 2.5"],
  [{ maxBurstMs: 0 }, "maxBurstMs is 0"],
  [{ maxBurstMs: 1000 }, "times is"],
  [{ warmup: "soon" }, "warmup is"],
  [{ width: 5 }, "width is unknown"],
  [{ times: [1] }, "times is a list of 1"],
])("%j is refused", (options, message) => {
  expect(() => adaptiveFilter([1, 2], options)).toThrow(message);
});
