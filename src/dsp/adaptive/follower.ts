import { Bank } from "./bank.js";
import type { RecentSamples } from "./recent-samples.js";
import { resistantLine } from "./resistant-line.js";
import { guessScales, learnNoise, learnSurprise, NOISE_SHARE, newScales } from "./scales.js";
import type { Observation } from "./tracker.js";

/** A sample further from the forecast than this many times its usual error is a suspect. */
export const GATE = 5.1;
/** A sensor that drops out also makes artefacts, so at the most trouble the gate is narrower by this. */
export const TIGHTENING = 1.75;
/** Each missing sample takes the trouble this share of the way to 1, and each sample taken this share back to 0. */
export const TROUBLE_RISE = 0.05;
export const TROUBLE_FALL = 0.008;
/** A run of suspects goes on while each is outside this share of the gate, and nearer to the last than to the forecast. */
export const RUN_GATE = 0.45;
/** "Nearer" means by this factor, which rounded data cannot meet exactly. */
export const NEARER = 0.931;
/** Nor may it be this many times as far off as the last, or one stray sample before a burst would make it a step. */
export const FURTHER = 3.137;
/** Suspects that keep coming and do not agree are more likely noise, so each new run widens both scales by this. */
export const WIDENING = 1.1;
/** The scales are guessed anew from a step's samples if these spread this many times as much as the surprise. */
export const WIDER = 1.9;
/** They are also guessed anew if the recent samples' whole range is less than this share of the surprise. */
export const NARROWER = 0.123;
/** This many departures of one size are flicker, unless more than `CALM` samples in a row lie on the level. */
export const FLICKERS = 6;
export const CALM = 15;
/** A step between positions is a pause if it is this many usual steps or more. */
export const PAUSE = 20;
/** The usual step is the mean of about this many. One step can at most double it, however wrong its time is. */
export const STEP_MEMORY = 60;
/** Samples with one time still count as this share of a usual step, so that old ones are forgotten. */
export const LEAST_STEP = 0.1;
/** Differences below this share of the samples' size are floating-point error. */
export const ROUNDING = 2 ** -40;
/** On a ramp the noise counts as at least this share of a step's rise, which keeps the arithmetic well conditioned. */
export const RISE_SHARE = 1e-3;

/** The order of the fields is part of the snapshot. */
export const newProgress = () => ({
  usualStep: 1,
  /** The last sample that the trackers took. */
  taken: Number.NaN,
  /** Since that sample: the positions that the slope acts over, the usual steps, and those of them in gaps. */
  elapsed: 0,
  steps: 0,
  gapSteps: 0,
  /** The usual steps up to that sample. */
  age: 0,
  /** The length of the present run of suspects, and the latest of them. */
  run: 0,
  suspect: Number.NaN,
  /** Goes up by 2 with each new run of suspects, and down by 1 with each sample taken. */
  doubt: 0,
  /** How unreliable the sensor has lately been, from 0 to 1. Missing samples raise it. */
  trouble: 0,
  /** The last lasting step in the level, with its sign. */
  rise: 0,
  /** While there is no surprise: the least departure from the level, how often it came, and the samples since any. */
  flicker: 0,
  flickers: 0,
  calm: 0,
});

/** Decides which samples are real, and keeps the trackers on them. */
export class Follower {
  readonly bank: Bank;
  readonly scales = newScales();
  readonly progress = newProgress();
  /** When the present run of suspects began. */
  readonly runTime = { startMs: 0 };
  readonly #maxBurstMs: number;
  readonly #recent: RecentSamples;
  readonly #maxBurst: number;
  readonly #observation: Observation = {
    value: 0,
    previous: 0,
    elapsed: 0,
    steps: 0,
    paused: 0,
    trouble: 0,
    usualStep: 1,
    noise: 1,
  };

  /** The caller adds each present sample to `recent` first. */
  constructor(recent: RecentSamples, maxBurst: number, maxBurstMs: number, maxWidth: number) {
    this.#maxBurstMs = maxBurstMs;
    this.bank = new Bank(maxWidth);
    this.#recent = recent;
    this.#maxBurst = maxBurst;
  }

  /** False once a huge sample has overflowed the state. */
  get isSound(): boolean {
    const { level, slope, levelVar, slopeVar } = this.bank.mean;
    return Number.isFinite(level + slope + levelVar + slopeVar + this.scales.noise + this.progress.elapsed);
  }

  /** The level this many positions after the latest present sample. */
  forecast(ahead: number): number {
    const { level, slope } = this.bank.mean;
    const { elapsed, usualStep } = this.progress;
    return level + slope * (Math.abs(ahead) < PAUSE * usualStep ? elapsed + ahead : elapsed);
  }

  /** Notes a missing sample. */
  miss(): void {
    this.progress.trouble += TROUBLE_RISE * (1 - this.progress.trouble);
  }

  /** Starts afresh from the recent samples. */
  start(): void {
    Object.assign(this.progress, newProgress(), { usualStep: this.#recent.medianStep() ?? 1 });
    Object.assign(this.scales, newScales());
    this.#restart(true);
  }

  /** Takes the latest present sample, or holds it as a suspect. It lies `step` positions after the one before. */
  judge(value: number, step: number, timeMs: number): void {
    const { progress, scales } = this;
    const recent = this.#recent;
    // A trend is carried across a pause only if the sample shows that it went on.
    const held = value - this.forecast(0);
    const wentOn = 2 * Math.abs(held - this.bank.mean.slope * step) + scales.noise < Math.abs(held);
    this.#advance(step, wentOn);
    const off = value - this.forecast(0);
    const error = Math.abs(off);
    if (scales.surprise === 0) this.#findRounding(off);
    const surprise = scales.surprise / scales.noise;
    const gate =
      (GATE - TIGHTENING * progress.trouble) *
      scales.noise *
      Math.sqrt(surprise * surprise + this.bank.mean.levelVar);
    const agrees =
      Math.abs(value - progress.suspect) < NEARER * error &&
      error < FURTHER * Math.abs(progress.suspect - this.forecast(0));
    const continues = progress.run > 0 && agrees && error > RUN_GATE * gate;
    if (continues || !(error <= gate)) {
      this.#suspect(value, continues, timeMs);
      return;
    }
    const leastNoise = leastNoiseOn(this.bank.mean, progress.usualStep);
    if (value !== progress.taken && error > leastNoise) learnSurprise(scales, error);
    if (recent.range > leastNoise && recent.range < NARROWER * scales.surprise) {
      this.#rescale(Math.min(scales.noise, recent.range), recent.range);
    }
    progress.trouble *= 1 - TROUBLE_FALL;
    progress.doubt = Math.max(0, progress.doubt - 1);
    this.#take(value, progress.run === 0);
  }

  /** Counts a step between positions. `wentOn` says that, if it is a pause, the trend went on during it. */
  #advance(step: number, wentOn: boolean): void {
    const { progress } = this;
    const { usualStep } = progress;
    const steps = Math.abs(step) / usualStep;
    progress.elapsed += steps < PAUSE || wentOn ? step : usualStep;
    progress.steps += Math.max(steps, LEAST_STEP);
    progress.gapSteps += Math.max(0, steps - 2);
    if (step > 0) progress.usualStep += Math.min(usualStep, (step - usualStep) / STEP_MEMORY);
  }

  /**
   * Rounded values can be so often equal that no noise was measured. The rounding step then shows in one of two ways:
   * a lasting step and another like it, or flicker, which is many close departures of one size. Bursts show neither.
   */
  #findRounding(off: number): void {
    const { progress } = this;
    const size = Math.abs(off);
    const isOff = size > leastNoiseOn(this.bank.mean, progress.usualStep);
    progress.calm = isOff ? 0 : progress.calm + 1;
    if (progress.calm > CALM) progress.flickers = 0;
    if (isOff && progress.run === 0) {
      if (isAbout(size, progress.flicker)) progress.flickers++;
      else if (progress.flickers === 0 || size < progress.flicker)
        [progress.flicker, progress.flickers] = [size, 1];
    }
    if (isAbout(off, progress.rise)) this.#rescale(NOISE_SHARE * size, size);
    else if (progress.flickers === FLICKERS) this.#rescale(size / 2, size);
  }

  #rescale(noise: number, surprise: number): void {
    guessScales(this.scales, noise, surprise);
    this.bank.combine(noise);
  }

  #suspect(value: number, continues: boolean, timeMs: number): void {
    const { progress, scales } = this;
    if (!continues && progress.doubt > 0) {
      scales.surprise *= WIDENING;
      scales.noise *= WIDENING;
      this.bank.combine(scales.noise);
    }
    progress.run = continues ? progress.run + 1 : 1;
    progress.suspect = value;
    if (!continues) progress.doubt += 2;
    if (!continues) this.runTime.startMs = timeMs;
    if (progress.doubt > 2 * this.#recent.count) this.#restart(true);
    else if (progress.run > this.#maxBurst || timeMs - this.runTime.startMs > this.#maxBurstMs)
      this.#restart(false);
  }

  /** `follows` says that the sample before this one was taken too. */
  #take(value: number, follows: boolean): void {
    const { progress, scales, bank } = this;
    const observation = this.#observation;
    observation.value = value;
    observation.previous = follows && progress.steps < Math.SQRT2 ? progress.taken : Number.NaN;
    observation.elapsed = progress.elapsed;
    observation.steps = progress.steps;
    observation.paused = progress.gapSteps > PAUSE ? progress.gapSteps : 0;
    observation.trouble = progress.trouble;
    observation.usualStep = progress.usualStep;
    observation.noise = scales.noise;
    const leastNoise = leastNoiseOn(bank.mean, progress.usualStep);
    learnNoise(scales, bank.update(observation), leastNoise);
    bank.combine(scales.noise);
    progress.taken = value;
    progress.age += progress.steps;
    progress.run = progress.elapsed = progress.steps = progress.gapSteps = 0;
  }

  /**
   * Moves the trackers to a line through the last `maxBurst` + 1 samples, and gives them those that lie near it.
   * `isLost` says that the scales are in question too, and then all the recent samples give the line.
   */
  #restart(isLost: boolean): void {
    const { progress, scales, bank } = this;
    const recent = this.#recent;
    const [positions, values] = recent.last(isLost ? this.#maxBurst + 1 : progress.run);
    const line = isLost ? resistantLine(...recent.last(recent.count)) : resistantLine(positions, values);
    if (isLost) progress.doubt = 0;
    const leastNoise = leastNoiseOn(line, progress.usualStep);
    const spread = line.spread > leastNoise ? line.spread : 0;
    progress.rise = isLost ? 0 : line.level - bank.mean.level;

    const isWider = spread > (isLost ? 1 : WIDER) * scales.surprise;
    if (isWider || scales.noise === 0) guessScales(scales, spread, spread);
    scales.noise = Math.max(scales.noise, leastNoise);
    if (isWider || isLost) bank.forget();

    const heightAt = (i: number) => line.level + line.slope * (positions[i] - positions[values.length - 1]);
    const gate = GATE * Math.max(scales.surprise, line.spread, leastNoise);
    bank.moveTo(heightAt(0), line.slope, progress.usualStep);
    bank.combine(scales.noise);
    progress.run = progress.elapsed = progress.steps = progress.gapSteps = 0;
    for (let i = 0, follows = false; i < values.length; i++) {
      if (i > 0) this.#advance(positions[i] - positions[i - 1], line.slope !== 0);
      const isNear = Math.abs(values[i] - heightAt(i)) <= gate;
      if (isNear) this.#take(values[i], follows);
      follows = isNear;
    }
  }
}

const isAbout = (a: number, b: number) => Math.abs(a / b - 1) < 1e-3;

/** The least noise to assume in samples on this line. Smaller errors count as none. */
function leastNoiseOn({ level, slope }: { level: number; slope: number }, usualStep: number): number {
  return Math.max(ROUNDING * Math.abs(level), RISE_SHARE * Math.abs(slope) * usualStep, 1e-300);
}
