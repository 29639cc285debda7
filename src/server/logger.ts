import { type Logger, pino } from "pino";
import type { Settings } from "./settings.js";

/** Errors of libraries carry what they were working on, such as a command's arguments. Only these fields are safe. */
function describeError(error: unknown): object {
  if (!(error instanceof Error)) return { message: String(error) };
  return { type: error.name, message: error.message, stack: error.stack };
}

/** Logs to standard error: readable in a terminal, JSON otherwise. */
export async function createLogger(level: Settings["logLevel"]): Promise<Logger> {
  const stream = process.stderr.isTTY
    ? (await import("pino-pretty")).build({ destination: 2, sync: true, ignore: "pid,hostname" })
    : process.stderr;
  // A URL's query is no place for a token, but some will try.
  const req = ({ method, url }: { method: string; url: string }) => ({ method, path: url.split("?")[0] });
  return pino({ level, serializers: { err: describeError, req } }, stream);
}
