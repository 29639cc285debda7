import { SessionClock } from "../sessions/time/session-clock.js";
import { FIELDS, type Formula } from "./formula.js";
import { CLOCK_STEP_MS, Input } from "./input.js";
import type { Plan } from "./rules.js";

export interface Results {
  time: number[];
  /** NaN is missing. */
  value: number[];
  /** When the latest of the samples that gave them arrived. */
  arrivalMs: number;
  /** If the next time waits for an input: when that time first arrived. */
  waitingSinceMs?: number;
}

/**
 * Joins a derived session's inputs by time, and applies its formula. It has no clock and does no I/O: the caller adds
 * samples to the `inputs`, and says for which of them the wait is over.
 */
export class Join {
  /** One for each session, however many names the formula has for it. */
  readonly inputs: Input[];
  /** The last time that was computed. */
  passedMs = -Infinity;
  readonly #on: Input[];
  readonly #others: Input[];
  /** In the order of the formula's names. */
  readonly #named: Input[];
  readonly #formula: Formula;
  readonly #operands: Float64Array;
  readonly #maxAgeMs: number;
  readonly #waitMs: number;
  /** Looks for a clock that was set back, among the samples that have come too late since the last result. */
  #setBack: SessionClock | undefined;

  constructor({ definition, formula }: Plan) {
    const { inputs, on, maxAgeMs, waitMs } = definition.derived;
    const isOn = (session: string) => on.some((name) => inputs[name] === session);
    const sessions = Object.values(inputs);
    const bySession = new Map(sessions.map((session) => [session, new Input(session, isOn(session))]));
    this.inputs = [...bySession.values()];
    this.#named = sessions.map((session) => bySession.get(session) as Input);
    this.#on = this.inputs.filter((input) => input.isOn);
    this.#others = this.inputs.filter((input) => !input.isOn);
    this.#formula = formula;
    this.#operands = new Float64Array(FIELDS.length * sessions.length);
    this.#maxAgeMs = maxAgeMs;
    this.#waitMs = waitMs;
  }

  /**
   * Computes up to `limit` times that every input has reached, or that first arrived at or before `overdueMs`. It stops
   * early at an input that `needsReading`.
   */
  take(overdueMs: number, limit: number): Results {
    const results: Results = { time: [], value: [], arrivalMs: -Infinity };
    while (results.time.length < limit) {
      let timeMs = Infinity;
      let firstArrivalMs = Infinity;
      let arrivalMs = Infinity;
      let allReached = true;
      for (const input of this.#on) this.#takePassed(input);
      for (const input of this.#on) {
        if (input.needsReading) return results;
        // A sample is taken before its result if reading interrupts the work on its time.
        const isTaken = input.timeMs > this.passedMs;
        if (!isTaken && !input.hasNext()) {
          allReached = false;
          continue;
        }
        const ownMs = isTaken ? input.timeMs : input.nextMs;
        const ownArrivalMs = isTaken ? input.arrivalMs : input.nextArrivalMs;
        if (ownMs <= timeMs) arrivalMs = ownMs < timeMs ? ownArrivalMs : Math.min(arrivalMs, ownArrivalMs);
        timeMs = Math.min(timeMs, ownMs);
        firstArrivalMs = Math.min(firstArrivalMs, ownArrivalMs);
      }
      if (timeMs === Infinity) return results;
      const isOverdue = firstArrivalMs <= overdueMs;
      // Until every input in `on` is there, one of them may yet bring an earlier time.
      if (allReached || isOverdue) {
        for (const input of this.#others) {
          if (!this.#advanceOther(input, timeMs, firstArrivalMs)) allReached = false;
          if (input.needsReading) return results;
        }
      }
      if (!allReached && !isOverdue) return { ...results, waitingSinceMs: firstArrivalMs };
      for (const input of this.#on) {
        // A long step back is left for `#takePassed`, as it may show another clock.
        while (
          input.hasNext() &&
          (input.nextIsLate || input.nextMs <= timeMs) &&
          input.nextMs >= timeMs - CLOCK_STEP_MS
        )
          input.take();
        if (input.needsReading) return results;
      }
      results.time.push(timeMs);
      results.value.push(this.#evaluate(timeMs, arrivalMs));
      results.arrivalMs = Math.max(results.arrivalMs, arrivalMs);
      this.passedMs = timeMs;
      this.#setBack = undefined;
    }
    return results;
  }

  /** Takes the samples that can give no result, as their time has passed, unless they show that the clock has changed. */
  #takePassed(input: Input): void {
    while (input.timeMs <= this.passedMs && input.hasNext()) {
      const { nextMs, nextArrivalMs, nextIsLate } = input;
      if (nextMs > this.passedMs && !nextIsLate) return;
      if (nextMs < this.passedMs - CLOCK_STEP_MS) {
        this.#setBack ??= new SessionClock({ now: [this.passedMs, nextArrivalMs] });
        const wasFuture = !nextIsLate && input.timeMs - CLOCK_STEP_MS > Math.max(input.arrivalMs, nextMs);
        if (wasFuture || this.#setBack.flagLate([nextMs], [0], nextArrivalMs) !== undefined) {
          this.#goBackTo(nextMs);
          continue;
        }
      }
      input.take();
    }
  }

  /** Makes `timeMs` a time to come, and drops what was dated by the clock before. */
  #goBackTo(timeMs: number): void {
    this.passedMs = timeMs - 1;
    this.#setBack = undefined;
    for (const input of this.inputs) {
      if (input.timeMs > this.passedMs) input.forget();
      while (input.hasNext() && input.nextMs > timeMs + CLOCK_STEP_MS) input.skip();
    }
    for (const input of this.#on) this.#takePassed(input);
  }

  /** Takes an input that is not in `on` up to a time, and says whether it has reached that. */
  #advanceOther(input: Input, timeMs: number, arrivalMs: number): boolean {
    while (input.hasNext()) {
      const stepsBack = input.nextIsLate || input.nextMs < input.timeMs;
      // One that came after the wait may be on a new clock, which the join has yet to follow.
      if (stepsBack ? input.nextArrivalMs > arrivalMs + this.#waitMs : input.nextMs > timeMs) return true;
      input.take();
    }
    return input.timeMs >= timeMs;
  }

  #evaluate(timeMs: number, arrivalMs: number): number {
    const operands = this.#operands;
    let slot = 0;
    for (const input of this.#named) {
      if (input.resets.length > 0) input.applyResets(arrivalMs, timeMs);
      const isCurrent = input.timeMs <= timeMs && timeMs - input.timeMs <= this.#maxAgeMs;
      operands[slot++] = isCurrent ? input.level : Number.NaN;
      operands[slot++] = isCurrent ? input.value : Number.NaN;
      operands[slot++] = isCurrent ? input.slope : Number.NaN;
    }
    return this.#formula(operands);
  }
}
