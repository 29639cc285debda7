import type { Estimates, HistoryEvent } from "../../client/index.js";
import { sampleAt } from "../../protocol/columns.js";

const NUMBER_WIDTH = 10;
const TIME_WIDTH = 24;

const numberCells = (cells: string[]) => cells.map((cell) => cell.padStart(NUMBER_WIDTH)).join(" ");
const flagCell = (flag: string | false | undefined) => (flag ? `  ${flag.padEnd(7)}` : "");
const iso = (timeMs: number) => new Date(timeMs).toISOString();

/** The session comes last in both tables, so that a long name moves no other column. */
export const estimatesHeader = (flags = false) =>
  `${"time".padEnd(TIME_WIDTH)} ${numberCells(["value", "level", "slope"])}${flagCell(flags && "flag")}  session\n`;

export const estimateRow = ({ session, time, value, level, slope, flag }: Estimates, at: number): string =>
  `${iso(time[at])} ${numberCells([value[at], level[at], slope[at]].map(rounded))}${flagCell(flag?.[at])}  ${session}\n`;

const eventCells = (time: string, state: string, severity: string, numbers: string[], subject: string) =>
  `${time.padEnd(TIME_WIDTH)}  ${state.padEnd(7)}  ${severity.padEnd(8)} ${numberCells(numbers)}  ${subject}\n`;

export const EVENTS_HEADER = eventCells(
  "time",
  "state",
  "severity",
  ["value", "level", "slope"],
  "session, alert",
);

export function eventRow(event: HistoryEvent, time = iso(event.time)): string {
  const { session } = event;
  if (event.type === "action") {
    const { action, name, until, from, to, by, token, note } = event;
    // Quoted, so that users' text cannot steer the terminal or start a line.
    const facts = Object.entries({ until: until && iso(until), by, token, note, from, to });
    const words = facts.flatMap(([key, fact]) =>
      fact === undefined ? [] : `${key} ${JSON.stringify(fact)}`,
    );
    return eventCells(
      time,
      "action",
      "-",
      ["-", "-", "-"],
      `${name ? `${session} ${name}` : session}: ${[action, ...words].join(", ")}`,
    );
  }
  const reason = event.reason ? ` (${event.reason})` : "";
  if (event.type === "reset") return eventCells(time, "reset", "-", ["-", "-", "-"], session + reason);
  const seen = event.acknowledged ? ` (acknowledged by ${JSON.stringify(event.acknowledged.by)})` : "";
  const numbers = [event.value, event.level, event.slope].map(rounded);
  return eventCells(time, event.state, event.severity, numbers, `${session} ${event.name}${reason}${seen}`);
}

export function estimateJson(estimates: Estimates, at: number): string {
  const { session, epoch, seq, flag } = estimates;
  return `${JSON.stringify({ session, epoch, seq: seq + at, ...sampleAt(estimates, at), flag: flag?.[at] })}\n`;
}

export function rounded(number: number | null): string {
  if (number === null) return "-";
  const isWhole = Math.abs(number) >= 1e6 && Math.abs(number) < 1e9;
  const texts = [
    isWhole ? number.toFixed(0) : `${Number(number.toPrecision(6))}`,
    `${Number(number.toPrecision(3))}`,
  ];
  return texts.find((text) => text.length <= NUMBER_WIDTH) ?? number.toExponential(3);
}
