import { InvalidArgumentError } from "commander";

const UNIT_MS: Record<string, number> = {
  ms: 1,
  s: 1000,
  m: 60_000,
  min: 60_000,
  h: 3_600_000,
  d: 86_400_000,
};

/** Reads a flag such as `90s` or `1.5h` as whole milliseconds. */
export function duration(text: string): number {
  const [, count, unit] = /^(\d+(?:\.\d+)?)(ms|s|min|m|h|d)$/.exec(text === "0" ? "0s" : text) ?? [];
  if (!unit) throw new InvalidArgumentError("Use a number and ms, s, m, h or d, as in 15m.");
  return Math.round(Number(count) * UNIT_MS[unit]);
}

/** Reads `now`, or a time before it such as `-8h`, as Unix milliseconds. A number or a date is the server's to read. */
export function moment(text: string): number | string {
  if (text === "now") return Date.now();
  if (/^-.*[a-z]$/.test(text)) return Date.now() - duration(text.slice(1));
  if (/^(-?[\d.]+$|\d{4}-)/.test(text)) return text;
  throw new InvalidArgumentError("Use now, so long ago (-8h), ISO 8601 with a zone, or Unix milliseconds.");
}
