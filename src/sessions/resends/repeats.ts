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

const keyOf = (timeMs: number, value: number) => `${timeMs} ${value}`;

/**
 * Recognises resent samples by their time and value, for senders that do not number them. A sample is a repeat if
 * it equals the latest, or has another time and equals a recent one. The log is the only memory, so this holds
 * after a restart and on any node. While times only rise, or only fall, the log is read just once.
 */
export class Repeats {
  #latestValue = Number.NaN;
  /** The time of the latest sample, and the greatest time of the recent ones. NaN until the log has been read. */
  #latestMs = Number.NaN;
  #newestMs = Number.NaN;
  /** The least time of all the samples within `MAX_LOOK_BACK`, or -Infinity if they have not all been read. */
  #oldestMs = -Infinity;
  #recent: Set<string> | undefined;

  /** Must come before `has` is asked about samples with these times. Returns a promise only if it reads the log. */
  prepare(store: Store, info: SessionInfo, times: number[]): Promise<void> | undefined {
    this.#recent = undefined;
    let needsLog = Number.isNaN(this.#newestMs);
    let fromMs = Infinity;
    let toMs = -Infinity;
    for (let i = 0; i < times.length; i++) {
      const timeMs = times[i];
      const isOutside = timeMs > Math.max(this.#newestMs, toMs) || timeMs < Math.min(this.#oldestMs, fromMs);
      if (!isOutside && (i > 0 || timeMs !== this.#latestMs)) needsLog = true;
      fromMs = Math.min(fromMs, timeMs);
      toMs = Math.max(toMs, timeMs);
    }
    return needsLog ? this.#lookBack(store, info, fromMs, toMs) : undefined;
  }

  isLatest(timeMs: number, value: number): boolean {
    return timeMs === this.#latestMs && (value === this.#latestValue || Object.is(value, this.#latestValue));
  }

  /**
   * Under a coarse clock a value may come back within one tick. So earlier samples of the latest time count only
   * in a push that `looksResent`: it ends in the latest sample, and has brought nothing new so far.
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
  async #lookBack(store: Store, info: SessionInfo, fromMs: number, toMs: number): Promise<void> {
    this.#recent = new Set();
    this.#newestMs = this.#oldestMs = -Infinity;
    let oldestMs = Infinity;
    let arrivedSinceMs: number | undefined;
    const floor = Math.max(info.trimmed, info.seq - MAX_LOOK_BACK);
    for (let end = info.seq, size = FIRST_PAGE; end > floor; size = Math.min(4 * size, SAMPLES.pageSize)) {
      const start = Math.max(floor, end - size);
      const records = await readRange(store, info, start, end);
      if (records.length === 0) return;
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
      if (records[0].time[0] < fromMs || records[0].arrivalMs < arrivedSinceMs) return;
      end = start;
    }
    this.#oldestMs = oldestMs;
  }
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
