import { indexAtOrPast, type Range } from "../chart/picture.js";
import { DAY, formatCount, formatDuration, HOUR, MINUTE, SECOND } from "../format.js";
import { isWaveform } from "../pace.js";
import type { Trace } from "../trace.js";

const TIME_SPANS = [
  ...[1, 2, 5, 10, 30].map((n) => n * SECOND),
  ...[1, 2, 5, 10, 30].map((n) => n * MINUTE),
  ...[1, 3, 6, 12, 24].map((n) => n * HOUR),
  ...[3, 7, 30, 90, 365].map((n) => n * DAY),
];
const SAMPLE_SPANS = [20, 50, 100, 200, 500, 1000, 2000, 5000, 10_000, 20_000];
const USUAL_SAMPLES = 500;
const USUAL_WAVEFORM_MS = 5 * SECOND;
const FEWEST_SAMPLES = 8;

/** What samples are drawn against: their times, or their seq if the times cannot serve. */
export class Axis {
  readonly byTime: boolean;
  readonly step: number;
  readonly #places: number[];

  constructor(readonly trace: Trace) {
    const { timeOrder, pace, length } = trace;
    this.byTime = length === 0 || timeOrder !== undefined;
    this.#places = timeOrder?.places ?? trace.time.map((_, i) => trace.firstSeq + i);
    this.step = this.byTime ? (pace?.periodMs ?? ((this.last - this.first) / (length - 1) || SECOND)) : 1;
  }

  at(index: number): number {
    return this.#places[index];
  }

  get first(): number {
    return this.at(0);
  }

  get last(): number {
    return this.at(this.trace.length - 1);
  }

  /** The first index at or past `x`. */
  indexOf(x: number): number {
    return indexAtOrPast(this.#places, x);
  }

  /** From a handful of samples to the first span that holds them all. */
  get spans(): number[] {
    const all = this.byTime ? TIME_SPANS : SAMPLE_SPANS;
    const useful = all.filter((span) => span >= FEWEST_SAMPLES * this.step || span === all.at(-1));
    const enough = useful.findIndex((span) => span >= this.last - this.first);
    return enough < 0 ? useful : useful.slice(0, enough + 1);
  }

  get usualSpan(): number {
    const wanted = this.byTime && isWaveform(this.trace.pace) ? USUAL_WAVEFORM_MS : USUAL_SAMPLES * this.step;
    return this.spans.find((span) => span >= wanted * 0.7) ?? this.spans[this.spans.length - 1];
  }

  describe(span: number): string {
    return this.byTime ? formatDuration(span) : `${formatCount(span)} samples`;
  }
}

/** Keeps a range from shrinking to nothing and from leaving the samples behind. */
export function confine([from, to]: Range, axis: Axis): Range {
  const least = FEWEST_SAMPLES * axis.step;
  const width = Math.max(least, Math.min(to - from, axis.last - axis.first));
  const end = Math.min(axis.last, Math.max(axis.first + width, (from + to + width) / 2));
  return [end - width, end];
}
