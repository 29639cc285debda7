import { h, setChildren } from "../dom.js";
import { iconButton, setBadge } from "../icons.js";

interface Controls {
  toggleLive(): void;
  choose(value: string): void;
  /** By this many widths of the range. */
  pan(widths: number): void;
  /** 1 is out, and -1 in. */
  zoom(direction: 1 | -1): void;
  toStart(): void;
}

/** The controls that say what a stack of charts shows. `actions` are the buttons at its end. */
export class Toolbar {
  readonly element: HTMLElement;
  readonly #live: HTMLElement;
  readonly #spans: HTMLSelectElement;
  readonly #options = new Map<string, HTMLOptionElement>();

  constructor(controls: Controls, actions: HTMLElement[]) {
    this.#live = h("button", { type: "button", class: "live", onclick: controls.toggleLive });
    this.#spans = h("select", { "aria-label": "Span", onchange: () => controls.choose(this.#spans.value) });
    const moves = [
      iconButton("first", "To the start", controls.toStart),
      iconButton("left", "Earlier", () => controls.pan(-0.5)),
      iconButton("minus", "Zoom out", () => controls.zoom(1)),
      iconButton("plus", "Zoom in", () => controls.zoom(-1)),
      iconButton("right", "Later", () => controls.pan(0.5)),
    ];
    this.element = h(
      "div",
      { class: "toolbar" },
      this.#live,
      this.#spans,
      h("div", { class: "group repeats" }, ...moves),
      h("div", { class: "last" }, ...actions),
    );
  }

  showLive(isLive: boolean): void {
    setBadge(this.#live, isLive ? "pause" : "play", isLive ? "Freeze" : "Go live");
    this.#live.classList.toggle("primary", !isLive);
  }

  /** With none chosen, the range is one of the user's own. */
  showSpans(choices: [value: string, text: string][], chosen: string | undefined): void {
    const all = chosen === undefined ? [["", "Fixed range"], ...choices] : choices;
    const options = all.map(([value, text]) => {
      const option =
        this.#options.get(`${text} ${value}`) ?? h("option", { value, disabled: value === "" }, text);
      this.#options.set(`${text} ${value}`, option);
      return option;
    });
    setChildren(this.#spans, options);
    if (this.#spans.value !== (chosen ?? "")) this.#spans.value = chosen ?? "";
  }
}
