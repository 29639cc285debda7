import type { IClientOptions } from "mqtt";
import { isSessionName } from "../../../protocol/names.js";
import { waitAtMost } from "../../../sessions/scheduling/timeout.js";
import type { LinkHost } from "../../host.js";
import type { BrokerConnection, Message } from "../broker/connection.js";
import { capture } from "../filters.js";
import type { MqttReport } from "../report.js";
import type { PublishSettings } from "../settings.js";
import { discoveryFilter, sessionOfDiscovery } from "./home-assistant.js";
import { Publisher } from "./publisher.js";
import { RetainedStates } from "./retained-states.js";
import { alertFilter, availabilityTopic } from "./topics.js";

const ONLINE = "online";
const OFFLINE = "offline";
/** Of the time that a stop has for publishing, alert states may take this part before the rest is sent. */
const STATES_SHARE = 1 / 3;
const ALERT_SESSION = /^\{"type":"alert","session":"([^"]+)"/;
const MAX_OWN_BYTES = 4096;

/** All that the link publishes: estimates, the states of alerts, and Home Assistant's discovery and availability. */
export class Announcer {
  readonly publisher: Publisher;
  readonly #states: RetainedStates;
  readonly #source: string;
  readonly #alertFilter: string;
  /** Both undefined without Home Assistant. */
  readonly #discoveryFilter: string | undefined;
  readonly #availability: string | undefined;
  #mayReadBack = true;
  #isClosing = false;
  /** How often it has had cause to say that it is online, since it last began to. */
  #onlineDue = 0;

  /** `source` names this deployment among others on the broker. */
  constructor({ engine, now }: LinkHost, settings: PublishSettings, source: string, report: MqttReport) {
    const publisher = new Publisher(settings, report);
    const states = new RetainedStates({ store: engine.store, settings, source, publisher, report, now });
    this.publisher = publisher;
    this.#states = states;
    this.#source = source;
    this.#alertFilter = alertFilter(settings);
    this.#discoveryFilter = settings.homeAssistant ? discoveryFilter(source) : undefined;
    this.#availability = settings.homeAssistant ? availabilityTopic(settings, source) : undefined;
    engine.onCommit((change) => {
      publisher.hear(change);
      states.hear(change);
    });
    engine.store.onRecovery(() => states.refresh());
    publisher.rejected.onExpiry = () => states.refresh();
  }

  /** What the broker is to publish if the connection breaks. */
  get will(): IClientOptions["will"] {
    const { mayRetain } = this.publisher.rejected;
    return this.#availability === undefined
      ? undefined
      : { topic: this.#availability, payload: Buffer.from(OFFLINE), qos: 0, retain: mayRetain };
  }

  /** `subscribed` are the filters of `mqtt.topics`, whose subscriptions must stay as they are. */
  opened(connection: BrokerConnection, subscribed: string[]): void {
    this.publisher.use(connection);
    this.#states.refresh();
    void this.#sayOnline();
    // A broker may disconnect a client for a subscription that it does not allow, so that is tried only once.
    if (this.#mayReadBack) void this.#readBack(connection, subscribed).catch(() => {});
  }

  /** Looks at each incoming message, for those that this deployment left on the broker. */
  see({ topic, payload, retained }: Message): void {
    if (payload.length > MAX_OWN_BYTES) return;
    // All nodes share the topic, so those that go on undo the will of one that has gone.
    if (topic === this.#availability && !retained && String(payload) === OFFLINE) void this.#sayOnline();
    if (!retained) return;
    const isUnder = (filter?: string) => filter !== undefined && capture(filter.split("/"), topic.split("/"));
    const text = String(payload);
    let session: string | undefined;
    if (isUnder(this.#discoveryFilter)) session = sessionOfDiscovery(topic);
    else if (isUnder(this.#alertFilter) && text.endsWith(`"source":"${this.#source}"}`)) {
      session = ALERT_SESSION.exec(text)?.[1];
    }
    if (session !== undefined && isSessionName(session)) this.#states.found(session, topic);
  }

  async close(withinMs: number): Promise<void> {
    const endsAt = performance.now() + withinMs;
    this.#isClosing = true;
    if (this.publisher.isConnected) await waitAtMost(withinMs * STATES_SHARE, this.#states.settled());
    this.#states.stop();
    // A broker publishes no will after an orderly end.
    if (this.#availability) void this.publisher.retain(this.#availability, OFFLINE);
    await this.publisher.close(Math.max(0, endsAt - performance.now()));
  }

  async #sayOnline(): Promise<void> {
    if (this.#availability === undefined || this.#onlineDue++ > 0) return;
    do {
      this.#onlineDue = 1;
      if (!this.#isClosing) await this.publisher.retain(this.#availability, ONLINE);
    } while (this.#onlineDue > 1);
    this.#onlineDue = 0;
  }

  /** Has the broker send the retained messages, among which are any of sessions that were deleted without a word. */
  async #readBack({ client }: BrokerConnection, subscribed: string[]): Promise<void> {
    this.#mayReadBack = false;
    const isFree = (filter?: string): filter is string =>
      filter !== undefined && !subscribed.includes(filter);
    if (isFree(this.#availability)) await client.subscribeAsync(this.#availability, { qos: 0 });
    for (const filter of [this.#alertFilter, this.#discoveryFilter].filter(isFree)) {
      await client.subscribeAsync(filter, { qos: 0 });
      await client.unsubscribeAsync(filter);
    }
    this.#mayReadBack = true;
  }
}
