import { ADAPTIVE } from "../adaptive/adaptive.js";
import { HAMPEL } from "../median/hampel.js";
import { RM } from "../median/repeated-median.js";
import { MEDIAN, NONE } from "../median/running-median.js";
import { REGRESSION_TYPES } from "../regression/regression-types.js";
import type { FilterType } from "./filter-type.js";
import { LINEAR_TYPES } from "./linear-types.js";

/** Every type of filter, in the order in which the dashboard offers them. */
export const FILTER_TYPES = [
  ADAPTIVE,
  HAMPEL,
  RM,
  MEDIAN,
  ...REGRESSION_TYPES,
  ...LINEAR_TYPES,
  NONE,
] as const;

export const STAGE_TYPES: string[] = FILTER_TYPES.map(({ type }) => type);

/** The type of a spec that has been checked. */
export const typeOf = (spec: { type: string }): FilterType => FILTER_TYPES[STAGE_TYPES.indexOf(spec.type)];
