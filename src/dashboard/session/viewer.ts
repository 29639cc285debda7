import type { SessionEvent } from "../../client/index.js";
import type { AlertRule } from "../../dsp/alerts/rule.js";
import { draftOf } from "../alerts/draft.js";
import type { EventLog } from "../alerts/event-log.js";
import { h, onNextFrame, setChildren } from "../dom.js";
import type { SessionFollower } from "../follower.js";
import { levelUnit } from "../format.js";
import { iconButton, setBadge } from "../icons.js";
import { setParams } from "../route.js";
import { isWaveform, type Trace } from "../trace.js";
import { Previewer } from "../trial/preview.js";
import { Charts } from "./charts.js";
import { marksOf, placeOf } from "./marks.js";
import { plotData } from "./plot-data.js";
import { Axis, confine, type Range } from "./viewport.js";

/** The charts and their controls. Pausing keeps a copy, so that what is being looked at cannot be trimmed. */
export class Viewer {
  readonly #follower: SessionFollower;
  readonly #log: EventLog;
  readonly previewer: Previewer;
  readonly draw: () => void;
  readonly element: HTMLElement;
  readonly #charts: Charts;
  readonly #pause = h("button", { type: "button", class: "pause", onclick: () => this.#togglePause() });
  readonly #spans = h("select", {
    "aria-label": "Span",
    onchange: () => this.#chooseSpan(Number(this.#spans.value)),
  });
  readonly #options = new Map<string, HTMLOptionElement>();
  #span: number | undefined;
  #paused: { trace: Trace; range: Range } | undefined;
  #draft: { rule: AlertRule; onSummary(summary: string): void } | undefined;

  /** `actions` are the buttons at the end of the toolbar. */
  constructor(
    follower: SessionFollower,
    log: EventLog,
    params: URLSearchParams,
    actions: HTMLElement[],
    signal: AbortSignal,
  ) {
    this.#follower = follower;
    this.#log = log;
    const span = Number(params.get("span"));
    this.#span = span > 0 && Number.isFinite(span) ? span : undefined;
    this.draw = onNextFrame(() => this.#draw(), signal);
    this.previewer = new Previewer(this.draw);
    this.#charts = new Charts({ zoom: (range) => this.pause(range), reset: () => this.#resume() }, signal);
    const group = (...buttons: HTMLElement[]) => h("div", { class: "group" }, ...buttons);
    const toolbar = h(
      "div",
      { class: "toolbar" },
      this.#pause,
      this.#spans,
      group(
        iconButton("left", "Earlier", () => this.#move(-0.5, 1)),
        iconButton("minus", "Zoom out", () => this.#zoom(1)),
        iconButton("plus", "Zoom in", () => this.#zoom(-1)),
        iconButton("right", "Later", () => this.#move(0.5, 1)),
      ),
      h("div", { class: "last" }, ...actions),
    );
    this.element = h(
      "section",
      { class: "card viewer", "aria-label": "Charts" },
      toolbar,
      this.#charts.element,
    );
  }

  pause(range: Range, trace = this.#paused?.trace ?? this.#follower.trace.copy()): void {
    if (trace.length === 0) return;
    const [from, to] = confine(range, new Axis(trace));
    this.#paused = { trace, range: [from, to] };
    setParams({ from: Math.floor(from), to: Math.ceil(to), seq: trace.lastSeq, epoch: trace.epoch });
    this.draw();
  }

  /** Draws where the rule would have been raised, and keeps `onSummary` told. With no rule it stops. */
  tryAlert(rule: AlertRule | undefined, onSummary: (summary: string) => void = () => {}): void {
    this.#draft = rule && { rule, onSummary };
    this.draw();
  }

  /** Pauses with the event in the middle. Returns false if its sample is not on the page. */
  goTo(event: SessionEvent): boolean {
    const [from, to] = this.#rangeOn(this.#axis);
    for (const trace of [this.#follower.trace, this.#paused?.trace]) {
      const x = trace ? placeOf(event, new Axis(trace)) : Number.NaN;
      if (!Number.isFinite(x)) continue;
      this.pause([x - (to - from) / 2, x + (to - from) / 2], trace?.copy());
      return true;
    }
    return false;
  }

  #resume(): void {
    this.#paused = undefined;
    setParams({ from: undefined, to: undefined, seq: undefined, epoch: undefined });
    this.draw();
  }

  get #axis(): Axis {
    return new Axis(this.#paused?.trace ?? this.#follower.trace);
  }

  #rangeOn(axis: Axis): Range {
    if (this.#paused) return this.#paused.range;
    const [from, to] = confine([axis.last - (this.#span ?? axis.usualSpan), axis.last], axis);
    // A little room keeps the newest sample clear of the edge.
    return [from, to + (to - from) / 200];
  }

  #togglePause(): void {
    if (this.#paused) this.#resume();
    else this.#move(0, 1);
  }

  #chooseSpan(span: number): void {
    this.#span = span;
    setParams({ span });
    this.#resume();
  }

  #zoom(direction: 1 | -1): void {
    const { spans, usualSpan } = this.#axis;
    const span = this.#span ?? usualSpan;
    const next = direction > 0 ? spans.find((one) => one > span) : spans.findLast((one) => one < span);
    if (this.#paused) this.#move(0, 2 ** direction);
    else if (next !== undefined) this.#chooseSpan(next);
  }

  #move(widths: number, factor: number): void {
    const [from, to] = this.#rangeOn(this.#axis);
    const [middle, half] = [(from + to) / 2 + widths * (to - from), ((to - from) * factor) / 2];
    this.pause([middle - half, middle + half]);
  }

  #showSpans(axis: Axis): void {
    const span = this.#span ?? axis.usualSpan;
    const spans = [...new Set([...axis.spans, span])].sort((a, b) => a - b);
    const choices = spans.map((one) => this.#option(`Last ${axis.describe(one)}`, one));
    const paused = this.#option("Paused", 0);
    paused.disabled = true;
    setChildren(this.#spans, this.#paused ? [paused, ...choices] : choices);
    const value = String(this.#paused ? 0 : span);
    if (this.#spans.value !== value) this.#spans.value = value;
  }

  #option(text: string, value: number): HTMLOptionElement {
    const option = this.#options.get(`${text} ${value}`) ?? h("option", { value }, text);
    this.#options.set(`${text} ${value}`, option);
    return option;
  }

  #draw(): void {
    const axis = this.#axis;
    const { trace, byTime, periodMs } = axis;
    setBadge(this.#pause, this.#paused ? "play" : "pause", this.#paused ? "Go live" : "Pause");
    this.#pause.classList.toggle("primary", this.#paused !== undefined);
    if (trace.length === 0 || (this.#follower.loading && !this.#paused)) return;
    this.#showSpans(axis);
    const { definition } = this.#follower.view;
    trace.resets = this.#log.resets;
    const range = this.#rangeOn(axis);
    const start = Math.max(0, axis.indexOf(range[0]) - 1);
    const end = Math.min(trace.length, axis.indexOf(range[1]) + 1);
    const preview = this.previewer.over(trace, definition, start, end);
    const data = plotData(axis, [start, end], definition, preview);
    const waveform = byTime && isWaveform(periodMs);
    const draft = this.#draft && draftOf(this.#draft.rule, trace, definition);
    if (draft) this.#draft?.onSummary(draft.summary);
    const marks = marksOf(axis, range, definition, data, this.#log, draft);
    const unit = levelUnit({ ...definition, ...(preview && { counter: preview.counter }) });
    this.#charts.show({ data, marks, range, byTime, waveform, unit, trying: !!preview });
  }
}
