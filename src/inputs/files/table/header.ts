import { mayMean } from "../columns/columns.js";
import { isAxisName, isTimeName } from "../time/time-names.js";
import { type CellKind, commonKind, isBlank, isComment, isReadable, kindOf } from "./cell-kind.js";
import type { Row } from "./delimited.js";
import { MAX_COLUMNS, MAX_NAME_LENGTH, tooManyColumns } from "./fields.js";
import { isUnit, unwrapped } from "./numbers.js";

export interface Header {
  /** One for each column; empty where it has none. */
  names: string[];
  /** From the row below the names, if there is one. */
  units: string[];
  /** The row of names as it stands in the file. */
  row: Row | undefined;
  /** Titles, names and units end on this line; 0 if there are none. */
  lastLine: number;
  /** The header has no name for the first column, as R writes it. */
  hasRowNames: boolean;
}

/** The form of a table's data. */
interface Shape {
  /** The last rows of the data that have its usual width. */
  body: Row[];
  kinds: CellKind[];
  /** The columns of numbers or times. */
  typed: number[];
  /** The first column of times, or else of numbers. */
  key: number;
}

const ROWS_TRIED = 60;
/** More rows of the data's form than this are data, even above a header. */
const MAX_SUMMARY_ROWS = 20;
const FAILED_READING = /^(?:[<>]|(?:err|error|fail|failed|fault|timeout)\b)/i;

export const hasValue = ({ cells }: Row) =>
  !isComment(cells) && cells.some((cell) => isReadable(kindOf(cell)));
const hasWord = ({ cells }: Row) => cells.some((cell) => kindOf(cell) === "text");

/**
 * The data is the longest run of rows with numbers or times, and starts at the first row of that form. Its
 * header is the row above that names the most of its columns, and of equals the nearest. A row that names
 * a wanted column comes first, and then one that names the time.
 */
export function detectHeader(sample: Row[], wanted: string[]): Header {
  if (sample.some(({ cells }) => cells.length > MAX_COLUMNS)) throw tooManyColumns();
  const rows = sample.filter((row) => !isBlank(row.cells));
  const runs = runsOf(rows);
  const shape = shapeOf(runs.toSorted((a, b) => sizeOf(a) - sizeOf(b)).at(-1) ?? rows);
  const { body, kinds, typed, key } = shape;
  const namesWanted = (row: Row) =>
    wanted.some((name) => /\p{L}/u.test(name) && mayMean(namesIn(row), name).length > 0);
  const namesTime = (row: Row) => isAxisName(row.cells[0]) || isTimeName(namesIn(row)[key] ?? "");
  const isData = ({ cells }: Row) =>
    !isComment(cells) &&
    cells.length >= Math.min(2, kinds.length) &&
    kindOf(cells[key]) !== "text" &&
    typed.some((column) => isReadable(kindOf(cells[column])));

  // A summary may have the data's form. Then only the names below it show where the data starts.
  const alike = rows.filter((row) => isData(row) && hasShape(row, shape));
  const limit = Math.min(alike[MAX_SUMMARY_ROWS]?.line ?? Number.POSITIVE_INFINITY, body[0]?.line);
  const sure = rows.find((row) => row.line < limit && !hasValue(row) && (namesTime(row) || namesWanted(row)));
  const start = alike.find(({ line }) => line > (sure?.line ?? 0)) ?? rows.find(isData);
  const above = sample.slice(0, start && sample.indexOf(start));
  const labels = above.filter((row) => !isData(row) && hasWord(row));

  const ranked = rankLabels(labels, above, shape);
  const tableAbove = runs.findLast((run) => run.length > 2 && run[0].line < ranked[0]?.line)?.[0].line ?? 0;
  const near = ranked.filter(({ line }) => line >= tableAbove);
  const best = near.find(namesWanted) ?? near.find(namesTime) ?? near.at(0);
  const row = best && labels.find(({ cells }) => String(cells) === String(best.cells));

  const names = row ? wholeNames(row, sample[sample.indexOf(row) - 1]) : [];
  const hasRowNames = row !== undefined && startsWithRowNames(names, shape);
  if (hasRowNames) names.unshift("");
  while (names.length < kinds.length) names.push("");
  // Below the names, a label or one failed reading does not make a row of units.
  const headerLine = row?.line ?? 0;
  const dataLine = rows.find((one) => one.line > headerLine && isData(one))?.line ?? Number.POSITIVE_INFINITY;
  const isLabel = (cell = "", one: Row) =>
    kindOf(cell) === "text" && !(row && hasValue(one) && (/\d/.test(cell) || FAILED_READING.test(cell)));
  const isPreamble = (one: Row) =>
    one.line <= headerLine ||
    (one.line < dataLine &&
      (!row || typed.length > 1 || one.cells.some(isUnit)) &&
      typed.some((column) => isLabel(one.cells[column], one)));
  const below = row && labels[labels.indexOf(row) + 1];
  const lastLine = labels.findLast(isPreamble)?.line ?? 0;
  return { names, units: below ? namesIn(below) : [], row, lastLine, hasRowNames };
}

/** The stretches of rows that hold numbers or times, between rows of words. */
function runsOf(rows: Row[]): Row[][] {
  const runs: Row[][] = [[]];
  for (const row of rows) {
    if (hasValue(row)) runs[runs.length - 1].push(row);
    else if (hasWord(row)) runs.push([]);
  }
  return runs.filter((run) => run.length > 0);
}

/** How many values a run has. Those of a property such as `Serial,1234`, whose name comes once, count for little. */
function sizeOf(run: Row[]): number {
  const isProperty = ([name]: string[]) =>
    kindOf(name) === "text" && run.filter(({ cells }) => cells[0] === name).length === 1;
  const valuesIn = (cells: string[]) => cells.map(kindOf).filter(isReadable).length;
  return run.reduce((sum, { cells }) => sum + valuesIn(cells) / (isProperty(cells) ? 4 : 1), 0);
}

function shapeOf(run: Row[]): Shape {
  const widths = run.slice(-ROWS_TRIED).map(({ cells }) => cells.length);
  const uses = (width: number) => widths.filter((other) => other === width).length;
  const [width = 1] = widths.toSorted((a, b) => uses(b) - uses(a) || b - a);
  const body = run.filter((row) => row.cells.length === width && hasValue(row)).slice(-ROWS_TRIED);
  const kinds = Array.from({ length: width }, (_, at) => commonKind(body.map(({ cells }) => cells[at])));
  const typed = kinds.flatMap((kind, column) => (isReadable(kind) ? [column] : []));
  return { body, kinds, typed, key: kinds.includes("stamp") ? kinds.indexOf("stamp") : typed[0] };
}

/** One value is not enough, since a title such as `Serial,1234` or a lone date has that. */
function hasShape({ cells }: Row, { kinds, typed }: Shape): boolean {
  const held = typed.filter((column) => isReadable(kindOf(cells[column])));
  const isAlike = [0, ...held].every((column) => [kinds[column], "missing"].includes(kindOf(cells[column])));
  return isAlike && cells.length === kinds.length && held.length >= Math.min(2, typed.length);
}

/** The rows that may be the header, best first. Units, remarks and rows with numbers count for less. */
function rankLabels(labels: Row[], above: Row[], shape: Shape): Row[] {
  const width = shape.kinds.length;
  const lastBlankLine = above.findLast(({ cells }) => isBlank(cells))?.line ?? 0;
  const scoreOf = (row: Row) => {
    const names = namesIn(row).filter((name) => name !== "");
    // Above a blank line, `Name,Ada` over one column is a property, and one cell over several is a title.
    const isProperty = width === 1 && labels.length > 1 && /[,;\t]/.test(row.cells[0]);
    const isTitle = shape.typed.length > 1 && isBlank(row.cells.slice(1));
    if (row.cells[0].startsWith("sep=") || (row.line < lastBlankLine && (isProperty || isTitle))) return 0;
    const isShifted = !isComment(row.cells) && startsWithRowNames(namesIn(row), shape);
    if (width > 1 && row.cells.length === 1 && !isShifted) return 0;
    if (names.length * 2 < shape.typed.length) return 0;
    const units = names.filter((name) => isUnit(name) || FAILED_READING.test(name)).length;
    // Directly below a row of names, one known unit suggests that the rest are units too.
    const upper = labels.find(({ line }) => line === row.line - 1);
    const mayBeUnits = units > 0 && upper && (width === 1 || !isBlank(upper.cells.slice(1)));
    const weight = hasValue(row) || (isComment(row.cells) && names.length !== width) ? 0.75 : 1;
    const named = shape.kinds.filter((kind, at) => kind !== "missing" && row.cells[at]?.trim()).length;
    return Math.max(1, named) * (units * 2 > names.length ? 0.5 : weight) - (mayBeUnits ? 0.1 : 0);
  };
  const scored = labels.map((row) => ({ row, score: scoreOf(row) })).filter(({ score }) => score > 0);
  return scored.sort((a, b) => b.score - a.score || b.row.line - a.row.line).map(({ row }) => row);
}

/** Names that repeat are the second halves of longer ones, if the row above tells them all apart. */
function wholeNames(row: Row, upper: Row | undefined): string[] {
  const names = namesIn(row);
  if (upper?.cells.length !== names.length || hasValue(upper) || isComment(upper.cells)) return names;
  const joined = namesIn(upper).map((first, column) => `${first} ${names[column]}`.trim());
  const repeats = (all: string[]) => new Set(all.filter(Boolean)).size < all.filter(Boolean).length;
  return repeats(names) && !repeats(joined) && upper.cells.slice(1).some(Boolean) ? joined : names;
}

/** NumPy and gnuplot write the header as a comment. */
function namesIn({ cells }: Row): string[] {
  const names = cells.map((cell) =>
    unwrapped(cell)
      .slice(0, MAX_NAME_LENGTH)
      .replace(/\s*\n\s*/g, " "),
  );
  return names.with(0, names[0].replace(/^#\s*(?=\p{L})/u, ""));
}

function startsWithRowNames(names: string[], { body, kinds }: Shape): boolean {
  if (names.length !== kinds.length - 1) return false;
  if (body.every((row) => row.cells[names.length].trim() === "")) return false;
  const time = names.findIndex(isTimeName);
  if (time >= 0 && kinds.includes("stamp")) return kinds[time] !== "stamp" && kinds[time + 1] === "stamp";
  // Counts of seconds look like row numbers, so the next column must show that it is the time.
  const isRising = body.every((row, at) => at === 0 || Number(row.cells[1]) > Number(body[at - 1].cells[1]));
  if (time === 0 && (!isRising || body[0].cells[0] === "0")) return false;
  const firsts = body.map((row) => row.cells[0]);
  if (kinds[0] === "text") return new Set(firsts).size === firsts.length;
  return firsts.every((cell, at) => /^\d+$/.test(cell) && Number(cell) === Number(firsts[0]) + at);
}
