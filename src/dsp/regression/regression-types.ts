import { clamp, LINE_TRAITS, minNonNAs, warmup, width } from "../stream/common-options.js";
import { filterType } from "../stream/filter-type.js";
import type { Stage } from "../stream/stage.js";
import { MAX_WIDTH, majorityOf, pairsOf } from "./fitter.js";
import { LEAST_QUARTILE_DIFFERENCE } from "./lqd.js";
import { RegressionStage } from "./regression-stage.js";
import { Sweep } from "./sweep.js";

// Below, n samples of the window are present, and h = ⌊n/2⌋ + 1.

const options = {
  width: { ...width, least: 2, most: MAX_WIDTH, limit: "maxRegressionWidth" },
  minNonNAs,
  warmup,
  clamp,
} as const;

const microsAPair = (micros: number) => (spec: { width: number }) => micros * pairsOf(spec.width);

/** Least median of squares (Rousseeuw 1984): the line with the least h-th smallest |residual|. */
const LMS = filterType({
  type: "lms",
  form: {
    title: "Least median of squares",
    about: "Fits the narrowest strip that holds half of the samples. It keeps steps sharp, but is noisy.",
  },
  options,
  ...LINE_TRAITS,
  stepMicros: microsAPair(0.015),
  create: (spec): Stage =>
    new RegressionStage(spec, new Sweep(spec.width, (kernel, n) => kernel.fitLms(n, majorityOf(n)))),
});

/** Least trimmed squares (Rousseeuw 1984): the line with the least sum of the h smallest squared residuals. */
const LTS = filterType({
  type: "lts",
  form: {
    title: "Least trimmed squares",
    about:
      "Fits least squares to the half of the samples that agree best. It keeps steps sharp, but is noisy.",
  },
  options: {
    ...options,
    h: {
      kind: "integer",
      optional: true,
      least: 2,
      withinWidth: true,
      about: "How many samples the line is fitted to. Default ⌊n/2⌋ + 1 of the n that are present.",
    },
  },
  ...LINE_TRAITS,
  stepMicros: microsAPair(0.02),
  create: (spec): Stage => {
    const { width, h } = spec;
    const sweep = new Sweep(width, (kernel, n) => kernel.fitLts(n, Math.min(n, h ?? majorityOf(n))));
    return new RegressionStage(spec, sweep);
  },
});

/**
 * Least quartile difference (Croux, Rousseeuw and Hössjer 1994): the slope with the least C(h, 2)-th smallest distance
 * between two residuals. The level is the median residual: of two, the upper, as in R.
 */
const LQD = filterType({
  type: "lqd",
  form: {
    title: "Least quartile difference",
    about: "Fits the slope along which the samples differ least, and their median level along it.",
  },
  options,
  ...LINE_TRAITS,
  stepMicros: microsAPair(0.3),
  create: (spec): Stage => new RegressionStage(spec, LEAST_QUARTILE_DIFFERENCE),
});

/**
 * Deepest regression (Rousseeuw and Hubert 1999): a line of the greatest depth, which is the fewest points that it must
 * touch to be turned upright about some x.
 */
const DR = filterType({
  type: "dr",
  form: {
    title: "Deepest regression",
    about: "Fits the line that lies deepest among the samples. It is smoother, but bears fewer outliers.",
  },
  options,
  ...LINE_TRAITS,
  stepMicros: microsAPair(0.08),
  create: (spec): Stage => new RegressionStage(spec, new Sweep(spec.width, (kernel, n) => kernel.fitDr(n))),
});

export const REGRESSION_TYPES = [LMS, LTS, LQD, DR] as const;
