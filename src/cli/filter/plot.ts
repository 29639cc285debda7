import type { TimeOrigin } from "../../inputs/files/time/time-reader.js";
import { numberTicks, timeAxis } from "./plot-axes.js";

const WIDTH = 1200;
const [LEFT, RIGHT] = [76, WIDTH - 40];
/** The room for the title, for the key above each panel, and for the time axis. */
const [TITLE_HEIGHT, KEY_HEIGHT, AXIS_HEIGHT] = [32, 32, 56];
/** The height of a panel that stands alone, and of one among several. */
const [TALL, SHORT] = [360, 150];
const MAX_BUCKETS = 4096;
/** So that the height of the axis cannot overflow. */
const MAX_SIZE = 1e307;
const [VALUE_COLOUR, LEVEL_COLOUR, ALERT_COLOUR, GRID_COLOUR] = ["#9aa7b4", "#0b5fcf", "#c92a2a", "#e8ebee"];

/** The extremes of a run of samples; NaN while there are none. */
interface Range {
  low: number;
  high: number;
  isFalling: boolean;
}

interface Bucket {
  sample: number;
  timeMs: number;
  value: Range;
  levels: Range[];
  raised: boolean;
}

/** Turns a time or a value into a coordinate. */
type Scale = (at: number) => string;

const emptyRange = (): Range => ({ low: Number.NaN, high: Number.NaN, isFalling: false });

const bounded = (value: number) => Math.max(-MAX_SIZE, Math.min(MAX_SIZE, value));

function widen(range: Range, sample: number): void {
  if (Number.isNaN(sample)) return;
  const value = bounded(sample);
  if (!(value >= range.low)) [range.low, range.isFalling] = [value, true];
  if (!(value <= range.high)) [range.high, range.isFalling] = [value, false];
}

const inOrder = ({ low, high, isFalling }: Range) => (isFalling ? [high, low] : [low, high]);

function merge(range: Range, later: Range): void {
  for (const extreme of inOrder(later)) widen(range, extreme);
}

/**
 * Draws a series of any length in fixed memory. Samples go into buckets that keep their extremes, and
 * neighbours merge whenever there are too many, so no spike is lost. Given several levels for each sample,
 * it draws one panel for each, on the same scales.
 */
export class SvgPlot {
  #origin: TimeOrigin | undefined;
  readonly #limits: number[];
  #buckets: Bucket[] = [];
  #samplesPerBucket = 1;
  #count = 0;

  /** Each limit is drawn as a dashed line. */
  constructor(origin: TimeOrigin | undefined, limits: number[] = []) {
    this.#origin = origin;
    this.#limits = limits.map(bounded);
  }

  /** One sample without a time puts the whole plot on an axis of sample numbers. */
  add(timeMs: number, value: number, ...levels: number[]): void {
    if (Number.isNaN(timeMs)) this.#origin = undefined;
    if (this.#count++ % this.#samplesPerBucket === 0) {
      if (this.#buckets.length === MAX_BUCKETS) this.#halve();
      const ranges = { value: emptyRange(), levels: levels.map(emptyRange) };
      this.#buckets.push({ sample: this.#count, timeMs, ...ranges, raised: false });
    }
    const bucket = this.#buckets[this.#buckets.length - 1];
    widen(bucket.value, value);
    for (let i = 0; i < levels.length; i++) widen(bucket.levels[i], levels[i]);
  }

  /** Shades the sample that was added last, as one at which an alert was raised. */
  shade(): void {
    this.#buckets[this.#buckets.length - 1].raised = true;
  }

  #halve(): void {
    this.#samplesPerBucket *= 2;
    this.#buckets = this.#buckets.filter((bucket, at, all) => {
      if (at % 2 === 0) return true;
      const kept = all[at - 1];
      merge(kept.value, bucket.value);
      for (const [i, level] of bucket.levels.entries()) merge(kept.levels[i], level);
      kept.raised ||= bucket.raised;
      return false;
    });
  }

  /** `methods` names the filter behind each level, in the order of `add`. */
  svg(title: string, ...methods: string[]): string {
    const xs = this.#buckets.map((bucket) => (this.#origin ? bucket.timeMs : bucket.sample));
    const [left, right] = extent(xs, 0);
    const drawn = this.#buckets.flatMap(({ value, levels }) => [value, ...levels].flatMap(inOrder));
    const [low, high] = extent([...drawn, ...this.#limits], 0.04);
    const x: Scale = (at) => (LEFT + ((at - left) / (right - left)) * (RIGHT - LEFT)).toFixed(1);
    const { ticks, caption } = timeAxis(left, right, this.#origin);
    const panelHeight = methods.length > 1 ? SHORT : TALL;
    const bottomOf = (panel: number) => TITLE_HEIGHT + (panel + 1) * (KEY_HEIGHT + panelHeight);
    const axis = bottomOf(methods.length - 1);
    const height = axis + AXIS_HEIGHT;

    const panels = methods.flatMap((method, panel) => {
      const [top, bottom] = [bottomOf(panel) - panelHeight, bottomOf(panel)];
      const y: Scale = (at) => (bottom - ((at - low) / (high - low)) * panelHeight).toFixed(1);
      const suffix = panel === 0 ? "" : `-${panel + 1}`;
      return [
        key(top - 18, method),
        ...numberTicks(low, high, methods.length > 1 ? 5 : 8).map(
          ({ at, label }) =>
            `<path d="M${LEFT} ${y(at)}H${RIGHT}" stroke="${GRID_COLOUR}"/><text x="${LEFT - 8}" y="${y(at)}" dy="4" text-anchor="end">${label}</text>`,
        ),
        ...ticks.map(({ at }) => `<path d="M${x(at)} ${top}V${bottom + 4}" stroke="${GRID_COLOUR}"/>`),
        ...this.#raisedRuns(xs).map(
          ([from, to]) =>
            `<path class="raised" d="M${x(from)} ${top}H${x(to)}V${bottom}H${x(from)}z" fill="${ALERT_COLOUR}" stroke="${ALERT_COLOUR}" opacity="0.14"/>`,
        ),
        ...this.#limits.map(
          (limit) =>
            `<path class="limit" d="M${LEFT} ${y(limit)}H${RIGHT}" stroke="${ALERT_COLOUR}" stroke-dasharray="6 4"/>`,
        ),
        `<g fill="none" stroke-linecap="round" stroke-linejoin="round">`,
        `<path id="value${suffix}" d="${this.#valuePath(xs, x, y)}" stroke="${VALUE_COLOUR}" stroke-width="${this.#count > 500 ? 2 : 4}"/>`,
        `<path id="level${suffix}" d="${this.#levelPath(panel, xs, right - left, x, y)}" stroke="${LEVEL_COLOUR}" stroke-width="1.6"/>`,
        "</g>",
      ];
    });
    return [
      `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" viewBox="0 0 ${WIDTH} ${height}" role="img" font-family="system-ui, sans-serif" font-size="13" fill="#48525c">`,
      `<title>${escaped(title)}</title>`,
      `<rect width="100%" height="100%" fill="#fff"/>`,
      `<text x="${LEFT}" y="28" font-size="17" font-weight="600" fill="#1b2127">${escaped(title)}</text>`,
      ...panels,
      ...ticks.map(
        ({ at, label }) => `<text x="${x(at)}" y="${axis + 20}" text-anchor="middle">${label}</text>`,
      ),
      `<text x="${(LEFT + RIGHT) / 2}" y="${height - 12}" text-anchor="middle">${caption}</text>`,
      "</svg>\n",
    ].join("\n");
  }

  #valuePath(xs: number[], x: Scale, y: Scale): string {
    const strokes = this.#buckets.map(({ value }, at) =>
      Number.isNaN(value.low) ? "" : `M${x(xs[at])} ${y(value.low)}V${y(value.high)}`,
    );
    return strokes.join("");
  }

  /** The line breaks where there is no estimate, and across a pause in the recording. */
  #levelPath(panel: number, xs: number[], span: number, x: Scale, y: Scale): string {
    const levels = this.#buckets.map((bucket) => bucket.levels[panel]);
    const strokes = levels.map((level, at) => {
      if (Number.isNaN(level.low)) return "";
      const [from, to] = inOrder(level).map(y);
      const isJoined = at > 0 && !Number.isNaN(levels[at - 1].low) && !isPause(xs, at, span);
      return `${isJoined ? "L" : "M"}${x(xs[at])} ${from}V${to}`;
    });
    return strokes.join("");
  }

  /** Each run of shaded buckets, up to the bucket that follows it. */
  #raisedRuns(xs: number[]): [from: number, to: number][] {
    const runs: [number, number][] = [];
    for (const [at, { raised }] of this.#buckets.entries()) {
      if (!raised) continue;
      if (!this.#buckets[at - 1]?.raised) runs.push([xs[at], xs[at]]);
      runs[runs.length - 1][1] = xs[at + 1] ?? xs[at];
    }
    return runs;
  }
}

const key = (y: number, method: string) =>
  `<circle cx="${LEFT + 4}" cy="${y}" r="3" fill="${VALUE_COLOUR}"/><text x="${LEFT + 14}" y="${y + 4}">value</text>` +
  `<path d="M${LEFT + 68} ${y}h20" stroke="${LEVEL_COLOUR}" stroke-width="2"/><text x="${LEFT + 94}" y="${y + 4}">level (${escaped(method)})</text>`;

/** A step that can be seen, and is far longer than those on either side of it. */
function isPause(xs: number[], at: number, span: number): boolean {
  const step = (to: number) => Math.abs(xs[to] - xs[to - 1]) || 0;
  return step(at) > span / 200 && step(at) > 8 * Math.max(step(at - 1), step(at + 1));
}

/** Never empty, so that a constant series can be drawn. */
function extent(numbers: number[], margin: number): [number, number] {
  const present = numbers.filter(Number.isFinite);
  if (present.length === 0) return [0, 1];
  const [low, high] = [present.reduce((a, b) => Math.min(a, b)), present.reduce((a, b) => Math.max(a, b))];
  const isFlat = high - low <= Math.abs(high) * 1e-13;
  const room = isFlat ? Math.max(1, Math.abs(high) * 1e-9) : (high - low) * margin;
  return [low - room, high + room];
}

/** XML cannot hold most control characters, half a surrogate pair, U+FFFE or U+FFFF, even as references. */
function escaped(text: string): string {
  return text
    .slice(0, 120)
    .replace(/[\p{Cc}\p{Cs}\p{Noncharacter_Code_Point}]/gu, " ")
    .replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);
}
