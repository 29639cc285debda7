import type { Bank } from "./bank.js";
import type { Scales } from "./scales.js";
import { PAUSE_NOISE } from "./tracker.js";

// Stage 2, the gate: how far from the forecast a sample may lie and still be taken.
//
// Noise has thin tails, so a few times the usual error is enough for it. A signal's own movement has not: a river that
// has begun to rise may next jump by many times its last change. So a signal that wanders gets more room, in step with
// its latest errors. That room is also where artefacts would hide, so the sensor must earn it by making none.

/** The gate for noise, in usual errors of the forecast. */
export const GATE = 5.3;
/** The further room for a wandering signal, in its latest errors. */
export const ROOM = 30;
/** A sensor earns most of that room in this many samples without a burst. */
export const PROBATION = 2000;

/** `credit` is the share of the room that the sensor has earned. */
export function gateWidth(scales: Scales, bank: Bank, pausedSteps: number, credit: number): number {
  const { noise, surprise, latestError } = scales;
  const ratio = surprise / noise;
  const usualError = noise * Math.sqrt(ratio * ratio + bank.mean.levelVar + PAUSE_NOISE * pausedSteps);
  return GATE * usualError + ROOM * credit * bank.wander * latestError;
}

/** The credit after a sample that was taken. `endsBurst` says that it jumped back from a run of suspects. */
export const creditAfter = (credit: number, endsBurst: boolean): number =>
  endsBurst ? 0 : credit + (1 - credit) / PROBATION;
