import { describe, expect, test } from "vitest";
import { seeded } from "../../../bench/quality/random.js";
import { adaptiveFilter, createFilter } from "../../../src/dsp/index.js";
import { burstLimit, check, eventful, levels, rms, seed, series, signed, worst } from "./series.js";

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

  test.each([3, 8, 9, 10])("a step after only %i readings is shown as soon", (at) => {
    const values = series(30, (t) => (t < at ? 20 : 30));
    const level = levels(values, {
      maxBurstMs: 900_000,
      warmup: "grow",
      times: series(30, (t) => t * 600_000),
    });
    expect(worst(level.slice(at + 2), values.slice(at + 2))).toBeLessThan(2);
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
