import type { Counter } from "prom-client";
import type { AlertEvent } from "../../protocol/events.js";
import { waitAtMost } from "../../sessions/scheduling/timeout.js";
import { matching } from "../../store/paging.js";
import { Backoff } from "../backoff.js";
import type { LinkHost } from "../host.js";
import { ThrottledLog } from "../throttled-log.js";
import { AlertmanagerApi } from "./api.js";
import { keyOf, type Notice, NoticeQueue } from "./notices.js";
import type { AlertmanagerSettings } from "./settings.js";

const ALERTS_PER_POST = 200;
const FIRST_RETRY_MS = 200;
const LONGEST_RETRY_MS = 5000;
/** How long a stopping server goes on sending what is queued. */
const FINISH_MS = 1000;
/** A check reads all active alerts, so the pause after one is at least this long, and this many times what it took. */
const CHECK_PAUSE_MS = 500;
const CHECK_PAUSE_FACTOR = 10;

export interface SenderMetrics {
  alerts: Counter;
  failures: Counter;
}

/**
 * Keeps one Alertmanager in step with the store. This node's events are sent at once, from a queue. Every `resendMs`
 * all active alerts are sent again from the store, which makes up for a full queue, a killed node, and an
 * Alertmanager that has restarted. One loop does both, so that no older state overtakes a newer.
 * Another node's post can still cross this node's, so with a shared store what was sent is soon checked against it.
 */
export class AlertSender {
  readonly #host: LinkHost;
  readonly #settings: AlertmanagerSettings;
  readonly #metrics: SenderMetrics;
  readonly #api: AlertmanagerApi;
  readonly #log: ThrottledLog;
  readonly #queue: NoticeQueue;
  /** The alerts that Alertmanager holds as firing on this node's word, and how long each had waited in the queue. */
  readonly #firing = new Map<string, { event: AlertEvent; lateMs: number }>();
  /** The keys of what was sent since the store was last read. */
  #unchecked = new Set<string>();
  readonly #stop = new AbortController();
  #nextResendMs = 0;
  #nextCheckMs = 0;
  #wake = () => {};
  #finishing = false;
  #running: Promise<void> | undefined;
  /** Whether the last request failed. */
  failing = false;

  constructor(host: LinkHost, settings: AlertmanagerSettings, url: string, metrics: SenderMetrics) {
    this.#host = host;
    this.#settings = settings;
    this.#metrics = metrics;
    this.#api = new AlertmanagerApi(url, settings);
    this.#log = new ThrottledLog(host, `Alertmanager at ${this.#api.address}`);
    this.#queue = new NoticeQueue(settings.maxQueued, () => {
      metrics.alerts.inc({ outcome: "dropped" });
      this.#log.warn("full", "alertmanager.maxQueued is reached: only alerts that stay active will be sent");
      this.#nextResendMs = 0;
    });
  }

  start(): void {
    this.#running ??= this.#run();
  }

  enqueue(event: AlertEvent): void {
    this.#queue.add(event, this.#host.now());
    this.#wake();
  }

  /** Sends an alert that came and went too fast for Alertmanager, and lasted this long by its samples. */
  enqueueMissed(raised: AlertEvent, lastedMs: number): void {
    this.#queue.addMissed(raised, lastedMs, 0);
    this.#wake();
  }

  resendSoon(): void {
    this.#nextResendMs = 0;
    this.#wake();
  }

  async close(): Promise<void> {
    this.#finishing = true;
    this.#wake();
    if (!this.failing) await waitAtMost(FINISH_MS, this.#running);
    this.#stop.abort();
  }

  async #run(): Promise<void> {
    const { signal } = this.#stop;
    const backoff = new Backoff(FIRST_RETRY_MS, LONGEST_RETRY_MS);
    while (!signal.aborted) {
      try {
        await this.#sendQueue();
        if (this.#finishing) return;
        if (performance.now() >= this.#nextResendMs) await this.#reconcile("all");
        else if (performance.now() >= this.#nextReadMs) await this.#reconcile("unchecked");
        backoff.reset();
        await this.#rest();
      } catch (error) {
        if (signal.aborted) return;
        this.failing = true;
        this.#metrics.failures.inc();
        this.#log.warn(
          "failed",
          `alerts cannot be delivered, and will be tried again: ${(error as Error).message}`,
        );
        // It may come back with nothing.
        this.#nextResendMs = 0;
        await backoff.wait(signal);
      }
    }
  }

  /** When the store is next read, for a resend or a check. */
  get #nextReadMs(): number {
    return Math.min(this.#nextResendMs, this.#unchecked.size > 0 ? this.#nextCheckMs : Infinity);
  }

  /** Waits until there is something to do. */
  async #rest(): Promise<void> {
    if (this.#queue.size > 0 || this.#finishing) return;
    const woken = new Promise<void>((resolve) => {
      this.#wake = resolve;
    });
    await waitAtMost(Math.max(0, this.#nextReadMs - performance.now()), woken);
  }

  /** Sends what is queued now. What comes meanwhile stays, so that a busy queue cannot hold up the resending. */
  async #sendQueue(): Promise<void> {
    const notices = this.#queue.list();
    while (notices.length > 0) {
      const batch = notices.splice(0, ALERTS_PER_POST);
      await this.#post(batch);
      for (const notice of batch) this.#queue.remove(notice);
    }
  }

  /** Reads the active alerts. It sends the state of all, or corrects those of the unchecked that were sent wrong. */
  async #reconcile(scope: "all" | "unchecked"): Promise<void> {
    const startMs = performance.now();
    const [all, unchecked] = [scope === "all", this.#unchecked];
    this.#unchecked = new Set();
    if (all) this.#nextResendMs = startMs + this.#settings.resendMs;
    const unseen = new Map([...this.#firing].filter(([key]) => all || unchecked.has(key)));
    const pages = matching(this.#host.engine.store, "*", undefined, "listActive");
    let complete = false;
    while (!complete && !this.#finishing) {
      // The store logs its own outages.
      const page = await pages.next().catch(() => undefined);
      if (!page) break;
      complete = page.done === true;
      const due: Notice[] = [];
      for (const event of page.done ? [] : page.value.flatMap((info) => info.active ?? [])) {
        const key = keyOf({ event });
        unseen.delete(key);
        if (all || (unchecked.has(key) && !this.#firing.has(key))) due.push({ event });
        else if (this.#firing.has(key)) this.#firing.set(key, { event, lateMs: 0 });
      }
      if (due.length > 0) await this.#post(due);
      await this.#sendQueue();
    }

    const rest = [...unseen].filter(([key, sent]) => this.#firing.get(key) === sent).map(([, sent]) => sent);
    if (complete) {
      // Another node cleared these, perhaps before they left the queue, or died before it said so.
      for (const { event, lateMs } of rest) this.#queue.addMissed(event, lateMs);
      const ends = rest.map(({ event }): Notice => ({ event: { ...event, state: "cleared" } }));
      // Even an empty post shows whether Alertmanager can be reached.
      if (all || ends.length > 0) await this.#post(ends);
    } else if (all) {
      // While the store cannot be read, they stay firing.
      await this.#post(rest.map(({ event }) => ({ event })));
    }
    const endMs = performance.now();
    this.#nextCheckMs = endMs + Math.max(CHECK_PAUSE_MS, all ? 0 : CHECK_PAUSE_FACTOR * (endMs - startMs));
  }

  async #post(notices: Notice[]): Promise<void> {
    for (let at = 0; at === 0 || at < notices.length; at += ALERTS_PER_POST) {
      const batch = notices.slice(at, at + ALERTS_PER_POST);
      this.#stop.signal.throwIfAborted();
      await this.#api.post(batch, this.#host.now(), this.#stop.signal);
      // A missed alert ends by itself.
      for (const notice of batch) if (notice.missedMs === undefined) this.#noteSent(notice);
      this.#metrics.alerts.inc({ outcome: "sent" }, batch.length);
      if (this.failing) this.#log.info("takes alerts again");
      this.failing = false;
    }
  }

  #noteSent(notice: Notice): void {
    const [key, nowMs] = [keyOf(notice), this.#host.now()];
    const { event, queuedMs = nowMs } = notice;
    if (event.state === "raised") this.#firing.set(key, { event, lateMs: nowMs - queuedMs });
    else this.#firing.delete(key);
    if (this.#host.engine.store.shared) this.#unchecked.add(key);
  }
}
