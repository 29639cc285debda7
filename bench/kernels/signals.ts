import { arimaSim } from "steadyline/dsp";

export function noise(length: number, seed = 1): Float64Array {
  return arimaSim({}, length, { seed });
}

/** Like a heart rate: a slow swing under unit noise. */
function continuous(length: number): Float64Array {
  return noise(length).map((value, i) => 80 + 5 * Math.sin(i / 200) + value);
}

/** The standard normal's 90th percentile. */
const TOP_TENTH = 1.2816;

export const dataKinds = {
  continuous,
  rounded: (length: number) => continuous(length).map(Math.round),
  "10% missing": (length: number) => {
    const lots = noise(length, 2);
    return continuous(length).map((value, i) => (lots[i] > TOP_TENTH ? Number.NaN : value));
  },
};

/** Series that move every point's median at once. */
export const hardKinds = {
  ...dataKinds,
  constant: (length: number) => new Float64Array(length).fill(7),
  trend: (length: number) => new Float64Array(length).map((_, i) => 0.1 * i),
  curve: (length: number) => new Float64Array(length).map((_, i) => Math.sin(i / 50)),
  alternating: (length: number) => noise(length).map((value, i) => (i % 2) + value / 100),
  "level shifts": (length: number) =>
    noise(length).map((value, i) => 100 * (Math.floor(i / 700) % 2) + value),
  gaps: (length: number) => continuous(length).map((value, i) => (i % 2500 > 1400 ? Number.NaN : value)),
};
