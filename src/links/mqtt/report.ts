import type { Counter } from "prom-client";
import type { LinkHost } from "../host.js";
import type { LinkState, Way } from "../intake/way.js";

const outcomes = ["stored", "ignored", "retained", "duplicate", "invalid", "no_rule", "refused"] as const;

export type Outcome = (typeof outcomes)[number];

/** The link's counters, and its account in the intake. */
export class MqttReport {
  readonly way: Way;
  readonly #messages: Counter;
  readonly #estimates: Counter;

  constructor(host: LinkHost, state: () => LinkState) {
    const { metrics } = host;
    this.way = host.intake.link("mqtt", "mqtt", state);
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
    this.way.info(message);
  }

  /** `kind` must come from a small set, which no sender can add to. */
  warn(kind: string, message: string, topic?: string): void {
    this.way.warn(kind, message, { topic });
  }
}
