import { setText } from "./dom.js";
import { messageOf } from "./format.js";
import type { ServerLink } from "./link.js";

/** It rests at least this many times as long as a reading took, so that a slow server is asked less often. */
const REST = 5;
const RETRY_MS = 1000;

/** Reads something from the server again and again, one reading at a time, and says when it is out of date. */
export class Poller {
  readonly #link: ServerLink;
  readonly #read: () => Promise<void>;
  readonly #periodMs: () => number;
  readonly #problem: HTMLElement;
  readonly #signal: AbortSignal;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #running: Promise<void> | undefined;
  #isWanted = false;

  constructor(
    link: ServerLink,
    read: () => Promise<void>,
    periodMs: () => number,
    problem: HTMLElement,
    signal: AbortSignal,
  ) {
    this.#link = link;
    this.#read = read;
    this.#periodMs = periodMs;
    this.#problem = problem;
    this.#signal = signal;
    signal.addEventListener(
      "abort",
      link.client.onState(() => this.now()),
    );
    document.addEventListener("visibilitychange", () => document.hidden || this.now(), { signal });
  }

  /** Reads at once, or after the reading that is under way. */
  now(): Promise<void> {
    this.#isWanted = true;
    this.#running ??= this.#run().finally(() => {
      this.#running = undefined;
    });
    return this.#running;
  }

  async #run(): Promise<void> {
    while (this.#isWanted && !this.#signal.aborted) {
      this.#isWanted = false;
      clearTimeout(this.#timer);
      const startedAt = performance.now();
      let restMs = RETRY_MS;
      try {
        if (!this.#link.connected) throw new Error("the page is not connected");
        await this.#read();
        setText(this.#problem, "");
        restMs = this.#periodMs();
      } catch (error) {
        setText(this.#problem, `This may be out of date: ${messageOf(error)}.`);
      }
      this.#timer = setTimeout(
        () => document.hidden || this.now(),
        Math.max(restMs, REST * (performance.now() - startedAt)),
      );
    }
  }
}
