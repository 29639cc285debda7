import { ArgumentError } from "../argument-error.js";
import {
  checkChoice,
  checkFlag,
  checkKeys,
  checkNumbers,
  checkObject,
  checkSeries,
  refuse,
  type Series,
} from "../arguments.js";
import { Chain } from "./chain.js";
import { buildStage } from "./filter-type.js";
import { STAGE_TYPES, typeOf } from "./filter-types.js";
import type { Flag } from "./flags.js";
import { OPTION_NAMES, SeriesFilter } from "./series-filter.js";
import { decodeSnapshot, encodeSnapshot, type FilterSnapshot, specKey } from "./snapshot.js";
import { type FilterSpec, needsTimes, type StageSpec, type StreamOptions } from "./spec.js";
import type { Stage } from "./stage.js";

/** One estimate for each sample; NaN where there is none. */
export interface Estimates {
  level: Float64Array;
  slope: Float64Array;
  /** Only with the option `flags`. */
  flag?: Flag[];
}

export interface StreamingFilter {
  /**
   * Takes the next samples, all or none. How they are split among calls changes no bit of any estimate.
   * `times` are in milliseconds, and needed only by the time axis, `windowMs`, `resetAfterMs` and `counter`.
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
  return buildStage(typeOf(spec), spec);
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

/** The stage for a spec behind these options. It also tells whether each sample was present. */
export function createSeriesFilter(spec: FilterSpec, options: StreamOptions): SeriesFilter {
  return new SeriesFilter(createStage(spec), spec, options);
}

/** The streaming filter that the server runs for a session with this `filter` and these options. */
export function createFilter(
  spec: FilterSpec,
  options: (StreamOptions & { flags?: boolean }) | number = {},
): StreamingFilter {
  // A number is the index that `specs.map(createFilter)` passes.
  if (typeof options !== "number") checkKeys("options", options, [...OPTION_NAMES, "flags"]);
  const { flags = false, ...given } = typeof options === "number" ? {} : options;
  checkFlag("flags", flags);
  const hasOptions = Object.values(given).some((option) => option !== undefined && option !== false);
  const stage: Stage & { present?: boolean } = hasOptions
    ? createSeriesFilter(spec, given)
    : createStage(spec);
  const key = specKey(spec, given);
  const isTimed = needsTimes(spec, given);
  return {
    push(values, times) {
      const level = checkSeries("values", values);
      const timesMs = times === undefined ? undefined : checkNumbers("times", times);
      if (timesMs ? timesMs.length !== level.length : isTimed && level.length > 0) {
        refuse("times", times, `must have one time for each of the ${level.length} values`);
      }
      const slope = new Float64Array(level.length);
      const flag: Flag[] | undefined = flags ? [] : undefined;
      for (let i = 0; i < level.length; i++) {
        stage.step(level[i], timesMs ? timesMs[i] : 0);
        flag?.push(
          (stage.present ?? !Number.isNaN(level[i])) ? (stage.outlier ? "outlier" : "ok") : "missing",
        );
        level[i] = stage.level;
        slope[i] = stage.slope;
      }
      return flag ? { level, slope, flag } : { level, slope };
    },
    snapshot: () => encodeSnapshot(key, stage.snapshot()),
    restore: (snapshot) => stage.restore(decodeSnapshot(key, snapshot)),
    reset: () => stage.reset(),
  };
}
