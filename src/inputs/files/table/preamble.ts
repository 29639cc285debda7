import { toMs, unixUnitMs } from "../../stamps.js";
import { counted } from "../file-error.js";
import { isLikelyUnixTime } from "../time/spellings.js";
import { stepsOf } from "../time/steps.js";
import { kindOf, stampOf } from "./cell-kind.js";
import type { Row } from "./delimited.js";
import { numberOf } from "./numbers.js";
import { SAMPLE_ROWS, type Table } from "./table.js";

/** Rows of numbers above the data that describe it. */
export interface Preamble {
  /** How many of the body's first rows they are. */
  rows: number;
  note: string;
  /** The recording's start. Without a rate, the first column counts from it. */
  start?: { ms: number; isWallClock: boolean };
  rateHz?: number;
}

const MAX_NARROW_ROWS = 20;

/** Finds first rows whose shape differs from that of the long run of rows below them. */
export function findPreamble(table: Table, body: Row[]): Preamble | undefined {
  if (table.delimiter === undefined || body.length < 3) return undefined;
  return startRows(body) ?? countRow(table, body) ?? narrowRows(table, body);
}

/** The cell that a row has in every column that it fills. */
function onlyCell({ cells }: Row): string | undefined {
  const filled = new Set(cells.map((cell) => cell.trim()).filter(Boolean));
  return filled.size === 1 ? [...filled][0] : undefined;
}

function instantOf(cell = ""): Preamble["start"] {
  const count = numberOf(cell);
  if (count !== undefined)
    return isLikelyUnixTime(count) ? { ms: toMs(count, unixUnitMs(count)), isWallClock: false } : undefined;
  const { date, clockMs, offsetMs } = stampOf(cell) ?? {};
  if (!date || clockMs === undefined || date.dayFirstMs !== date.monthFirstMs) return undefined;
  return { ms: date.dayFirstMs + clockMs - (offsetMs ?? 0), isWallClock: offsetMs === undefined };
}

/** LabVIEW may leave its axis empty, and give the step among the properties above the header. */
export function statedRateHz({ header, sample }: Table): number | undefined {
  const row = sample.findLast(({ line, cells }) => line < header.lastLine && cells[0] === "Delta_X");
  const stepS = row && numberOf(onlyCell({ ...row, cells: row.cells.slice(1) }) ?? "");
  return stepS ? 1 / stepS : undefined;
}

/** An instant above a column of far smaller numbers is their start, and a whole number below it their rate. */
function startRows([first, second, ...rest]: Row[]): Preamble | undefined {
  const start = instantOf(first.cells[0]);
  const isSmall = ({ cells }: Row) => Math.abs(numberOf(cells[0]) ?? 0) < 1e7 && kindOf(cells[0]) !== "stamp";
  if (!start || ![second, ...rest].every(isSmall)) return undefined;
  const rateHz = onlyCell(first) === undefined ? 0 : (numberOf(onlyCell(second) ?? "") ?? 0);
  const note = `lines ${first.line} and ${second.line} are read as the start time and a rate of ${rateHz} Hz`;
  if (rateHz > 0 && (Number.isInteger(rateHz) || Number.isInteger(1 / rateHz)))
    return { rows: 2, note, start, rateHz };
  const steps = stepsOf([second, ...rest].map(({ cells }) => numberOf(cells[0]) ?? Number.NaN));
  return second.cells.length > 1 && steps.length > 0 && steps.every((step) => step > 0)
    ? { rows: 1, note: `line ${first.line} is read as the start time, from which column 1 counts`, start }
    : { rows: 1, note: `line ${first.line} holds a start time and no sample, and is left out` };
}

/** The number of rows to come, above columns that otherwise hold fractions. */
function countRow({ sample }: Table, [first, ...rest]: Row[]): Preamble | undefined {
  const cell = onlyCell(first) ?? "";
  if (!/^\d+$/.test(cell)) return undefined;
  const count = Number(cell);
  const column = first.cells.findLastIndex((other) => other.trim() !== "");
  const below = rest.map(({ cells }) => cells[column] ?? "");
  // The rows of a longer file are not counted yet, so the number must stand out, and in several columns.
  const standsOut = () =>
    column > 0 && count >= rest.length && below.every((other) => Math.abs(numberOf(other) ?? 0) * 2 < count);
  const fitsIn = below.slice(0, 3).some((other) => Math.abs((numberOf(other) ?? 0) - count) < count / 10);
  const isCount =
    sample.length < SAMPLE_ROWS ? count === rest.length && (column > 0 || !fitsIn) : standsOut();
  if (!isCount || below.filter((other) => /[.,]\d/.test(other)).length < 0.9 * rest.length) return undefined;
  return { rows: 1, note: `line ${first.line} holds the number of samples, and is left out` };
}

/** Without a header, nothing says which columns the cells of a narrower first row belong to. */
function narrowRows({ header }: Table, body: Row[]): Preamble | undefined {
  const width = header.names.length;
  const rows = body.findIndex(({ cells }) => cells.length >= width);
  const isOneShape = body.slice(rows, -1).every(({ cells }) => cells.length >= width);
  if (header.row || rows <= 0 || rows > MAX_NARROW_ROWS || !isOneShape) return undefined;
  return {
    rows,
    note: `${counted(rows, "row")} above line ${body[rows].line}, with fewer fields than the data, left out`,
  };
}
