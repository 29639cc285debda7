import { createHash } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { BrokerConnection, Message } from "../broker/connection.js";
import { filtersMatching } from "../filters.js";
import type { MqttReport } from "../report.js";
import { DEFAULT_SHARE_GROUP, MAX_FILTER_LENGTH } from "../settings.js";

const FIRST_RETRY_MS = 500;
const MAX_RETRY_MS = 30_000;
const RETAINED_IF_NEW = 1;
const RETAINED_NEVER = 2;
export const WITHOUT_SHARING = "give mqtt.topics to one node only, with mqtt.shareGroup: false";

/** From 1 to 2²⁸ − 1, as MQTT asks, and the same in every release, as brokers keep it. */
const idOf = (filter: string) => createHash("sha256").update(filter).digest().readUInt32BE() >>> 4 || 1;
export const shareOf = (group: string | undefined) => (group ? `$share/${group}/` : "");

/** Brings the broker's session in line with the settings, over one connection. */
export class Subscriptions {
  readonly #connection: BrokerConnection;
  readonly #group: string | undefined;
  readonly #report: MqttReport;
  #wanted = new Set<string>();
  /** Wanted, and not yet granted. */
  readonly #pending = new Set<string>();
  /** No longer wanted, and not yet ended. */
  readonly #unwanted = new Set<string>();
  readonly #refused = new Set<string>();
  /** Of the filters in the settings, and of those already found to be left over. */
  readonly #knownIds = new Set<number>();

  constructor(connection: BrokerConnection, topics: string[], group: string | undefined, report: MqttReport) {
    this.#connection = connection;
    this.#group = group;
    this.#report = report;
    this.setTopics(topics);
  }

  /** Subscribes to the topics that are new, and then ends those that are no longer among them. */
  setTopics(topics: string[]): void {
    const former = this.#wanted;
    this.#wanted = new Set(topics.map((topic) => shareOf(this.#group) + topic));
    const added = [...this.#wanted].filter((filter) => !former.has(filter));
    for (const filter of former) {
      if (this.#wanted.has(filter)) continue;
      this.#pending.delete(filter);
      this.#unwanted.add(filter);
    }
    for (const filter of added) {
      this.#pending.add(filter);
      this.#unwanted.delete(filter);
      this.#knownIds.add(idOf(filter));
    }
    if (this.#group && added.length > 0) this.#checkSharing();
    if (this.#mayAsk) for (const filter of added) void this.#subscribe(filter);
    this.#endUnwanted();
  }

  get complete(): boolean {
    return this.#pending.size === 0;
  }

  /** Whether the broker has granted or refused each filter. */
  get answered(): boolean {
    return [...this.#pending].every((filter) => this.#refused.has(filter));
  }

  /**
   * Ends a subscription left from earlier settings. A broker cannot list them, and starting a clean session
   * would lose the messages that wait in it. But a message names its subscription's id, which is a hash of one
   * of the few filters that match its topic.
   */
  prune({ topic, subscriptions }: Message): void {
    // The old filter may be all that covers a topic until the new ones are granted.
    if (!this.complete) return;
    for (const id of subscriptions) {
      if (this.#knownIds.has(id)) continue;
      this.#knownIds.add(id);
      const shares = new Set([this.#group, undefined, DEFAULT_SHARE_GROUP].map(shareOf));
      const filters = filtersMatching(topic.split("/")).filter(({ length }) => length <= MAX_FILTER_LENGTH);
      const stale = [...shares].flatMap((share) => filters.map((f) => share + f)).find((f) => idOf(f) === id);
      if (stale === undefined) continue;
      this.#connection.client.unsubscribe(stale, (error) => {
        if (!error) this.#report.info(`unsubscribed from ${stale}, which was left from an earlier run`);
      });
    }
  }

  /** Asking a broker for a shared subscription if it has none is a protocol error, for which it disconnects. */
  get #mayAsk(): boolean {
    return !this.#group || this.#connection.client.serverProperties?.sharedSubscriptionAvailable !== false;
  }

  /** As in `prune`, only once the new filters are granted. */
  #endUnwanted(): void {
    if (!this.complete || this.#unwanted.size === 0) return;
    const filters = [...this.#unwanted];
    this.#unwanted.clear();
    if (!this.#mayAsk) return;
    this.#connection.client.unsubscribe(filters, (error) => {
      if (!error) this.#report.info(`unsubscribed from ${filters.join(", ")}`);
    });
  }

  #checkSharing(): void {
    if (this.#connection.client.options.protocolVersion !== 5) {
      const doubt = "under MQTT 3.1.1 a broker may grant a shared subscription that it does not understand";
      this.#report.warn("may not share", `${doubt}. If no readings come, ${WITHOUT_SHARING}`);
    } else if (!this.#mayAsk) {
      for (const filter of this.#pending) this.#refused.add(filter);
      this.#report.warn(
        "cannot share",
        `the broker has no shared subscriptions, so no readings come: ${WITHOUT_SHARING}`,
      );
    }
  }

  async #subscribe(filter: string): Promise<void> {
    const { client } = this.#connection;
    const hasIds = client.serverProperties?.subscriptionIdentifiersAvailable !== false;
    const options = {
      qos: 1 as const,
      // Spares the broker sending our own estimates back. A shared subscription may not ask for that.
      nl: !this.#group,
      rh: this.#group ? RETAINED_NEVER : RETAINED_IF_NEW,
      properties: hasIds ? { subscriptionIdentifier: idOf(filter) } : undefined,
    };
    const isDue = () => this.#connection.isOpen && this.#pending.has(filter);
    for (let waitMs = FIRST_RETRY_MS; isDue(); waitMs = Math.min(2 * waitMs, MAX_RETRY_MS)) {
      try {
        const [{ qos }] = await client.subscribeAsync(filter, options);
        if (qos === 0)
          this.#report.warn("qos", `the broker grants only QoS 0 on ${filter}, so it may lose readings`);
        this.#pending.delete(filter);
        this.#endUnwanted();
        return;
      } catch (error) {
        if (!this.#connection.isOpen) return;
        this.#refused.add(filter);
        const sharing = this.#group ? `, and if it has no shared subscriptions, ${WITHOUT_SHARING}` : "";
        const remedy = `check this user's rights on the broker${sharing}; trying again`;
        this.#report.warn(
          `subscribe ${filter}`,
          `cannot subscribe to ${filter} (${(error as Error).message}): ${remedy}`,
        );
        await sleep(waitMs, undefined, { ref: false });
      }
    }
  }
}
