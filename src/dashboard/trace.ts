import type { Definition, Estimates, Flag } from "../client/index.js";
import { createSeriesFilter } from "../dsp/stream/create-filter.js";
import { isReading } from "../dsp/stream/flags.js";

export type Column = (number | null)[];

const COLUMNS = ["time", "value", "level", "slope", "flag"] as const;
const PERIOD_SAMPLES = 200;

export function median(values: number[]): number | undefined {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

/** A sample's value as the filter sees it: null if it is late, or the definition counts it as missing. */
export function present(trace: Trace, index: number, definition: Definition): number | null {
  const value = trace.value[index];
  return value === null || trace.isLate(index) || !isReading(value, definition) ? null : value;
}

/** A counter's rate is worked out from this far back, to see a dip whole. */
const COUNTER_LEAD = 100;

/** What the filter was given for these samples: each as `present` has it, or for a counter its rise per second. */
export function inputsOf(trace: Trace, definition: Definition, start: number, end: number): Column {
  if (!definition.counter)
    return trace.value.slice(start, end).map((_, i) => present(trace, start + i, definition));
  let from = Math.max(0, start - COUNTER_LEAD);
  while (from > 0 && present(trace, from, definition) === null) from--;
  const rate = createSeriesFilter({ type: "none" }, { counter: true });
  const rates = trace.time.slice(from, end).map((timeMs, i) => {
    if (trace.restartsAt(from + i, definition)) rate.reset();
    rate.step(
      present(trace, from + i, definition) ?? Number.NaN,
      timeMs,
      timeMs,
      trace.flag[from + i] !== "missing",
    );
    return rate.present ? rate.level : null;
  });
  return rates.slice(start - from);
}

/** A level is drawn across a dropout of up to this many samples. */
const BRIDGED_SAMPLES = 3;

/**
 * Whether a sample at or just before this one is present. A window filter goes on extrapolating far into
 * a missing stretch, and that is no level to show.
 */
export function isMeasured(trace: Trace, index: number, definition: Definition): boolean {
  for (let i = index; i >= Math.max(0, index - BRIDGED_SAMPLES); i--) {
    if (present(trace, i, definition) !== null) return true;
  }
  return false;
}

/** An unbroken run of one session's latest estimates. */
export class Trace {
  epoch = "";
  firstSeq = 1;
  time: number[] = [];
  value: Column = [];
  level: Column = [];
  slope: Column = [];
  flag: Flag[] = [];
  /** The seqs after which the session was reset, as far as the page knows. */
  resets: ReadonlySet<number> = new Set();

  constructor(public capacity: number) {}

  get length(): number {
    return this.time.length;
  }

  get lastSeq(): number {
    return this.firstSeq + this.length - 1;
  }

  /** A frame that overlaps replaces from there on; one that does not join starts the run again. */
  add(frame: Pick<Estimates, "epoch" | "seq" | (typeof COLUMNS)[number]>): this {
    const at = frame.seq - this.firstSeq;
    const kept = frame.epoch === this.epoch && at >= 0 && at <= this.length ? at : 0;
    const total = kept + frame.time.length;
    // Trimmed in steps, since each trim moves all that stays.
    const dropped = total > this.capacity * 1.1 ? total - this.capacity : 0;
    for (const name of COLUMNS) {
      const column: unknown[] = this[name];
      column.length = kept;
      for (const entry of frame[name] ?? frame.time.map(() => "ok")) column.push(entry);
      column.splice(0, dropped);
    }
    this.epoch = frame.epoch;
    this.firstSeq = frame.seq - kept + dropped;
    return this;
  }

  copy(): Trace {
    return new Trace(Number.POSITIVE_INFINITY).add({ ...this, seq: this.firstSeq });
  }

  wasResetBefore(index: number): boolean {
    return this.resets.has(this.firstSeq + index - 1);
  }

  isLate(index: number): boolean {
    return this.flag[index] === "late";
  }

  /** The index of the nearest sample before or after this one that is not late. It may lie outside the trace. */
  neighbour(index: number, direction: -1 | 1): number {
    let at = index + direction;
    while (this.isLate(at)) at += direction;
    return at;
  }

  /**
   * A sample's time on the session's clock. The server holds a date in the future to the sample's arrival, which the
   * page does not know. It lies before the next sample, unless that follows a clock that was set back.
   */
  clockAt(index: number, { checkTimes }: Definition): number {
    const { time } = this;
    if (!checkTimes) return time[index];
    const nextMs = time[this.neighbour(index, 1)];
    return nextMs < time[index] && nextMs >= time[this.neighbour(index, -1)] ? nextMs : time[index];
  }

  /** Whether the filter started again at this sample, after a reset or a long pause. */
  restartsAt(index: number, definition: Definition): boolean {
    const { resetAfterMs } = definition;
    if (this.wasResetBefore(index)) return true;
    if (resetAfterMs === undefined || this.isLate(index)) return false;
    return (
      this.clockAt(index, definition) - this.clockAt(this.neighbour(index, -1), definition) > resetAfterMs
    );
  }

  /** The usual step between the latest times, leaving out those that do not advance. */
  get periodMs(): number | undefined {
    const recent = this.time.slice(-PERIOD_SAMPLES);
    return median(recent.map((time, i) => time - recent[i - 1]).filter((step) => step > 0));
  }

  /** Whether times can serve as an axis: none runs backwards, and most differ. */
  get inTimeOrder(): boolean {
    let repeats = 0;
    for (let i = 1; i < this.length; i++) {
      if (this.time[i] < this.time[i - 1]) return false;
      if (this.time[i] === this.time[i - 1]) repeats++;
    }
    return repeats * 2 < this.length;
  }
}

/** A step this many periods long is a pause, and is drawn as a gap. */
const PAUSE_PERIODS = 8;
/** Fast samples from a producer that stamps them on sending come in bursts, and those are not pauses. */
export const pauseMs = (periodMs: number | undefined) =>
  periodMs === undefined ? Number.POSITIVE_INFINITY : Math.max(250, PAUSE_PERIODS * periodMs);

/** Sampled this fast, a signal is read by its shape and has no trend to speak of. */
export const isWaveform = (periodMs: number | undefined) => periodMs !== undefined && periodMs <= 25;
