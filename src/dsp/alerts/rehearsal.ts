import { Elapsed } from "./elapsed.js";
import { type AlertSet, indexesOf, Judge } from "./judge.js";
import type { AlertRule } from "./rule.js";

/** A place in a recording: a sample's number from 0, and a time. */
export interface Mark {
  sample: number;
  timeMs: number;
}

/** One time that an alert was raised. A silence starts between two samples, and is marked with the earlier. */
export interface Stretch {
  /** Its place in the rules. */
  alert: number;
  from: Mark;
  to: Mark;
}

/**
 * Judges a recording as a server would have, to try alerts before trusting them. A recording has no
 * times of arrival, so `quietMs` is held against the pauses between the samples' own times.
 */
export class Rehearsal {
  readonly #judge: Judge;
  readonly #onStretch: (stretch: Stretch) => void;
  readonly #sinceArrival = new Elapsed();
  readonly #raisedAt: Mark[] = [];
  readonly #last: Mark = { sample: -1, timeMs: Number.NaN };

  /** `onStretch` hears of each stretch as it ends. */
  constructor(rules: readonly AlertRule[], onStretch: (stretch: Stretch) => void) {
    this.#judge = new Judge(rules);
    this.#onStretch = onStretch;
  }

  /** Takes a sample as `Judge` does. Returns the alerts that are raised at it, with any silence that it ends. */
  step(
    present: boolean,
    timeMs: number,
    value: number,
    level: number,
    slope: number,
    held = false,
  ): AlertSet {
    const [judge, last] = [this.#judge, this.#last];
    const pauseMs = held ? 0 : this.#sinceArrival.advance(timeMs);
    let silences = 0;
    for (let i = 0; i < judge.rules.length; i++) {
      const { quietMs = Number.POSITIVE_INFINITY } = judge.rules[i];
      if (pauseMs <= quietMs) continue;
      judge.raise(i);
      this.#raisedAt[i] = { sample: last.sample, timeMs: timeMs - pauseMs + quietMs };
      silences |= 1 << i;
    }
    last.sample++;
    last.timeMs = timeMs;
    const flipped = judge.step(present, timeMs, value, level, slope, held);
    if (flipped !== 0) {
      for (const i of indexesOf(flipped & judge.raised)) this.#raisedAt[i] = { ...last };
      this.#end(flipped & ~judge.raised);
    }
    return judge.raised | silences;
  }

  /** Passes over a late sample. */
  skip(): void {
    this.#last.sample++;
  }

  endWaits(): void {
    this.#judge.endWaits();
  }

  /** Ends what is still raised at the latest sample, as a session's reset does, or the end of the recording. */
  reset(): void {
    this.#end(this.#judge.reset());
  }

  #end(alerts: AlertSet): void {
    for (const alert of indexesOf(alerts)) {
      this.#onStretch({ alert, from: this.#raisedAt[alert], to: { ...this.#last } });
    }
  }
}
