import { isDeepStrictEqual } from "node:util";
import type { Logger } from "pino";
import { Deriver } from "../derived/deriver.js";
import type { DeriveSettings } from "../derived/rules.js";
import { Devices } from "../devices/devices.js";
import { Summariser } from "../history/summariser.js";
import type { Limits } from "../protocol/limits.js";
import type { Matcher } from "../protocol/name-parts.js";
import type { RetentionSettings } from "../protocol/retention.js";
import type { Observer } from "../sessions/context.js";
import { Retention } from "../sessions/retention.js";
import { Slicer } from "../sessions/scheduling/slicer.js";
import { waitAtMost } from "../sessions/scheduling/timeout.js";
import { type Rule, Sessions } from "../sessions/sessions.js";
import { DueWatch } from "../sessions/time/due-watch.js";
import type { Change, Store } from "../store/store.js";
import type { Sink } from "../subscriptions/delivery.js";
import { Feed } from "../subscriptions/feed.js";
import { Subscriber } from "../subscriptions/subscriber.js";

/** How long sliced work may go on once the server is stopping. What is cut off was never acknowledged. */
const FINISH_MS = 2000;
const GIVE_UP_MS = 500;

export interface EngineOptions {
  store: Store;
  limits: Limits;
  rules: Rule[];
  derive: DeriveSettings;
  retention: RetentionSettings;
  observer: Observer;
  log: Logger;
  /** Unix milliseconds. */
  now(): number;
}

/** The service without its sockets: sessions, subscribers, retention and the watch for what falls due, on one store. */
export class Engine {
  readonly store: Store;
  readonly limits: Limits;
  readonly feed: Feed;
  readonly sessions: Sessions;
  readonly devices: Devices;
  readonly retention: Retention;
  readonly dueWatch: DueWatch;
  readonly deriver: Deriver;
  readonly #summariser: Summariser;
  readonly #slicer = new Slicer();
  readonly #commitListeners: ((change: Change) => void)[] = [];
  #derive: DeriveSettings;

  constructor({ store, limits, rules, derive, retention, observer, log, now }: EngineOptions) {
    this.store = store;
    this.limits = limits;
    this.feed = new Feed(store);
    const publish = (change: Change) => {
      this.feed.publish(change);
      if (change.kind === "deleted") this.deriver.deleted(change.name);
      for (const listener of this.#commitListeners) listener(change);
    };
    const summariser = new Summariser(store, log);
    this.#summariser = summariser;
    const devices = new Devices({ store, log, now, sessions: () => this.sessions });
    this.devices = devices;
    this.sessions = new Sessions({
      devices,
      store,
      limits,
      rules,
      observer,
      log,
      now,
      publish,
      summariser,
      slicer: this.#slicer,
    });
    this.retention = new Retention({
      settings: retention,
      summariser,
      store,
      sessions: this.sessions,
      log,
      now,
    });
    this.retention.start();
    this.dueWatch = new DueWatch({ store, sessions: this.sessions, log, now });
    this.dueWatch.start();
    this.deriver = new Deriver({ store, sessions: this.sessions, limits, log, now });
    this.#derive = derive;
    this.deriver.setRules(derive);
    this.deriver.start();
    store.onRecovery(() => {
      devices.recovered();
      summariser.forgetRequests();
      this.sessions.recovered();
      this.feed.recovered();
      this.deriver.recovered();
    });
  }

  /** Takes rules and formulas that have been checked. Limits and retention are read at each use. */
  reload({ rules, derive }: Pick<EngineOptions, "rules" | "derive">): void {
    this.sessions.setRules(rules);
    // New formulas start every derivation again from the store.
    if (!isDeepStrictEqual(derive, this.#derive)) this.deriver.setRules(derive);
    this.#derive = derive;
  }

  /** Calls the listener with each change that this node commits. Other nodes' changes are not included. */
  onCommit(listener: (change: Change) => void): void {
    this.#commitListeners.push(listener);
  }

  subscriber(sink: Sink, mayRead: Matcher): Subscriber {
    return new Subscriber({ store: this.store, feed: this.feed, limits: this.limits, sink, mayRead });
  }

  /** Commits and publishes the work in hand, and refuses more. The store stays open. */
  async stop(): Promise<void> {
    this.retention.stop();
    this.dueWatch.stop();
    this.deriver.stop();
    this.feed.close();
    const closed = Promise.all([this.sessions.close(), this.#summariser.stop()]);
    await waitAtMost(FINISH_MS, closed);
    this.#slicer.stop();
    // A store that has gone silent must not keep the sockets from being closed in time.
    await waitAtMost(GIVE_UP_MS, closed);
  }
}
