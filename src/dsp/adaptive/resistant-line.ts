import { midpoint } from "../median/sorted-values.js";

/** The median absolute deviation times this is the standard deviation of normal noise. */
const MAD_TO_SD = 1.4826;
/** A slope is believed if it shrinks the spread to less than this share. Irrational, so rounded data never ties. */
const SLOPE_GAIN = Math.SQRT1_2;

export interface Line {
  /** At the last position. */
  level: number;
  /** 0 if a constant fits about as well. */
  slope: number;
  /** A robust standard deviation of the samples around the line. */
  spread: number;
}

/** Sorting a few numbers by insertion is many times quicker than making a typed array to sort. */
const FEW = 32;

export function median(values: number[]): number {
  const sorted = values.length > FEW ? Float64Array.from(values).sort() : insertionSorted(values);
  return midpoint(sorted[(sorted.length - 1) >> 1], sorted[sorted.length >> 1]);
}

function insertionSorted(values: number[]): number[] {
  const sorted = values.slice();
  for (let i = 1; i < values.length; i++) {
    let at = i;
    for (; at > 0 && sorted[at - 1] > values[i]; at--) sorted[at] = sorted[at - 1];
    sorted[at] = values[i];
  }
  return sorted;
}

/** A line that a few outliers cannot tilt: through the medians of the two halves (Brown and Mood 1951). */
export function resistantLine(positions: number[], values: number[]): Line {
  const last = positions[positions.length - 1];
  const withSlope = (slope: number) => {
    const heights = values.map((value, i) => value - slope * (positions[i] - last));
    const level = median(heights);
    return { level, slope, spread: MAD_TO_SD * median(heights.map((height) => Math.abs(height - level))) };
  };
  // Any line fits three samples well.
  if (values.length <= 3) return withSlope(0);
  const half = values.length >> 1;
  const rise = (of: number[]) => median(of.slice(of.length - half)) - median(of.slice(0, half));
  const [flat, sloped] = [withSlope(0), withSlope(rise(values) / rise(positions))];
  return sloped.spread < SLOPE_GAIN * flat.spread ? sloped : flat;
}
