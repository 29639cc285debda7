/** Runs background work again and again, with a pause after each run, so that runs never overlap. */
export class Periodic {
  #timer: NodeJS.Timeout | undefined;
  stopped = false;

  /** `work` must not reject. */
  start(pauseMs: number, work: () => Promise<void>): void {
    const run = async () => {
      await work();
      if (!this.stopped) this.start(pauseMs, work);
    };
    this.#timer = setTimeout(run, pauseMs).unref();
  }

  stop(): void {
    this.stopped = true;
    clearTimeout(this.#timer);
  }
}
