import { LATE, MISSING } from "../dsp/stream/flags.js";
import type { ResetEvent } from "../protocol/events.js";
import { deviceOf } from "../protocol/name-parts.js";
import { Queue } from "../sessions/scheduling/queue.js";
import { lastSeq } from "../store/records.js";
import type { InputNotes, LoggedEvent, LogRecord } from "../store/store.js";

/** Times that differ by more than this are on different clocks, and not merely out of order. */
export const CLOCK_STEP_MS = 30_000;

export interface Reset {
  event: number;
  /** The last sample before it. */
  seq: number;
  timeMs: number;
  arrivalMs: number;
  /** Set if it is a change of patient. */
  change: ChangeReason | undefined;
}

type ChangeReason = Exclude<ResetEvent["reason"], "request" | "unit">;

export function resetOf({ message, arrivalMs }: LoggedEvent): Reset | undefined {
  if (message.type !== "reset") return undefined;
  const { event, seq, time, reason } = message;
  const change = reason === "request" || reason === "unit" ? undefined : reason;
  return { event, seq, timeMs: time, arrivalMs, change };
}

export const NO_FENCE = { seq: Infinity, arrivalMs: Infinity };

/** One input of a join: the samples and resets that wait their turn, and the newest sample that has had it. */
export class Input {
  readonly session: string;
  readonly device: string;
  /** Whether each of its times gives a result. */
  readonly isOn: boolean;
  /** Undefined while there is no such session. */
  epoch: string | undefined;
  /** The last sample that was taken from the queue, the last that was put in, and the last that the log is known to have. */
  seq = 0;
  readSeq = 0;
  endSeq = 0;
  /** The last event that was read. */
  readEvent = 0;
  resets: Reset[] = [];
  /** The time of the last sample that it is known to have, queued or not, or else NaN. */
  latestMs = Number.NaN;
  /** Samples past this seq, or that arrived after this, are out of sight for now. */
  fence = NO_FENCE;
  /** Samples up to this seq, or that arrived before this, are a former patient's. */
  former: InputNotes["former"];

  /** The newest sample that was taken. Its time is -Infinity if there is none. */
  timeMs = -Infinity;
  arrivalMs = 0;
  level = Number.NaN;
  value = Number.NaN;
  slope = Number.NaN;
  #newestSeq = 0;

  /** The next sample, once `hasNext` has said that there is one. */
  nextMs = 0;
  nextArrivalMs = 0;
  nextIsLate = false;
  #records = new Queue<LogRecord>();
  #record: LogRecord | undefined;

  constructor(session: string, isOn: boolean) {
    this.session = session;
    this.device = deviceOf(session);
    this.isOn = isOn;
  }

  /** Queues the record that follows `readSeq`. */
  add(record: LogRecord): void {
    this.#records.push(record);
    this.readSeq = lastSeq(record);
    if (this.readSeq >= this.endSeq) this.hear(record);
  }

  /** Learns of the log's last record. */
  hear(record: LogRecord): void {
    const last = record.time.length - 1;
    this.endSeq = lastSeq(record);
    if (!((record.flag?.[last] ?? 0) & LATE)) this.latestMs = record.time[last];
  }

  /** Whether more of the log must be read to know what comes next. */
  get needsReading(): boolean {
    return this.seq === this.readSeq && this.seq < Math.min(this.endSeq, this.fence.seq);
  }

  /** Passes over a former patient's samples, and any dated in the future by a clock that has since been corrected. */
  hasNext(): boolean {
    for (; this.seq < this.readSeq && this.seq < this.fence.seq; this.skip()) {
      this.#record ??= this.#records.shift() as LogRecord;
      const { seq, time, flag, arrivalMs } = this.#record;
      if (arrivalMs > this.fence.arrivalMs) break;
      const i = this.seq + 1 - seq;
      const { former } = this;
      if (former && (this.seq < former.seq || arrivalMs < former.arrivalMs)) continue;
      if (time[i] - CLOCK_STEP_MS > Math.max(arrivalMs, this.latestMs)) continue;
      this.former = undefined;
      this.nextMs = time[i];
      this.nextArrivalMs = arrivalMs;
      this.nextIsLate = flag !== undefined && (flag[i] & LATE) !== 0;
      return true;
    }
    return false;
  }

  skip(): void {
    if (++this.seq === lastSeq(this.#record as LogRecord)) this.#record = undefined;
  }

  /** Makes the next sample the newest, unless it is late or dated before that. */
  take(): void {
    if (!this.nextIsLate && this.nextMs >= this.timeMs) {
      const { seq, value, level, slope, flag } = this.#record as LogRecord;
      const i = this.seq + 1 - seq;
      this.#newestSeq = this.seq + 1;
      this.timeMs = this.nextMs;
      this.arrivalMs = this.nextArrivalMs;
      // Adding 0 turns −0, which JSON would lose, into 0.
      this.value = flag && flag[i] & MISSING ? Number.NaN : value[i] + 0;
      this.level = level[i] + 0;
      this.slope = slope[i] + 0;
    }
    this.skip();
  }

  /** Drops the newest sample, so that the input is null until its next. */
  forget(): void {
    this.timeMs = -Infinity;
  }

  /** Applies the resets that had come by `arrivalMs`, up to the first change of patient. */
  applyResets(arrivalMs: number, timeMs: number): void {
    for (let reset = this.resets[0]; reset && !reset.change; reset = this.resets[0]) {
      if (this.#newestSeq <= reset.seq) {
        // A sample that gives a result is never older than that result.
        const givesResult = this.isOn && this.timeMs === timeMs;
        if (reset.arrivalMs > arrivalMs || givesResult) return;
        this.forget();
        if (this.seq < reset.seq) return;
      }
      this.resets.shift();
    }
  }

  /** Empties the queue, and goes on after `seq`. */
  jumpTo(seq: number): void {
    this.#records = new Queue();
    this.#record = undefined;
    this.seq = this.readSeq = this.endSeq = seq;
    this.forget();
  }

  /** Undefined while there is no such session. */
  save(): InputNotes | undefined {
    const { epoch, seq, former, timeMs, arrivalMs, level, value, slope } = this;
    if (epoch === undefined) return undefined;
    const event = (this.resets[0]?.event ?? this.readEvent + 1) - 1;
    const numbers = [level, value, slope].map((x) => (Number.isFinite(x) ? x : null));
    const newest = timeMs > -Infinity ? [this.#newestSeq, timeMs, arrivalMs, ...numbers] : undefined;
    return { session: this.session, epoch, seq, event, former, newest };
  }

  /** With nothing, there is no such session. */
  restore(notes?: InputNotes): void {
    this.jumpTo(notes?.seq ?? 0);
    this.epoch = notes?.epoch;
    this.readEvent = notes?.event ?? 0;
    this.former = notes?.former;
    this.resets = [];
    this.latestMs = Number.NaN;
    if (!notes?.newest) return;
    [this.#newestSeq, this.timeMs, this.arrivalMs, this.level, this.value, this.slope] = notes.newest.map(
      (x) => x ?? Number.NaN,
    );
  }
}
