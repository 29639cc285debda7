import type { Counter } from "prom-client";
import type { LeftOut } from "../../inputs/payloads/collector.js";
import type { LinkHost } from "../host.js";
import { causeOf, LeftOutLog } from "../left-out-log.js";
import { ThrottledLog } from "../throttled-log.js";

const MAX_TOPIC_LENGTH = 200;
const outcomes = ["stored", "ignored", "retained", "duplicate", "invalid", "no_rule", "refused"] as const;

export type Outcome = (typeof outcomes)[number];

/** The link's counters, and its warnings, of which each kind is logged once a minute. */
export class MqttReport {
  readonly #log: ThrottledLog;
  readonly #leftOut: LeftOutLog;
  readonly #messages: Counter;
  readonly #estimates: Counter;

  constructor(host: LinkHost) {
    const { metrics } = host;
    this.#log = new ThrottledLog(host, "mqtt");
    this.#leftOut = new LeftOutLog(host, "mqtt", "warn");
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

  leftOut(topic: string, fields: LeftOut[]): void {
    if (fields.length > 0) this.#leftOut.write(topic.slice(0, MAX_TOPIC_LENGTH), fields);
  }

  unmatched(topic: string, sessions: string[]): void {
    if (sessions.length > 0) this.#leftOut.unmatched(topic.slice(0, MAX_TOPIC_LENGTH), sessions);
  }

  /** A message or reading that can never be stored. Each cause has its own line, and an invalid one for each topic. */
  dropped(kind: "invalid" | "refused", message: string, wholeTopic: string): void {
    const topic = wholeTopic.slice(0, MAX_TOPIC_LENGTH);
    this.#log.warn(kind, message, { topic }, causeOf(kind === "invalid" ? topic : "", message));
  }

  info(message: string): void {
    this.#log.info(message);
  }

  /** `kind` must come from a small set, which no sender can add to. */
  warn(kind: string, message: string, topic?: string): void {
    this.#log.warn(kind, message, { topic: topic?.slice(0, MAX_TOPIC_LENGTH) });
  }
}
