import {
  checkChoice,
  checkInteger,
  checkKeys,
  checkSeries,
  isList,
  refuse,
  type Series,
} from "../arguments.js";
import { checkWindow, type RmFilterOptions, type SlidingLine, slideLine } from "../median/rm-filter.js";
import { MAX_WIDTH, SortedValues } from "../median/sorted-values.js";
import { DEFAULT_MIN_NON_NAS } from "../stream/common-options.js";
import { createStage } from "../stream/create-filter.js";

export const ROBREG_METHODS = ["MED", "RM", "LMS", "LTS", "LQD", "DR"] as const;

export type RobregMethod = (typeof ROBREG_METHODS)[number];

export interface RobregFilterOptions<Method extends RobregMethod = RobregMethod> extends RmFilterOptions {
  /** One method or several. Default `"all"`. */
  method?: Method | "all" | readonly (Method | "all")[];
  /** How many samples LTS fits its line to. Default ⌊n/2⌋ + 1 of the n that are present. */
  h?: number;
}

export interface RobregFilterResult<Method extends RobregMethod = RobregMethod> {
  level: Record<Method, Float64Array>;
  /** Per sample. */
  slope: Record<Method, Float64Array>;
}

/**
 * Robust regression filters, as R's `robreg.filter` (Davies, Fried and Gather 2004; Gather, Schettlinger and Fried 2006).
 * Each method fits a line to a window's present samples, which is read at the window's centre, or at its end if `online`.
 * MED's line is flat, at the median. NaN where fewer than `minNonNAs` are present.
 */
export function robregFilter<Method extends RobregMethod = RobregMethod>(
  y: Series,
  options: RobregFilterOptions<Method>,
): RobregFilterResult<Method> {
  const values = checkSeries("y", y);
  checkKeys("options", options, ["width", "method", "h", "minNonNAs", "online", "extrapolate"]);
  const { method = "all" } = options;
  const methods = checkMethods(method);
  checkWindow(values, options);
  // All are built before any is run, so that a bad option is refused at once.
  const lines = methods.map((name) => createLine(name, options));
  const results = lines.map((line) => slideLine(line, values, options));
  const keyed = (column: "level" | "slope") =>
    Object.fromEntries(methods.map((name, i) => [name, results[i][column]])) as Record<Method, Float64Array>;
  return { level: keyed("level"), slope: keyed("slope") };
}

function checkMethods(method: unknown): RobregMethod[] {
  const given = isList(method) ? Array.from(method) : [method];
  if (given.length === 0) refuse("method", method, 'must name a method, or be "all"');
  for (const name of given) checkChoice("method", name, [...ROBREG_METHODS, "all"]);
  return ROBREG_METHODS.filter((name) => given.includes(name) || given.includes("all"));
}

const TYPES = { RM: "rm", LMS: "lms", LQD: "lqd", DR: "dr" } as const;

function createLine(method: RobregMethod, { width, minNonNAs, h }: RobregFilterOptions): SlidingLine {
  if (method === "MED") return flatMedian(width, minNonNAs);
  if (method === "LTS") return createStage({ type: "lts", width, minNonNAs, h });
  return createStage({ type: TYPES[method], width, minNonNAs });
}

function flatMedian(width: number, minNonNAs = Math.min(DEFAULT_MIN_NON_NAS, width)): SlidingLine {
  checkInteger("width", width, 1, MAX_WIDTH);
  checkInteger("minNonNAs", minNonNAs, 1, width);
  const ring = new Float64Array(width).fill(Number.NaN);
  const present = new SortedValues(width);
  let slot = 0;
  return {
    get level() {
      return present.size < minNonNAs ? Number.NaN : present.median();
    },
    slope: 0,
    step(value) {
      present.replace(ring[slot], value);
      ring[slot] = value;
      slot = (slot + 1) % width;
    },
  };
}
