import { Counter, collectDefaultMetrics, Gauge, Registry } from "prom-client";
import { SEVERITIES } from "../dsp/alerts/rule.js";
import { HELD, LATE, MISSING } from "../dsp/stream/flags.js";
import { type ErrorCode, errorCodes } from "../protocol/errors.js";
import type { HistoryEvent } from "../protocol/events.js";
import type { Observer } from "../sessions/context.js";
import { waitAtMost } from "../sessions/scheduling/timeout.js";
import { matching } from "../store/paging.js";
import type { Store } from "../store/store.js";
import { PlainHistogram } from "./histogram.js";

const SECONDS = [
  50e-6, 100e-6, 250e-6, 500e-6, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10,
];
const FILTER_SECONDS = [1e-6, 2.5e-6, 5e-6, 10e-6, 25e-6, ...SECONDS];
/** A scrape waits this long for the count of active alerts, and then gives the one before. */
const COUNT_WAIT_MS = 1000;
const dropReasons = ["slow", "dead", "unauthorized"] as const;

export type DropReason = (typeof dropReasons)[number];

function stateOf(event: HistoryEvent): string {
  switch (event.type) {
    case "alert":
      return event.state;
    case "reset":
      return "reset";
    case "action":
      return "action";
  }
}

/** Node's own metrics are the process's, and cannot be stopped, so all servers in a process share one set. */
let processMetrics: Registry | undefined;

/** No label holds a session's name: a series for each would make a scrape take seconds, and would reveal them. */
export class Metrics implements Observer {
  readonly registry = new Registry();
  readonly #latency = this.#histogram(
    "estimate_latency",
    "From a push received to its estimates handed to the sockets.",
  );
  readonly #filter = this.#histogram("filter", "Time spent filtering one record of samples.", FILTER_SECONDS);
  readonly #commit = this.#histogram("commit", "From a record filtered to its being stored.");
  readonly #samples = this.counter("samples", "Samples stored.");
  readonly #missing = this.counter("missing_samples", "Samples stored that the filter saw as missing.");
  readonly #late = this.counter("late_samples", "Samples stored as late, and so not filtered or judged.");
  readonly #held = this.counter("held_samples", "Samples that the server added for the option hold.");
  readonly #errors = this.counter("errors", "Requests refused, by error code.", "code", errorCodes);
  readonly #events = this.counter("alert_events", "Events that this node committed.", "state", [
    "raised",
    "cleared",
    "reset",
    "action",
  ]);
  readonly #dropped = this.counter(
    "sockets_dropped",
    "Sockets that the server gave up on.",
    "reason",
    dropReasons,
  );

  constructor() {
    if (processMetrics) return;
    processMetrics = new Registry();
    collectDefaultMetrics({ register: processMetrics });
  }

  stored(flags: number[], filterMs: number, commitMs: number): void {
    this.#samples.inc(flags.length);
    if (flags.some((bits) => bits !== 0)) {
      const count = (flag: number) => flags.reduce((sum, bits) => sum + Number((bits & flag) !== 0), 0);
      this.#missing.inc(count(MISSING));
      this.#late.inc(count(LATE));
      this.#held.inc(count(HELD));
    }
    this.#filter.add(filterMs / 1000);
    this.#commit.add(commitMs / 1000);
  }

  delivered(latencyMs: number): void {
    this.#latency.add(latencyMs / 1000);
  }

  happened(events: HistoryEvent[]): void {
    for (const event of events) this.#events.inc({ state: stateOf(event) });
  }

  /** Counts the store's active alerts at each scrape. */
  countAlertsOf(store: Store): void {
    let counting: Promise<void> | undefined;
    const count = async () => {
      const counts = { info: 0, warning: 0, critical: 0 };
      for await (const page of matching(store, "*", undefined, "listActive")) {
        for (const { active = [] } of page) for (const { severity } of active) counts[severity]++;
      }
      for (const severity of SEVERITIES) gauge.set({ severity }, counts[severity]);
    };
    const gauge = new Gauge({
      name: "steadyline_alerts_active",
      help: "Active alerts in the store, which is the same on every node.",
      labelNames: ["severity"],
      registers: [this.registry],
      collect() {
        if (store.fault) return undefined;
        // The store logs its own outages.
        counting ??= count()
          .catch(() => {})
          .finally(() => {
            counting = undefined;
          });
        return waitAtMost(COUNT_WAIT_MS, counting);
      },
    });
  }

  refused(code: ErrorCode): void {
    this.#errors.inc({ code });
  }

  dropped(reason: DropReason): void {
    this.#dropped.inc({ reason });
  }

  /** A gauge that is read at each scrape. */
  gauge(name: string, help: string, read: () => number): void {
    const gauge: Gauge = new Gauge({
      name: `steadyline_${name}`,
      help,
      registers: [this.registry],
      collect: () => gauge.set(read()),
    });
  }

  /** Every value of the label starts at 0, so that a rate sees the first event. */
  counter(name: string, help: string, label?: string, values: readonly string[] = []): Counter {
    const labelNames = label ? [label] : [];
    const counter = new Counter({
      name: `steadyline_${name}_total`,
      help,
      labelNames,
      registers: [this.registry],
    });
    for (const value of values) counter.labels(value).inc(0);
    return counter;
  }

  async text(): Promise<string> {
    return `${await this.registry.metrics()}\n${await processMetrics?.metrics()}`;
  }

  #histogram(name: string, help: string, buckets = SECONDS): PlainHistogram {
    return new PlainHistogram(`steadyline_${name}_seconds`, help, buckets, this.registry);
  }
}
