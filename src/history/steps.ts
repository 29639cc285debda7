import { setImmediate as nextTurn } from "node:timers/promises";
import { Refusal } from "../protocol/errors.js";
import type { StepSeries } from "../protocol/history.js";
import { SAMPLES } from "../store/logs.js";
import { lastSeq } from "../store/records.js";
import type { LogRecord, SessionInfo, Store } from "../store/store.js";
import { ceilTo, floorTo, MINUTE_MS, MINUTES, QUARTERS } from "./pages.js";
import { coarsestSpans, isIn, type Span, type TimeRange, TimeReader } from "./seek.js";
import { Summary } from "./summary.js";

const MAX_ATTEMPTS = 5;
/** Other work gets a turn after this many. */
const STEPS_PER_TURN = 2000;
const EMPTY = new Summary();

const finiteOrNull = (number: number) => (Number.isFinite(number) ? number : null);

/** A range of time in steps, each of which starts at a multiple of `stepMs`. */
export type StepRange = TimeRange & { stepMs: number };

export const countSteps = ({ fromMs, toMs, stepMs }: StepRange): number =>
  toMs > fromMs ? Math.ceil(toMs / stepMs) - Math.floor(fromMs / stepMs) : 0;

export const stepStarts = (range: StepRange): number[] =>
  Array.from({ length: countSteps(range) }, (_, i) => floorTo(range.fromMs, range.stepMs) + i * range.stepMs);

/** One session in steps. Whole minutes come from its summaries, and all the rest from its samples. */
class StepReader {
  readonly #reader: TimeReader;
  readonly #info: SessionInfo;
  readonly #range: StepRange;
  readonly #steps: (Summary | undefined)[];
  /** Where summaries were taken, so that samples there count only if they are not yet summarised. */
  readonly #summarised: Span[] = [];
  readonly #summarisedThrough: number;

  constructor(reader: TimeReader, info: SessionInfo, range: StepRange) {
    this.#reader = reader;
    this.#info = info;
    this.#range = range;
    this.#steps = new Array(countSteps(range));
    this.#summarisedThrough = reader.coverage.through;
  }

  async addSummaries(): Promise<void> {
    const { fromMs, toMs, stepMs } = this.#range;
    const whole = { fromMs: ceilTo(fromMs, MINUTE_MS), toMs: floorTo(toMs, MINUTE_MS) };
    const add = (startMs: number, summary: Summary) =>
      this.#stepAt(startMs).merge(summary, this.#info.definition.wrap);
    const minuteAt = (startMs: number) => ({ tier: MINUTES, fromMs: startMs, toMs: startMs + MINUTE_MS });
    if (whole.fromMs < whole.toMs)
      this.#summarised.push(
        ...(stepMs % QUARTERS.stepMs === 0 ? coarsestSpans(whole) : [{ tier: MINUTES, ...whole }]),
      );
    const reads = this.#summarised.map((span) => this.#reader.visit(span, add));
    // A minute that the range cuts through comes from its samples. Once any of them is trimmed, all of it counts.
    const cutMinutes = [fromMs, toMs].filter((timeMs) => timeMs % MINUTE_MS !== 0);
    for (const minute of [...new Set(cutMinutes.map((timeMs) => floorTo(timeMs, MINUTE_MS)))].map(minuteAt)) {
      const read = this.#reader.visit(minute, (startMs, summary) => {
        if (summary.firstSeq > this.#reader.coverage.extent.trimmed) return this.#reader.want(summary);
        this.#summarised.push(minute);
        add(startMs, summary);
      });
      reads.push(read);
    }
    await Promise.all(reads);
  }

  /** False if retention removed some before they were read. */
  async addSamples(): Promise<boolean> {
    let isWhole = true;
    for (const range of this.#reader.ranges()) {
      let [seq] = range;
      for await (const records of this.#reader.read(range)) {
        isWhole &&= records[0].seq === seq + 1;
        for (const record of records) this.#addRecord(record);
        seq = lastSeq(records[records.length - 1]);
      }
      isWhole &&= seq === range[1];
    }
    return isWhole;
  }

  async series(keptFromMs: number): Promise<StepSeries> {
    const { name: session, definition } = this.#info;
    const series: StepSeries = {
      session,
      unit: definition.unit,
      keptFrom: keptFromMs < Infinity ? keptFromMs : null,
      count: [],
      level: [],
      levelMin: [],
      levelMax: [],
      valueMin: [],
      valueMax: [],
    };
    for (let i = 0; i < this.#steps.length; i++) {
      if (i > 0 && i % STEPS_PER_TURN === 0) await nextTurn();
      const step = this.#steps[i] ?? EMPTY;
      series.count.push(step.count);
      series.level.push(finiteOrNull(step.mean(definition.wrap)));
      series.levelMin.push(finiteOrNull(step.levelMin));
      series.levelMax.push(finiteOrNull(step.levelMax));
      series.valueMin.push(finiteOrNull(step.valueMin));
      series.valueMax.push(finiteOrNull(step.valueMax));
    }
    return series;
  }

  #addRecord(record: LogRecord): void {
    const { seq, time, arrivalMs } = record;
    let earliestMs = Infinity;
    for (let i = 0; i < time.length; i++) {
      earliestMs = Math.min(earliestMs, time[i]);
      if (isIn(this.#range, time[i]) && !this.#isCounted(time[i], seq + i))
        this.#stepAt(time[i]).add(record, i, this.#info.definition);
    }
    const through = lastSeq(record);
    if (through > this.#summarisedThrough)
      this.#reader.coverage.extend({
        after: seq - 1,
        through,
        firstMs: Math.min(time[0], arrivalMs),
        earliestMs,
      });
  }

  #isCounted(timeMs: number, seq: number): boolean {
    for (const span of this.#summarised)
      if (isIn(span, timeMs))
        return seq <= this.#summarisedThrough || this.#reader.isAhead(span.tier, timeMs, seq);
    return false;
  }

  #stepAt(timeMs: number): Summary {
    const { fromMs, stepMs } = this.#range;
    const i = Math.floor(timeMs / stepMs) - Math.floor(fromMs / stepMs);
    this.#steps[i] ??= new Summary();
    return this.#steps[i];
  }
}

/** From when the samples are all there, as far as a range can tell whose last `incomplete` step is known. */
async function samplesKeptFrom(store: Store, { name }: SessionInfo, incomplete: TimeRange | undefined) {
  const page = await store.read(SAMPLES, name, 0, 1);
  const [first] = page?.entries ?? [];
  if (page?.extent.trimmed === 0) return undefined;
  const firstMs = first ? Math.min(first.time[0], first.arrivalMs) : Infinity;
  return incomplete && firstMs < incomplete.fromMs ? incomplete.toMs : firstMs;
}

export async function readSteps(store: Store, info: SessionInfo, range: StepRange): Promise<StepSeries> {
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    const reader = await TimeReader.open(store, info);
    const steps = new StepReader(reader, info, range);
    if (range.stepMs % MINUTE_MS !== 0) {
      const incomplete = await reader.seek(range);
      await steps.addSamples();
      return steps.series((await samplesKeptFrom(store, info, incomplete)) ?? reader.coverage.keptFromMs);
    }
    if (countSteps(range) > 0) await steps.addSummaries();
    if (await steps.addSamples()) return steps.series(reader.coverage.keptFromMs);
  }
  throw new Refusal("unavailable", `the history of ${info.name} is trimmed faster than it can be read`);
}
