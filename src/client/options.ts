import { SteadylineError } from "./errors.js";

export interface ClientOptions {
  token?: string;
  /** Hears of each failure that nobody awaits. Default: `console.error`. */
  onError?: (error: SteadylineError) => void;
  /** Hears of each refusal after which the client will try again by itself, such as a full disk. */
  onRetry?: (error: SteadylineError) => void;
  /** The first wait before trying again. It doubles with each failure. Default 250. */
  minRetryMs?: number;
  /** The longest such wait. Default 10,000. */
  maxRetryMs?: number;
  /** Stop after this many attempts in a row have failed to connect. Default: never. */
  maxConnectAttempts?: number;
  /** Ping after this much silence, and reconnect after as much again. Default 10,000. */
  heartbeatMs?: number;
  /** How long a connection attempt or an HTTP call may take. Default 15,000. */
  timeoutMs?: number;
  /** Pushes are refused while this many samples await their ack. Default 100,000. */
  maxBufferedSamples?: number;
  /** The largest frame that the server takes. Default 1 MiB, as is the server's. */
  maxFrameBytes?: number;
}

const defaults = {
  minRetryMs: 250,
  maxRetryMs: 10_000,
  maxConnectAttempts: Number.POSITIVE_INFINITY,
  heartbeatMs: 10_000,
  timeoutMs: 15_000,
  maxBufferedSamples: 100_000,
  maxFrameBytes: 1024 * 1024,
};

export type Settings = typeof defaults & { token: string | undefined };

/** A timer set for longer fires at once. */
export const MAX_TIMER_MS = 2 ** 31 - 1;

export function positive(name: string, value: number): number {
  if (typeof value === "number" && value > 0) return value;
  throw new SteadylineError("invalid", `${name} is ${value}, but must be a number above 0`);
}

export function settingsOf(options: ClientOptions): Settings {
  const settings = { ...defaults, token: options.token || undefined };
  for (const name of Object.keys(defaults) as (keyof typeof defaults)[]) {
    const value = positive(name, options[name] ?? defaults[name]);
    settings[name] = name.endsWith("Ms") ? Math.min(Math.ceil(value), MAX_TIMER_MS) : value;
  }
  return settings;
}

/** Between half and all of a doubling wait, so that clients cut off together do not return together. */
export function retryDelayMs({ minRetryMs, maxRetryMs }: Settings, failures: number): number {
  return Math.min(maxRetryMs, minRetryMs * 2 ** failures) * (0.5 + Math.random() / 2);
}
