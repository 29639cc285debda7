import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { Refusal } from "../../protocol/errors.js";
import { type Limits, pastLimit } from "../../protocol/limits.js";
import type { Answer, Question } from "./answer.js";

/** By way of the package's root, so that it is also found when this file runs from src/. */
const WORKER = new URL("../../../dist/server/compute/worker.js", import.meta.url);
const HEAP_MB = 512;
/** An idle thread ends, which gives its memory back. */
const IDLE_MS = 30_000;

/** Runs computations one at a time in a thread of their own, which is ended if one goes on too long. */
export class ComputeThread {
  readonly #limits: Limits;
  readonly #closing = new AbortController();
  /** Each starts a waiting job. */
  readonly #waiting = new Set<() => void>();
  #busy = false;
  #worker: Worker | undefined;
  #idleTimer: NodeJS.Timeout | undefined;

  constructor(limits: Limits) {
    this.#limits = limits;
  }

  /** `unwanted` withdraws the job, whether it waits or runs. */
  async run(question: Question, unwanted: AbortSignal): Promise<Uint8Array> {
    await this.#turn(unwanted);
    try {
      const answer = await this.#ask(question, unwanted);
      if ("refusal" in answer) throw new Refusal(answer.refusal.code, answer.refusal.message);
      return answer.json;
    } finally {
      const [next] = this.#waiting;
      if (next) next();
      else {
        this.#busy = false;
        if (this.#worker) this.#idleTimer = setTimeout(() => this.#end(), IDLE_MS).unref();
      }
    }
  }

  async close(): Promise<void> {
    this.#closing.abort();
    await this.#end();
  }

  async #turn(unwanted: AbortSignal): Promise<void> {
    const limits = this.#limits;
    clearTimeout(this.#idleTimer);
    if (!this.#busy) {
      this.#busy = true;
      return;
    }
    const jobs = this.#waiting.size + 1;
    if (jobs >= limits.maxComputeJobs) {
      throw pastLimit(limits, "maxComputeJobs", `${jobs} computations are already under way`, true);
    }
    await new Promise<void>((resolve, reject) => {
      const leave = (refusal?: Refusal) => {
        this.#waiting.delete(start);
        clearTimeout(timer);
        if (refusal) reject(refusal);
        else resolve();
      };
      const start = () => leave();
      const giveUp = () =>
        leave(pastLimit(limits, "maxComputeMs", "this waited longer for other computations", true));
      const timer = setTimeout(giveUp, limits.maxComputeMs);
      unwanted.addEventListener("abort", () => leave(withdrawn()));
      this.#waiting.add(start);
    });
  }

  async #ask(question: Question, unwanted: AbortSignal): Promise<Answer> {
    const limits = this.#limits;
    const job = new AbortController();
    const { signal } = job;
    const stop = () => job.abort(new Refusal("unavailable", "the server is stopping"));
    if (this.#closing.signal.aborted) stop();
    if (unwanted.aborted) job.abort(withdrawn());
    signal.throwIfAborted();
    this.#closing.signal.addEventListener("abort", stop);
    unwanted.addEventListener("abort", () => job.abort(withdrawn()));
    let timer: NodeJS.Timeout | undefined;
    try {
      const worker = this.#worker ?? (await this.#start(signal));
      const overrun = () =>
        job.abort(pastLimit(limits, "maxComputeMs", `${question.name} takes longer with these arguments`));
      timer = setTimeout(overrun, limits.maxComputeMs);
      worker.postMessage({ question, limits });
      return (await once(worker, "message", { signal }))[0];
    } catch (error) {
      // Waits for its end, so that there is never more than one.
      await this.#end();
      if (signal.aborted) throw signal.reason;
      if ((error as NodeJS.ErrnoException).code !== "ERR_WORKER_OUT_OF_MEMORY") throw error;
      throw new Refusal("limit", `${question.name} needs more than ${HEAP_MB} MB with these arguments`);
    } finally {
      clearTimeout(timer);
      this.#closing.signal.removeEventListener("abort", stop);
    }
  }

  async #start(signal: AbortSignal): Promise<Worker> {
    const resourceLimits = { maxOldGenerationSizeMb: HEAP_MB };
    // Some of an embedding program's flags, such as --input-type, would stop a worker from starting.
    const worker = new Worker(WORKER, { resourceLimits, execArgv: [] });
    this.#worker = worker;
    worker.on("error", () => {
      if (this.#worker === worker) this.#worker = undefined;
    });
    await once(worker, "message", { signal });
    return worker;
  }

  async #end(): Promise<void> {
    clearTimeout(this.#idleTimer);
    const worker = this.#worker;
    this.#worker = undefined;
    await worker?.terminate();
  }
}

const withdrawn = () => new Refusal("unavailable", "the caller has gone");
