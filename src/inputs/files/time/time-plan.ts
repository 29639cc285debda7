import { toMs, unixUnitMs } from "../../stamps.js";
import type { NumberReader } from "../columns/number-reader.js";
import { FlagNeeded, quoted } from "../file-error.js";
import { type DateOrder, type ReadOptions, zoneOf } from "../read-options.js";
import { kindOf } from "../table/cell-kind.js";
import type { Row } from "../table/delimited.js";
import type { Preamble } from "../table/preamble.js";
import {
  ASSUMED_HOURS_MINUTES,
  MINUTES_SECONDS,
  mayBeSerialDate,
  type Spelling,
  twoPartsQuestion,
} from "./spellings.js";
import type { StampSurvey } from "./stamp-survey.js";
import type { TimeColumns } from "./time-columns.js";
import { msIn, unitName } from "./time-names.js";
import { CountReader, StampCells, StampReader, type TimeReader } from "./time-reader.js";

/** How a table's rows get their times. */
export interface TimePlan {
  columns: number[];
  /** The reading in words, for `inspect`. */
  reading: string;
  newReader(): TimeReader;
}

interface TimeEvidence {
  names: string[];
  body: Row[];
  options: ReadOptions;
  notes: string[];
}

const DOTTED_DATE = /^\s*\d\d?\. ?\d\d?\. ?\d{4}/;
const ORDER_NAMES = { dmy: "day first", mdy: "month first", ymd: "year first" };

export function planCounts(
  time: TimeColumns & { form: "count" },
  numbers: NumberReader,
  { names, options, notes }: TimeEvidence,
): TimePlan {
  const { columns, unit, first } = time;
  const name = quoted(names[columns[0]] || `#${columns[0] + 1}`);
  const mayBeDate = !unit && mayBeSerialDate(first);
  if (mayBeDate && options.timeUse !== "labels") {
    throw new FlagNeeded(
      `${name} starts at ${first}, which may be seconds or a spreadsheet's date: add --time-unit s or --time-unit excel`,
    );
  }
  const zone = zoneOf(options.timezone, time.offsetMs);
  const newReader = () => new CountReader(time, numbers, zone);
  const units = unitName(unit ? msIn(unit) : unixUnitMs(first));
  const counted = newReader().origin === "unix" ? `Unix time in ${units}` : `${units} from the start`;
  const reading = unit === "excel" ? `a spreadsheet's dates, ${zoneText(time, options)}` : counted;
  if (time.isGuess)
    notes.push(`${name} looks like ${reading}, and is read so; --time none reads it as samples`);
  return {
    columns,
    newReader,
    reading: mayBeDate ? `${reading}, or a spreadsheet's dates: --time-unit settles it` : reading,
  };
}

export function planStamps(
  time: TimeColumns & { form: "text" },
  survey: StampSurvey,
  evidence: TimeEvidence,
): TimePlan {
  const { names, options } = evidence;
  const { columns, hasDate } = time;
  const isElapsed = /elapsed|duration/i.test(names[columns[0]]);
  const example =
    evidence.body.find(({ cells }) => /\d/.test(cells[columns[0]] ?? ""))?.cells[columns[0]] ?? "";
  const spellings = hasDate
    ? time.spellings
    : [time.spellings[0] ?? twoPartsOf(survey, example, isElapsed, evidence)];
  const orders = options.dateOrder ? [options.dateOrder] : ordersOf(survey, example, evidence);
  const undated = isElapsed || spellings[0] === MINUTES_SECONDS ? "start" : "midnight";
  const cells = new StampCells(columns, names, spellings);
  const zone = zoneOf(options.timezone, time.offsetMs);
  const reading = [
    hasDate ? "dates" : undated === "start" ? "time from the start" : "time of day",
    ...spellings.map((spelling) => spelling && `written as ${spelling.name}`),
    survey.hasOrder && orders.map((order) => ORDER_NAMES[order]).join(" or "),
    survey.hasOrder && orders.length > 1 && "which --date-order settles",
    hasDate && zoneText(time, options),
  ];
  return {
    columns,
    reading: reading.filter(Boolean).join(", "),
    newReader: () => new StampReader(hasDate ? "unix" : undated, cells, zone, orders, options.timeUse),
  };
}

/** For rows that have no times. A word in the first cell makes a row no sample, unless that cell is read. */
export function planRate(rateHz: number, readsFirst: boolean): TimePlan {
  const newReader = (): TimeReader => {
    let count = 0;
    const read = (cells: string[]) =>
      !readsFirst && kindOf(cells[0]) === "text" ? Number.NaN : toMs(count++, 1000 / rateHz);
    return { origin: "start", written: undefined, read };
  };
  return { columns: [], reading: `at the rate of ${rateHz} Hz that is given above the data`, newReader };
}

/** Elapsed times as instants, if the file gives their start. */
export function fromStart(plan: TimePlan, start: Preamble["start"], { timezone }: ReadOptions): TimePlan {
  if (!start) return plan;
  const startMs = start.isWallClock ? zoneOf(timezone)(start.ms, Number.NaN) : start.ms;
  const newReader = (): TimeReader => {
    const elapsed = plan.newReader();
    return { origin: "unix", written: undefined, read: (cells, line) => startMs + elapsed.read(cells, line) };
  };
  return { ...plan, newReader };
}

function ordersOf(survey: StampSurvey, example: string, { notes }: TimeEvidence): DateOrder[] {
  let orders = survey.plausibleOrders();
  if (!survey.hasOrder) return orders;
  if (orders.length > 1 && orders.includes("ymd") && survey.isYearFirstUnlikely(orders[0])) {
    orders = orders.filter((order) => order !== "ymd");
    if (orders.length === 1)
      notes.push(`${quoted(example)} is read with the year last; --date-order ymd reads the year first`);
  }
  if (orders.length > 1 && DOTTED_DATE.test(example)) {
    notes.push("dates with dots are read day first; --date-order mdy reads them month first");
    return ["dmy"];
  }
  return orders;
}

function twoPartsOf(
  { twoParts }: StampSurvey,
  example: string,
  isElapsed: boolean,
  { options, notes }: TimeEvidence,
): Spelling | undefined {
  if (twoParts === MINUTES_SECONDS && !/[.,]/.test(example))
    notes.push(`${quoted(example)} is read as minutes and seconds; --time-unit min reads hours and minutes`);
  if (twoParts !== "open") return twoParts;
  if (isElapsed && options.timeUse !== "labels") throw twoPartsQuestion(example);
  if (isElapsed || /^\s*00?:/.test(example))
    notes.push(`${quoted(example)} is read as hours and minutes; --time-unit s reads minutes and seconds`);
  return ASSUMED_HOURS_MINUTES;
}

function zoneText({ offsetMs }: TimeColumns, { timezone }: ReadOptions): string {
  const header = offsetMs ? `UTC${offsetMs > 0 ? "+" : ""}${offsetMs / msIn("h")}` : "UTC";
  return `in ${timezone ?? header} unless they name a zone`;
}
