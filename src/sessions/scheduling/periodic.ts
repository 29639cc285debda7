import type { Logger } from "pino";

/** Background work that is done again and again, with a pause after each run, so that runs never overlap. */
export abstract class Periodic {
  readonly #pauseMs: number;
  #timer: NodeJS.Timeout | undefined;
  protected stopped = false;
  /** For a failure. The store logs its own outages, and the next run tries again. */
  protected readonly putOff: (error: unknown) => void;

  constructor(what: string, pauseMs: number, log: Logger) {
    this.#pauseMs = pauseMs;
    this.putOff = (error) => log.debug({ err: error }, `${what} is put off`);
  }

  abstract run(): Promise<void>;

  start(delayMs = this.#pauseMs): void {
    const run = () => this.run().catch(this.putOff);
    if (!this.stopped) this.#timer = setTimeout(() => run().then(() => this.start()), delayMs).unref();
  }

  stop(): void {
    this.stopped = true;
    clearTimeout(this.#timer);
  }
}
