import { key, OddKeys, readValue } from "../chart/legend.js";
import { countOf, describePicture, nearest, type Picture, type Range } from "../chart/picture.js";
import { Plot } from "../chart/plot.js";
import { ChartStack, type Cursor, type Moves } from "../chart/stack.js";
import { h, setText } from "../dom.js";
import { formatTime } from "../format.js";

export interface Scene {
  levels: Picture;
  slopes: Picture;
  range: Range;
  byTime: boolean;
  slopeUnit: string;
  /** What to say if the history's start is in view, or else "". */
  start: string;
}

/** Raw samples with the level over them, and the slope beneath. */
export class Charts {
  readonly element: HTMLElement;
  readonly #stack: ChartStack;
  readonly #keys = {
    value: key("raw", "Samples"),
    level: key("filtered", "Level"),
    trialLevel: key("tried", "Trial"),
    slope: key("filtered", "Slope"),
    trialSlope: key("tried", "Trial"),
  };
  readonly #oddKeys = new OddKeys();
  readonly #when = h("span", { class: "when" });
  readonly #slopeUnit = h("span", { class: "when" });
  readonly #start = h("p", { class: "hint start" });
  readonly #upper = new Plot({ className: "upper", labelsX: false });
  readonly #lower = new Plot({ className: "lower", labelsX: true, isSlope: true });
  #scene: Scene | undefined;

  constructor(moves: Moves, signal: AbortSignal) {
    const { value, level, trialLevel, slope, trialSlope } = this.#keys;
    const legend = (...parts: { element: HTMLElement }[]) =>
      h("div", { class: "legend" }, ...parts.map(({ element }) => element));
    this.#stack = new ChartStack(moves, (cursor) => this.#read(cursor), signal);
    this.#stack.rows.append(
      legend(value, level, trialLevel, this.#oddKeys, { element: this.#when }),
      this.#upper.element,
      legend(slope, trialSlope, { element: this.#slopeUnit }),
      this.#lower.element,
      this.#start,
    );
    this.element = this.#stack.element;
  }

  show(scene: Scene): void {
    const { levels, slopes, range, byTime } = scene;
    const trying = levels.trial.length > 0;
    this.#scene = scene;
    this.#keys.trialLevel.element.hidden = this.#keys.trialSlope.element.hidden = !trying;
    this.#oddKeys.show([levels]);
    setText(this.#slopeUnit, scene.slopeUnit);
    setText(this.#start, scene.start);
    const lacking =
      countOf(levels.value) === 0 ? "No readings in this stretch" : "Too few readings for a level";
    this.#lower.element.dataset.lacking = countOf(levels.level) === 0 && !trying ? lacking : "";
    this.#upper.element.ariaLabel = describePicture(levels);
    this.#lower.element.ariaLabel = `Slope, in ${scene.slopeUnit}`;
    this.#stack.show(
      range,
      byTime,
      new Map([
        [this.#upper, levels],
        [this.#lower, slopes],
      ]),
    );
  }

  #read(cursor: Cursor | undefined): void {
    if (!this.#scene) return;
    const { levels, slopes, byTime, range } = this.#scene;
    const at = cursor
      ? nearest(levels, cursor.x, Math.max(cursor.reach, (range[1] - range[0]) / levels.x.length))
      : -1;
    const keys = this.#keys;
    setText(keys.value.value, readValue(levels.value[at], levels.wrap));
    setText(keys.level.value, readValue(levels.level[at], levels.wrap));
    setText(keys.trialLevel.value, readValue(levels.trial[at], levels.wrap));
    setText(keys.slope.value, readValue(slopes.level[at]));
    setText(keys.trialSlope.value, readValue(slopes.trial[at]));
    const x = levels.x[at] ?? cursor?.x;
    const time = x === undefined ? "" : `, ${(levels.waveform ? formatTime.fraction : formatTime.second)(x)}`;
    const number =
      x === undefined ? "By sample number: times repeat or run backwards" : `Sample ${Math.round(x)}`;
    setText(this.#when, byTime ? formatTime.date(x ?? range[1]) + time : number);
  }
}
