import type { SessionView, Stay } from "../../client/index.js";
import { askForStayLimits } from "../actions/stay-limits.js";
import { readValue } from "../chart/legend.js";
import { erasOf, limitsOf, onLevels } from "../chart/limits.js";
import {
  countOf,
  describePicture,
  marksWithin,
  nearest,
  type Picture,
  type Range,
} from "../chart/picture.js";
import { Plot } from "../chart/plot.js";
import { drawSamples } from "../chart/samples.js";
import type { Cursor } from "../chart/stack.js";
import { drawSteps } from "../chart/steps.js";
import { h, setText } from "../dom.js";
import { marksOf } from "../events/marks.js";
import { SessionFollower } from "../follower.js";
import { textButton } from "../icons.js";
import type { ServerLink } from "../link.js";
import { labelOf } from "../names.js";
import { sessionHref } from "../route.js";
import type { Stored } from "./stored.js";

const FOLLOWING = { samples: 150, events: 300, intervalMs: 500 };
const NOTHING = { x: [], value: [], level: [], trial: [], odd: [], place: (value: number) => value };

/** One session on its device's page: how it stands now, over its chart. */
export class Row {
  readonly follower: SessionFollower;
  readonly plot = new Plot({ className: "strip", labelsX: true });
  readonly element: HTMLElement;
  readonly #label: HTMLElement;
  readonly #pointed = h("span", { class: "pointed" });
  readonly #tailored = h("span", { class: "tag", hidden: true }, "Set for this stay");
  stored: Stored | undefined;
  #picture: Picture | undefined;

  /** `onEvents` hears of each change to the session's log, and `onChanged` of one that was made here. */
  constructor(link: ServerLink, view: SessionView, onEvents: () => void, onChanged: () => void) {
    this.follower = new SessionFollower(link, view, (event) => event || onEvents());
    this.#label = h("a", { href: sessionHref(view.session), title: view.session });
    const limits =
      link.mayOperate(view.session) &&
      textButton("edit", "Limits…", () => askForStayLimits(link, this.follower.view, onChanged));
    if (limits) limits.ariaLabel = `Limits of ${labelOf(view)}`;
    const head = h(
      "div",
      { class: "head" },
      h("h2", {}, this.#label),
      this.follower.readout,
      this.#pointed,
      this.#tailored,
      limits,
    );
    this.element = h("section", { class: "row", "data-session": view.session }, head, this.plot.element);
    this.follower.start(FOLLOWING);
  }

  show(): void {
    setText(this.#label, labelOf(this.follower.view));
    this.#tailored.hidden = !this.follower.view.afterStay;
    this.follower.show();
  }

  pictureOf(range: Range, stays: Stay[]): Picture {
    const { view, log } = this.follower;
    const marks = marksOf(log, ({ time }) => time);
    for (const { stay, from } of stays) {
      const reset = marks.moments.find(({ x, kind }) => kind === "reset" && x === from);
      if (reset) reset.label += `, stay ${stay}`;
      else marks.moments.push({ x: from, label: `Stay ${stay}`, kind: "reset" });
    }
    const drawn = this.#draw(
      range,
      marks.moments.flatMap(({ x, kind }) => (kind === "reset" ? x : [])),
    );
    const eras = erasOf(
      log.changes.map(({ time, before }) => ({ x: time, before })),
      view.definition,
    );
    this.#picture = {
      ...drawn,
      marks: marksWithin(range, { ...marks, limits: limitsOf(eras, onLevels(drawn.place)) }),
    };
    const isEmpty = countOf(drawn.level) + countOf(drawn.value) + drawn.odd.length === 0;
    this.plot.element.dataset.lacking = this.stored && isEmpty ? "No readings in this range" : "";
    this.plot.element.ariaLabel = describePicture(this.#picture);
    return this.#picture;
  }

  read(cursor: Cursor | undefined): void {
    const picture = this.#picture;
    const at = picture && cursor ? nearest(picture, cursor.x, cursor.reach) : -1;
    const text = (column: Picture["level"]) => readValue(column[at], picture?.wrap);
    if (!picture || at < 0) setText(this.#pointed, "");
    else if (picture.band)
      setText(this.#pointed, `Mean ${text(picture.level)} (${picture.band.map(text).join(" to ")})`);
    else setText(this.#pointed, `Level ${text(picture.level)} · sample ${text(picture.value)}`);
  }

  #draw(range: Range, breaks: number[]): Omit<Picture, "marks"> & { place(value: number): number } {
    const { stored } = this;
    const { definition } = this.follower.view;
    if (!stored) return NOTHING;
    if ("steps" in stored) return drawSteps(stored.steps, range, breaks, definition.wrap);
    const { trace } = stored;
    return drawSamples({ trace, start: 0, end: trace.length, range, byTime: true }, definition);
  }
}
