import { ArgumentError } from "../argument-error.js";
import type { RmSpec } from "../stream/spec.js";
import type { Stage } from "../stream/stage.js";
import { checkChoice, checkCount } from "./arguments.js";
import { midpoint } from "./sorted-values.js";

function median(values: number[]): number {
  const sorted = Float64Array.from(values.filter((value) => !Number.isNaN(value))).sort();
  return midpoint(sorted[(sorted.length - 1) >> 1], sorted[sorted.length >> 1]);
}

export function createRepeatedMedian(spec: RmSpec): Stage {
  const { width, minNonNAs = Math.min(5, width), axis = "index", warmup = "full" } = spec;
  checkCount("width", width, 2);
  checkCount("minNonNAs", minNonNAs, 1);
  if (minNonNAs > width) {
    throw new ArgumentError(
      `minNonNAs is ${minNonNAs}, but the window holds only ${width} samples: use at most ${width}`,
    );
  }
  checkChoice("axis", axis, ["index", "time"]);
  checkChoice("warmup", warmup, ["full", "grow"]);
  const timed = axis === "time";
  const scale = timed ? 1000 : 1;
  let values: number[] = [];
  let times: number[] = [];
  const stage = {
    level: Number.NaN,
    slope: Number.NaN,
    span: width,
    bytes: 16 * width + 600,
    step(value: number, timeMs: number) {
      values = [...values, value].slice(-width);
      times = [...times, timeMs].slice(-width);
      stage.level = stage.slope = Number.NaN;
      if (warmup === "full" && values.length < width) return;
      if (values.filter((y) => !Number.isNaN(y)).length < minNonNAs) return;
      const x = timed ? times : values.map((_, i) => i);
      const slope = median(
        values.map((yi, i) =>
          median(values.map((yj, j) => (x[i] === x[j] ? Number.NaN : ((yi - yj) * scale) / (x[i] - x[j])))),
        ),
      );
      const level = median(values.map((y, i) => y - (slope * (x[i] - x[x.length - 1])) / scale));
      if (!Number.isFinite(slope) || !Number.isFinite(level)) return;
      stage.level = level + 0;
      stage.slope = slope + 0;
    },
    reset() {
      stage.restore(new Float64Array(0));
    },
    snapshot: () => Float64Array.from(timed ? [...values, ...times] : values),
    restore(snapshot: Float64Array) {
      const count = timed ? snapshot.length / 2 : snapshot.length;
      values = [...snapshot.subarray(0, count)];
      times = [...snapshot.subarray(count)];
      stage.level = stage.slope = Number.NaN;
    },
  };
  return stage;
}
