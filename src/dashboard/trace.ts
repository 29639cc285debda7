import type { Definition, Estimates, Flag, ResetEvent } from "../client/index.js";
import { createSeriesFilter } from "../dsp/stream/create-filter.js";
import { isReading } from "../dsp/stream/flags.js";
import { BURST_MS, isWaveform, type Pace, paceOf, pauseMs } from "./pace.js";
import { type TimeOrder, timeOrderOf } from "./time-order.js";

export type Column = (number | null)[];

const COLUMNS = ["time", "value", "level", "slope", "flag"] as const;
/** The latest pace is measured over this many steps, or for a waveform as many as it takes to outlast a burst. */
const PACE_STEPS = 200;
/** The pace at an earlier sample is measured over fewer, and anew for each block of samples. */
const LOCAL_PACE_STEPS = 24;
const PACE_BLOCK = 8;

/** What a session's events tell of its samples. */
export interface Past {
  /** By the seq of the last sample before each. */
  readonly resets: ReadonlyMap<number, ResetEvent["reason"]>;
  /** Of the definition, the oldest first, each after the sample with that seq. */
  readonly changes: readonly { seq: number; before: Definition }[];
  /** Up to this seq there may be resets that are not known. */
  readonly knownAfterSeq: number;
}

const NO_PAST: Past = { resets: new Map(), changes: [], knownAfterSeq: 0 };

type Frame = Pick<Estimates, "epoch" | "seq" | (typeof COLUMNS)[number]>;

/** A sample's value as the filter saw it: null if it is late, or counted as missing. */
export const present = (trace: Trace, index: number, definition: Definition): number | null =>
  trace.isLate(index) ? null : trace.readingAt(index, definition);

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
  /** Worked out on demand, until the next frame. */
  #known: { order?: [TimeOrder | undefined]; paces: Map<number, Pace | undefined> } = { paces: new Map() };

  constructor(
    public capacity: number,
    readonly past = NO_PAST,
  ) {}

  get length(): number {
    return this.time.length;
  }

  get lastSeq(): number {
    return this.firstSeq + this.length - 1;
  }

  /** A frame that overlaps replaces from there on; one that does not join starts the run again. */
  add(frame: Frame): this {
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
    this.#known = { paces: new Map() };
    this.epoch = frame.epoch;
    this.firstSeq = frame.seq - kept + dropped;
    return this;
  }

  get frame(): Frame {
    return { ...this, seq: this.firstSeq };
  }

  /** A copy of some of its samples, which is never trimmed. */
  slice(start: number, end = this.length): Trace {
    const columns = Object.fromEntries(COLUMNS.map((name) => [name, this[name].slice(start, end)]));
    const frame = { ...this.frame, ...columns, seq: this.firstSeq + start };
    return new Trace(Number.POSITIVE_INFINITY, this.past).add(frame);
  }

  /** The samples that speak of the present. Those before a reset may be another patient's. */
  get sinceReset(): Trace {
    const { resets, knownAfterSeq } = this.past;
    const start = Math.max(knownAfterSeq, ...resets.keys()) + 1 - this.firstSeq;
    return start > 0 ? this.slice(Math.min(start, this.length)) : this;
  }

  wasResetBefore(index: number): boolean {
    return this.past.resets.has(this.firstSeq + index - 1);
  }

  /** The definition under which this sample was filtered. */
  definitionAt(index: number, latest: Definition): Definition {
    return this.past.changes.find(({ seq }) => seq >= this.firstSeq + index)?.before ?? latest;
  }

  /** A sample's value, or null if it counted as missing. */
  readingAt(index: number, latest: Definition): number | null {
    const value = this.value[index];
    return value !== null && isReading(value, this.definitionAt(index, latest)) ? value : null;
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

  /** Undefined if the times cannot serve as an axis. */
  get timeOrder(): TimeOrder | undefined {
    this.#known.order ??= [timeOrderOf(this.time, (i) => this.isLate(i))];
    return this.#known.order[0];
  }

  /** Of the latest samples. */
  get pace(): Pace | undefined {
    return this.#paceBefore(this.length, PACE_STEPS);
  }

  /** Of the samples up to about this one. */
  paceAt(index: number): Pace | undefined {
    if (isWaveform(this.pace)) return this.pace;
    const end = PACE_BLOCK * Math.ceil((this.firstSeq + index + 1) / PACE_BLOCK) - this.firstSeq;
    return this.#paceBefore(Math.min(end, this.length), LOCAL_PACE_STEPS) ?? this.pace;
  }

  /** Whether this sample ends a wait that is long for the pace before it and after it. */
  pausesBefore(index: number): boolean {
    const times = this.timeOrder?.places ?? this.time;
    const stepMs = times[index] - times[index - 1];
    const exceeds = (at: number) => stepMs > pauseMs(this.paceAt(at));
    return exceeds(index - PACE_BLOCK) && exceeds(index + LOCAL_PACE_STEPS / 2);
  }

  #paceBefore(end: number, count: number): Pace | undefined {
    const { paces } = this.#known;
    const key = end * PACE_STEPS + count;
    if (paces.has(key)) return paces.get(key);
    const steps: number[] = [];
    let [at, spanMs] = [this.neighbour(end, -1), 0];
    while (at > 0 && (steps.length < count || (count === PACE_STEPS && spanMs < 1.25 * BURST_MS))) {
      const before = this.neighbour(at, -1);
      const stepMs = this.time[at] - this.time[before];
      if (stepMs >= 0) steps.push(stepMs);
      // A pause counts for little, or else a waveform would pass for a burst just after one.
      if (stepMs >= 0) spanMs += Math.min(stepMs, 100);
      at = before;
    }
    paces.set(key, paceOf(steps));
    return paces.get(key);
  }
}
