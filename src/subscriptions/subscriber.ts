import type { AlertEvent } from "../protocol/events.js";
import { enforce, type Limits, pastLimit } from "../protocol/limits.js";
import { isWildcard, type Matcher, matcher } from "../protocol/name-parts.js";
import type { Position, RequestOf } from "../protocol/requests.js";
import { matching } from "../store/paging.js";
import type { SessionInfo, Store } from "../store/store.js";
import type { Delivery, DeliveryOptions, Sink } from "./delivery.js";
import { EstimateDelivery } from "./estimate-delivery.js";
import { EventDelivery } from "./event-delivery.js";
import { raisedEvents } from "./event-history.js";
import type { Feed, Listener, News } from "./feed.js";

/** A new subscriber gets this many active alerts at once, and the rest as fast as its socket drains. */
const ALERTS_AT_ONCE = 200;

export type SubscribeOptions = Omit<RequestOf<"subscribe">, "type" | "id">;

export interface SubscriberOptions {
  store: Store;
  feed: Feed;
  limits: Limits;
  sink: Sink;
  mayRead: Matcher;
}

const resumeOf = ({ resume }: SubscribeOptions, name: string) =>
  resume && Object.hasOwn(resume, name) ? resume[name] : undefined;

class Subscription implements Listener {
  readonly pattern: string;
  readonly matches: Matcher;
  readonly deliveries: Delivery[];
  readonly flags: boolean;
  readonly #intervalMs: number;
  /** Sessions that changed while the subscription was being set up. Undefined once it is live. */
  changed: Set<string> | undefined = new Set();

  constructor(deliveries: Delivery[], { session, intervalMs = 0, flags = false }: SubscribeOptions) {
    this.pattern = session;
    this.matches = matcher(session);
    this.deliveries = deliveries;
    this.flags = flags;
    this.#intervalMs = intervalMs;
  }

  hear(news: News): void {
    if (this.changed) this.changed.add(news.change.name);
    else for (const delivery of this.deliveries) delivery.hear(news, this.#intervalMs);
  }

  compare(sessions: Map<string, SessionInfo>, afterOutage: boolean): void {
    if (this.changed) return;
    for (const delivery of this.deliveries) {
      for (const info of sessions.values()) delivery.compare(info, afterOutage);
      for (const name of this.followed(delivery)) if (!sessions.has(name)) delivery.catchUp(name);
    }
  }

  followed({ cursors }: Delivery): string[] {
    if (isWildcard(this.pattern)) return [...cursors.keys()].filter(this.matches);
    return cursors.has(this.pattern) ? [this.pattern] : [];
  }
}

/** One peer's subscriptions. Callers make one call at a time. */
export class Subscriber {
  readonly #options: SubscriberOptions;
  readonly #estimates: EstimateDelivery;
  readonly #events: EventDelivery;
  readonly #names = new Map<string, Subscription>();
  readonly #patterns = new Map<string, Subscription>();
  #everWantedFlags = false;
  #closed = false;

  constructor(options: SubscriberOptions) {
    this.#options = options;
    const send: DeliveryOptions["send"] = (message) => {
      this.#estimates.gathered.flush(message.session);
      options.sink.send(JSON.stringify(message));
    };
    const wantsEstimates = (name: string) => this.#wants(name, this.#estimates);
    this.#estimates = new EstimateDelivery({ ...options, send, wants: wantsEstimates }, (name) =>
      this.#wantsFlags(name),
    );
    this.#events = new EventDelivery({
      ...options,
      wants: (name) => this.#wants(name, this.#events),
      // A subscriber to both hears of a deletion once, with its estimates.
      send: (message) => (message.type === "deleted" && wantsEstimates(message.session)) || send(message),
    });
  }

  /** Calls `confirm` just before the first delivery, with the position after which each session's starts. */
  async subscribe(
    options: SubscribeOptions,
    confirm: (starts: Map<string, Position>) => void,
  ): Promise<void> {
    const { feed } = this.#options;
    const pattern = options.session;
    this.#enforceCounts(pattern);
    const { alerts } = options;
    const deliveries = [...(alerts === "only" ? [] : [this.#estimates]), ...(alerts ? [this.#events] : [])];
    const subscription = new Subscription(deliveries, options);
    let sessions: SessionInfo[];
    let pending: Map<string, AlertEvent[]>;
    try {
      // Listening comes before listing, so that no change falls between the two.
      await feed.listen(pattern, subscription);
      sessions = await this.#list(options, deliveries);
      pending = await this.#pendingOf(alerts ? sessions : [], options);
    } catch (error) {
      feed.leave(pattern, subscription);
      throw error;
    }
    if (this.#closed) return feed.leave(pattern, subscription);
    // A reload may have narrowed the token meanwhile.
    sessions = sessions.filter(({ name }) => this.#options.mayRead(name));

    this.#everWantedFlags ||= subscription.flags;
    const replaced = this.#kindOf(pattern).get(pattern);
    // This is how the client of release 0.2.0 asks again for an event that it has skipped. No other says `positions: false`.
    if (replaced && alerts && options.resume && options.positions === false) this.#events.skipsActions = true;
    this.#kindOf(pattern).set(pattern, subscription);
    if (replaced) this.#leave(replaced);
    this.#estimates.gathered.flushAll();
    confirm(this.#start(subscription, options, sessions, pending));
    let alertsSent = 0;
    for (const info of sessions) {
      const { name, epoch, seq, event = 0 } = info;
      // Now, and not in its turn to catch up: by then new samples could have hidden that the store went back.
      const resumed = resumeOf(options, name);
      if (resumed?.epoch === epoch) {
        if (alerts !== "only" && resumed.seq > seq) this.#estimates.gap(name, info, "rewound");
        if (alerts && (resumed.event ?? 0) > event) this.#events.gap(name, info, "rewound", info);
      }
      if (!pending.has(name)) continue;
      if (alertsSent < ALERTS_AT_ONCE) alertsSent += this.#events.sendPending(name);
      else this.#events.catchUp(name);
    }
  }

  unsubscribe(pattern: string): void {
    const subscription = this.#kindOf(pattern).get(pattern);
    if (!subscription) return;
    this.#kindOf(pattern).delete(pattern);
    this.#leave(subscription);
  }

  /** Stops following what `mayRead` no longer allows, and gives the subscriptions by name that this ends. */
  dropForbidden(): string[] {
    const { mayRead } = this.#options;
    this.#estimates.gathered.flushAll();
    const ended = [...this.#names.keys()].filter((name) => !mayRead(name));
    for (const name of ended) this.unsubscribe(name);
    for (const delivery of [this.#estimates, this.#events]) {
      for (const name of [...delivery.cursors.keys()]) if (!mayRead(name)) delivery.forget(name);
    }
    return ended;
  }

  close(): void {
    this.#closed = true;
    this.#estimates.gathered.flushAll();
    for (const pattern of [...this.#names.keys(), ...this.#patterns.keys()]) this.unsubscribe(pattern);
  }

  #kindOf(pattern: string): Map<string, Subscription> {
    return isWildcard(pattern) ? this.#patterns : this.#names;
  }

  /** Drops the cursors that only this subscription needed. */
  #leave(subscription: Subscription): void {
    this.#options.feed.leave(subscription.pattern, subscription);
    for (const delivery of subscription.deliveries) {
      for (const name of subscription.followed(delivery))
        if (!this.#wants(name, delivery)) delivery.forget(name);
    }
  }

  #wants(name: string, delivery: Delivery): boolean {
    if (this.#closed || !this.#options.mayRead(name)) return false;
    if (this.#names.get(name)?.deliveries.includes(delivery)) return true;
    return [...this.#patterns.values()].some(
      ({ matches, deliveries }) => deliveries.includes(delivery) && matches(name),
    );
  }

  #wantsFlags(name: string): boolean {
    if (!this.#everWantedFlags) return false;
    return (
      this.#names.get(name)?.flags ||
      [...this.#patterns.values()].some(({ flags, matches }) => flags && matches(name))
    );
  }

  #enforceCounts(pattern: string): void {
    if (this.#kindOf(pattern).has(pattern)) return;
    const { limits } = this.#options;
    const [all, patterns] = [this.#names.size + this.#patterns.size + 1, this.#patterns.size + 1];
    enforce(limits, "maxSubscriptions", all, `this socket would have ${all} subscriptions`);
    if (isWildcard(pattern))
      enforce(limits, "maxPatterns", patterns, `this socket would have ${patterns} patterns`);
  }

  async #list(
    { session: pattern, resume = {} }: SubscribeOptions,
    deliveries: Delivery[],
  ): Promise<SessionInfo[]> {
    const { store, feed, limits, mayRead } = this.#options;
    const sessions: SessionInfo[] = [];
    for await (const page of matching(store, pattern))
      sessions.push(...page.filter(({ name }) => mayRead(name)));
    const names = new Set([
      ...sessions.map(({ name }) => name),
      ...Object.keys(resume).filter(matcher(pattern)),
    ]);
    let { followed } = feed;
    for (const { cursors } of deliveries) followed += [...names].filter((name) => !cursors.has(name)).length;
    if (followed > limits.maxFollowed) {
      throw pastLimit(limits, "maxFollowed", `subscribers would follow ${followed} sessions in all`, true);
    }
    return sessions;
  }

  /** For each session that has any, the `raised` events that go first: its active alerts, or those that a resume lacks. */
  async #pendingOf(sessions: SessionInfo[], options: SubscribeOptions): Promise<Map<string, AlertEvent[]>> {
    const pending = new Map<string, AlertEvent[]>();
    for (const info of sessions) {
      const resumed = resumeOf(options, info.name);
      if (resumed && resumed.epoch !== info.epoch) continue;
      if (resumed?.pending)
        pending.set(info.name, await raisedEvents(this.#options.store, info, resumed.pending));
      if (resumed?.event === undefined && info.active) pending.set(info.name, info.active);
    }
    return pending;
  }

  /** Sets the cursors. Catching up sends nothing before the next turn, so the confirmation goes first. */
  #start(
    subscription: Subscription,
    options: SubscribeOptions,
    sessions: SessionInfo[],
    pending: Map<string, AlertEvent[]>,
  ) {
    const { alerts } = options;
    const starts = new Map<string, Position>();
    for (const info of sessions) {
      const { name, epoch, seq } = info;
      const resumed = resumeOf(options, name);
      const start: Position =
        alerts === "only" ? { epoch: resumed?.epoch ?? epoch, seq } : this.#startSession(info, options);
      starts.set(name, start);
      if (!alerts) continue;
      const owed = pending.get(name) ?? [];
      start.event = resumed?.event ?? (start.epoch === epoch ? (info.event ?? 0) : 0);
      if (owed.length > 0) start.pending = owed.map(({ event }) => event);
      this.#events.start(name, { epoch: start.epoch, last: start.event }, owed, info);
    }
    for (const [name, { epoch, seq, event = 0 }] of Object.entries(options.resume ?? {})) {
      // Deleted while the subscriber was away.
      if (starts.has(name) || !subscription.matches(name) || !this.#options.mayRead(name)) continue;
      if (alerts) this.#events.start(name, { epoch, last: event });
      if (alerts === "only") continue;
      if (!this.#estimates.cursors.has(name)) this.#estimates.follow(name, epoch, seq);
      this.#estimates.catchUp(name);
    }
    for (const name of subscription.changed ?? [])
      for (const delivery of subscription.deliveries) delivery.catchUp(name);
    subscription.changed = undefined;
    return starts;
  }

  /** Gives the position after which this subscription's delivery of the session starts. */
  #startSession({ name, epoch, seq, trimmed }: SessionInfo, options: SubscribeOptions): Position {
    const { last = 0 } = options;
    const estimates = this.#estimates;
    const cursor = estimates.cursors.get(name);
    const resumed = resumeOf(options, name);
    if (!resumed && !last) {
      if (!cursor) estimates.follow(name, epoch, seq);
      return { epoch, seq: cursor?.epoch === epoch ? Math.max(seq, cursor.last) : seq };
    }
    const start = resumed ?? { epoch, seq: last === "all" ? 0 : Math.max(trimmed, seq - last) };
    // Another subscription's cursor is moved back to the history asked for, and never forward.
    const movesBack = cursor?.epoch === start.epoch ? start.seq < cursor.last : resumed !== undefined;
    if (!cursor || movesBack) estimates.follow(name, start.epoch, start.seq);
    if (start.epoch !== epoch || start.seq !== seq) estimates.catchUp(name);
    return { epoch: start.epoch, seq: start.seq };
  }
}
