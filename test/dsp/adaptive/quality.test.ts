import { describe, expect, test } from "vitest";
import { seeded } from "../../../bench/quality/random.js";
import { AWKWARD, BURSTY, geometricMean, sceneErrors } from "../../../bench/quality/scenes.js";
import { cycleError } from "../../../bench/quality/slow-sensors.js";
import { createFilter } from "../../../src/dsp/index.js";
import { levels, rms, series } from "./series.js";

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

test.each([0, 1 / 24, 0.1, 0.15])(
  "a daily cycle with a share of %d missing is followed as by the readings",
  (missing) => {
    expect(Math.max(...[41, 42, 43].map((seed) => cycleError(missing, seed, levels)))).toBeLessThan(1.1);
  },
);

test("the rush hours in a sound sensor's hourly readings are followed, though it skips one a day", () => {
  const random = seeded(1);
  let weather = 0;
  const values = series(3000, (t) => {
    weather = 0.7 * weather + 0.25 * random.normal();
    return t % 24 === 3 ? null : 100 * Math.exp(weather + 0.3 * Math.sin((t * Math.PI) / 6));
  });
  const offFrom = (level) =>
    rms(values.flatMap((value, t) => (t < 2000 || value === null ? [] : value - level[t])));
  expect(offFrom(levels(values))).toBeLessThan(0.4 * offFrom(series(3000, () => 100)));
});

describe("on a wandering signal, a jump of ten usual changes", () => {
  function flagOfJump(spikeAt?) {
    const random = seeded(1);
    let walk = 0;
    const values = series(3000, (t) => {
      walk += random.sign();
      return walk + (t === spikeAt ? 100 : 0);
    });
    return createFilter({ type: "adaptive" }, { flags: true })
      .push([...values, walk + 10])
      .flag.at(-1);
  }

  test("is taken if the sensor has long been sound", () => {
    expect(flagOfJump()).toBe("ok");
  });

  test("is an outlier if it has lately made a spike", () => {
    expect(flagOfJump(2950)).toBe("outlier");
  });
});
