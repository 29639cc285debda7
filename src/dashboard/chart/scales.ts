import { asAngle } from "../../dsp/stream/as-angle.js";
import { DAY, formatTime, HOUR, MINUTE, SECOND, withMinus } from "../format.js";
import type { Picture, Range } from "./picture.js";

export interface ValueScale {
  range: Range;
  ticks: number[];
  labels: string[];
}

const MARGIN = 0.06;

function extentOf({ value, level, trial, band = [[], []], odd }: Picture): Range {
  let [low, high] = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];
  for (const column of [value, level, trial, ...band, odd.map(({ y }) => y)]) {
    for (const entry of column) {
      if (entry !== null && entry < low) low = entry;
      if (entry !== null && entry > high) high = entry;
    }
  }
  return [low, high];
}

/** Labels with just the digits that tell the ticks apart, which are multiples of a power of ten with this exponent. */
function labelsOf(ticks: number[], exponent: number): string[] {
  const size = Math.floor(Math.log10(Math.max(...ticks.map(Math.abs))));
  const digits = Math.max(0, -exponent);
  return ticks.map((tick) => {
    if (tick === 0) return "0";
    if (size >= 9 || size < -4) return withMinus(tick.toExponential(Math.max(0, size - exponent)));
    return withMinus(
      tick.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits }),
    );
  });
}

/**
 * A scale with at most about this many ticks, for numbers of any size. It takes in the limits near the series, and a
 * trial's wherever it is: a far one would flatten the series.
 */
export function valueScale(picture: Picture, mostTicks: number, fromZero: boolean): ValueScale {
  let [low, high] = extentOf(picture);
  if (low > high) return { range: [0, 1], ticks: [], labels: [] };
  const shown = picture.marks.limits
    .filter(({ at, tone }) => tone === "trial" || (at >= 2 * low - high && at <= 2 * high - low))
    .map(({ at }) => at);
  if (fromZero) shown.push(0);
  [low, high] = [Math.min(low, ...shown), Math.max(high, ...shown)];
  const isFlat = high - low <= 1e-12 * Math.abs(high);
  const margin = isFlat ? Math.abs(high) / 100 || 1 : (high - low) * MARGIN;
  [low, high] = [low - margin, high + margin];

  const least = (high - low) / mostTicks;
  const power = Math.floor(Math.log10(least));
  const factor = [1, 2, 5].find((one) => one * 10 ** power >= least);
  const exponent = factor ? power : power + 1;
  const step = (factor ?? 1) * 10 ** exponent;
  const first = Math.ceil(low / step);
  const ticks = Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step);
  const named = ticks.map((tick) => asAngle(tick, picture.wrap));
  return { range: [low, high], ticks, labels: labelsOf(named, exponent) };
}

const times = (unitMs: number, counts: number[]) => counts.map((count) => count * unitMs);

/** The steps between ticks of time. uPlot's own leave a narrow chart with one label. It takes 30 days for a month. */
export const TIME_STEPS = [
  ...times(1, [1, 2, 5, 10, 20, 50, 100, 200, 500]),
  ...[SECOND, MINUTE].flatMap((unitMs) => times(unitMs, [1, 2, 5, 10, 15, 30])),
  ...times(HOUR, [1, 2, 3, 6, 12]),
  ...times(DAY, [1, 2, 4, 7, 15, 30, 60, 90, 180]),
  ...times(365 * DAY, [1, 2, 5, 10, 25, 50, 100]),
];

export function timeLabels(ticks: number[], stepMs: number): string[] {
  if (stepMs >= 28 * DAY) return ticks.map(formatTime.date);
  if (stepMs >= DAY) return ticks.map(formatTime.day);
  if (stepMs < MINUTE) return ticks.map(stepMs < SECOND ? formatTime.fraction : formatTime.second);
  const midnight = (tick: number) => new Date(tick).setHours(0, 0, 0, 0) === tick;
  return ticks.map((tick) => (midnight(tick) ? formatTime.day(tick) : formatTime.minute(tick)));
}
