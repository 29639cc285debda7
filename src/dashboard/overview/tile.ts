import type { AlertEvent, SessionView } from "../../client/index.js";
import { SEVERITY_NAMES } from "../alerts/words.js";
import { h, setText } from "../dom.js";
import { SessionFollower, WAVEFORM_MS } from "../follower.js";
import { setBadge } from "../icons.js";
import type { ServerLink } from "../link.js";
import { labelOf } from "../names.js";
import { isWaveform } from "../pace.js";
import { sessionHref } from "../route.js";
import { drawSparkline, type Size } from "./sparkline.js";

const SAMPLES = 150;
const EVENTS = 100;
const INTERVAL_MS = 100;

/** One session on the overview. It holds a subscription and pixels only while it is in view. */
export class Tile {
  readonly element: HTMLElement;
  readonly #label = h("h3");
  readonly #alert = h("span", { class: "severity" });
  readonly #canvas = h("canvas", { "aria-hidden": "true", width: 0, height: 0 });
  readonly #follower: SessionFollower;
  #state: string | undefined;
  stale = true;

  constructor(link: ServerLink, view: SessionView, changed: (deleted: boolean) => void) {
    this.#follower = new SessionFollower(link, view, (event) => {
      this.stale = true;
      changed(event?.type === "deleted");
    });
    const attributes = { class: "tile", href: sessionHref(view.session), "data-session": view.session };
    this.element = h(
      "a",
      attributes,
      h("div", { class: "head" }, this.#label, this.#alert),
      this.#follower.readout,
      this.#canvas,
    );
    this.update(view);
  }

  update(view: SessionView): void {
    this.#follower.view = view;
    setText(this.#label, labelOf(view));
    this.element.title = `${labelOf(view)}\n${view.session}`;
  }

  /** `alerts` are the session's active ones, the most urgent first. */
  showAlerts(alerts: AlertEvent[]): void {
    const worst = alerts.at(0);
    if (worst) {
      this.element.dataset.severity = worst.severity;
      setBadge(
        this.#alert,
        worst.severity,
        alerts.length > 1 ? `${worst.name} +${alerts.length - 1}` : worst.name,
      );
      this.#alert.title = alerts
        .map(({ severity, name }) => `${SEVERITY_NAMES[severity]}: ${name}`)
        .join("\n");
      return;
    }
    delete this.element.dataset.severity;
    this.#alert.title = "";
    if (this.#follower.view.paused) setBadge(this.#alert, "pause", "Paused");
    else if (this.#alert.hasChildNodes()) this.#alert.replaceChildren();
  }

  start(): void {
    this.#follower.start({ samples: SAMPLES, events: EVENTS, intervalMs: INTERVAL_MS });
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
    const { trace, view, log } = this.#follower;
    this.stale = false;
    const live = this.#state !== "quiet" && this.#state !== "offline";
    const current = trace.sinceReset;
    const count = isWaveform(trace.pace)
      ? Math.max(SAMPLES, WAVEFORM_MS / (trace.pace?.periodMs ?? 1))
      : SAMPLES;
    const start = log.loaded ? Math.max(0, Math.floor(current.length - count)) : current.length;
    drawSparkline(this.#canvas, size, current, start, view.definition, live);
  }
}
