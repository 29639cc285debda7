import type { Definition } from "../../client/index.js";
import { aroundMean, mapColumn } from "../angles.js";
import { isWaveform } from "../pace.js";
import { type Column, inputsOf, isMeasured, type Trace } from "../trace.js";
import type { OddSample, Picture, Range } from "./picture.js";

/** The samples of a trace that are to be drawn, from `start` up to `end`, and where each lies on the x axis. */
export interface Span {
  trace: Trace;
  start: number;
  end: number;
  range: Range;
  byTime: boolean;
}

/** A picture of samples, with what is needed to add other series and marks to it. */
export interface Drawn extends Omit<Picture, "marks"> {
  /** The column that has this for each sample's index, and null in the gaps. */
  columnOf(entry: (index: number) => number | null): Column;
  /** Moves an angle by whole turns, as the series were, so that they lie together. */
  place(value: number): number;
}

/** What the filter was given, by the definition that held at each sample. */
function storedInputs({ trace, start, end }: Span, definition: Definition): Column {
  const inputs: Column[] = [];
  for (let from = start, to = start + 1; to <= end; to++) {
    const held = trace.definitionAt(from, definition);
    if (to < end && !trace.definitionAt(to, definition).counter === !held.counter) continue;
    inputs.push(inputsOf(trace, held, from, to));
    from = to;
  }
  return inputs.flat();
}

/**
 * The samples and their levels as columns to draw, with a row of nulls wherever the line must break. A `trial` says
 * how a filter that is being tried reads the samples, and gives its level for each index.
 */
export function drawSamples(
  span: Span,
  definition: Definition,
  trial?: Pick<Definition, "wrap" | "counter"> & { levelAt(index: number): number | null },
): Drawn {
  const { trace, start, end, range, byTime } = span;
  const order = byTime ? trace.timeOrder : undefined;
  const xOf = (i: number) => order?.places[i] ?? trace.firstSeq + i;
  const x: number[] = [];
  /** The sample's index for each x, or -1 for a gap. */
  const indexes: number[] = [];
  for (let i = start; i < end; i++) {
    if (order?.strays.has(i)) continue;
    if (i > start && (trace.wasResetBefore(i) || (byTime && trace.pausesBefore(i)))) {
      x.push((xOf(i - 1) + xOf(i)) / 2);
      indexes.push(-1);
    }
    x.push(xOf(i));
    indexes.push(isMeasured(trace, i, definition) ? i : -1);
  }
  const columnOf: Drawn["columnOf"] = (entry) => indexes.map((i) => (i < 0 ? null : entry(i)));

  // A rate and a reading cannot share an axis, so a trial that changes `counter` is drawn without the stored level.
  const changesCounter = trial !== undefined && !trial.counter !== !definition.counter;
  const inputs = changesCounter
    ? inputsOf(trace, { ...definition, counter: trial.counter }, start, end)
    : storedInputs(span, definition);
  const level = columnOf((i) => (changesCounter ? null : trace.level[i]));
  const tried = trial ? columnOf(trial.levelAt) : [];
  const { wrap, counter } = trial ?? definition;
  const place = aroundMean(level.concat(tried), wrap);
  const value = mapColumn(
    columnOf((i) => inputs[i - start]),
    place,
  );

  const odd: OddSample[] = [];
  for (const [row, i] of indexes.entries()) {
    const [flag, y] = [trace.flag[i], value[row]];
    if (y !== null && (flag === "outlier" || flag === "held")) odd.push({ x: x[row], y, flag });
  }
  // A counter's chart is of its rate, which a stray has none of.
  for (const i of (counter ? undefined : order?.strays) ?? []) {
    const [time, y] = [trace.time[i], trace.readingAt(i, definition)];
    if (y !== null && time >= range[0] && time <= range[1]) odd.push({ x: time, y: place(y), flag: "late" });
  }
  const waveform = byTime && isWaveform(trace.pace);
  return {
    x,
    value,
    level: mapColumn(level, place),
    trial: mapColumn(tried, place),
    odd,
    wrap,
    waveform,
    columnOf,
    place,
  };
}
