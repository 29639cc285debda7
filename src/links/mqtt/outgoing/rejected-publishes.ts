import type { MqttReport } from "../report.js";

/** A connection that ends this soon after a publish may have been ended for it. */
const SOON_MS = 3000;
const STRIKES_TO_STOP_RETAINING = 2;
const STRIKES_TO_DROP = 3;
/** How long a conclusion holds. After that, the broker's settings may have been mended. */
const HOLDS_MS = 3_600_000;
const FIRST_PAUSE_MS = 2000;
const MAX_PAUSE_MS = 300_000;

export interface Sent {
  topic: string;
  qos: 0 | 1;
  retain: boolean;
  /** `performance.now()` when it was last sent. */
  sentAt?: number;
}

/**
 * Under MQTT 3.1.1 a broker can refuse a publish only by disconnecting, and gives no reason. This finds the message at
 * fault by its ending one connection after another, and backs off: first from retaining, and then from its topic.
 */
export class RejectedPublishes {
  readonly #report: MqttReport;
  readonly #refusedTopics = new Set<string>();
  #suspect: Sent | undefined;
  #strikes = 0;
  #pauses = 0;
  #retains = true;
  #expiry: NodeJS.Timeout | undefined;
  /** Called when the conclusions are forgotten, so that what they held back can be published again. */
  onExpiry: (() => void) | undefined;
  /** Until then nothing is published, so that readings come in on a connection that lasts. */
  pausedUntil = 0;

  constructor(report: MqttReport) {
    this.#report = report;
  }

  /** Whether the last connection may have ended because of a publish. */
  get hasSuspect(): boolean {
    return this.#suspect !== undefined;
  }

  get mayRetain(): boolean {
    return this.#retains;
  }

  isRefused(topic: string): boolean {
    return this.#refusedTopics.has(topic);
  }

  /** A suspect is sent again by itself, so that no other message takes its blame. */
  isSuspect(message: Sent): boolean {
    return message === this.#suspect;
  }

  stopRetaining(): void {
    this.#retains = false;
    this.#expireLater();
    this.#report.warn(
      "retain",
      "the broker refuses retained messages, so they are published without retain: " +
        "allow them there (Mosquitto's retain_available), for alert states, homeAssistant and mqtt.publish.retain",
    );
  }

  /** Call it when a connection ends, with the first message on it that the broker never confirmed. */
  ended(unconfirmed: Sent | undefined): void {
    const isSoon = performance.now() - (unconfirmed?.sentAt ?? -Infinity) < SOON_MS;
    const [previous, suspect] = [this.#suspect, isSoon ? unconfirmed : undefined];
    // A message of QoS 0 is not sent again, so the next stands for it.
    const isSame = suspect === previous || (suspect?.qos === 0 && previous?.qos === 0);
    this.#suspect = suspect;
    this.#strikes = isSame ? this.#strikes + 1 : 1;
    if (!suspect) return;
    if (this.#strikes === STRIKES_TO_STOP_RETAINING && suspect.retain && this.#retains) this.stopRetaining();
    if (this.#strikes < STRIKES_TO_DROP) return;

    // Retaining was not the cause, or not the only one, which will then show again.
    this.#retains = true;
    this.#strikes = 0;
    if (suspect.qos === 1) this.#refusedTopics.add(suspect.topic);
    const pauseMs = Math.min(FIRST_PAUSE_MS * 2 ** this.#pauses++, MAX_PAUSE_MS);
    this.pausedUntil = performance.now() + pauseMs;
    this.#expireLater();
    this.#report.warn(
      "disconnects",
      `the broker disconnects at a publish, which is how it refuses one, so publishing pauses for ${pauseMs / 1000} s: ` +
        "check this user's rights to the topic, and that the broker allows mqtt.publish.qos",
      suspect.topic,
    );
  }

  #expireLater(): void {
    clearTimeout(this.#expiry);
    this.#expiry = setTimeout(() => {
      this.#refusedTopics.clear();
      this.#retains = true;
      this.#pauses = 0;
      this.onExpiry?.();
    }, HOLDS_MS).unref();
  }
}
