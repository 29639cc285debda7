import { once } from "node:events";
import type { TimeOrigin } from "../../inputs/files/time/time-reader.js";
import { DAY_MS } from "../../inputs/stamps.js";

/** Waits for a slow reader, so that output never piles up in memory. */
export async function print(text: string): Promise<void> {
  if (!process.stdout.write(text)) await once(process.stdout, "drain");
}

export const numberCell = (value: number): string => (Number.isNaN(value) ? "" : `${value}`);

const pad = (number: number, digits: number) => `${number}`.padStart(digits, "0");

/** `HH:MM:SS.mmm`, with microseconds if there are any. The hours go on past 24. */
function clock(ms: number): string {
  const microseconds = Math.round(ms * 1000);
  const seconds = Math.floor(microseconds / 1e6);
  const rest = microseconds % 1e6;
  const fraction = rest % 1000 === 0 ? pad(rest / 1000, 3) : pad(rest, 6);
  return `${pad(Math.floor(seconds / 3600), 2)}:${pad(Math.floor(seconds / 60) % 60, 2)}:${pad(seconds % 60, 2)}.${fraction}`;
}

/** Writes times with all that the file said of them, and no more. */
export function timeFormat(origin: TimeOrigin): (timeMs: number) => string {
  if (origin === "start") return (timeMs) => `${Math.round(timeMs * 1000) / 1e6}`;
  if (origin === "midnight")
    return (timeMs) => clock(timeMs < 0 ? (timeMs % DAY_MS) + DAY_MS : timeMs).replace(/\.000$/, "");
  let midnightMs = Number.NaN;
  let date = "";
  return (timeMs) => {
    if (!(timeMs >= midnightMs && timeMs < midnightMs + DAY_MS)) {
      midnightMs = Math.floor(timeMs / DAY_MS) * DAY_MS;
      date = new Date(midnightMs).toISOString().split("T")[0];
    }
    return `${date}T${clock(timeMs - midnightMs)}Z`;
  };
}
