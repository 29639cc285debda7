import type { Severity } from "../../dsp/alerts/rule.js";
import type { Column } from "../trace.js";

export type Range = [from: number, to: number];

/** A severity's colour, the trial's for an alert that is being edited, or grey for a pause. */
export type Tone = Severity | "trial" | "muted";

export interface Limit {
  at: number;
  /** Where on the x axis it held. */
  range: Range;
  label: string;
  tone: Tone;
  isUpper: boolean;
}

/** What a chart draws besides the series, in the units of its axes. */
export interface Marks {
  limits: Limit[];
  stretches: { range: Range; label: string; tone: Tone }[];
  moments: { x: number; label: string; kind: "reset" | "change" }[];
}

/** A sample that is drawn with a shape of its own. One that is out of order counts as late. */
export interface OddSample {
  x: number;
  y: number;
  flag: "outlier" | "held" | "late";
}

/** All that one chart shows. The columns have an entry for each x, or are empty. */
export interface Picture {
  x: number[];
  value: Column;
  level: Column;
  trial: Column;
  /** The lowest and highest level of each step, where `level` is its mean. */
  band?: [low: Column, high: Column];
  odd: OddSample[];
  marks: Marks;
  /** For angles, a full turn. */
  wrap?: number;
  waveform?: boolean;
}

export const countOf = (column: ArrayLike<unknown>) =>
  Array.from(column).filter((entry) => entry !== null).length;

/** The first index whose x is at or past this one. */
export function indexAtOrPast(xs: number[], x: number): number {
  let [low, high] = [0, xs.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (xs[middle] < x) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The index of the nearest x that has a sample or a level, or -1 if none is within `reach`. */
export function nearest({ x: xs, value, level }: Picture, x: number, reach: number): number {
  let found = -1;
  for (let i = indexAtOrPast(xs, x - reach); xs[i] <= x + reach; i++) {
    const isNearer = found < 0 || Math.abs(xs[i] - x) < Math.abs(xs[found] - x);
    if (isNearer && (value[i] ?? level[i] ?? null) !== null) found = i;
  }
  return found;
}

/** Only the marks that reach into the range. */
export function marksWithin([from, to]: Range, { limits, stretches, moments }: Marks): Marks {
  const reaches = ({ range }: { range: Range }) => range[0] <= to && range[1] >= from;
  return {
    limits: limits.filter(reaches),
    stretches: stretches.filter(reaches),
    moments: moments.filter(({ x }) => x >= from && x <= to),
  };
}

/** For the chart's label, which is what a screen reader has of it. */
export function describePicture({ value, level, trial, band, odd, marks }: Picture): string {
  const toned = (tone: Tone) => marks.stretches.filter((one) => one.tone === tone).length;
  const flagged = (flag: OddSample["flag"]) => odd.filter((one) => one.flag === flag).length;
  const resets = marks.moments.filter(({ kind }) => kind === "reset").length;
  const counted = (noun: string, count: number) =>
    `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
  const series = band
    ? [counted("mean level", countOf(level))]
    : [counted("sample", countOf(value)), counted("level", countOf(level))];
  if (trial.length > 0) series.push(counted("trial level", countOf(trial)));
  const others = Object.entries({
    outlier: flagged("outlier"),
    "held sample": flagged("held"),
    "late sample": flagged("late"),
    limit: marks.limits.length,
    alert: marks.stretches.length - toned("trial") - toned("muted"),
    "trial alert": toned("trial"),
    pause: toned("muted"),
    reset: resets,
    change: marks.moments.length - resets,
  }).flatMap(([noun, count]) => (count > 0 ? counted(noun, count) : []));
  return `Chart of ${[...series, ...others].join(", ")}`;
}
