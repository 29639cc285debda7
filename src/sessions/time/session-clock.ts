import { LATE } from "../../dsp/stream/flags.js";
import type { ClockNotes, Timing } from "../../store/store.js";

/** Late samples show that a clock was set back once this many in a row have kept pace for this long. */
const SET_BACK_SAMPLES = 3;
const SET_BACK_MS = 30_000;
/** Their times and their arrivals may part by this share of the time, and by what coarse times and jitter account for. */
const PACE_SHARE = 0.2;
const JITTER_MS = 2000;
/** A sample is as late as its device's other samples if they differ by no more than this share of the step. */
const SAME_STEP_SHARE = 0.1;

export type SetBack = NonNullable<ClockNotes["setBack"]>;

const lagOf = ([timeMs, arrivalMs]: Timing) => arrivalMs - timeMs;

/**
 * The clock of a session that checks times: the greatest, over its samples that were not late, of a sample's time or
 * its arrival, whichever is earlier. So a date in the future cannot move it past the present.
 */
export class SessionClock {
  timeMs: number;
  #arrivalMs: number;
  #run: ClockNotes["run"];
  setBack: SetBack | undefined;

  constructor({ now = [-Infinity, -Infinity], run, setBack }: ClockNotes) {
    [this.timeMs, this.#arrivalMs] = now;
    this.#run = run;
    this.setBack = setBack;
  }

  /** Takes a sample that is not late. With `follows`, the clock goes back to it. */
  advance(timeMs: number, arrivalMs: number, follows: boolean): void {
    this.timeMs = Math.max(follows ? -Infinity : this.timeMs, Math.min(timeMs, arrivalMs));
    this.#arrivalMs = arrivalMs;
    if (this.#run && (follows || arrivalMs > this.#run.start[1])) this.#run = undefined;
  }

  /**
   * Flags the late ones of samples that arrived together. If those at the end show that the sender's clock was set back,
   * they are not late, and this gives the index of the first. `ofDevice` is what the device's other sessions have found.
   */
  flagLate(time: number[], flag: number[], arrivalMs: number, ofDevice?: SetBack): number | undefined {
    let clockMs = this.timeMs;
    let start = time.length;
    for (let i = 0; i < time.length; i++) {
      if (time[i] >= clockMs) {
        clockMs = Math.max(clockMs, Math.min(time[i], arrivalMs));
        start = time.length;
        continue;
      }
      flag[i] = LATE;
      if (start === time.length || time[i] < time[i - 1]) start = i;
    }
    if (start === time.length) return undefined;
    // Only the newest sample of a push says how late its sender is: an upload's times pass through every lag.
    const newest: Timing = [time[time.length - 1], arrivalMs];
    const goesOn = start === 0 && time[0] >= (this.#run?.lastMs ?? Infinity);
    if (!this.#isAsLateAs(ofDevice, newest) && !this.#completesRun(newest, time.length - start, goesOn))
      return undefined;
    flag.fill(0, start);
    return start;
  }

  notes(): ClockNotes {
    const now: Timing | undefined = this.timeMs > -Infinity ? [this.timeMs, this.#arrivalMs] : undefined;
    return { now, run: this.#run, setBack: this.setBack };
  }

  /** Only a step that this session has had no sound sample since can explain a late one. */
  #isAsLateAs(setBack: SetBack | undefined, sample: Timing): boolean {
    if (!setBack || setBack.at[1] <= this.#arrivalMs) return false;
    return Math.abs(lagOf(sample) - lagOf(setBack.at)) <= SAME_STEP_SHARE * setBack.byMs + JITTER_MS;
  }

  #completesRun(newest: Timing, count: number, goesOn: boolean): boolean {
    let run = goesOn ? this.#run : undefined;
    const elapsedMs = newest[1] - (run?.start[1] ?? newest[1]);
    if (run && Math.abs(lagOf(newest) - lagOf(run.start)) > PACE_SHARE * elapsedMs + JITTER_MS)
      run = undefined;
    this.#run = { start: run?.start ?? newest, count: (run?.count ?? 0) + count, lastMs: newest[0] };
    if (!run || this.#run.count < SET_BACK_SAMPLES || elapsedMs < SET_BACK_MS) return false;
    this.setBack = { at: newest, byMs: Math.abs(lagOf(newest) - lagOf([this.timeMs, this.#arrivalMs])) };
    return true;
  }
}
