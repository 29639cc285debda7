import type { HistoryEvent } from "../../client/index.js";
import { SEVERITY_NAMES } from "../alerts/words.js";
import { h, setChildren } from "../dom.js";
import { formatMoment } from "../format.js";
import { icon } from "../icons.js";
import { type Entry, whoseOf, wordsOf } from "./words.js";

/** More rows would slow the page. */
const MAX_ROWS = 1000;

interface Style {
  /** What choosing a row does: a link's address, or else a function. */
  target(event: HistoryEvent): string | (() => void);
  /** Whose event it is, where the list has those of several sessions. */
  where?(entry: Entry): (Node | string)[];
}

/** Events, the newest first. */
export class EventList {
  readonly #style: Style;
  readonly element = h("ol", {
    class: "event-list",
    onkeydown: (event) => this.#step(event as KeyboardEvent),
  });
  #rows = new Map<string, HTMLElement>();

  constructor(style: Style) {
    this.#style = style;
  }

  /** `entries` are the oldest first. */
  show(entries: Entry[], nowMs: number): void {
    const before = this.#rows;
    this.#rows = new Map();
    for (const entry of entries.slice(-MAX_ROWS).reverse()) {
      const { session, epoch, event, time } = entry.event;
      const when = formatMoment(time, nowMs);
      const key = [session, epoch, event, when, wordsOf(entry).rest, whoseOf(entry)].join(" ");
      this.#rows.set(key, before.get(key) ?? this.#rowOf(entry, when));
    }
    setChildren(this.element, [...this.#rows.values()]);
    // The list is one stop for the Tab key, and the arrow keys move within it.
    if (!this.element.querySelector("[tabindex='0']"))
      this.element.querySelector("li > *")?.setAttribute("tabindex", "0");
  }

  #step(event: KeyboardEvent): void {
    const from = event.target as HTMLElement;
    const row = from.parentElement;
    const next = { ArrowDown: row?.nextElementSibling, ArrowUp: row?.previousElementSibling }[event.key];
    const to = next?.firstElementChild as HTMLElement | undefined;
    if (!to) return;
    event.preventDefault();
    [from.tabIndex, to.tabIndex] = [-1, 0];
    to.focus();
  }

  #rowOf(entry: Entry, when: string): HTMLElement {
    const { event } = entry;
    const severity = event.type === "alert" && event.state === "raised" ? event.severity : undefined;
    const words = wordsOf(entry);
    const where = this.#style.where?.(entry);
    const parts = [
      icon(words.icon),
      h("span", {}, where && h("i", {}, ...where), " ", h("b", {}, words.subject), ` ${words.rest}`),
      h("time", {}, when),
    ];
    const target = this.#style.target(event);
    const shared = { title: severity && SEVERITY_NAMES[severity], tabindex: -1 };
    const control =
      typeof target === "string"
        ? h("a", { ...shared, href: target }, ...parts)
        : h("button", { ...shared, type: "button", onclick: target }, ...parts);
    return h("li", { "data-severity": severity }, control);
  }
}
