import type { Definition } from "../../client/index.js";
import {
  createFilter,
  type Estimates,
  type FilterSpec,
  filtfilt,
  type Model,
  rmFilter,
} from "../../dsp/index.js";
import { isLinear, modelOf } from "../../dsp/stream/spec.js";
import { formatCount, messageOf } from "../format.js";
import { type Column, inputsOf, type Trace } from "../trace.js";
import { MAX_WIDTH, type Trial } from "./kinds.js";

export interface Preview extends Estimates, Trial {
  firstSeq: number;
}

/** A filter with no width is run from this far before what is shown, for its start to fade. */
const RECURSIVE_LEAD = 4000;
const MAX_ORDER = 4096;
/** Recomputing rests this many times as long as it took, so that a costly filter leaves the page responsive. */
const REST = 8;

/** Throws what is wrong with the filter, in the library's words. */
export function checkTrial({ filter, ahead, wrap, counter }: Trial): void {
  if (ahead && wrap !== undefined) throw new Error("Only a live filter can be tried on angles.");
  for (const stage of [filter].flat()) {
    const { width = 0, order = 0 } = (stage ?? {}) as { width?: number; order?: number };
    if (width > MAX_WIDTH) throw new Error(`width is ${width}, but at most ${MAX_WIDTH} can be tried here`);
    if (order > MAX_ORDER) throw new Error(`order is ${order}, but at most ${MAX_ORDER} can be tried here`);
    if (ahead && width % 2 === 0 && width > 0) {
      throw new Error(`width is ${width}, but a centred window must be odd: use ${width + 1}`);
    }
  }
  createFilter(filter, { wrap, counter });
}

/** The model of each stage, or undefined if any is not linear. */
export function modelsOf(filter: FilterSpec): Model[] | undefined {
  const models = [filter].flat().map((stage) => (isLinear(stage) ? modelOf(stage) : undefined));
  return models.every((model) => model !== undefined) ? models : undefined;
}

function estimate({ filter, ahead, wrap }: Trial, values: Column, times: number[]): Estimates | undefined {
  if (!ahead) return createFilter(filter, { wrap }).push(values, times);
  const [stage] = [filter].flat();
  if (!isLinear(stage))
    return "width" in stage && stage.width <= values.length
      ? rmFilter(values, { width: stage.width })
      : undefined;
  const level = filtfilt(modelOf(stage), values);
  return { level, slope: level.map((value, i) => value - level[i - 1]) };
}

/** Runs the trial over part of a trace as a session would: with its missing values, restarting after its pauses and resets. */
export function preview(
  trial: Trial,
  trace: Trace,
  definition: Definition,
  start: number,
  end: number,
): Preview {
  const lead = [trial.filter]
    .flat()
    .reduce((sum, stage) => sum + ("width" in stage ? stage.width : RECURSIVE_LEAD), 0);
  const [from, to] = [Math.max(0, start - lead), trial.ahead ? end + lead : end];
  const times = trace.time.slice(from, to);
  const values = inputsOf(trace, { ...definition, counter: trial.counter }, from, to);
  const level = new Float64Array(times.length).fill(Number.NaN);
  const slope = level.slice();
  for (let first = 0, next = 1; next <= times.length; next++) {
    if (next < times.length && !trace.restartsAt(from + next, definition)) continue;
    const indexes = times
      .slice(first, next)
      .flatMap((_, i) => (trace.isLate(from + first + i) ? [] : first + i));
    const run = estimate(
      trial,
      indexes.map((i) => values[i]),
      indexes.map((i) => times[i]),
    );
    for (const [at, i] of indexes.entries()) {
      level[i] = run?.level[at] ?? Number.NaN;
      slope[i] = run?.slope[at] ?? Number.NaN;
    }
    first = next;
  }
  return { ...trial, firstSeq: trace.firstSeq + from, level, slope };
}

/** Keeps a preview of the trial up with the samples in view. */
export class Previewer {
  readonly #redraw: () => void;
  onProblem: (problem: string) => void = () => {};
  #trial: Trial | undefined;
  #preview: Preview | undefined;
  #covers = "";
  #restUntilMs = 0;
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(redraw: () => void) {
    this.#redraw = redraw;
  }

  try(trial: Trial | undefined): void {
    this.#trial = trial;
    this.#covers = "";
    this.#restUntilMs = 0;
    this.#redraw();
  }

  over(trace: Trace, definition: Definition, start: number, end: number): Preview | undefined {
    if (!this.#trial) return undefined;
    const covers = `${trace.epoch} ${trace.firstSeq + start} ${trace.firstSeq + end} ${trace.past.resets.size}`;
    if (covers === this.#covers) return this.#preview;
    const began = performance.now();
    clearTimeout(this.#timer);
    if (began < this.#restUntilMs) {
      this.#timer = setTimeout(this.#redraw, this.#restUntilMs - began);
      return this.#preview;
    }
    try {
      this.#preview = preview(this.#trial, trace, definition, start, end);
      const none = this.#preview.level.every(Number.isNaN);
      this.onProblem(none ? `It gives no estimate from these ${formatCount(end - start)} samples.` : "");
    } catch (error) {
      this.#preview = undefined;
      this.onProblem(messageOf(error));
    }
    this.#covers = covers;
    this.#restUntilMs = performance.now() + REST * (performance.now() - began);
    return this.#preview;
  }
}
