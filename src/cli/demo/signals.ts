import { arimaSim } from "../../dsp/index.js";

/** The value of sample n, at t seconds from the demo's start. History has t below 0. */
export type Signal = (t: number, n: number) => number;

/** Noise repeats after this many samples: a prime, so that it never falls in step with a course. */
const NOISE_LENGTH = 20_011;

/** In seconds. */
export const [HOUR, DAY] = [3600, 86_400];

const wrap = (t: number, period: number) => ((t % period) + period) % period;

export function noise(ar: number, sd: number, seed: number): Signal {
  const series = arimaSim({ ar: [ar] }, NOISE_LENGTH, { sd, seed });
  return (_t, n) => series[n % NOISE_LENGTH];
}

/** About one sample in twenty is far out, in short runs, as when a patient moves. */
export function spikes(size: number, seed: number): Signal {
  const [unrest, strength] = [noise(0.5, 0.87, seed), noise(0, 0.35, seed + 1)];
  return (t, n) => (unrest(t, n) > 1.65 ? size * (1 + strength(t, n)) : 0);
}

/**
 * Straight lines through [seconds, value] corners: level before the first, and over and over from then on. Two corners
 * at one time make a shift.
 */
export function course(...corners: [t: number, value: number][]): Signal {
  const [first, before] = corners[0];
  const period = corners[corners.length - 1][0] - first;
  return (t) => {
    if (t < first) return before;
    const at = first + wrap(t - first, period);
    const next = Math.max(
      1,
      corners.findIndex(([time]) => time > at),
    );
    const [[t0, v0], [t1, v1]] = [corners[next - 1], corners[next]];
    return v0 + ((v1 - v0) * (at - t0)) / (t1 - t0);
  };
}

export const sine =
  (mean: number, amplitude: number, hertz: number): Signal =>
  (t) =>
    mean + amplitude * Math.sin(2 * Math.PI * hertz * t);

/** A smooth rise or fall of this size that lasts about an hour, around that many hours before the start. */
export const episode =
  (size: number, hoursAgo: number): Signal =>
  (t) =>
    size * Math.exp(-((2 * (t / HOUR + hoursAgo)) ** 2));

export const sum =
  (...signals: Signal[]): Signal =>
  (t, n) =>
    signals.reduce((total, signal) => total + signal(t, n), 0);

/** A monitor sends 0 while its probe is off: here for `lasting` seconds from `from`, and again each `period`. */
export const probeOff =
  (signal: Signal, from: number, lasting: number, period: number): Signal =>
  (t, n) =>
    t >= from && (t - from) % period < lasting ? 0 : signal(t, n);

/** P, Q, R, S and T as bell curves: their place in the beat and width in seconds, and height in mV. */
const WAVES = [
  [0.12, 0.022, 0.14],
  [0.26, 0.008, -0.12],
  [0.285, 0.01, 1.1],
  [0.31, 0.009, -0.24],
  [0.52, 0.042, 0.3],
];

export const heartbeat =
  (perMinute: number): Signal =>
  (t) => {
    const inBeat = wrap(t, 60 / perMinute);
    return WAVES.reduce(
      (mv, [at, width, height]) => mv + height * Math.exp(-(((inBeat - at) / width) ** 2) / 2),
      0,
    );
  };
