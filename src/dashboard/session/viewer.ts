import type { Client, HistoryEvent } from "../../client/index.js";
import type { AlertRule } from "../../dsp/alerts/rule.js";
import { draftOf } from "../alerts/draft.js";
import type { Range } from "../chart/picture.js";
import { Toolbar } from "../chart/toolbar.js";
import { h, onNextFrame } from "../dom.js";
import type { SessionFollower } from "../follower.js";
import { messageOf } from "../format.js";
import { setParams } from "../route.js";
import { Trace } from "../trace.js";
import { Previewer } from "../trial/preview.js";
import { Charts } from "./charts.js";
import { placeOf, sceneOf } from "./scene.js";
import { stretchAround, widened } from "./stretch.js";
import { Axis, confine } from "./viewport.js";

interface Surroundings {
  client: Client;
  follower: SessionFollower;
  /** The buttons at the end of the toolbar. */
  actions: HTMLElement[];
  /** Hears why stored samples cannot be shown, and "" once some are. */
  report(problem: string): void;
}

/** The charts and their controls. Freezing keeps a copy, so that what is being looked at cannot be trimmed. */
export class Viewer {
  readonly #around: Surroundings;
  readonly #signal: AbortSignal;
  readonly previewer: Previewer;
  readonly draw: () => void;
  readonly element: HTMLElement;
  readonly #charts: Charts;
  readonly #toolbar: Toolbar;
  #span: number | undefined;
  /** `range` is as much of `wanted` as the trace covers. */
  #frozen: { trace: Trace; range: Range; wanted: Range } | undefined;
  #widening = false;
  #draft: { rule: AlertRule; onSummary(summary: string): void } | undefined;

  constructor(around: Surroundings, params: URLSearchParams, signal: AbortSignal) {
    this.#around = around;
    this.#signal = signal;
    const span = Number(params.get("span"));
    this.#span = span > 0 && Number.isFinite(span) ? span : undefined;
    this.draw = onNextFrame(() => this.#draw(), signal);
    this.previewer = new Previewer(this.draw);
    this.#charts = new Charts({ zoom: (range) => this.#freeze(range), reset: () => this.#goLive() }, signal);
    this.#toolbar = new Toolbar(
      {
        toggleLive: () => (this.#frozen ? this.#goLive() : this.#move(0, 1)),
        choose: (value) => this.#chooseSpan(Number(value)),
        pan: (widths) => this.#move(widths, 1),
        zoom: (direction) => this.#zoom(direction),
        toStart: () => this.goTo({ seq: around.follower.view.firstSeq, time: Number.NEGATIVE_INFINITY }),
      },
      around.actions,
    );
    this.element = h("section", { class: "card viewer" }, this.#toolbar.element, this.#charts.element);

    const [from, to, seq] = ["from", "to", "seq"].map((name) => Number(params.get(name)));
    if (seq > 0 && from < to) {
      const like = Object.assign(new Trace(0, around.follower.log), { epoch: params.get("epoch") ?? "" });
      void this.#load(like, seq, () => [from, to]);
    }
  }

  get isLive(): boolean {
    return this.#frozen === undefined;
  }

  /** Draws where the rule would have been raised, and keeps `onSummary` told. With no rule it stops. */
  tryAlert(rule: AlertRule | undefined, onSummary: (summary: string) => void = () => {}): void {
    this.#draft = rule && { rule, onSummary };
    this.draw();
  }

  /** Freezes the chart with the event in the middle. */
  goTo(event: Pick<HistoryEvent, "seq" | "time">): void {
    const axis = this.#axis;
    const [from, to] = this.#rangeOn(axis);
    const rangeOn = (on: Axis): Range => {
      const x = Math.max(on.first, placeOf(event, on));
      return [x - (to - from) / 2, x + (to - from) / 2];
    };
    if (Number.isFinite(placeOf(event, axis))) this.#freeze(rangeOn(axis));
    else void this.#load(this.#around.follower.trace, event.seq, rangeOn);
  }

  async #load(like: Trace, seq: number, rangeOn: (axis: Axis) => Range): Promise<void> {
    const { client, follower, report } = this.#around;
    try {
      const trace = await stretchAround(client, follower.view.session, like, seq);
      report("");
      this.#freeze(rangeOn(new Axis(trace)), trace);
    } catch (error) {
      report(`That stretch cannot be shown: ${messageOf(error)}`);
    }
  }

  #freeze(wanted: Range, trace = this.#frozen?.trace ?? this.#around.follower.trace.slice(0)): void {
    if (trace.length === 0 || this.#signal.aborted) return;
    const axis = new Axis(trace);
    const [from, to] = confine(wanted, axis);
    this.#frozen = { trace, range: [from, to], wanted };
    const seq = Math.min(trace.lastSeq, trace.firstSeq + axis.indexOf(to));
    setParams({ from: Math.floor(from), to: Math.ceil(to), seq, epoch: trace.epoch });
    this.draw();
    void this.#widen();
  }

  /** Reads the next page of what is wanted and not on the page yet. */
  async #widen(): Promise<void> {
    const { client, follower, report } = this.#around;
    const before = this.#frozen;
    if (this.#widening || !before) return;
    this.#widening = true;
    try {
      const kept = { ...follower.view, seq: follower.trace.lastSeq };
      const trace = await widened(client, kept, before.trace, before.wanted);
      await follower.log.reach(({ seq }) => seq < (trace ?? before.trace).firstSeq);
      this.#widening = false;
      const now = this.#frozen;
      if (now && trace && now.trace === before.trace) this.#freeze(now.wanted, trace);
      else if (now !== before) void this.#widen();
    } catch (error) {
      this.#widening = false;
      report(`More samples cannot be shown: ${messageOf(error)}`);
    }
  }

  #goLive(): void {
    this.#frozen = undefined;
    setParams({ from: undefined, to: undefined, seq: undefined, epoch: undefined });
    this.draw();
  }

  get #axis(): Axis {
    return new Axis(this.#frozen?.trace ?? this.#around.follower.trace);
  }

  #rangeOn(axis: Axis): Range {
    if (this.#frozen) return this.#frozen.range;
    const [from, to] = confine([axis.last - (this.#span ?? axis.usualSpan), axis.last], axis);
    // A little room keeps the newest sample clear of the edge.
    return [from, to + (to - from) / 200];
  }

  #chooseSpan(span: number): void {
    this.#span = span;
    setParams({ span });
    this.#goLive();
  }

  #zoom(direction: 1 | -1): void {
    const { spans, usualSpan } = this.#axis;
    const span = this.#span ?? usualSpan;
    const next = direction > 0 ? spans.find((one) => one > span) : spans.findLast((one) => one < span);
    const { trace, view } = this.#around.follower;
    if (!this.#frozen && next !== undefined) this.#chooseSpan(next);
    else if (this.#frozen || (direction > 0 && trace.firstSeq > view.firstSeq)) this.#move(0, 2 ** direction);
  }

  #move(widths: number, factor: number): void {
    const [from, to] = this.#rangeOn(this.#axis);
    const [middle, half] = [(from + to) / 2 + widths * (to - from), ((to - from) * factor) / 2];
    this.#freeze([middle - half, middle + half]);
  }

  /** What lies before the chart's left edge, if that is the first sample on the page. */
  #startOf({ firstSeq }: Trace): string {
    if (firstSeq === 1) return "The history starts here.";
    if (firstSeq <= this.#around.follower.view.firstSeq)
      return "The history starts here: older samples have expired.";
    return "There are older samples: choose Earlier.";
  }

  #draw(): void {
    const { view, log, loading } = this.#around.follower;
    const { definition } = view;
    const axis = this.#axis;
    const { trace, byTime } = axis;
    this.#toolbar.showLive(this.isLive);
    if (trace.length === 0 || (loading && this.isLive)) return;
    const span = this.#span ?? axis.usualSpan;
    const spans = [...new Set([...axis.spans, span])].sort((a, b) => a - b);
    this.#toolbar.showSpans(
      spans.map((one) => [String(one), `Last ${axis.describe(one)}`]),
      this.isLive ? String(span) : undefined,
    );
    const range = this.#rangeOn(axis);
    const start = Math.max(0, axis.indexOf(range[0]) - 1);
    const end = Math.min(trace.length, axis.indexOf(range[1]) + 1);
    // An alert is tried on all that the page holds.
    const [first, last] = this.#draft ? [0, trace.length] : [start, end];
    const preview = this.previewer.over(trace, definition, first, last);
    const draft = this.#draft && draftOf(this.#draft.rule, trace, definition, preview);
    if (draft) this.#draft?.onSummary(draft.summary);
    const scene = sceneOf(axis, { trace, start, end, range, byTime }, { definition, log, preview, draft });
    this.#charts.show({ ...scene, start: range[0] <= axis.first ? this.#startOf(trace) : "" });
  }
}
