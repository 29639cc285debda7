import { type CalendarDate, DAY_MS, type Stamp, toMs, unixUnitMs } from "../../stamps.js";
import type { Zone } from "../../zones.js";
import type { NumberReader } from "../columns/number-reader.js";
import { FlagNeeded, quoted } from "../file-error.js";
import type { DateOrder, TimeUse } from "../read-options.js";
import { stampOf } from "../table/cell-kind.js";
import { EXCEL_EPOCH_MS, type Spelling } from "./spellings.js";
import { midnightOf, validOrders } from "./stamp-survey.js";
import type { TimeColumns } from "./time-columns.js";
import { isDateName, msIn } from "./time-names.js";

/** What a time of 0 is: the Unix epoch, the first day's midnight, or the start of the recording. */
export type TimeOrigin = "unix" | "midnight" | "start";

export interface TimeReader {
  readonly origin: TimeOrigin;
  /** The latest time as the file has it, when its date is ambiguous and that does not matter. */
  readonly written: string | undefined;
  /** Milliseconds from the origin, or NaN if the row has no time. */
  read(cells: string[], line: number): number;
}

/** No recording lasts three years, and none is from before 1973. */
const UNIX_FROM_MS = 1e11;
/** The most that a clock is set back by, summer time included. A longer step is a new day. */
const CLOCK_STEP_MS = 2 * 3_600_000;
/** Rows this close together may be out of order across midnight. */
const JITTER_MS = 300_000;
const MAX_TIME_MS = 8e15;
const FIRST_PARTS = { dmy: "the day", mdy: "the month", ymd: "the year" };

export class CountReader implements TimeReader {
  readonly #time: TimeColumns & { form: "count" };
  readonly #numbers: NumberReader;
  readonly #zone: Zone;
  readonly origin: TimeOrigin;
  readonly written = undefined;
  readonly #unitMs: number;
  #previousMs = Number.NaN;

  constructor(time: TimeColumns & { form: "count" }, numbers: NumberReader, zone: Zone) {
    this.#time = time;
    this.#numbers = numbers;
    this.#zone = zone;
    this.#unitMs = time.unit ? msIn(time.unit) : unixUnitMs(time.first);
    this.origin = time.unit === "excel" || time.first * this.#unitMs >= UNIX_FROM_MS ? "unix" : "start";
  }

  read(cells: string[], line: number): number {
    const count = this.#numbers.read(cells[this.#time.columns[0]] ?? "", line) ?? Number.NaN;
    if (!(Math.abs(count * this.#unitMs) < MAX_TIME_MS)) return Number.NaN;
    if (this.#time.unit !== "excel") return toMs(count, this.#unitMs);
    this.#previousMs = this.#zone(EXCEL_EPOCH_MS + Math.round(count * DAY_MS), this.#previousMs);
    return this.#previousMs;
  }
}

/** The text of a row's time, and what it says. */
export class StampCells {
  readonly #columns: number[];
  readonly #spellings: (Spelling | undefined)[];
  readonly #loneDots: "date" | "clock";

  constructor(columns: number[], names: string[], spellings: (Spelling | undefined)[]) {
    this.#columns = columns;
    this.#spellings = spellings;
    this.#loneDots = isDateName(names[columns[0]]) ? "date" : "clock";
  }

  text(cells: string[]): string {
    return this.#columns
      .map((column) => cells[column]?.trim() ?? "")
      .join(" ")
      .trim();
  }

  stamp(cells: string[]): Stamp | undefined {
    const first = this.#cell(cells, 0);
    if (this.#columns.length === 1) return stampOf(first, this.#loneDots);
    const date = stampOf(first, "date")?.date;
    const clock = stampOf(this.#cell(cells, 1));
    // Some loggers write the date only when it changes.
    return clock?.clockMs !== undefined && (date || !cells[this.#columns[0]]?.trim())
      ? { ...clock, date }
      : undefined;
  }

  #cell(cells: string[], part: number): string {
    const cell = cells[this.#columns[part]] ?? "";
    return this.#spellings[part]?.respell(cell) ?? cell;
  }
}

export class StampReader implements TimeReader {
  readonly #cells: StampCells;
  readonly #zone: Zone;
  /** The orders of day, month and year that are still plausible. */
  #orders: DateOrder[];
  #date: CalendarDate | undefined;
  readonly #use: TimeUse;
  written: string | undefined;
  #dateMs = Number.NaN;
  #midnightMs: number;
  #clockMs = Number.NaN;
  #previousMs = Number.NaN;
  /** The first date that was read without knowing the order. */
  #doubtful: { text: string; line: number; midnightMs: number; orders: DateOrder[] } | undefined;

  constructor(
    readonly origin: TimeOrigin,
    cells: StampCells,
    zone: Zone,
    orders: DateOrder[],
    use: TimeUse,
  ) {
    this.#cells = cells;
    this.#zone = zone;
    this.#orders = orders;
    this.#use = use;
    this.#midnightMs = origin === "unix" ? Number.NaN : 0;
  }

  read(cells: string[], line: number): number {
    const stamp = this.#cells.stamp(cells);
    if (!stamp || (stamp.date && this.origin !== "unix")) return Number.NaN;
    const clockMs = stamp.clockMs ?? 0;
    if (stamp.date) {
      if (stamp.date !== this.#date) this.#dateMs = this.#midnightOf(stamp.date, cells, line);
      [this.#date, this.#midnightMs] = [stamp.date, this.#dateMs];
    } else if (clockMs < this.#clockMs - CLOCK_STEP_MS) this.#midnightMs += DAY_MS;
    else if (clockMs < DAY_MS && clockMs > this.#clockMs + DAY_MS - JITTER_MS) this.#midnightMs -= DAY_MS;
    this.#clockMs = clockMs;
    if (this.#doubtful) this.written = this.#cells.text(cells);
    const wallMs = this.#midnightMs + clockMs;
    if (Number.isNaN(wallMs)) return wallMs;
    if (stamp.offsetMs !== undefined) this.#previousMs = wallMs - stamp.offsetMs;
    else this.#previousMs = this.origin === "unix" ? this.#zone(wallMs, this.#previousMs) : wallMs;
    return this.#previousMs;
  }

  #midnightOf(date: CalendarDate, cells: string[], line: number): number {
    const text = this.#cells.text(cells);
    const orders = validOrders(date, this.#orders);
    if (orders.length === 0) {
      const [other] = validOrders(date, ["dmy", "mdy"]);
      if (!other) return Number.NaN;
      throw new FlagNeeded(
        `${quoted(text)} on line ${line} is no date in the order ${this.#orders[0]} that the rest is read in: correct it, or set --date-order ${other} or --time none`,
      );
    }
    const midnightMs = midnightOf(date, orders[0]);
    if (orders.some((order) => midnightOf(date, order) !== midnightMs))
      this.#doubtful ??= { text, line, midnightMs, orders };
    if (!this.#doubtful) {
      this.#orders = orders;
      return midnightMs;
    }
    // Within one day, the intervals are the same under any order.
    const isSameDay =
      midnightMs === this.#doubtful.midnightMs && !(Math.abs(this.#midnightMs - midnightMs) > 0);
    if (this.#use === "labels" || (this.#use === "intervals" && isSameDay)) return midnightMs;
    const firsts = this.#doubtful.orders.map((order) => FIRST_PARTS[order]);
    const flags = this.#doubtful.orders.map((order) => `--date-order ${order}`);
    throw new FlagNeeded(
      `${quoted(this.#doubtful.text)} on line ${this.#doubtful.line} may have ${firsts.join(" or ")} first: add ${flags.join(" or ")}`,
    );
  }
}
