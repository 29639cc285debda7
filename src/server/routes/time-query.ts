import { z } from "zod";
import type { TimeRange } from "../../history/seek.js";
import { MAX_TIME_MS } from "../../protocol/lists.js";
import { invalid } from "../../protocol/parse.js";

/** A `+` that was not escaped arrives as a space. */
const ISO_TIME =
  /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(?:(Z)|([+\- ])(\d\d):?(\d\d)?)?)?$/i;
const EXAMPLES = "as in 2026-03-01T22:00:00Z or 2026-03-01T23:00:00+01:00";

/** Unix milliseconds, or else why the text is no time. */
function readTime(text: string): number | string {
  if (/^-?\d+(\.\d+)?$/.test(text))
    return Math.abs(Number(text)) <= MAX_TIME_MS ? Number(text) : "too large for Unix milliseconds";
  const [, date, clock, utc, sign, hours, minutes = "00"] = ISO_TIME.exec(text) ?? [];
  if (!date) return `expected Unix milliseconds or ISO 8601, ${EXAMPLES}`;
  if (!utc && !sign) return `${text} has no zone, so it is not one moment: add one, ${EXAMPLES}`;
  const timeMs = Date.parse(`${date}T${clock}${utc ? "Z" : `${sign.trim() || "+"}${hours}:${minutes}`}`);
  return Number.isNaN(timeMs) || !z.iso.date().safeParse(date).success ? `there is no time ${text}` : timeMs;
}

const queryTime = z.string().transform((text, context) => {
  const time = readTime(text);
  if (typeof time === "number") return time;
  context.addIssue(time);
  return z.NEVER;
});

/** The fields of a query that select by the samples' own times. */
export const timeFields = {
  from: queryTime.optional().describe("Included. Unix milliseconds, or ISO 8601 with a zone."),
  to: queryTime.optional().describe("Not included."),
};

/** With an end left out, the range goes as far as times do. */
export function rangeOf({
  from = -MAX_TIME_MS,
  to = MAX_TIME_MS + 1,
}: {
  from?: number;
  to?: number;
}): TimeRange {
  const shown = (timeMs: number) => new Date(timeMs).toJSON();
  if (from > to) throw invalid(`from: ${shown(from)} is after to, which is ${shown(to)}`);
  return { fromMs: from, toMs: to };
}
