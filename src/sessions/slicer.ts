import { Refusal } from "../protocol/errors.js";

/** Enough for an ordinary push to finish without ever waiting behind long work. */
const FIRST_SLICE_MS = 0.5;
/** A push takes three or four turns of the event loop to be acknowledged, and may wait this long in each. */
const SLICE_MS = 2;

/**
 * Shares the event loop. Long jobs take turns at one slice for each turn of the loop, however many they are.
 *
 *     let until = slicer.begin();
 *     for (...) { work(); if (performance.now() > until) until = await slicer.next(); }
 */
export class Slicer {
  readonly #waiting: { resolve(until: number): void; reject(reason: Refusal): void }[] = [];
  #scheduled = false;
  #stopped = false;

  begin(now = performance.now()): number {
    return now + FIRST_SLICE_MS;
  }

  /** Resolves with the end of the job's next slice. */
  next(): Promise<number> {
    this.#schedule();
    return new Promise((resolve, reject) => this.#waiting.push({ resolve, reject }));
  }

  /** Makes every long job give up at its next pause. */
  stop(): void {
    this.#stopped = true;
  }

  #schedule(): void {
    if (this.#scheduled) return;
    this.#scheduled = true;
    setImmediate(() => this.#serve());
  }

  async #serve(): Promise<void> {
    const until = performance.now() + SLICE_MS;
    do {
      const job = this.#waiting.shift();
      if (this.#stopped) job?.reject(new Refusal("unavailable", "the server is stopping"));
      else job?.resolve(until);
      // The job runs here, until it ends or pauses again.
      await undefined;
    } while (this.#waiting.length > 0 && performance.now() < until);
    this.#scheduled = false;
    if (this.#waiting.length > 0) this.#schedule();
  }
}
