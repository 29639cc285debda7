import { COLUMNS } from "./columns.js";
import type { HistoryEvent } from "./events.js";
import type { StepPage } from "./history.js";
import type { EstimatesPage } from "./replies.js";

// The CSV that the server and the command write.

const finiteCell = (value: number | null | undefined): string => (Number.isFinite(value) ? `${value}` : "");

/** A spreadsheet runs a cell that starts with `=`, `+`, `-` or `@` as a formula, unless a `'` comes first. */
export function textCell(text: string): string {
  const inert = /^\s*[=+\-@]|^[\t\r]/.test(text) ? `'${text}` : text;
  return /[",;\t\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

const timeCell = (timeMs: number): string => new Date(timeMs).toJSON() ?? `${timeMs}`;

export const estimatesCsvHeader = (flags: boolean): string => `seq,${COLUMNS}${flags ? ",flag" : ""}\n`;

export function estimateRows(page: EstimatesPage): string {
  const row = (_: number, i: number) =>
    `${page.seqs?.[i] ?? page.seq + i},${COLUMNS.map((column) => finiteCell(page[column][i]))}${page.flag ? `,${page.flag[i]}` : ""}\n`;
  return page.time.map(row).join("");
}

/** A row for each step, and a column of mean levels for each session. */
export function* stepLines({ time, series }: StepPage): Generator<string> {
  yield `${["time", ...series.map(({ session }) => session)]}\n`;
  for (const [i, startMs] of time.entries())
    yield `${[timeCell(startMs), ...series.map(({ level }) => finiteCell(level[i]))]}\n`;
}

const EVENT_FIELDS =
  "session,event,type,name,state,severity,reason,seq,value,level,slope,stay,action,by,token,note,until,from,to".split(
    ",",
  );

export const EVENTS_CSV_HEADER = `time,${EVENT_FIELDS}\n`;

function eventCell(field: string, value: string | number | object | null | undefined): string {
  if (typeof value === "number") return field === "until" ? timeCell(value) : finiteCell(value);
  return value ? textCell(typeof value === "string" ? value : JSON.stringify(value)) : "";
}

export const eventLine = (event: HistoryEvent): string =>
  `${timeCell(event.time)},${EVENT_FIELDS.map((field) => eventCell(field, Reflect.get(event, field)))}\n`;
