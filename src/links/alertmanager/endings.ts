import type { AlertEvent } from "../../protocol/events.js";
import { Periodic } from "../../sessions/scheduling/periodic.js";
import { EVENTS, endOf } from "../../store/logs.js";
import { infoOf, matching } from "../../store/paging.js";
import { type LoggedEvent, passDamage, type SessionInfo } from "../../store/store.js";
import type { LinkHost } from "../host.js";
import { keyOf } from "./notices.js";
import type { AlertSender } from "./sender.js";
import { type AlertmanagerSettings, expiryOf } from "./settings.js";

/** An alert was uploaded, and not live, if its samples span this much more than twice the time that they took to come. */
const UPLOAD_MARGIN_MS = 5000;
const SESSIONS_AT_ONCE = 8;

/**
 * The ends of alerts, which resending the active ones does not cover.
 *
 * An alert that begins and ends within an upload is over too soon for Alertmanager to page, so it is sent as missed.
 * And a node may die before it has sent an end. So at a start, and then regularly if the store is shared, this reads the
 * recent events that this node did not commit, and sends their ends again.
 */
export class Endings extends Periodic {
  readonly #host: LinkHost;
  readonly #settings: AlertmanagerSettings;
  readonly #senders: AlertSender[];
  /** For each session that has events, the last that this node has dealt with. */
  readonly #seen = new Map<string, { epoch: string; event: number }>();
  /** The alerts that this node raised within `holdMs`, oldest first. */
  readonly #raised = new Map<string, LoggedEvent>();
  /** Whether the store may hold events that this node has not heard of. */
  mayHaveMissed = true;

  constructor(host: LinkHost, settings: AlertmanagerSettings, senders: AlertSender[]) {
    super("a search for alerts that have ended", settings.resendMs, host.log);
    this.#host = host;
    this.#settings = settings;
    this.#senders = senders;
  }

  /** Takes the events of one of this node's commits. */
  hear(name: string, epoch: string, messages: LoggedEvent["message"][]): void {
    const arrivalMs = this.#host.now();
    const seen = this.#seen.get(name);
    if (messages[0].event === (seen?.epoch === epoch ? seen.event : 0) + 1)
      this.#seen.set(name, { epoch, event: messages[messages.length - 1].event });
    for (const [key, raised] of this.#raised) {
      if (raised.arrivalMs > arrivalMs - this.#settings.holdMs) break;
      this.#raised.delete(key);
    }
    this.#sendUploaded(
      messages.map((message) => ({ arrivalMs, message })),
      this.#raised,
    );
  }

  async run(): Promise<void> {
    const { store } = this.#host.engine;
    if (!this.mayHaveMissed && !store.shared) return;
    const gone = new Set(this.#seen.keys());
    for await (const page of matching(store, "*")) {
      for (const { name } of page) gone.delete(name);
      while (page.length > 0 && !this.stopped)
        await Promise.all(
          page.splice(0, SESSIONS_AT_ONCE).map((info) => this.#catchUp(info).catch(passDamage)),
        );
      if (this.stopped) return;
    }
    for (const name of gone) this.#seen.delete(name);
    this.mayHaveMissed = false;
  }

  async #catchUp(info: SessionInfo): Promise<void> {
    const { engine, now } = this.#host;
    const { name, epoch } = info;
    const seen = this.#seen.get(name);
    const [after, end] = [seen?.epoch === epoch ? seen.event : 0, endOf(EVENTS, info)];
    if (end <= after) return;
    const readRecent = async (count: number) => {
      const from = Math.max(after, end - count);
      const { entries = [] } = (await engine.store.read(EVENTS, name, from, end - from)) ?? {};
      return entries.filter(
        ({ arrivalMs }) => arrivalMs > now() - expiryOf(this.#settings) - this.#settings.holdMs,
      );
    };
    // Most sessions' last event is long past.
    const recent = (await readRecent(1)).length > 0 ? await readRecent(EVENTS.pageSize) : [];
    // Read last, so that no end is sent for an alert that this node has just raised again.
    const { active = [] } = (recent.length > 0 && (await infoOf(engine.store, name))) || {};
    const ends = new Map<string, AlertEvent>();
    for (const { message: event } of recent)
      if (event.type === "alert" && event.state === "cleared") ends.set(keyOf({ event }), event);
    for (const event of active) ends.delete(keyOf({ event }));
    for (const sender of this.#senders) for (const event of ends.values()) sender.enqueue(event);
    this.#sendUploaded(
      recent.filter(({ arrivalMs }) => arrivalMs > now() - this.#settings.holdMs),
      new Map(),
    );
    if (this.#seen.get(name) === seen) this.#seen.set(name, { epoch, event: end });
  }

  /** Pairs each end with its beginning, which `raised` keeps meanwhile. */
  #sendUploaded(events: LoggedEvent[], raised: Map<string, LoggedEvent>): void {
    for (const logged of events) {
      const { message: event, arrivalMs } = logged;
      if (event.type !== "alert" || this.#settings.holdMs === 0) continue;
      const key = keyOf({ event });
      const start = raised.get(key);
      raised.delete(key);
      if (event.state === "raised") raised.set(key, logged);
      else if (start?.message.type === "alert" && !event.reason) {
        const [lastedMs, tookMs] = [
          Math.max(0, event.time - start.message.time),
          arrivalMs - start.arrivalMs,
        ];
        if (tookMs === 0 || lastedMs > 2 * tookMs + UPLOAD_MARGIN_MS)
          this.#sendMissed(start.message, lastedMs).catch(this.putOff);
      }
    }
  }

  async #sendMissed(raised: AlertEvent, lastedMs: number): Promise<void> {
    // A silence begins by the server's clock and ends by the sender's, so its length says nothing.
    const info = raised.value === null ? await infoOf(this.#host.engine.store, raised.session) : undefined;
    if (info?.definition.alerts?.some(({ name, quietMs }) => name === raised.name && quietMs)) return;
    for (const sender of this.#senders) sender.enqueueMissed(raised, lastedMs);
  }
}
