import type { Logger } from "pino";

export interface LogHost {
  log: Logger;
  /** Unix milliseconds. */
  now(): number;
}

const INTERVAL_MS = 60_000;
const MAX_CAUSES_PER_KIND = 20;

/**
 * A rate-limited log: each kind of warning is written at most once a minute, with a count of those suppressed. Where
 * its `cause` is given, that holds for each of up to 20 causes, so that one faulty sender does not hide the others.
 */
export class ThrottledLog {
  readonly #host: LogHost;
  readonly #prefix: string;
  readonly #warned = new Map<string, { atMs: number; suppressed: number; causes: Set<string> }>();

  constructor(host: LogHost, prefix: string) {
    this.#host = host;
    this.#prefix = prefix;
  }

  info(message: string): void {
    this.#host.log.info(`${this.#prefix}: ${message}`);
  }

  /** `kind` must come from a small set, which no sender can add to. False if it was suppressed. */
  warn(kind: string, message: string, details?: object, cause = ""): boolean {
    return this.#write("warn", kind, message, details, cause);
  }

  /** As `warn`, for what is no fault. */
  note(kind: string, message: string, details?: object, cause = ""): boolean {
    return this.#write("info", kind, message, details, cause);
  }

  #write(
    level: "info" | "warn",
    kind: string,
    message: string,
    details: object | undefined,
    cause: string,
  ): boolean {
    const atMs = this.#host.now();
    let minute = this.#warned.get(kind);
    if (!minute || Math.abs(atMs - minute.atMs) >= INTERVAL_MS) {
      minute = { atMs, suppressed: minute?.suppressed ?? 0, causes: new Set() };
      this.#warned.set(kind, minute);
    }
    if (minute.causes.has(cause) || minute.causes.size >= MAX_CAUSES_PER_KIND) {
      minute.suppressed++;
      return false;
    }
    minute.causes.add(cause);
    const suppressed = minute.suppressed || undefined;
    minute.suppressed = 0;
    this.#host.log[level]({ ...details, suppressed }, `${this.#prefix}: ${message}`);
    return true;
  }
}
