import { LEAST_RECENT, type RecentSamples } from "./recent-samples.js";

// Stage 1, the noise scale: how far samples usually lie from the forecast. Every other stage measures in these sizes,
// so no constant has the data's unit.

/** The filter's long-run means are over about this many samples. */
export const MEMORY = 70;
/** The latest errors are a mean over about this many, and a scale that is in question counts as a mean of as many. */
export const SHORT_MEMORY = 4;
/** A misfit above the limit, over about this many samples, means that the noise has grown. */
export const MISFIT_MEMORY = 10;
export const MISFIT_LIMIT = 1.7;
/** One error counts as no more than this many times the surprise. */
export const ERROR_CAP = 2.5;
/** The noise is at least this share of the surprise: about the standard deviation of rounding. */
export const NOISE_SHARE = 0.25;
/** The scales are outdated if they give the recent samples less than this chance. */
export const OUTDATED = 1e-9;
/** Differences below this share of the samples' size are floating-point error. */
export const ROUNDING = 2 ** -40;
/** On a ramp the noise counts as at least this share of a step's rise, which keeps the arithmetic well conditioned. */
export const RISE_SHARE = 1e-3;

export const newScales = () => ({
  /** The mean of the latest few errors of the forecast. It is 0 while `surprise` is. */
  latestError: 0,
  /** The standard deviation of the noise, for the trackers. */
  noise: 0,
  /**
   * The mean error of the forecast, for the gate. Repeated values are left out, so that in rounded data it stays near
   * the rounding step however long the value is constant. It is 0 until the signal has shown any noise.
   */
  surprise: 0,
  /** How many samples each of the two is a mean of. */
  noiseCount: 0,
  surpriseCount: 0,
  /** The mean misfit of the last few samples. */
  misfit: 1,
});
export type Scales = ReturnType<typeof newScales>;

/** The least noise to assume in samples on a line with this level and rise a step. Smaller errors count as none. */
export function leastNoiseOn(level: number, rise: number): number {
  return Math.max(ROUNDING * Math.abs(level), RISE_SHARE * Math.abs(rise), 1e-300);
}

/** Replaces the scales by rough ones, which the next few samples correct. */
export function guessScales(scales: Scales, noise: number, surprise: number): void {
  Object.assign(scales, newScales(), { noise, surprise });
  scales.noiseCount = scales.surpriseCount = SHORT_MEMORY - 1;
}

/** Learns from the error of a sample that passed the gate. `isNew` says that it is no repeat, and not exact. */
export function learnSurprise(scales: Scales, error: number, isNew: boolean): void {
  if (isNew) {
    scales.surpriseCount = Math.min(scales.surpriseCount + 1, MEMORY);
    const counted = scales.surprise > 0 ? Math.min(error, ERROR_CAP * scales.surprise) : error;
    scales.surprise += (counted - scales.surprise) / scales.surpriseCount;
  }
  if (scales.surprise > 0) scales.latestError += (error - scales.latestError) / SHORT_MEMORY;
}

/** Learns from the trackers' misfit, which is about 1 while `noise` is right. */
export function learnNoise(scales: Scales, misfit: number, leastNoise: number): void {
  scales.misfit += (misfit - scales.misfit) / MISFIT_MEMORY;
  if (scales.misfit > MISFIT_LIMIT) scales.noiseCount = scales.surpriseCount = SHORT_MEMORY - 1;
  scales.noiseCount = Math.min(scales.noiseCount + 1, MEMORY);
  const noise = scales.noise * Math.sqrt(1 + (misfit - 1) / scales.noiseCount);
  scales.noise = Math.max(noise, NOISE_SHARE * scales.surprise, leastNoise);
}

/**
 * Whether the recent samples lie too close together for the scales to be right. After garbage, a mean would take
 * thousands of samples to come down. Each change of value stays within a share of the scale with about that chance.
 */
export function areOutdated({ noise, surprise }: Scales, { values, range }: RecentSamples): boolean {
  const share = range / Math.max(noise, surprise);
  const last = values.length - 1;
  if (!(share < 1) || range <= leastNoiseOn(values[last], 0)) return false;
  let chance = 1;
  for (let i = last; i > last - (LEAST_RECENT - 1); i--) if (values[i] !== values[i - 1]) chance *= share;
  return chance < OUTDATED;
}
