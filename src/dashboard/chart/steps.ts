import type { StepSeries } from "../../client/index.js";
import { aroundMean } from "../angles.js";
import { paceOf, pauseMs } from "../pace.js";
import type { Column } from "../trace.js";
import type { Picture, Range } from "./picture.js";

export interface Steps {
  stepMs: number;
  time: number[];
  series: StepSeries;
}

/**
 * Each step's mean level with its band, at the middle of the step. The line breaks at each of `breaks`, and where
 * steps are empty for longer than is usual.
 */
export function drawSteps(
  { stepMs, time, series }: Steps,
  range: Range,
  breaks: number[],
  wrap: number | undefined,
) {
  const place = aroundMean(series.level, wrap);
  const filled = time.flatMap((_, i) => (series.level[i] === null ? [] : i));
  const pace = paceOf(filled.slice(1).map((index, i) => time[index] - time[filled[i]]));
  const longestMs = pace && pace.waitMs > stepMs ? pauseMs(pace) / 2 : stepMs;
  const x: number[] = [];
  const [level, low, high]: Column[] = [[], [], []];
  const add = (at: number, mean: number | null, least = mean, most = mean) => {
    x.push(at);
    level.push(mean);
    low.push(least);
    high.push(most);
  };
  for (const [n, i] of filled.entries()) {
    const middle = (Math.max(range[0], time[i]) + Math.min(range[1], time[i] + stepMs)) / 2;
    const before = x[x.length - 1];
    if (time[i] - time[filled[n - 1]] > longestMs || breaks.some((at) => at > before && at <= middle))
      add((before + middle) / 2, null);
    const [mean, least, most] = [series.level[i], series.levelMin[i], series.levelMax[i]] as number[];
    // Angles on both sides of the turn's end have no lowest and highest.
    if (wrap !== undefined && most - least > wrap / 2) add(middle, place(mean));
    else add(middle, place(mean), least + place(mean) - mean, most + place(mean) - mean);
  }
  const picture: Omit<Picture, "marks"> = {
    x,
    value: [],
    level,
    trial: [],
    band: [low, high],
    odd: [],
    wrap,
  };
  return { ...picture, place };
}
