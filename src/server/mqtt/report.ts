import type { Counter } from "prom-client";
import type { Service } from "../service.js";

const QUIET_MS = 60_000;
const MAX_TOPIC_LENGTH = 200;
const outcomes = ["stored", "ignored", "retained", "duplicate", "invalid", "no_rule", "refused"] as const;

export type Outcome = (typeof outcomes)[number];

/** The link's counters, and its warnings, of which each kind is logged once a minute. */
export class Report {
  readonly #service: Service;
  readonly #messages: Counter;
  readonly #estimates: Counter;
  readonly #warned = new Map<string, { atMs: number; suppressed: number }>();

  constructor(service: Service) {
    const { metrics } = service;
    this.#service = service;
    this.#messages = metrics.counter("mqtt_messages", "MQTT messages received.", "outcome", outcomes);
    this.#estimates = metrics.counter("mqtt_estimates", "Estimates for the MQTT broker.", "outcome", [
      "published",
      "dropped",
    ]);
  }

  message(outcome: Outcome): void {
    this.#messages.inc({ outcome });
  }

  estimate(outcome: "published" | "dropped", count = 1): void {
    this.#estimates.inc({ outcome }, count);
  }

  info(message: string): void {
    this.#service.log.info(`mqtt: ${message}`);
  }

  /** `kind` must come from a small set, which no sender can add to. */
  warn(kind: string, message: string, topic?: string): void {
    const atMs = this.#service.now();
    const last = this.#warned.get(kind);
    if (last && Math.abs(atMs - last.atMs) < QUIET_MS) {
      last.suppressed++;
      return;
    }
    this.#warned.set(kind, { atMs, suppressed: 0 });
    const details = { topic: topic?.slice(0, MAX_TOPIC_LENGTH), suppressed: last?.suppressed || undefined };
    this.#service.log.warn(details, `mqtt: ${message}`);
  }
}
