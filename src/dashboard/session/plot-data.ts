import type { Definition } from "../../client/index.js";
import { rateUnit } from "../format.js";
import { slopeToPerSample } from "../reading.js";
import { type Column, isMeasured, pauseMs, present } from "../trace.js";
import type { Preview } from "../trial/preview.js";
import type { Axis } from "./viewport.js";

export interface PlotData {
  x: number[];
  value: Column;
  level: Column;
  slope: Column;
  trialLevel: Column;
  trialSlope: Column;
  /** What the slopes are per. */
  per: string;
}

const orNull = (value: number | null | undefined, factor = 1) =>
  Number.isFinite(value) ? (value as number) * factor : null;

/** The samples from `start` up to `end` as columns to draw, with a row of nulls in each pause and missing stretch. */
export function plotData(
  axis: Axis,
  [start, end]: [number, number],
  definition: Definition,
  preview: Preview | undefined,
): PlotData {
  const { trace, byTime, periodMs } = axis;
  const unit = byTime && periodMs !== undefined ? rateUnit(periodMs) : undefined;
  const samplesPerUnit = unit ? unit.ms / axis.step : 1;
  const factorOf = (of: Definition) => samplesPerUnit * slopeToPerSample(of, periodMs ?? 1000);
  const factor = factorOf(definition);
  const trialFactor = preview ? factorOf({ filter: preview.filter } as Definition) : 1;
  const columns = { value: [], level: [], slope: [], trialLevel: [], trialSlope: [] };
  const data: PlotData = { x: [], ...columns, per: unit?.name ?? "sample" };
  const pause = byTime ? pauseMs(periodMs) : Number.POSITIVE_INFINITY;
  const all = Object.values<Column>(columns);
  const addGap = (x: number) => {
    data.x.push(x);
    for (const column of all) column.push(null);
  };
  for (let i = start; i < end; i++) {
    if (i > start && axis.at(i) - axis.at(i - 1) > pause) addGap(axis.at(i - 1) + axis.step);
    if (!isMeasured(trace, i, definition)) {
      addGap(axis.at(i));
      continue;
    }
    const tried = trace.firstSeq + i - (preview?.firstSeq ?? 0);
    data.x.push(axis.at(i));
    data.value.push(present(trace.value[i], definition));
    data.level.push(trace.level[i]);
    data.slope.push(orNull(trace.slope[i], factor));
    data.trialLevel.push(orNull(preview?.level[tried]));
    data.trialSlope.push(orNull(preview?.slope[tried], trialFactor));
  }
  return data;
}
