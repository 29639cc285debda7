import type { Logger } from "pino";
import type { Matcher } from "../protocol/names.js";
import type { Change, Store } from "../store/store.js";
import type { Observer } from "./context.js";
import type { Sink } from "./delivery.js";
import { Feed } from "./feed.js";
import type { Limits } from "./limits.js";
import { Retention, type RetentionSettings } from "./retention.js";
import { type Rule, Sessions } from "./sessions.js";
import { Slicer } from "./slicer.js";
import { Subscriber } from "./subscriber.js";
import { within } from "./within.js";

/** How long sliced work may go on once the server is stopping. What is cut off was never acknowledged. */
const FINISH_MS = 2000;
const GIVE_UP_MS = 500;

export interface EngineOptions {
  store: Store;
  limits: Limits;
  rules: Rule[];
  retention: RetentionSettings;
  observer: Observer;
  log: Logger;
  /** Unix milliseconds. */
  now(): number;
}

/** The service without its sockets: sessions, subscribers and retention on one store. */
export class Engine {
  readonly store: Store;
  readonly limits: Limits;
  readonly feed: Feed;
  readonly sessions: Sessions;
  readonly retention: Retention;
  readonly #slicer = new Slicer();
  /** Hears of the changes that this node commits, and not of other nodes'. */
  onCommit: ((change: Change) => void) | undefined;

  constructor({ store, limits, rules, retention, observer, log, now }: EngineOptions) {
    this.store = store;
    this.limits = limits;
    this.feed = new Feed(store);
    const publish = (change: Change) => {
      this.feed.publish(change);
      this.onCommit?.(change);
    };
    this.sessions = new Sessions({ store, limits, rules, observer, now, publish, slicer: this.#slicer });
    this.retention = new Retention({ ...retention, store, sessions: this.sessions, log, now });
    this.retention.start();
    store.onRecovery(() => {
      this.sessions.recovered();
      this.feed.recovered();
    });
  }

  subscriber(sink: Sink, mayRead: Matcher): Subscriber {
    return new Subscriber({ store: this.store, feed: this.feed, limits: this.limits, sink, mayRead });
  }

  /** Commits and publishes the work in hand, and refuses more. The store stays open. */
  async stop(): Promise<void> {
    this.retention.stop();
    this.feed.close();
    const closed = this.sessions.close();
    await within(FINISH_MS, closed);
    this.#slicer.stop();
    // A store that has gone silent must not keep the sockets from being closed in time.
    await within(GIVE_UP_MS, closed);
  }
}
