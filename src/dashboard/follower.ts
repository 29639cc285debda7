import type { SessionView, SubscriptionEvent } from "../client/index.js";
import { h, setText } from "./dom.js";
import { EventLog } from "./events/log.js";
import { levelUnit, messageOf } from "./format.js";
import { setBadge } from "./icons.js";
import type { ServerLink } from "./link.js";
import { type Arrival, type Reading, readingOf } from "./reading.js";
import { Trace } from "./trace.js";

/** What comes this soon after subscribing or reconnecting is history, not news. */
const CATCH_UP_MS = 1000;
/** A number that changes more often cannot be read. */
const MIN_SHOWN_MS = 400;
/** It takes this much of a fast signal to tell a waveform from a burst, and to draw one. */
export const WAVEFORM_MS = 3000;
const MAX_WAVEFORM_SAMPLES = 6000;

interface Following {
  samples: number;
  events: number;
  intervalMs: number;
}

/** Follows one session: its trace and its events, and the readout that says how it stands. */
export class SessionFollower {
  readonly #link: ServerLink;
  readonly #onEvent: (event?: SubscriptionEvent) => void;
  readonly log: EventLog;
  readonly trace: Trace;
  readonly #level = h("span", { class: "level" }, "–");
  readonly #unit = h("span", { class: "unit" });
  readonly #note = h("span", { class: "note" });
  readonly #detail = h("span", { class: "detail" });
  readonly readout = h(
    "div",
    { class: "readout" },
    h("div", { class: "figure" }, this.#level, " ", this.#unit),
    h("div", { class: "standing" }, this.#note, " ", this.#detail),
  );
  #asked: Following | undefined;
  #waveformSamples = 0;
  #following: AbortController | undefined;
  #arrival: Arrival | undefined;
  #startedAtMs = 0;
  #shownAtMs = Number.NEGATIVE_INFINITY;
  #loadingEpoch = "";
  #loadingThrough = 0;
  #refusal: string | undefined;
  #deleted = false;

  /** `onEvent` is called with nothing when the log has changed. */
  constructor(
    link: ServerLink,
    public view: SessionView,
    onEvent: (event?: SubscriptionEvent) => void,
  ) {
    this.#link = link;
    this.#onEvent = onEvent;
    this.log = new EventLog(
      link.client,
      () => this.view,
      () => {
        this.#shownAtMs = Number.NEGATIVE_INFINITY;
        onEvent();
      },
    );
    this.trace = new Trace(0, this.log);
  }

  /** History comes oldest first, and its end is no statement about the present. */
  get loading(): boolean {
    const { epoch, firstSeq, seq } = this.view;
    if (!this.log.loaded) return true;
    return this.trace.lastSeq < this.#loadingThrough && epoch === this.#loadingEpoch && firstSeq <= seq;
  }

  start(asked: Following): void {
    const { events, intervalMs } = asked;
    const samples = Math.max(asked.samples, this.#waveformSamples);
    this.#asked = asked;
    const { session, epoch, seq } = this.view;
    this.stop();
    this.trace.capacity = samples;
    this.#startedAtMs = this.#link.now();
    this.#loadingEpoch = epoch;
    this.#loadingThrough = seq;
    this.#refusal = undefined;
    this.#following = new AbortController();
    const { signal } = this.#following;
    const onError = (error: unknown) => {
      this.#refusal = messageOf(error);
    };
    const options = { last: samples, intervalMs, flags: true, onError };
    const subscription = this.#link.client.subscribe(session, (event) => this.#take(event), options);
    signal.addEventListener("abort", () => subscription.close());
    this.log.follow(events, onError, signal);
  }

  stop(): void {
    this.#following?.abort();
  }

  /** Brings the readout up to date, and returns its state. */
  show(): string | undefined {
    if (performance.now() - this.#shownAtMs >= MIN_SHOWN_MS) {
      const { state, level, icon, note, detail } = this.#reading();
      if (state === "live") this.#shownAtMs = performance.now();
      this.readout.dataset.state = state;
      setText(this.#level, level ?? "–");
      setText(this.#unit, levelUnit(this.view.definition));
      setBadge(this.#note, icon, note);
      setText(this.#detail, detail ?? "");
    }
    return this.readout.dataset.state;
  }

  #reading(): Reading {
    const link = this.#link;
    const { view, trace } = this;
    if (this.#refusal) return { state: "offline", icon: "warning", note: "Refused", detail: this.#refusal };
    if (this.#deleted) return { state: "offline", icon: "missing", note: "Deleted" };
    if (link.connected && this.loading) return { state: "waiting", icon: "clock", note: "Loading" };
    if (!this.log.loaded) return { state: "offline", icon: "warning", note: "Not connected" };
    if (link.connected && trace.length === 0 && view.seq > 0 && view.firstSeq > view.seq) {
      return { state: "quiet", icon: "clock", note: "Quiet", detail: "its history has expired" };
    }
    const moment = { nowMs: link.now(), connected: link.connected, arrival: this.#arrival };
    return readingOf(trace, view.definition, moment);
  }

  #widenForWaveform(): void {
    const { time, capacity, length } = this.trace;
    const spanMs = time[length - 1] - time[length - capacity];
    if (!this.#asked || this.#waveformSamples > 0 || !(spanMs > 0 && spanMs < WAVEFORM_MS)) return;
    this.#waveformSamples = Math.min(MAX_WAVEFORM_SAMPLES, Math.ceil((capacity * WAVEFORM_MS) / spanMs));
    if (this.#waveformSamples > capacity) this.start(this.#asked);
  }

  #take(event: SubscriptionEvent): void {
    this.#deleted = event.type === "deleted";
    if (event.type === "estimates") {
      const atMs = this.#link.now();
      const sinceMs = Math.max(this.#startedAtMs, this.#link.connectedAtMs);
      const before = this.#arrival && this.#arrival.atMs > sinceMs ? this.#arrival : undefined;
      const gapMs = before ? Math.max(atMs - before.atMs, before.gapMs / 2) : 0;
      const news = event.seq > this.#loadingThrough && atMs - sinceMs > CATCH_UP_MS;
      if (!event.flag?.every((flag) => flag === "late")) this.#arrival = news ? { atMs, gapMs } : undefined;
      this.trace.add(event);
      this.#widenForWaveform();
    } else {
      this.#loadingThrough = 0;
      const [epoch, seq] = event.type === "gap" ? [event.epoch, event.seq] : ["", 1];
      this.trace.add({ epoch, seq, time: [], value: [], level: [], slope: [] });
    }
    this.#onEvent(event);
  }
}
