import { BEND, correct, type Model, mix, newTracker, type Observation, predict } from "./tracker.js";

const CARRY_OVER = 0.61;

// biome-ignore format: a table
export const KINDS: Model[] = [
  { prior: 8, levelNoise: 0, slopeNoise: 0, sampleNoise: 1, carryOver: 0 }, // steady
  { prior: 3, levelNoise: 0, slopeNoise: 4e-8, sampleNoise: 1, carryOver: 0 }, // a ramp
  { prior: 0.6, levelNoise: 0, slopeNoise: 7e-5, sampleNoise: 1, carryOver: 0 }, // a gentle curve
  { prior: 0.7, levelNoise: 0, slopeNoise: 4e-3, sampleNoise: 1, carryOver: 0 }, // a sharp curve
  { prior: 0.025, levelNoise: 0.9, slopeNoise: 5, sampleNoise: 0.05, carryOver: 0 }, // a curve with no noise
  { prior: 0.25, levelNoise: 0.92, slopeNoise: 1e-4, sampleNoise: 0.1, carryOver: 0 }, // a wandering level
  { prior: 1.6, levelNoise: 0.04, slopeNoise: 0, sampleNoise: 1, carryOver: CARRY_OVER }, // a drift, in correlated noise
  { prior: 1.1, levelNoise: 0, slopeNoise: 1e-6, sampleNoise: 1, carryOver: CARRY_OVER }, // a ramp, in correlated noise
];

/** The variance of a level that is as good as unknown. */
export const UNKNOWN = 100;

/** The kinds, with enough noise in level and slope that none remembers much more than `maxWidth` samples. */
function modelsFor(maxWidth: number): Model[] {
  const priors = KINDS.reduce((sum, { prior }) => sum + prior, 0);
  // This gives a steady level the variance of a mean over `maxWidth` samples.
  const least = 4 / (maxWidth * maxWidth);
  return KINDS.map(({ prior, levelNoise, slopeNoise, sampleNoise, carryOver }) => ({
    prior: prior / priors,
    levelNoise: Math.max(levelNoise, least / ((1 - carryOver) * (1 - carryOver))),
    slopeNoise: slopeNoise && Math.max(slopeNoise, 16 * least * least),
    sampleNoise,
    carryOver,
  }));
}

/**
 * Stage 4, the choice of width. There is a tracker for each kind of signal, from the widest smoothing to none. Each is
 * weighted by how well it has been predicting the samples: interacting multiple models (Blom and Bar-Shalom 1988).
 */
export class Bank {
  readonly trackers = KINDS.map(newTracker);
  /** The weighted mean of the trackers. Its variances include their disagreement. */
  readonly mean = newTracker();
  readonly #models: Model[];

  constructor(maxWidth: number) {
    this.#models = modelsFor(maxWidth);
  }

  /** How much the level moves by itself in a usual step, as a variance: about 0 in noise, and 1 if it wanders. */
  get wander(): number {
    let sum = 0;
    for (let i = 0; i < this.trackers.length; i++) sum += this.trackers[i].weight * KINDS[i].levelNoise;
    return sum;
  }

  /** Forgets which kind of signal this is. `moveTo` must follow. */
  forget(): void {
    for (let i = 0; i < this.trackers.length; i++) {
      this.trackers[i].weight = this.#models[i].prior;
      this.trackers[i].slopeVar = 0;
    }
  }

  /** Moves every tracker to a line that is known only roughly. */
  moveTo(level: number, slope: number, usualStep: number): void {
    for (const tracker of this.trackers) {
      tracker.level = level;
      tracker.slope = slope;
      tracker.levelVar = UNKNOWN;
      tracker.crossVar = 0;
      tracker.slopeVar += BEND / (usualStep * usualStep);
    }
  }

  /** Gives every tracker the sample, and returns their mean misfit. `mean` must be up to date, and then is not. */
  update(observation: Observation): number {
    const { trackers, mean } = this;
    let weights = 0;
    let misfits = 0;
    for (let i = 0; i < trackers.length; i++) {
      const tracker = trackers[i];
      const model = this.#models[i];
      mix(tracker, model, mean, observation);
      predict(tracker, model, observation);
      const misfit = correct(tracker, model, observation);
      weights += tracker.weight;
      misfits += tracker.weight * misfit;
    }
    for (let i = 0; i < trackers.length; i++) trackers[i].weight /= weights;
    return misfits / weights;
  }

  /** Brings `mean` up to date. */
  combine(noise: number): void {
    const { trackers, mean } = this;
    // Summing differences keeps a constant exact, although the weights add up to 1 only nearly.
    const base = trackers[0].level;
    mean.level = mean.slope = mean.levelVar = mean.crossVar = mean.slopeVar = 0;
    for (let i = 0; i < trackers.length; i++) {
      mean.level += trackers[i].weight * (trackers[i].level - base);
      mean.slope += trackers[i].weight * trackers[i].slope;
    }
    mean.level += base;
    for (let i = 0; i < trackers.length; i++) {
      const { weight, level, slope, levelVar, crossVar, slopeVar } = trackers[i];
      const u = (level - mean.level) / noise;
      const v = (slope - mean.slope) / noise;
      mean.levelVar += weight * (levelVar + u * u);
      mean.crossVar += weight * (crossVar + u * v);
      mean.slopeVar += weight * (slopeVar + v * v);
    }
  }
}
