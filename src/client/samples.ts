import type { Push } from "../protocol/requests.js";
import { SteadylineError } from "./errors.js";

/** One sample or many. `null` and NaN both mean a missing one. */
export type Samples = number | null | ArrayLike<number | null>;

/** In Unix milliseconds. With none of these, every sample gets the time of the call. */
export interface PushOptions {
  /** One for each value. */
  times?: ArrayLike<number>;
  /** Even spacing, in place of `times`. */
  periodMs?: number;
  /** With `periodMs`, the first value's time. Default: the last is now. */
  startTime?: number;
}

/** Checks only what JSON would hide by writing it as null. The rest is the server's to judge. */
export function pushOf(session: string, samples: Samples, options: PushOptions, nowMs: number): Push {
  const refuse = (field: string, value: unknown, expected: string): never => {
    const shown = typeof value === "string" ? JSON.stringify(value) : String(value);
    throw new SteadylineError("invalid", `${field} is ${shown}, but must be ${expected}`, { session });
  };
  const finite = (field: string, value: number | undefined) =>
    value === undefined || Number.isFinite(value) ? value : refuse(field, value, "a finite number");

  const list = typeof samples === "object" && samples !== null && "length" in samples ? samples : [samples];
  const values = Array.from(list, (value, i) => {
    if (value === null || Number.isNaN(value)) return null;
    return Number.isFinite(value)
      ? value
      : refuse(`values[${i}]`, value, "finite, or null or NaN if missing");
  });
  const periodMs = finite("periodMs", options.periodMs);
  let startTime = finite("startTime", options.startTime);
  let times =
    options.times &&
    Array.from(options.times, (time, i) =>
      Number.isFinite(time) ? time : refuse(`times[${i}]`, time, "a time in Unix milliseconds"),
    );

  // Stamped here, since the server's clock would date a buffered sample by when it got through.
  if (periodMs !== undefined) startTime ??= nowMs - (values.length - 1) * periodMs;
  else times ??= values.map(() => nowMs);
  return { values, times, periodMs, startTime };
}
