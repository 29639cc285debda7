import { HELD, LATE } from "../../dsp/stream/flags.js";
import type { Reading } from "../../protocol/reading.js";
import { SAMPLES } from "../../store/logs.js";
import { pagesOf } from "../../store/paging.js";
import { type LogRecord, passDamage, type SessionInfo, type Store } from "../../store/store.js";

/** How far back a resent sample is recognised: 40 s of a waveform at 500 Hz, or five hours at one a second. */
const MAX_LOOK_BACK = 20_000;
/**
 * A sender resends what it sent last. A match with a sample that arrived longer than this before the session's
 * latest is rather a steady value on a clock that was set back, as when summer time ends.
 */
const RESEND_WINDOW_MS = 20 * 60_000;
const FIRST_PAGE = 32;

/** What a look back needs to know of a push. */
interface Pushed {
  push: { times?: number[] } & Pick<Reading, "dropRepeats">;
  arrivalMs: number;
}

/** The times that a batch covers, and by how much they are ahead of the server's clock, or 0. */
interface Wanted {
  fromMs: number;
  toMs: number;
  aheadMs: number;
}

const keyOf = (timeMs: number, value: number) => `${timeMs} ${value}`;

/**
 * Recognises resent samples by their time and value, for senders that do not number them. A sample is a repeat if it
 * equals the latest, or has another time and equals a recent one.
 *
 * The log is the only memory, so this holds after a restart and on any node. To spare reading it, this keeps the span
 * of the times stored. A time outside that span cannot be a repeat, so while times only rise, or only fall, the log is
 * read just once. For any other batch, the recent samples within the batch's times are read back first.
 *
 * For each batch: `prepare`, then `has` and `add` for each sample in turn, then `finish`.
 */
export class RepeatedSamples {
  /** The sample that was stored last. */
  #latestValue = Number.NaN;
  #latestMs = Number.NaN;
  /** No recent sample has a greater time. NaN until the log has been read. */
  #newestMs = Number.NaN;
  /** No sample within `MAX_LOOK_BACK` has a lesser time. -Infinity if they have not all been read. */
  #oldestMs = -Infinity;
  /** Those that the present batch may repeat, if the log was read for it. */
  #recent: Set<string> | undefined;

  /** Reads the log if any of these times may be a repeat of more than the latest sample. Only then is there a promise. */
  prepare(store: Store, info: SessionInfo, batch: Pushed[], checksTimes: boolean): Promise<void> | undefined {
    this.#recent = undefined;
    const [{ push: first, arrivalMs }] = batch;
    const times = batch.length === 1 ? (first.times ?? []) : batch.flatMap(({ push }) => push.times ?? []);
    let needsLog = Number.isNaN(this.#newestMs);
    let fromMs = Infinity;
    let toMs = -Infinity;
    for (let i = 0; i < times.length; i++) {
      const timeMs = times[i];
      const isOutsideSpan =
        timeMs > Math.max(this.#newestMs, toMs) || timeMs < Math.min(this.#oldestMs, fromMs);
      const canOnlyRepeatLatest = i === 0 && timeMs === this.#latestMs && first.dropRepeats !== "resent";
      if (!isOutsideSpan && !canOnlyRepeatLatest) needsLog = true;
      fromMs = Math.min(fromMs, timeMs);
      toMs = Math.max(toMs, timeMs);
    }
    if (!needsLog) return undefined;
    return this.#lookBack(store, info, { fromMs, toMs, aheadMs: Math.max(0, toMs - arrivalMs) }, checksTimes);
  }

  isLatest(timeMs: number, value: number): boolean {
    return timeMs === this.#latestMs && (value === this.#latestValue || Object.is(value, this.#latestValue));
  }

  /**
   * Under a coarse clock a value may come back within one tick. So earlier samples of the latest time count only
   * in a push that `looksResent`: it says so or ends in the latest sample, and has brought nothing new so far.
   */
  has(timeMs: number, value: number, looksResent: boolean): boolean {
    if (this.isLatest(timeMs, value)) return true;
    return (looksResent || timeMs !== this.#latestMs) && (this.#recent?.has(keyOf(timeMs, value)) ?? false);
  }

  /** Notes a sample that is to be stored. */
  add(timeMs: number, value: number): void {
    this.#latestMs = timeMs;
    this.#latestValue = value;
    this.#newestMs = Math.max(this.#newestMs, timeMs);
    this.#oldestMs = Math.min(this.#oldestMs, timeMs);
    this.#recent?.add(keyOf(timeMs, value));
  }

  /** Frees what `prepare` read. */
  finish(): void {
    this.#recent = undefined;
  }

  /** Reads the log backwards, in growing pages, for the recent samples with times from `fromMs` to `toMs`. */
  async #lookBack(store: Store, info: SessionInfo, wanted: Wanted, checksTimes: boolean): Promise<void> {
    const { fromMs, toMs } = wanted;
    this.#recent = new Set();
    this.#newestMs = this.#oldestMs = -Infinity;
    let oldestMs = Infinity;
    let arrivedSinceMs: number | undefined;
    const floor = Math.max(info.trimmed, info.seq - MAX_LOOK_BACK);
    for (let end = info.seq, size = FIRST_PAGE; end > floor; size = Math.min(4 * size, SAMPLES.pageSize)) {
      const start = Math.max(floor, end - size);
      const read = await readRange(store, info, start, end);
      if (read.length === 0) return;
      end = start;
      const records = read.flatMap(withoutHeld);
      if (records.length === 0) continue;
      if (arrivedSinceMs === undefined) {
        const { arrivalMs, time, value } = records[records.length - 1];
        this.add(time[time.length - 1], value[value.length - 1]);
        // A logger that sends its last hours each time repeats what it sent that long ago.
        arrivedSinceMs = arrivalMs - RESEND_WINDOW_MS - (toMs - fromMs);
      }
      for (const { arrivalMs, time, value } of records) {
        for (const [i, timeMs] of time.entries()) {
          this.#newestMs = Math.max(this.#newestMs, timeMs);
          oldestMs = Math.min(oldestMs, timeMs);
          const mayBeResent = arrivalMs >= arrivedSinceMs && timeMs >= fromMs && timeMs <= toMs;
          if (mayBeResent) this.#recent.add(keyOf(timeMs, value[i]));
        }
      }
      if (records[0].arrivalMs < arrivedSinceMs) return;
      const unreadMs = newestBefore(records[0], wanted.aheadMs, checksTimes);
      if (unreadMs < fromMs) {
        this.#newestMs = Math.max(this.#newestMs, unreadMs);
        return;
      }
    }
    this.#oldestMs = oldestMs;
  }
}

type Sent = Pick<LogRecord, "arrivalMs" | "time" | "value" | "flag">;

/**
 * The greatest time that a sample before this record can have. Older samples may follow newer ones, so the record's
 * own time says that only where they would be flagged as late. Otherwise its arrival does. A sender's clock that is
 * ahead of the server's moves either limit by as much.
 */
function newestBefore(
  { time: [timeMs], flag, arrivalMs }: Sent,
  aheadMs: number,
  checksTimes: boolean,
): number {
  if ((flag?.[0] ?? 0) & LATE) return Infinity;
  return (checksTimes ? timeMs : Math.max(timeMs, arrivalMs)) + Math.max(aheadMs, timeMs - arrivalMs);
}

/** Nobody sent a held sample, so nobody resends one. */
function withoutHeld({ arrivalMs, time, value, flag }: LogRecord): Sent[] {
  const isSent = (_: number, i: number) => !((flag?.[i] ?? 0) & HELD);
  const sent = {
    arrivalMs,
    time: time.filter(isSent),
    value: value.filter(isSent),
    flag: flag?.filter(isSent),
  };
  return sent.time.length > 0 ? [sent] : [];
}

/** The records after seq `after`, up to `through`. It stops at any that is damaged or gone. */
async function readRange(
  store: Store,
  info: SessionInfo,
  after: number,
  through: number,
): Promise<LogRecord[]> {
  const records: LogRecord[] = [];
  try {
    for await (const page of pagesOf(store, SAMPLES, info, after, through)) records.push(...page);
  } catch (error) {
    passDamage(error);
  }
  return records;
}
