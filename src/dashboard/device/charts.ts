import { key, OddKeys } from "../chart/legend.js";
import type { Range } from "../chart/picture.js";
import { ChartStack, type Cursor } from "../chart/stack.js";
import { Toolbar } from "../chart/toolbar.js";
import { h, setChildren, setText } from "../dom.js";
import { formatRange, formatTime, MINUTE } from "../format.js";
import type { Row } from "./row.js";
import type { TimeWindow } from "./time-window.js";

/** A device's charts on one time axis, with their controls. */
export class DeviceCharts {
  readonly element: HTMLElement;
  readonly #window: TimeWindow;
  readonly #toolbar: Toolbar;
  readonly #stack: ChartStack;
  readonly #keys = {
    samples: key("raw", "Samples"),
    level: key("filtered", "Level"),
    band: key("band", "Its mean, lowest and highest in each step"),
  };
  readonly #oddKeys = new OddKeys();
  readonly #when = h("span", { class: "when" });
  readonly #start = h("p", { class: "hint start" });
  #rows: Row[] = [];
  #range: Range = [0, 1];

  constructor(window: TimeWindow, actions: HTMLElement[], signal: AbortSignal) {
    this.#window = window;
    this.#toolbar = new Toolbar(
      {
        toggleLive: () => (window.isLive ? window.pan(0) : window.goLive()),
        choose: (value) => window.choose(value),
        pan: (widths) => window.pan(widths),
        zoom: (direction) => window.zoom(direction),
        toStart: () => window.toStart(),
      },
      actions,
    );
    const moves = { zoom: (range: Range) => window.fix(range), reset: () => window.goLive() };
    this.#stack = new ChartStack(moves, (cursor) => this.#read(cursor), signal);
    const keys = Object.values(this.#keys).map(({ element }) => element);
    const legend = h("div", { class: "legend" }, ...keys, this.#oddKeys.element, this.#when);
    this.element = h("section", { class: "card viewer" }, this.#toolbar.element, legend, this.#stack.element);
  }

  show(rows: Row[], range: Range): void {
    const { isLive, choices, chosen, keptFromMs, stays } = this.#window;
    [this.#rows, this.#range] = [rows, range];
    this.#toolbar.showLive(isLive);
    this.#toolbar.showSpans(choices, chosen);
    setChildren(this.#stack.rows, [...rows.map(({ element }) => element), this.#start]);
    const pictures = rows.map((row) => row.pictureOf(range, stays));
    this.#keys.band.element.hidden = !pictures.some(({ band, x }) => band && x.length > 0);
    this.#keys.samples.element.hidden = !pictures.some(({ value }) => value.length > 0);
    this.#oddKeys.show(pictures);
    const startsHere = keptFromMs !== undefined && range[0] <= keptFromMs;
    setText(
      this.#start,
      startsHere
        ? `The history starts on ${formatTime.date(keptFromMs)}, at ${formatTime.minute(keptFromMs)}.`
        : "",
    );
    this.element.classList.toggle("past", !isLive);
    // A little room keeps the newest sample clear of the edge.
    const shown: Range = [range[0], range[1] + (isLive ? (range[1] - range[0]) / 200 : 0)];
    this.#stack.show(shown, true, new Map(rows.map(({ plot }, i) => [plot, pictures[i]])));
  }

  #read(cursor: Cursor | undefined): void {
    const [from, to] = this.#range;
    const clock = to - from < MINUTE ? formatTime.fraction : formatTime.second;
    setText(this.#when, cursor ? `${formatTime.date(cursor.x)}, ${clock(cursor.x)}` : formatRange(from, to));
    for (const row of this.#rows) row.read(cursor);
  }
}
