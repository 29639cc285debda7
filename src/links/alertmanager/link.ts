import type { LinkHost } from "../host.js";
import { Endings } from "./endings.js";
import { AlertSender } from "./sender.js";
import type { AlertmanagerSettings } from "./settings.js";

/** Sends alerts to every Alertmanager in the settings. Each has its own queue, so that none waits for another. */
export class AlertmanagerLink {
  readonly #senders: AlertSender[];
  readonly #endings: Endings;

  constructor(host: LinkHost, settings: AlertmanagerSettings) {
    const { metrics, engine } = host;
    const counters = {
      alerts: metrics.counter(
        "alertmanager_alerts",
        "Alerts for Alertmanager, resends included.",
        "outcome",
        ["sent", "dropped"],
      ),
      failures: metrics.counter("alertmanager_failures", "Requests to an Alertmanager that failed."),
    };
    const senders = settings.urls.map((url) => new AlertSender(host, settings, url, counters));
    this.#senders = senders;
    this.#endings = new Endings(host, settings, senders);
    const failing = () => senders.filter((sender) => sender.failing).length;
    metrics.gauge("alertmanager_unreachable", "Alertmanagers whose last request failed.", failing);

    engine.onCommit((change) => {
      if (change.kind !== "events") return;
      for (const event of change.events) {
        if (event.type === "alert") for (const sender of senders) sender.enqueue(event);
        // From the store, so that it cannot overtake the alert's end.
        if (event.type === "action" && event.action === "acknowledge")
          for (const sender of senders) sender.resendSoon();
      }
      this.#endings.hear(change.name, change.epoch, change.events);
    });
    // An outage may have hidden the outcome of a write, and so its events.
    engine.store.onRecovery(() => {
      for (const sender of senders) sender.resendSoon();
      this.#endings.mayHaveMissed = true;
    });
  }

  start(): void {
    for (const sender of this.#senders) sender.start();
    this.#endings.start(0);
  }

  /** Gives what is queued a moment to go out. Active alerts stay firing, for the next start or another node. */
  async close(): Promise<void> {
    this.#endings.stop();
    await Promise.all(this.#senders.map((sender) => sender.close()));
  }
}
