// One Kalman filter of level and slope. Variances are in units of the noise's variance, so nothing here has the
// data's unit. Only + − × ÷ and √ are used, which every machine rounds alike.

/** One idea of what the signal is like. */
export interface Model {
  /** The weight that it starts with, and drifts back to. The priors of all models add up to 1. */
  prior: number;
  /** The variance that a usual step adds to the level. */
  levelNoise: number;
  /** The variance that a usual step adds to the slope. With 0 the slope stays 0. */
  slopeNoise: number;
  /** The variance of the fresh noise in a sample. */
  sampleNoise: number;
  /** The share of one sample's noise that carries over to the next, as in a monitor's averaged readings. */
  carryOver: number;
}

/** Slopes are per unit of position. */
export const newTracker = () => ({ weight: 0, level: 0, slope: 0, levelVar: 0, crossVar: 0, slopeVar: 0 });
export type Tracker = ReturnType<typeof newTracker>;

/** A sample, and how it lies to the last one that the trackers took. */
export interface Observation {
  value: number;
  /** The sample just before, or NaN if that one was missing or not taken. */
  previous: number;
  /** The positions over which the slope carries the level. */
  elapsed: number;
  /** The usual steps during which the level may have wandered. */
  steps: number;
  /** Those of the steps that lay in a pause. */
  paused: number;
  usualStep: number;
  /** How long the sensor has made no burst, from 0 to 1. */
  credit: number;
  /** The standard deviation of the noise. */
  noise: number;
}

/** The chance at each sample that the signal changes its kind. */
export const SWITCH_CHANCE = 0.001;
/** The variance that such a change adds to the slope per usual step. */
export const BEND = 0.055;
/** The variance that each usual step of a pause adds to the level, whatever the kind of signal. */
export const PAUSE_NOISE = 0.005;
/**
 * Swings over a few samples, such as a day's in hourly readings, fit correlated noise about as well as a moving level.
 * A sound sensor is believed: with full credit, a model's likelihood loses this times its `carryOver`.
 */
export const BELIEF = 0.17;
/** Errors are taken as Student's t with this many degrees of freedom, so that a stray sample has little say. */
export const FREEDOM = 7;

/** Allows for the signal having just changed to this tracker's kind, from where the whole bank has it. */
export function mix(own: Tracker, model: Model, mean: Tracker, { noise, usualStep }: Observation): void {
  const entering = SWITCH_CHANCE * model.prior;
  own.weight = (1 - SWITCH_CHANCE) * own.weight + entering;
  const share = entering / own.weight;
  const u = (mean.level - own.level) / noise;
  const v = (mean.slope - own.slope) / noise;
  own.level += share * (mean.level - own.level);
  own.levelVar += share * (mean.levelVar - own.levelVar + (1 - share) * u * u);
  if (model.slopeNoise === 0) {
    own.slope = own.crossVar = own.slopeVar = 0;
    return;
  }
  const bend = BEND / (usualStep * usualStep);
  own.slope += share * (mean.slope - own.slope);
  own.crossVar += share * (mean.crossVar - own.crossVar + (1 - share) * u * v);
  own.slopeVar += share * (mean.slopeVar + bend - own.slopeVar + (1 - share) * v * v);
}

export function predict(
  own: Tracker,
  model: Model,
  { elapsed, steps, paused, usualStep }: Observation,
): void {
  own.slopeVar += (model.slopeNoise * Math.abs(elapsed)) / (usualStep * usualStep * usualStep);
  own.level += own.slope * elapsed;
  own.levelVar += elapsed * (2 * own.crossVar + elapsed * own.slopeVar) + model.levelNoise * steps;
  own.levelVar += PAUSE_NOISE * paused;
  own.crossVar += elapsed * own.slopeVar;
}

/**
 * Moves the tracker towards the sample, and multiplies its weight by the sample's likelihood. Returns the misfit: the
 * squared error over its variance, with large ones cut down. Its mean is about 1 if `noise` is right.
 */
export function correct(
  own: Tracker,
  model: Model,
  { value, previous, elapsed, noise, credit }: Observation,
): number {
  // The noise that carries over from the previous sample is known, and is taken off. Without one it is just noise.
  const follows = !Number.isNaN(previous);
  const carry = follows ? model.carryOver : 0;
  const error = value - own.level - (follows ? carry * (previous - own.level + own.slope * elapsed) : 0);
  const sampleVar = model.sampleNoise / (follows ? 1 : 1 - model.carryOver * model.carryOver);

  const withLevel = own.levelVar * (1 - carry) + own.crossVar * carry * elapsed;
  const withSlope = own.crossVar * (1 - carry) + own.slopeVar * carry * elapsed;
  const predictionVar = Math.max(0, withLevel * (1 - carry) + withSlope * carry * elapsed);
  const errorVar = predictionVar + sampleVar;
  const squared = ((error / noise) * (error / noise)) / errorVar;
  const trust = (FREEDOM + 1) / (FREEDOM + squared);
  // Student's density is trust to the power (FREEDOM + 1) / 2.
  own.weight *= (trust * trust * trust * trust) / Math.sqrt(errorVar);
  own.weight *= 1 - BELIEF * credit * model.carryOver;

  const gain = 1 / (predictionVar + sampleVar / Math.min(1, trust));
  own.level += withLevel * gain * error;
  own.slope += withSlope * gain * error;
  own.levelVar = Math.max(0, own.levelVar - withLevel * withLevel * gain);
  own.crossVar -= withLevel * withSlope * gain;
  own.slopeVar = Math.max(0, own.slopeVar - withSlope * withSlope * gain);
  return squared * trust;
}
