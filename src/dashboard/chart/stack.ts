import { h } from "../dom.js";
import { watchGestures } from "./gestures.js";
import type { Picture, Range } from "./picture.js";
import { FONT, type Frame, type Plot, RIGHT_MARGIN } from "./plot.js";

const LEAST_GUTTER = 48;
/** The cursor reads a sample that is within this many pixels of it. */
const CURSOR_REACH = 24;

export interface Moves {
  zoom(range: Range): void;
  reset(): void;
}

/** Where the cursor is on the x axis, and how far from it a sample may be read. */
export interface Cursor {
  x: number;
  reach: number;
}

const ruler = document.createElement("canvas").getContext("2d") as CanvasRenderingContext2D;
ruler.font = FONT;

/** Charts one above the other, on one x axis and with one cursor. Their owner puts them in `rows`. */
export class ChartStack {
  readonly rows = h("div");
  readonly #line = h("div", { class: "cursor", hidden: true });
  readonly #selection = h("div", { class: "selection", hidden: true });
  readonly element = h(
    "div",
    { class: "charts", tabindex: 0, role: "group", "aria-label": "Charts. The arrow keys move the cursor." },
    this.rows,
    this.#selection,
    this.#line,
  );
  readonly #onCursor: (cursor: Cursor | undefined) => void;
  #frame: Frame = { range: [0, 1], byTime: true, gutter: LEAST_GUTTER };
  #pictures = new Map<Plot, Picture>();
  #pointed: number | undefined;

  /** `onCursor` is called when the cursor moves, and when what is under it does. */
  constructor(moves: Moves, onCursor: (cursor: Cursor | undefined) => void, signal: AbortSignal) {
    this.#onCursor = onCursor;
    watchGestures({
      ...moves,
      element: this.element,
      range: () => this.#frame.range,
      placeOf: (x) => (x - this.element.getBoundingClientRect().left - this.#frame.gutter) / this.#width,
      point: (place) => this.#point(place),
      select: (places) => this.#cover(this.#selection, places),
    });
    const redraw = () => this.show(this.#frame.range, this.#frame.byTime, this.#pictures);
    const observer = new ResizeObserver(redraw);
    observer.observe(this.element);
    addEventListener("theme", redraw, { signal });
    signal.addEventListener("abort", () => {
      observer.disconnect();
      for (const plot of this.#pictures.keys()) plot.destroy();
    });
  }

  show(range: Range, byTime: boolean, pictures: Map<Plot, Picture>): void {
    for (const plot of this.#pictures.keys()) if (!pictures.has(plot)) plot.destroy();
    this.#pictures = pictures;
    const scaled = [...pictures].map(([plot, picture]) => ({ plot, picture, scale: plot.scaleFor(picture) }));
    const widths = scaled.flatMap(({ scale }) => scale.labels.map((label) => ruler.measureText(label).width));
    // In steps, so that the charts do not shift with each new label.
    const gutter = Math.max(LEAST_GUTTER, 16 * Math.ceil(Math.max(0, ...widths) / 16) + 16);
    this.#frame = { range, byTime, gutter };
    if (this.element.clientWidth === 0) return;
    for (const { plot, picture, scale } of scaled) plot.draw(picture, scale, this.#frame);
    this.#point(this.#pointed);
  }

  get #width(): number {
    return this.element.clientWidth - this.#frame.gutter - RIGHT_MARGIN;
  }

  #point(place: number | undefined): void {
    const [from, to] = this.#frame.range;
    const at = place !== undefined && place >= 0 && place <= 1 ? place : undefined;
    this.#pointed = at;
    this.#cover(this.#line, at === undefined ? undefined : [at, at]);
    this.#onCursor(
      at === undefined
        ? undefined
        : { x: from + at * (to - from), reach: (CURSOR_REACH / this.#width) * (to - from) },
    );
  }

  #cover(element: HTMLElement, places: Range | undefined): void {
    element.hidden = !places;
    if (!places) return;
    element.style.left = `${this.#frame.gutter + places[0] * this.#width}px`;
    element.style.width = `${(places[1] - places[0]) * this.#width}px`;
  }
}
