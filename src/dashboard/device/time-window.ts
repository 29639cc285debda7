import type { Range } from "../chart/picture.js";
import { DAY, formatDuration, HOUR, MINUTE, SECOND } from "../format.js";
import { setParams } from "../route.js";

const SPANS = [10 * SECOND, MINUTE, 10 * MINUTE, HOUR, 3 * HOUR, 12 * HOUR, DAY, 3 * DAY, 7 * DAY, 30 * DAY];
const USUAL_SPAN = DAY;
const [LEAST_MS, MOST_MS] = [100, 36_500 * DAY];

/** Unix milliseconds, or a date as in ISO 8601. */
const timeOf = (text: string | null) =>
  text ? Number(/^-?\d+$/.test(text) ? text : Date.parse(text)) : Number.NaN;

/** The time that a device's page shows: a span up to now, or a fixed range. The address holds it. */
export class TimeWindow {
  readonly #now: () => number;
  readonly #changed: () => void;
  #span: number | undefined;
  #fixed: Range | undefined;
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
    if (from < to && Math.max(-from, to) <= 3 * MOST_MS) this.#fixed = [from, to];
  }

  get isLive(): boolean {
    return this.#fixed === undefined;
  }

  /** A live one does not start before the history does, so that a short history fills the charts. */
  get range(): Range {
    if (this.#fixed) return this.#fixed;
    const [nowMs, span] = [Math.ceil(this.#now()), this.#span ?? USUAL_SPAN];
    return [
      Math.floor(
        Math.max(nowMs - span, Math.min(this.keptFromMs ?? Number.NEGATIVE_INFINITY, nowMs - MINUTE)),
      ),
      nowMs,
    ];
  }

  get choices(): [value: string, text: string][] {
    const spans = [...new Set([...SPANS, this.#span ?? USUAL_SPAN])].sort((a, b) => a - b);
    return spans.map((span) => [String(span), `Last ${formatDuration(span)}`]);
  }

  get chosen(): string | undefined {
    return this.isLive ? String(this.#span ?? USUAL_SPAN) : undefined;
  }

  choose(value: string): void {
    this.#span = Number(value);
    this.goLive();
  }

  goLive(): void {
    this.#fixed = undefined;
    setParams({ span: this.#span, from: undefined, to: undefined });
    this.#changed();
  }

  fix([from, to]: Range): void {
    const [middle, half] = [(from + to) / 2, Math.max(LEAST_MS, Math.min(MOST_MS, to - from)) / 2];
    this.#fixed = [Math.floor(middle - half), Math.ceil(middle + half)];
    setParams({ span: undefined, from: this.#fixed[0], to: this.#fixed[1] });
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
        ? SPANS.find((span) => span > Number(this.chosen))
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
