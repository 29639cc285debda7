import type { Stay } from "../../client/index.js";
import type { Range } from "../chart/picture.js";
import { DAY, formatDuration, formatTime, HOUR, MINUTE, SECOND } from "../format.js";
import { setParams } from "../route.js";

const SPANS = [5 * SECOND, MINUTE, 10 * MINUTE, HOUR, 3 * HOUR, 12 * HOUR, DAY, 3 * DAY, 7 * DAY, 30 * DAY];
const USUAL_SPAN = DAY;
const LISTED_STAYS = 20;
const [LEAST_MS, MOST_MS] = [100, 36_500 * DAY];

/** Unix milliseconds, or a date as in ISO 8601. */
const timeOf = (text: string | null) =>
  text ? Number(/^-?\d+$/.test(text) ? text : Date.parse(text)) : Number.NaN;

/** The time that a device's page shows: a span up to now, a stay, or a fixed range. The address holds it. */
export class TimeWindow {
  readonly #now: () => number;
  readonly #changed: () => void;
  #span: number | undefined;
  #stayNumber: number | undefined;
  #fixed: Range | undefined;
  stays: Stay[] = [];
  /** When the device's history starts, if it has any. */
  keptFromMs: number | undefined;

  constructor(params: URLSearchParams, now: () => number, changed: () => void) {
    this.#now = now;
    this.#changed = changed;
    const [span, from, to] = [
      Number(params.get("span")),
      timeOf(params.get("from")),
      timeOf(params.get("to")),
    ];
    if (span >= LEAST_MS && span <= MOST_MS) this.#span = span;
    this.#stayNumber = Number(params.get("stay")) || undefined;
    if (from < to && Math.max(-from, to) <= 3 * MOST_MS) this.#fixed = [from, to];
  }

  /** With nothing chosen it is the present one, so that the last patient's readings are not taken for this one's. */
  get #stay(): Stay | undefined {
    if (this.#fixed || this.#span) return undefined;
    const chosen = this.stays.find(({ stay }) => stay === this.#stayNumber);
    return chosen ?? this.stays.find(({ from, to }) => to === null && this.#now() - from < USUAL_SPAN);
  }

  get isLive(): boolean {
    return !this.#fixed && !this.#stay?.to;
  }

  /** A span does not start before the history does, so that a short history fills the charts. */
  get range(): Range {
    const [stay, nowMs] = [this.#stay, Math.ceil(this.#now())];
    if (this.#fixed) return this.#fixed;
    if (stay) return [stay.from, Math.max(stay.to ?? nowMs, stay.from + (stay.to ? LEAST_MS : MINUTE))];
    const earliest = Math.min(this.keptFromMs ?? Number.NEGATIVE_INFINITY, nowMs - MINUTE);
    return [Math.floor(Math.max(nowMs - (this.#span ?? USUAL_SPAN), earliest)), nowMs];
  }

  get choices(): [value: string, text: string][] {
    const spans = [...new Set([...SPANS, this.#span ?? USUAL_SPAN])].sort((a, b) => a - b);
    const stays = this.stays
      .filter((stay, i, { length }) => i >= length - LISTED_STAYS || stay === this.#stay)
      .reverse();
    return [
      ...spans.map((span): [string, string] => [String(span), `Last ${formatDuration(span)}`]),
      ...stays.map(({ stay, from, to }): [string, string] => [
        `stay ${stay}`,
        to === null ? "This stay" : `Stay ${stay}, ${formatTime.day(from)}`,
      ]),
    ];
  }

  get chosen(): string | undefined {
    if (this.#fixed) return undefined;
    return this.#stay ? `stay ${this.#stay.stay}` : String(this.#span ?? USUAL_SPAN);
  }

  /** One of the `choices`. */
  choose(value: string): void {
    this.#span = Number(value) || undefined;
    this.#stayNumber = Number(value.split(" ")[1]) || undefined;
    this.#fixed = undefined;
    setParams({ span: this.#span, stay: this.#stayNumber, from: undefined, to: undefined });
    this.#changed();
  }

  goLive(): void {
    this.choose(String(this.#span));
  }

  fix([from, to]: Range): void {
    const [middle, half] = [(from + to) / 2, Math.max(LEAST_MS, Math.min(MOST_MS, to - from)) / 2];
    this.#fixed = [Math.floor(middle - half), Math.ceil(middle + half)];
    setParams({ span: undefined, stay: undefined, from: this.#fixed[0], to: this.#fixed[1] });
    this.#changed();
  }

  /** Keeps the width, and puts this time in the middle. */
  centre(timeMs: number, mostMs = Number.POSITIVE_INFINITY): void {
    const [from, to] = this.range;
    const half = Math.min(to - from, mostMs) / 2;
    this.fix([timeMs - half, timeMs + half]);
  }

  pan(widths: number): void {
    const [from, to] = this.range;
    this.fix([from + widths * (to - from), to + widths * (to - from)]);
  }

  zoom(direction: 1 | -1): void {
    const [from, to] = this.range;
    const next =
      direction > 0
        ? SPANS.find((span) => span > (this.#span ?? to - from))
        : SPANS.findLast((span) => span < to - from);
    const growth = ((2 ** direction - 1) * (to - from)) / 2;
    if (!this.isLive) this.fix([from - growth, to + growth]);
    else if (next) this.choose(String(next));
  }

  toStart(): void {
    const [from, to] = this.range;
    const start = this.keptFromMs ?? from;
    this.fix([start, start + to - from]);
  }
}
