import type { ADAPTIVE } from "../adaptive/adaptive.js";
import type { HAMPEL } from "../median/hampel.js";
import type { RM } from "../median/repeated-median.js";
import type { MEDIAN, NONE } from "../median/running-median.js";
import type { Model } from "../models/model.js";
import type { REGRESSION_TYPES } from "../regression/regression-types.js";
import type { FullSpecOf, SpecOf } from "./filter-type.js";
import type { FILTER_TYPES } from "./filter-types.js";
import { LINEAR_TYPES } from "./linear-types.js";

export type RmSpec = SpecOf<typeof RM>;
export type MedianSpec = SpecOf<typeof MEDIAN>;
/** In two forms, so that `"width" in spec` shows of any `StageSpec` that its width is a number. */
export type HampelSpec = Omit<SpecOf<typeof HAMPEL>, "width"> | (SpecOf<typeof HAMPEL> & { width: number });
export type RegressionSpec = SpecOf<(typeof REGRESSION_TYPES)[number]>;
export type AdaptiveSpec = SpecOf<typeof ADAPTIVE>;
export type NoneSpec = SpecOf<typeof NONE>;
export type LinearSpec = SpecOf<(typeof LINEAR_TYPES)[number]>;
export type StageSpec = SpecOf<Exclude<(typeof FILTER_TYPES)[number], typeof HAMPEL>> | HampelSpec;
export type FullStageSpec = FullSpecOf<(typeof FILTER_TYPES)[number]>;

/** One filter, or a chain in which each stage's level feeds the next. */
export type FilterSpec = StageSpec | StageSpec[];

/** How a series' values are read before they are filtered. These are a session's options of the same names. */
export interface StreamOptions {
  /** Values that mean that there is no reading. */
  missingValues?: number[];
  /** A value outside [low, high] is missing. */
  range?: [number, number];
  /** A longer pause between two samples restarts the filter. */
  resetAfterMs?: number;
  /** Values are angles with this period. */
  wrap?: number;
  /** Values are a running total, and the filter sees its rise per second. */
  counter?: boolean;
}

const linearTypeOf = (spec: StageSpec) => LINEAR_TYPES.find(({ type }) => type === spec.type);

export const isLinear = (spec: StageSpec): spec is LinearSpec => linearTypeOf(spec) !== undefined;

/** The filter that a spec describes, designed if need be. */
export const modelOf = (spec: LinearSpec): Model =>
  (linearTypeOf(spec) as { model(spec: object): Model }).model(spec);

export const isOnTimeAxis = (stage: StageSpec): boolean => "axis" in stage && stage.axis === "time";

export const slopeIsPerSecond = (spec: FilterSpec): boolean => [spec].flat().slice(-1).some(isOnTimeAxis);

/** Whether the estimates depend on the samples' times. */
export function needsTimes(spec: FilterSpec, { resetAfterMs, counter }: StreamOptions = {}): boolean {
  const usesTimes = (stage: StageSpec) =>
    isOnTimeAxis(stage) || ["windowMs", "maxBurstMs"].some((name) => Reflect.get(stage, name) !== undefined);
  return resetAfterMs !== undefined || counter === true || [spec].flat().some(usesTimes);
}
