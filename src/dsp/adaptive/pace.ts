import { MEMORY } from "./scales.js";

// How far apart the samples are. Distances count in usual steps, so nothing depends on the unit of time.

/** A gap of this many usual steps is a pause, during which the signal may have done anything. */
export const PAUSE = 20;
/** Samples with one time still count as this share of a usual step, so that old ones are forgotten. */
export const LEAST_STEP = 0.1;

export const newPace = () => ({
  usualStep: 1,
  /** The last sample that the trackers took. */
  taken: Number.NaN,
  /** Since that sample: the positions that the slope acts over, the usual steps, and those of them in gaps. */
  elapsed: 0,
  steps: 0,
  gapSteps: 0,
  /** The usual steps up to that sample. */
  age: 0,
});
export type Pace = ReturnType<typeof newPace>;

/** Counts a step between positions. `wentOn` says that, if it is a pause, the trend went on during it. */
export function advance(pace: Pace, step: number, wentOn: boolean): void {
  const { usualStep } = pace;
  const steps = Math.abs(step) / usualStep;
  pace.elapsed += steps < PAUSE || wentOn ? step : usualStep;
  pace.steps += Math.max(steps, LEAST_STEP);
  pace.gapSteps += Math.max(0, steps - 2);
  // One step can at most double the usual one, however wrong its time is.
  if (step > 0) pace.usualStep += Math.min(usualStep, (step - usualStep) / MEMORY);
}

/** The usual steps of the pause since the last sample that was taken, or 0 if there was none. */
export const pausedSteps = ({ gapSteps }: Pace): number => (gapSteps > PAUSE ? gapSteps : 0);
