import type { Definition } from "../protocol/definition.js";
import type { LogRecord } from "../store/store.js";
import { floorTo, MINUTE_MS } from "./pages.js";
import { type Summary, summaryAt } from "./summary.js";

/** The summaries of consecutive samples, by the start of each minute that they fall in. */
export class Minutes {
  /** The samples are those after this seq, and up to `through`. */
  readonly after: number;
  through: number;
  /** The first sample's time, or its arrival if that is earlier. */
  firstMs = Number.NaN;
  earliestMs = Infinity;
  readonly summaries = new Map<number, Summary>();
  #latestStartMs = Number.NaN;
  #latest: Summary | undefined;

  constructor(after: number) {
    this.after = this.through = after;
  }

  /** Of the samples after a seq in consecutive records. */
  static of(records: LogRecord[], after: number, definition: Definition): Minutes {
    const minutes = new Minutes(Math.max(after, records[0].seq - 1));
    for (const record of records) minutes.add(record, definition);
    return minutes;
  }

  /** Adds those of a record's samples that come after `through`. */
  add(record: LogRecord, definition: Definition): void {
    const { seq, time, arrivalMs } = record;
    for (let i = this.through + 1 - seq; i < time.length; i++) {
      const startMs = floorTo(time[i], MINUTE_MS);
      if (!this.#latest) this.firstMs = Math.min(time[i], arrivalMs);
      if (!this.#latest || startMs !== this.#latestStartMs) this.#latest = summaryAt(this.summaries, startMs);
      this.#latestStartMs = startMs;
      this.#latest.add(record, i, definition);
      if (time[i] < this.earliestMs) this.earliestMs = time[i];
      this.through++;
    }
  }
}
