import { ArgumentError } from "../argument-error.js";
import {
  checkChoice,
  checkKeys,
  checkNumbers,
  checkObject,
  checkSeries,
  refuse,
  type Series,
} from "../arguments.js";
import { createRepeatedMedian } from "../median/repeated-median.js";
import { createRunningMedian } from "../median/running-median.js";
import { Chain } from "./chain.js";
import { createLinearStage, LINEAR_FIELDS } from "./linear-spec.js";
import { decodeSnapshot, encodeSnapshot, type FilterSnapshot, specKey } from "./snapshot.js";
import type { FilterSpec, StageSpec } from "./spec.js";
import type { Stage } from "./stage.js";

export const STAGE_TYPES = ["rm", "median", ...Object.keys(LINEAR_FIELDS)];

/** One estimate for each sample; NaN where there is none. */
export interface Estimates {
  level: Float64Array;
  slope: Float64Array;
}

export interface StreamingFilter {
  /**
   * Takes the next samples, all or none. How they are split among calls changes no bit of any estimate.
   * `times` are in milliseconds, and needed only by a filter on the time axis.
   */
  push(values: Series, times?: ArrayLike<number>): Estimates;
  /** All that `restore` needs to go on bit for bit, as plain data that survives JSON. */
  snapshot(): FilterSnapshot;
  /** Goes on from a snapshot of a filter with the same spec. Any other is refused, and changes nothing. */
  restore(snapshot: FilterSnapshot): void;
  /** Forgets every sample. */
  reset(): void;
}

function createOne(spec: StageSpec): Stage {
  checkChoice("type", spec.type, STAGE_TYPES);
  if (spec.type === "rm") {
    checkKeys("rm", spec, ["type", "width", "minNonNAs", "axis", "warmup"]);
    return createRepeatedMedian(spec);
  }
  if (spec.type === "median") {
    checkKeys("median", spec, ["type", "width"]);
    return createRunningMedian(spec);
  }
  return createLinearStage(spec);
}

/** The stage or chain for a spec. An error starts with the field at fault: `cutoff`, or `[1].cutoff` in a chain. */
export function createStage(spec: FilterSpec): Stage {
  if (!Array.isArray(spec)) {
    checkObject("spec", spec);
    return createOne(spec);
  }
  if (spec.length === 0) refuse("[0]", undefined, "a chain needs at least one stage");
  const stages = Array.from(spec, (stage, i) => {
    checkObject(`[${i}]`, stage);
    try {
      return createOne(stage);
    } catch (error) {
      throw error instanceof ArgumentError ? new ArgumentError(`[${i}].${error.message}`) : error;
    }
  });
  return stages.length === 1 ? stages[0] : new Chain(stages);
}

/** The streaming filter that the server runs for a session with this `filter`. */
export function createFilter(spec: FilterSpec): StreamingFilter {
  const stage = createStage(spec);
  const key = specKey(spec);
  const needsTimes = [spec].flat().some((one) => one.type === "rm" && one.axis === "time");
  return {
    push(values, times) {
      const level = checkSeries("values", values);
      const timesMs = times === undefined ? undefined : checkNumbers("times", times);
      if (timesMs ? timesMs.length !== level.length : needsTimes && level.length > 0) {
        refuse("times", times, `must have one time for each of the ${level.length} values`);
      }
      const slope = new Float64Array(level.length);
      for (let i = 0; i < level.length; i++) {
        stage.step(level[i], timesMs ? timesMs[i] : 0);
        level[i] = stage.level;
        slope[i] = stage.slope;
      }
      return { level, slope };
    },
    snapshot: () => encodeSnapshot(key, stage.snapshot()),
    restore: (snapshot) => stage.restore(decodeSnapshot(key, snapshot)),
    reset: () => stage.reset(),
  };
}
