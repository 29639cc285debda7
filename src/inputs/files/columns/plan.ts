import { FileError, listed, quoted } from "../file-error.js";
import type { ReadOptions } from "../read-options.js";
import { commonKind, isBlank, isComment, stampOf } from "../table/cell-kind.js";
import type { Row } from "../table/delimited.js";
import { hasValue } from "../table/header.js";
import { findPreamble, statedRateHz } from "../table/preamble.js";
import type { Table } from "../table/table.js";
import type { TimeColumns } from "../time/time-columns.js";
import { isTimeName } from "../time/time-names.js";
import { fromStart, planCounts, planRate, planStamps, type TimePlan } from "../time/time-plan.js";
import { StampCells } from "../time/time-reader.js";
import { matching } from "./columns.js";
import { chooseEntities, type EntityChoice, isValueName } from "./entities.js";
import { NumberReader } from "./number-reader.js";
import { assignRoles, type Roles } from "./roles.js";
import { Survey } from "./survey.js";

/** Which columns to read, and how. */
export interface Plan extends EntityChoice {
  values: { column: number; reader: NumberReader }[];
  time: TimePlan | undefined;
  /** The first rows of data. */
  body: Row[];
  /** The rows up to this line are titles, names, units or other preamble. */
  preambleLine: number;
  entityColumns: number[];
  leftOut: number[];
  twins: Roles["twins"];
  /** What was assumed, for the user to check. */
  notes: string[];
}

/** What the parts of a plan are made from. */
interface Evidence {
  table: Table;
  body: Row[];
  survey: Survey;
  options: ReadOptions;
  notes: string[];
}

/** More rows of numbers above the header may be a table that the user wanted. */
const MAX_PROPERTY_ROWS = 15;

export async function makePlan(table: Table, options: ReadOptions): Promise<Plan> {
  const { header } = table;
  const { names } = header;
  const belowHeader = table.sample.filter((row) => isBody(table, row));
  if (belowHeader.length === 0) throw new FileError("it has no rows of numbers");
  const preamble = findPreamble(table, belowHeader);
  const body = belowHeader.slice(preamble?.rows);
  const notes = preamble ? [preamble.note] : [];
  if (table.delimiter === undefined && !options.columns?.every((name) => matching(names, name).length > 0)) {
    // A JSON field may first appear on any line, and reading the lines adds it to the names.
    for await (const _ of table.reread?.() ?? []);
  }
  const start = options.time ? undefined : preamble?.start;
  const stated: Partial<ReadOptions> | undefined = start && {
    time: [preamble?.rateHz ? "none" : "#1"],
    timeUnit: options.timeUnit ?? "s",
  };
  const roles = assignRoles(header, body, { ...options, ...stated }, notes);
  const { time, entityColumns } = roles;
  const stamps = time?.form === "text" ? new StampCells(time.columns, names, time.spellings) : undefined;
  const survey = new Survey(stamps, entityColumns, options.entityColumns ? -1 : names.indexOf("table"));
  for (const row of body) survey.add(row);
  const evidence = { table, body, survey, options, notes };
  await readAhead(evidence, roles);
  if (survey.mixesTables) {
    const numbered = entityColumns.map((column) => `#${column + 1}`);
    return makePlan(table, { ...options, entityColumns: [...numbered, "table"] });
  }

  const columns = roles.areAsked ? roles.candidates : numericColumns(evidence, roles.candidates);
  if (table.sample.filter((row) => row.line < header.lastLine && hasValue(row)).length > MAX_PROPERTY_ROWS)
    notes.push(`the table below line ${header.lastLine} is read, and the numbers above it are left out`);
  if (header.hasRowNames)
    notes.push("the header is one name short, so the first column is taken for row names");
  const leftOut = roles.candidates.filter(
    (column) => !columns.includes(column) && (names[column] !== "" || survey.facts(column).numbers > 0),
  );
  const rateHz = options.time || time ? undefined : (preamble?.rateHz ?? statedRateHz(table));
  const timePlan = rateHz ? planRate(rateHz, columns.includes(0)) : time && planTime(evidence, time);
  if (!options.time) noteUnreadTimes(evidence, time, columns);
  return {
    values: columns.map((column) => ({ column, reader: numberReader(evidence, column) })),
    time: timePlan && fromStart(timePlan, start, options),
    body,
    preambleLine: preamble ? belowHeader[preamble.rows - 1].line : header.lastLine,
    entityColumns,
    ...chooseEntities(table, survey.entities, options.entities ?? [], roles),
    leftOut,
    twins: roles.twins,
    notes,
  };
}

function isBody({ header }: Table, { line, cells }: Row): boolean {
  const repeatsHeader = cells.every((cell, at) => cell === header.row?.cells[at]);
  return line > header.lastLine && !isBlank(cells) && !isComment(cells) && !repeatsHeader;
}

/** Surveys the rest of a file for as long as its first rows leave something open. */
async function readAhead(
  evidence: Evidence,
  { candidates, entityColumns, areAsked, time }: Roles,
): Promise<void> {
  const { table, survey, options } = evidence;
  const isLong = entityColumns.length > 0 || table.header.names.includes("table");
  const isOpen = (column: number) => {
    const { numbers, texts, hasOpenComma, hasOpenPoint } = survey.facts(column);
    const needsMark = hasOpenComma || (hasOpenPoint && table.delimiter === ";");
    return (!areAsked && numbers + texts === 0) || (needsMark && decimalMark(evidence, column) === undefined);
  };
  const { times } = survey;
  const isOrderOpen = () => !options.dateOrder && times.hasOrder && times.plausibleOrders().length > 1;
  const isClockOpen = () => times.twoParts === "open" && time?.form === "text" && !time.spellings[0];
  const isSettled = () => !isLong && !candidates.some(isOpen) && !isOrderOpen() && !isClockOpen();
  if (!table.reread || isSettled()) return;
  const surveyed = table.sample.at(-1)?.line ?? 0;
  for await (const rows of table.reread()) {
    const open = isLong ? candidates : candidates.filter(isOpen);
    // Where rows name their fields, each has few of many, and it is quicker to look at those that it has.
    const columns = table.delimiter === undefined && !areAsked ? undefined : open;
    for (const row of rows) if (row.line > surveyed && isBody(table, row)) survey.add(row, columns);
    if (isSettled()) return;
  }
}

/** The column's own cells decide, then the other columns', then the delimiter. */
function decimalMark({ table, survey, options }: Evidence, column: number) {
  const { mark, hasOpenComma } = survey.facts(column);
  const own = options.decimal ?? table.decimal ?? mark;
  if (own || table.delimiter === undefined) return own;
  if (survey.marks.size === 1) return [...survey.marks][0];
  return table.delimiter === ";" && hasOpenComma ? "," : undefined;
}

function numberReader(evidence: Evidence, column: number): NumberReader {
  const { table, survey, options, notes } = evidence;
  const { hasOpenPoint, hasHundreds } = survey.facts(column);
  const mark = decimalMark(evidence, column);
  const mayGroupByPoints = mark === undefined && table.delimiter === ";" && hasOpenPoint;
  if (mayGroupByPoints && !hasHundreds) {
    notes.push(
      `in ${quoted(table.header.names[column])}, 1.234 is read as a fraction; --decimal comma reads it as 1234`,
    );
  }
  return new NumberReader({
    mark,
    stated: (options.decimal ?? table.decimal) !== undefined,
    doubtsPoint: mayGroupByPoints && hasHundreds,
  });
}

function numericColumns(
  { table: { header, reread, delimiter }, survey }: Evidence,
  candidates: number[],
): number[] {
  const numeric = candidates.filter((column) => {
    const { numbers, texts } = survey.facts(column);
    const name = header.names[column];
    // A pipe's column that starts with missing samples may have numbers later.
    if (numbers + texts === 0) return !reread && (name !== "" || (!header.row && delimiter !== undefined));
    if (name === "" && header.row) return false;
    return numbers >= texts || (numbers > 0 && (isValueName(name) || candidates.length === 1));
  });
  if (numeric.length > 0) return numeric;
  throw new FileError(
    `no column of numbers was found among ${listed(header.names)}: check --delimiter, or name one with --column`,
  );
}

/** A column that is named like a time or a part of one, or looks like one, and that the rows' times do without. */
function noteUnreadTimes(
  { table, body, notes }: Evidence,
  time: TimeColumns | undefined,
  values: number[],
): void {
  const isDateOnly =
    time?.columns.length === 1 &&
    stampOf(body[0].cells[time.columns[0]] ?? "", "date")?.clockMs === undefined;
  for (const [column, name] of table.header.names.entries()) {
    if (time?.columns.includes(column) || values.includes(column)) continue;
    const cells = body.map((row) => row.cells[column]);
    const isText = commonKind(cells) === "text";
    const hasClocks = isText && cells.filter((cell) => /\d:[0-5]\d/.test(cell)).length * 2 > cells.length;
    const isNeeded = !time || (time.form === "text" && (isDateOnly || (isText && isTimeName(name))));
    if (!(isNeeded && (hasClocks || isTimeName(name)))) continue;
    notes.push(
      `${quoted(name || `#${column + 1}`)} looks like times, but is not read: ${quoted(cells[0] ?? "")} is no known form`,
    );
  }
}

function planTime(evidence: Evidence, time: TimeColumns): TimePlan {
  const known = { ...evidence, names: evidence.table.header.names };
  return time.form === "count"
    ? planCounts(time, numberReader(evidence, time.columns[0]), known)
    : planStamps(time, evidence.survey.times, known);
}
