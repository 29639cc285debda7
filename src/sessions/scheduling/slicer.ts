import { Refusal } from "../../protocol/errors.js";
import type { Steps } from "../../protocol/steps.js";
import { Queue } from "./queue.js";

/** Slices are short because a push needs three or four turns of the event loop, and each may hold a slice. */
const MIN_SLICE_MS = 1.5;
/** On a busy event loop a slice grows as long as the other work took, up to this, so that jobs do not starve. */
const MAX_SLICE_MS = 5;

/** Short jobs have a queue of their own, so that none waits behind hundreds of long ones. */
export type Lane = "short" | "long";

interface Job {
  resolve(until: number): void;
  reject(reason: Refusal): void;
}

function advance<Result>(steps: Steps<Result>, until: number): IteratorResult<void, Result> {
  let step = steps.next();
  while (!step.done && performance.now() < until) step = steps.next();
  return step;
}

/**
 * Time-slices CPU-bound jobs so that they do not block the event loop. However many jobs wait, each lane gets
 * one slice in each turn of the loop. A job is a generator that is given to `run`, or else a loop like this:
 *
 *     while (unfinished) { const until = await slicer.next(lane); do work(); while (performance.now() < until); }
 */
export class Slicer {
  readonly #lanes = { short: new Queue<Job>(), long: new Queue<Job>() };
  #scheduled = false;
  #stopped = false;

  /** Resolves when the job may run, with the `performance.now()` at which it must pause. */
  next(lane: Lane): Promise<number> {
    this.#schedule();
    return new Promise((resolve, reject) => this.#lanes[lane].push({ resolve, reject }));
  }

  /**
   * Runs a job in slices. The first starts at once, and a job that ends within it gives its result, or throws, with no
   * promise. So small requests cost nothing more, and keep their order.
   */
  run<Result>(steps: Steps<Result>): Result | Promise<Result> {
    const step = advance(steps, performance.now() + MIN_SLICE_MS);
    return step.done ? step.value : this.#resume(steps);
  }

  async #resume<Result>(steps: Steps<Result>): Promise<Result> {
    for (;;) {
      const step = advance(steps, await this.next("long"));
      if (step.done) return step.value;
    }
  }

  /** Makes every job fail at its next pause. */
  stop(): void {
    this.#stopped = true;
  }

  #schedule(): void {
    if (this.#scheduled) return;
    this.#scheduled = true;
    const scheduledAt = performance.now();
    setImmediate(() => this.#serve(performance.now() - scheduledAt));
  }

  async #serve(waitedMs: number): Promise<void> {
    const { short, long } = this.#lanes;
    for (const lane of [short, long]) {
      const until = performance.now() + Math.min(MAX_SLICE_MS, Math.max(MIN_SLICE_MS, waitedMs));
      for (let job = lane.shift(); job; job = performance.now() < until ? lane.shift() : undefined) {
        if (this.#stopped) job.reject(new Refusal("unavailable", "the server is stopping"));
        else job.resolve(until);
        // The job runs here, until it ends or pauses again.
        await undefined;
      }
    }
    this.#scheduled = false;
    if (short.size + long.size > 0) this.#schedule();
  }
}
