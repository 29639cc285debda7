import { unescape as percentDecode } from "node:querystring";
import type { AlertEvent } from "../../protocol/events.js";
import { deviceOf } from "../../protocol/name-parts.js";
import { RemoteClock } from "./clock.js";
import type { Notice } from "./notices.js";
import { type AlertmanagerSettings, expiryOf } from "./settings.js";

function annotationsOf({ session, name, time, value, level, slope, reason, acknowledged: seen }: AlertEvent) {
  const acknowledged =
    seen && `${seen.by} at ${new Date(seen.time).toJSON()}${seen.note ? `: ${seen.note}` : ""}`;
  const facts = Object.entries({ time: new Date(time).toJSON(), value, level, slope, reason, acknowledged });
  const known = facts.filter(([, fact]) => fact !== null && fact !== undefined);
  return {
    summary: `${session}: ${name}`,
    ...Object.fromEntries(known.map(([key, fact]) => [key, String(fact)])),
  };
}

/** One Alertmanager's v2 API. */
export class AlertmanagerApi {
  /** With no credentials, so that it can be logged. */
  readonly address: string;
  readonly #settings: AlertmanagerSettings;
  readonly #clock = new RemoteClock();
  readonly #headers: Record<string, string> = { "content-type": "application/json" };
  #hasAnswered = false;

  constructor(url: string, settings: AlertmanagerSettings) {
    const { origin, pathname, username, password } = new URL(url);
    this.address = origin + pathname.replace(/\/+$/, "");
    this.#settings = settings;
    if (username || password) {
      this.#headers.authorization = `Basic ${Buffer.from(percentDecode(`${username}:${password}`)).toString("base64")}`;
    } else if (settings.token) this.#headers.authorization = `Bearer ${settings.token}`;
  }

  /** Fires the raised alerts and resolves the cleared. Rejects with the cause in a few words. */
  async post(notices: Notice[], nowMs: number, stop: AbortSignal): Promise<void> {
    // No time is sent before an answer has shown Alertmanager's clock.
    if (!this.#hasAnswered && notices.length > 0) await this.post([], nowMs, stop);
    const { labels, holdMs, timeoutMs } = this.#settings;
    // A sample's time is a device's clock, which may be anywhere. Of overlapping posts, Alertmanager keeps the first start.
    const { earliestMs, latestMs } = this.#clock.bounds(nowMs);
    const alerts = notices.map(({ event, queuedMs = nowMs, missedMs }) => {
      const { name, session, severity, state, stay } = event;
      const expiryMs = expiryOf(this.#settings);
      const lastsMs = missedMs === undefined ? expiryMs : Math.max(Math.min(missedMs, expiryMs), holdMs);
      return {
        labels: {
          ...labels,
          alertname: name,
          session,
          device: deviceOf(session),
          severity,
          ...(stay && { stay: `${stay}` }),
          ...(missedMs !== undefined && { missed: "true" }),
        },
        annotations: annotationsOf(event),
        // The time spent in the queue counts towards Alertmanager's `group_wait`.
        startsAt: new Date(earliestMs - (state === "raised" ? Math.max(0, nowMs - queuedMs) : 0)),
        endsAt: new Date(state === "raised" ? latestMs + lastsMs : earliestMs),
      };
    });

    const request = new AbortController();
    const abort = () => request.abort(new Error(`no answer in ${timeoutMs} ms`));
    const timer = setTimeout(abort, timeoutMs);
    stop.addEventListener("abort", abort);
    try {
      const response = await fetch(`${this.address}/api/v2/alerts`, {
        method: "POST",
        headers: this.#headers,
        body: JSON.stringify(alerts),
        // A redirect would turn the POST into a GET, which succeeds and delivers nothing.
        redirect: "manual",
        signal: request.signal,
      });
      this.#clock.learn(response.headers.get("date"));
      await response.body?.cancel();
      if (!response.ok) throw new Error(`it answers ${response.status} ${response.statusText}`);
      this.#hasAnswered = true;
    } catch (error) {
      const cause = (error as Error).cause as NodeJS.ErrnoException | undefined;
      throw new Error(cause?.message || cause?.code || (error as Error).message);
    } finally {
      clearTimeout(timer);
      stop.removeEventListener("abort", abort);
    }
  }
}
