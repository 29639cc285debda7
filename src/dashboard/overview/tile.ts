import type { SessionView } from "../../client/index.js";
import { h, setText } from "../dom.js";
import { Follower } from "../follower.js";
import type { Link } from "../link.js";
import { labelOf } from "../names.js";
import { sessionHref } from "../route.js";
import { isWaveform } from "../trace.js";
import { drawSparkline, type Size } from "./sparkline.js";

const SAMPLES = 150;
const INTERVAL_MS = 100;
const WAVEFORM_MS = 3000;
const MAX_WAVEFORM_SAMPLES = 3000;

/** One session on the overview. It holds a subscription and pixels only while it is in view. */
export class Tile {
  readonly element: HTMLElement;
  readonly #label = h("h3");
  readonly #canvas = h("canvas", { "aria-hidden": "true", width: 0, height: 0 });
  readonly #follower: Follower;
  #samples = SAMPLES;
  #state: string | undefined;
  stale = true;

  constructor(link: Link, view: SessionView, changed: (deleted: boolean) => void) {
    this.#follower = new Follower(link, view, ({ type }) => {
      this.stale = true;
      this.#widenForWaveform();
      changed(type === "deleted");
    });
    const attributes = { class: "tile", href: sessionHref(view.session), "data-session": view.session };
    this.element = h("a", attributes, this.#label, this.#follower.readout, this.#canvas);
    this.update(view);
  }

  update(view: SessionView): void {
    this.#follower.view = view;
    setText(this.#label, labelOf(view));
    this.element.title = `${labelOf(view)}\n${view.session}`;
  }

  start(): void {
    this.#follower.start(this.#samples, INTERVAL_MS);
    this.stale = true;
  }

  stop(): void {
    this.#follower.stop();
    this.#follower.readout.dataset.state = "asleep";
    this.#canvas.width = 0;
  }

  /** Updates the words, and tells whether the sparkline needs drawing. */
  show(): boolean {
    const state = this.#follower.show();
    this.stale ||= state !== this.#state;
    this.#state = state;
    return this.stale;
  }

  measure(): Size {
    return [this.#canvas.clientWidth, this.#canvas.clientHeight];
  }

  draw(size: Size): void {
    const { trace, view } = this.#follower;
    this.stale = false;
    const live = this.#state !== "quiet" && this.#state !== "offline";
    drawSparkline(this.#canvas, size, trace, view.definition, live);
  }

  #widenForWaveform(): void {
    if (this.#samples > SAMPLES || this.#follower.trace.length < SAMPLES) return;
    const { periodMs = 0 } = this.#follower.trace;
    if (periodMs === 0 || !isWaveform(periodMs) || WAVEFORM_MS / periodMs <= SAMPLES) return;
    this.#samples = Math.min(MAX_WAVEFORM_SAMPLES, Math.ceil(WAVEFORM_MS / periodMs));
    this.start();
  }
}
