import { Bank } from "./bank.js";
import { creditAfter, GATE, gateWidth } from "./gate.js";
import { advance, newPace, PAUSE, pausedSteps } from "./pace.js";
import type { RecentSamples } from "./recent-samples.js";
import { resistantLine } from "./resistant-line.js";
import { isRoundingStep, newRounding } from "./rounding.js";
import { areOutdated, guessScales, learnNoise, learnSurprise, leastNoiseOn, newScales } from "./scales.js";
import { addSuspect, agrees, newSuspects } from "./suspects.js";
import type { Observation } from "./tracker.js";

export interface Sizes {
  maxBurst: number;
  maxBurstMs: number;
  maxWidth: number;
}

/**
 * Takes each sample through the four stages: the noise scale (scales.ts), the gate (gate.ts), burst or step
 * (suspects.ts), and the choice of width (bank.ts).
 */
export class Follower {
  readonly pace = newPace();
  readonly suspects = newSuspects();
  readonly sensor = { credit: 0 };
  readonly rounding = newRounding();
  readonly scales = newScales();
  readonly bank: Bank;
  readonly #recent: RecentSamples;
  readonly #sizes: Sizes;
  readonly #observation: Observation = {
    value: 0,
    previous: 0,
    elapsed: 0,
    steps: 0,
    paused: 0,
    usualStep: 1,
    credit: 0,
    noise: 1,
  };

  /** The caller adds each present sample to `recent` first. */
  constructor(recent: RecentSamples, sizes: Sizes) {
    this.bank = new Bank(sizes.maxWidth);
    this.#recent = recent;
    this.#sizes = sizes;
  }

  /** False once a huge sample has overflowed the state. */
  get isSound(): boolean {
    const { level, slope, levelVar, slopeVar } = this.bank.mean;
    return Number.isFinite(level + slope + levelVar + slopeVar + this.scales.noise + this.pace.elapsed);
  }

  /** The level this many positions after the latest present sample. */
  forecast(ahead: number): number {
    const { level, slope } = this.bank.mean;
    const { elapsed, usualStep } = this.pace;
    return level + slope * (Math.abs(ahead) < PAUSE * usualStep ? elapsed + ahead : elapsed);
  }

  /** Starts afresh from the recent samples. */
  start(): void {
    Object.assign(this.pace, newPace(), { usualStep: this.#recent.medianStep() ?? 1 });
    Object.assign(this.suspects, newSuspects());
    Object.assign(this.rounding, newRounding());
    guessScales(this.scales, 0, 0);
    this.bank.forget();
    this.#moveTo(this.#recent.count, false);
    this.#followStep();
  }

  /** Takes the latest present sample, or holds it as a suspect. It lies `step` positions after the one before. */
  judge(value: number, step: number): void {
    const { pace, suspects, sensor, scales, bank } = this;
    if (areOutdated(scales, this.#recent)) {
      this.start();
      return;
    }
    // A trend is carried across a pause only if the sample shows that it went on.
    const held = value - this.forecast(0);
    advance(pace, step, 2 * Math.abs(held - bank.mean.slope * step) + scales.noise < Math.abs(held));
    const off = value - this.forecast(0);
    const error = Math.abs(off);
    const leastNoise = this.#leastNoise();
    if (scales.surprise === 0) this.#findRounding(off, leastNoise);

    const gate = gateWidth(scales, bank, pausedSteps(pace), sensor.credit);
    if (error <= gate && !agrees(suspects, value, error)) {
      learnSurprise(scales, error, value !== pace.taken && error > leastNoise);
      sensor.credit = creditAfter(
        sensor.credit,
        suspects.run > 0 && Math.abs(value - suspects.latest) > gate,
      );
      suspects.doubt = Math.max(0, suspects.doubt - 1);
      this.#take(value);
      return;
    }
    addSuspect(suspects, value, error);
    if (suspects.run === 1) suspects.doubt += 2;
    if (suspects.doubt > 2 * this.#recent.count) this.start();
    else this.#followStep();
  }

  #leastNoise({ level, slope }: { level: number; slope: number } = this.bank.mean): number {
    return leastNoiseOn(level, slope * this.pace.usualStep);
  }

  #findRounding(off: number, leastNoise: number): void {
    const size = Math.abs(off);
    if (this.#recent.range <= leastNoise) this.rounding.flickers = 0;
    if (size <= leastNoise || this.suspects.run > 0 || !isRoundingStep(this.rounding, off)) return;
    guessScales(this.scales, size / 2, size);
    this.bank.combine(this.scales.noise);
  }

  /** Moves to the run of suspects, if it is too long for a burst. */
  #followStep(): void {
    const { run } = this.suspects;
    const { maxBurst, maxBurstMs } = this.#sizes;
    if (run <= maxBurst && !(run > 1 && this.#recent.spanMs(run) > maxBurstMs)) return;
    const before = this.bank.mean.level;
    this.rounding.rise = this.#moveTo(run, true) - before;
  }

  /** Moves the trackers to a line through the last `count` samples, and gives them those near it. Returns its level. */
  #moveTo(count: number, isStep: boolean): number {
    const { pace, suspects, scales, bank } = this;
    const [positions, values] = this.#recent.last(count);
    const line = resistantLine(positions, values);
    const leastNoise = this.#leastNoise(line);
    const heightAt = (i: number) => line.level + line.slope * (positions[i] - positions[count - 1]);
    const errors = values.map((value, i) => Math.abs(value - heightAt(i)));
    // A step's samples agree, so where most are equal, as when a device repeats each reading, the rest show the noise.
    const isRepeated = isStep && scales.surprise === 0 && line.spread <= leastNoise;
    const spread = isRepeated ? errors.reduce((sum, error) => sum + error) / count : line.spread;
    if (spread > Math.max(scales.surprise, leastNoise)) {
      guessScales(scales, spread, spread);
      bank.forget();
    }
    scales.noise = Math.max(scales.noise, leastNoise);

    const gate = GATE * Math.max(scales.surprise, leastNoise);
    bank.moveTo(heightAt(0), line.slope, pace.usualStep);
    bank.combine(scales.noise);
    pace.taken = Number.NaN;
    suspects.run = pace.elapsed = pace.steps = pace.gapSteps = 0;
    for (let i = 0; i < count; i++) {
      if (i > 0) advance(pace, positions[i] - positions[i - 1], line.slope !== 0);
      if (errors[i] <= gate) this.#take(values[i]);
      else addSuspect(suspects, values[i], errors[i]);
    }
    return line.level;
  }

  #take(value: number): void {
    const { pace, suspects, scales, bank } = this;
    const observation = this.#observation;
    observation.value = value;
    observation.previous = suspects.run === 0 && pace.steps < Math.SQRT2 ? pace.taken : Number.NaN;
    observation.elapsed = pace.elapsed;
    observation.steps = pace.steps;
    observation.paused = pausedSteps(pace);
    observation.usualStep = pace.usualStep;
    observation.credit = this.sensor.credit;
    observation.noise = scales.noise;
    const leastNoise = this.#leastNoise();
    learnNoise(scales, bank.update(observation), leastNoise);
    bank.combine(scales.noise);
    pace.taken = value;
    pace.age += pace.steps;
    suspects.run = pace.elapsed = pace.steps = pace.gapSteps = 0;
  }
}
