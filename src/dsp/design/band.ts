import { checkChoice, checkFinite, checkNumbers, checkPositive, isList, refuse } from "../arguments.js";

export type Band = "low" | "high" | "pass" | "stop";

/** What a design's arguments are called in errors: the functions and the streaming specs differ. */
export interface Names {
  order: string;
  cutoff: string;
}

export const FUNCTION_NAMES: Names = { order: "n", cutoff: "W" };

export interface RateOptions {
  /** Makes frequencies hertz instead of fractions of Nyquist. */
  sampleRateHz?: number;
}

/** The Nyquist frequency in the caller's unit. */
export function nyquist(sampleRateHz: number | undefined): number {
  return sampleRateHz === undefined ? 1 : checkPositive("sampleRateHz", sampleRateHz) / 2;
}

/** A frequency strictly between 0 and Nyquist, as a fraction of Nyquist. */
export function checkFrequency(name: string, value: unknown, sampleRateHz: number | undefined): number {
  const fraction = checkFinite(name, value) / nyquist(sampleRateHz);
  if (fraction > 0 && fraction < 1) return fraction;
  const rule =
    sampleRateHz === undefined
      ? "1, as a fraction of Nyquist: give sampleRateHz to use hertz"
      : `${sampleRateHz / 2} Hz, half of sampleRateHz`;
  return refuse(name, value, `must be above 0 and below ${rule}`);
}

/** The one or two edges that `band` needs, in rising order, each passed through `checkEdge`. */
export function checkEdges(
  name: string,
  cutoff: number | ArrayLike<number>,
  band: Band,
  checkEdge: (name: string, value: unknown) => number,
): number[] {
  checkChoice("band", band, ["low", "high", "pass", "stop"]);
  const edges = isList(cutoff)
    ? checkNumbers(name, cutoff).map((edge, i) => checkEdge(`${name}[${i}]`, edge))
    : [checkEdge(name, cutoff)];
  if (band === "low" || band === "high") {
    if (edges.length === 1) return edges;
    refuse(name, cutoff, `band "${band}" takes one frequency: for two, set band to "pass" or "stop"`);
  }
  if (edges.length !== 2) refuse(name, cutoff, `band "${band}" takes two frequencies, [low, high]`);
  if (edges[0] >= edges[1]) refuse(`${name}[1]`, (cutoff as number[])[1], `must be above ${name}[0]`);
  return edges;
}
