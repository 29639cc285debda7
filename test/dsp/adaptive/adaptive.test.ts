import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { seeded } from "../../../bench/quality/random.js";
import { AWKWARD, BURSTY, geometricMean, sceneErrors } from "../../../bench/quality/scenes.js";
import { adaptiveFilter, createFilter } from "../../../src/dsp/index.js";
import { createStage } from "../../../src/dsp/stream/create-filter.js";
import { plainAdaptive } from "./plain-adaptive.js";

/** Random numbers, from a seed that a failure prints. */
const seed = fc
  .noShrink(fc.nat())
  .map((number) => ({ ...seeded(number), [fc.toStringMethod]: () => `seeded(${number})` }));
const burstLimit = fc.oneof(fc.constant(10), fc.integer({ min: 0, max: 25 }));
const signed = (low, high) =>
  fc
    .tuple(fc.constantFrom(-1, 1), fc.integer({ min: 10 * low, max: 10 * high }))
    .map(([sign, tenths]) => sign * 10 ** (tenths / 10));
const check = (...parts) => fc.assert(fc.property(...parts), { numRuns: 100 });
const series = (length, at) => Array.from({ length }, (_, t) => at(t));
const levels = (values, options?) => [...adaptiveFilter(values, options).level];
const worst = (ours, wanted) =>
  Math.max(...Array.from(ours, (one, t) => (Object.is(one, wanted[t]) ? 0 : Math.abs(one - wanted[t]))));
const rms = (errors) => Math.sqrt(errors.reduce((sum, error) => sum + error ** 2, 0) / errors.length);

/** Stretches of every kind, one after another: calm, noisy, rounded, sloping, constant, missing and wild. */
function eventful(random, length) {
  const values = [];
  for (let level = 50; values.length < length; ) {
    const noise = [0, 0.2, 1, 1, 1, 20][Math.floor(random.between(0, 6))];
    const slope = random.uniform() < 0.3 ? random.normal() : 0;
    const missing = [0, 0, 0, 0.4, 1][Math.floor(random.between(0, 5))];
    const round = random.uniform() < 0.3 ? Math.round : Number;
    if (random.uniform() < 0.6) level += 30 * random.normal();
    for (let left = random.between(1, 50); left > 0; left--) {
      level += slope;
      const spike = random.uniform() < 0.03 ? 100 * random.normal() : 0;
      values.push(random.uniform() < missing ? null : round(level + spike + noise * random.normal()));
    }
  }
  return values.slice(0, length);
}

/** Mostly a second apart, with ties, steps back and pauses. */
function unevenTimes(random, length) {
  let timeMs = 1_790_000_000_000;
  const step = () => [0, -700, 90_000][Math.floor(random.between(0, 60))] ?? random.between(300, 1700);
  return series(length, () => (timeMs += step()));
}

test("equals its plain twin", () => {
  const options = fc.record({
    maxBurst: fc.constantFrom(0, 2, 10, 10, 14),
    maxWidth: fc.constantFrom(20, 300),
  });
  fc.assert(
    fc.property(seed, options, fc.boolean(), (random, sizes, isTimed) => {
      const values = eventful(random, 160);
      const times = isTimed ? unevenTimes(random, 160) : undefined;
      const [ours, plain] = [
        adaptiveFilter(values, { ...sizes, times }),
        plainAdaptive(values, sizes, times),
      ];
      expect(Math.max(worst(ours.level, plain.level), worst(ours.slope, plain.slope))).toBeLessThan(1e-6);
    }),
    { numRuns: 12 },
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

describe("with maxBurstMs of 15 minutes", () => {
  const filtered = (values, everyMs) =>
    createFilter({ type: "adaptive", maxBurstMs: 900_000 }).push(
      values,
      series(values.length, (t) => t * everyMs),
    ).level;

  test.each([
    [1000, 11],
    [300_000, 5],
    [600_000, 3],
    [3_600_000, 2],
  ])("readings %i ms apart show a step at its sample %i, and ignore a shorter run", (everyMs, count) => {
    check(seed, signed(1.5, 6), (random, rise) => {
      const isUp = (t) => t >= 200 || (t >= 100 && t < 100 + count - 1);
      const level = filtered(
        series(230, (t) => random.normal() + (isUp(t) ? rise : 0)),
        everyMs,
      );
      expect(level.findIndex((one) => one / rise > 0.5)).toBe(200 + count - 1);
      expect(
        worst(
          level.slice(200 + count - 1),
          series(30, () => rise),
        ),
      ).toBeLessThan(5);
    });
  });

  test("outliers that do not agree are no step", () => {
    const values = series(104, (t) => (t < 100 ? 20 : 20 + 50 * (-1) ** t));
    expect([...filtered(values, 3_600_000).slice(100)]).toEqual([20, 20, 20, 20]);
  });
});

test('with warmup "grow" there is a level from the first present sample, and later ones are unchanged', () => {
  check(seed, burstLimit, (random, maxBurst) => {
    const values = [null, 7, ...series(30, random.normal), ...eventful(random, 100)];
    const grown = levels(values, { maxBurst, warmup: "grow" });
    expect(grown.slice(0, 2)).toEqual([Number.NaN, 7]);
    expect(grown.slice(1, 32)).not.toContain(Number.NaN);
    expect(grown.slice(maxBurst + 1)).toEqual(levels(values, { maxBurst }).slice(maxBurst + 1));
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

describe("on the time axis", () => {
  const START = Date.UTC(2026, 0, 1);
  const falling = series(30, (t) => 529 - t);
  const last = (value, timeMs) =>
    levels([...falling, value], { times: [...series(30, (t) => START + 10_000 * t), timeMs] }).at(-1);

  test.each([
    ["a year 2106", 499, Date.UTC(2106, 0, 1)],
    ["a day back", 499, START - 86_400_000],
    ["eight quiet hours", 499, START + 8 * 3_600_000],
  ])("%s does not send the level away", (_, value, timeMs) => {
    expect(last(value, timeMs)).toBeCloseTo(value, 6);
  });

  test.each([0, 1])("batches of five samples %i ms apart are smoothed as well as even ones", (apartMs) => {
    const times = series(3000, (t) => START + 5000 * Math.floor(t / 5) + apartMs * (t % 5));
    const { level, slope } = adaptiveFilter(series(3000, seeded(2).normal), { times });
    expect(rms([...level.slice(1000)])).toBeLessThan(0.12);
    expect(rms([...slope.slice(1000)])).toBeLessThan(0.01);
  });

  test("after a pause longer than all its history, the level is the new sample", () => {
    expect(last(0, START + 8 * 3_600_000)).toBe(0);
  });
});

describe("after a long dropout", () => {
  const after = (before, value) => levels([...before, ...series(40, () => null), value]).at(-1);

  test("an artefact does not move a usual level", () => {
    expect(
      after(
        series(200, () => 140),
        70,
      ),
    ).toBe(140);
  });

  test("an unusual level is not held against a usual sample", () => {
    expect(
      after(
        series(212, (t) => (t < 200 ? 140 : 70)),
        140,
      ),
    ).toBeGreaterThan(135);
  });
});

test("it learns the rounding step of a slow signal, and then no longer holds a step of that size back", () => {
  const level = levels(series(600, (t) => 99 - Math.floor(t / 100)));
  expect(level[100]).toBe(99);
  expect(level[200]).toBeLessThan(98);
});

test("it is robust again soon after a stretch of huge garbage", () => {
  const random = seeded(3);
  const values = series(200, (t) => (t < 60 ? 1e200 : 1) * random.normal() + (t >= 150 && t < 160 ? 30 : 0));
  expect(Math.max(...levels(values).slice(130).map(Math.abs))).toBeLessThan(4);
});

describe("beside the best fixed widths", () => {
  const SEEDS = [41, 42];
  const errorsOf = (scenes) =>
    [{ type: "adaptive" }, { type: "median", width: 21 }, { type: "rm", width: 33 }].map((spec) =>
      sceneErrors(
        scenes,
        SEEDS,
        (values, times) =>
          createFilter(times && spec.type !== "median" ? { ...spec, axis: "time" } : spec).push(values, times)
            .level,
      ),
    );

  test.each([BURSTY, AWKWARD])("it is in no scene worse than the better", (scenes) => {
    const [ours, ...fixed] = errorsOf(scenes);
    expect(Object.keys(scenes).filter((_, i) => ours[i] > Math.min(fixed[0][i], fixed[1][i]))).toEqual([]);
  });

  test("with bursts its error is at most 0.45 of theirs", () => {
    const [ours, ...fixed] = errorsOf(BURSTY).map(geometricMean);
    expect(ours / Math.min(...fixed)).toBeLessThan(0.45);
  });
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
