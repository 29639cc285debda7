import { type CalendarDate, DAY_MS, type Stamp } from "../../stamps.js";
import type { DateOrder } from "../read-options.js";
import { HOURS_MINUTES, hasTwoParts, MINUTES_SECONDS, provesMinutes, type Spelling } from "./spellings.js";
import { medianOf } from "./steps.js";

const DATE_ORDERS: DateOrder[] = ["dmy", "mdy", "ymd"];
const FIELDS = { dmy: "dayFirstMs", mdy: "monthFirstMs", ymd: "yearFirstMs" } as const;
/** How many steps are kept to be weighed. */
const MAX_STEPS = 1000;
const YEAR_MS = 365 * DAY_MS;

export const midnightOf = (date: CalendarDate, order: DateOrder): number => date[FIELDS[order]];

/** Those of `orders` under which a date exists. */
export const validOrders = (date: CalendarDate, orders: DateOrder[]): DateOrder[] =>
  orders.filter((order) => !Number.isNaN(midnightOf(date, order)));

/** Weighs the readings of a column's dates and times by the steps that they give and the dates that they land on. */
export class StampSurvey {
  readonly #nowMs = Date.now();
  /** The orders under which every date so far exists. */
  #valid = DATE_ORDERS;
  #previous: Stamp | undefined;
  #isAlwaysIso = true;
  #hasClock = false;
  readonly #stepsWithinDays: number[] = [];
  readonly #dateChanges: { from: CalendarDate; to: CalendarDate; clockStepMs: number }[] = [];
  /** For times such as `23:57`: what they have proved to be, or "open". */
  twoParts: Spelling | "open" | undefined;

  add(stamp: Stamp, text: string): void {
    const { date, clockMs = 0 } = stamp;
    const previous = this.#previous;
    const clockStepMs = clockMs - (previous?.clockMs ?? 0);
    if (!date) {
      if ((this.twoParts ?? "open") !== "open" || !hasTwoParts(text)) return;
      // A clock starts again at midnight, where a stopwatch goes on.
      if (provesMinutes(text)) this.twoParts = MINUTES_SECONDS;
      else
        this.twoParts =
          previous && Math.abs(clockStepMs) > DAY_MS / 2 && clockStepMs < 0 ? HOURS_MINUTES : "open";
      this.#previous = stamp;
      return;
    }
    const valid = validOrders(date, this.#valid);
    if (valid.length === 0) return;
    this.#valid = valid;
    this.#isAlwaysIso &&= !/^\W*\d\d?[-/.] ?\d|\s\d\d?[-/.]\d\d?[-/.]\d/.test(text);
    this.#hasClock ||= clockMs > 0;
    this.#previous = stamp;
    if (!previous?.date) return;
    if (midnightOf(date, valid[0]) !== midnightOf(previous.date, valid[0])) {
      if (this.#dateChanges.length < MAX_STEPS)
        this.#dateChanges.push({ from: previous.date, to: date, clockStepMs });
    } else if (clockStepMs !== 0 && this.#stepsWithinDays.length < MAX_STEPS)
      this.#stepsWithinDays.push(clockStepMs);
  }

  /** Whether the dates are written in numbers whose order matters. */
  get hasOrder(): boolean {
    return !this.#isAlwaysIso;
  }

  /** The orders that stay plausible. A test that all of them fail is ignored. */
  plausibleOrders(): DateOrder[] {
    const last = this.#previous?.date;
    if (!last || !this.hasOrder) return DATE_ORDERS;
    const tests = [
      (order: DateOrder) => midnightOf(last, order) < this.#nowMs + YEAR_MS,
      // Nothing that notes the time of day is sampled once a year.
      (order: DateOrder) => !(this.#hasClock && Math.abs(medianOf(this.#steps(order))) >= YEAR_MS - DAY_MS),
      (order: DateOrder) => this.#isSteady(order),
    ];
    return tests.reduce((orders, test) => (orders.some(test) ? orders.filter(test) : orders), this.#valid);
  }

  /** Whether the year first would make the dates older than `other` does, or put them alone in the future. */
  isYearFirstUnlikely(other: DateOrder): boolean {
    const last = this.#previous?.date;
    if (!last) return false;
    const [otherMs, tomorrowMs] = [midnightOf(last, other), this.#nowMs + DAY_MS];
    return last.yearFirstMs <= otherMs || (otherMs <= tomorrowMs && last.yearFirstMs > tomorrowMs);
  }

  #steps(order: DateOrder): number[] {
    return this.#dateChanges.map(
      ({ from, to, clockStepMs }) => midnightOf(to, order) - midnightOf(from, order) + clockStepMs,
    );
  }

  /** Whether the rows pass from each date to the next at about their usual step. */
  #isSteady(order: DateOrder): boolean {
    const steps = this.#steps(order);
    const usual = medianOf([...this.#stepsWithinDays, ...steps]);
    return steps.every((step) => step / usual > 0.25 && step / usual < 4);
  }
}
