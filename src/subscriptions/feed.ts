import { isWildcard, type Matcher, matcher } from "../protocol/name-parts.js";
import { matching } from "../store/paging.js";
import type { Change, SessionInfo, Store } from "../store/store.js";

const RECONCILE_MS = 2000;
/** Reconciling rests this many times as long as it took, so that it stays a small part of the load. */
const RECONCILE_REST = 10;
const TOPICS_AT_ONCE = 64;
const MAX_CACHED_ROUTES = 200_000;

/** A change on its way to subscribers. The first to send it leaves its encoding here for the others. */
export interface News {
  change: Change;
  text: string | undefined;
  flaggedText?: string;
}

export interface Listener {
  hear(news: News): void;
  /** All the sessions that match, as the store just listed them. */
  compare(sessions: Map<string, SessionInfo>, afterOutage: boolean): void;
}

interface Topic {
  pattern: string;
  matches: Matcher;
  listeners: Set<Listener>;
  watching: Promise<() => void>;
}

/** Routes changes, this node's and other nodes', to whoever listens to a name or pattern that matches. */
export class Feed {
  readonly #store: Store;
  readonly #topics = new Map<string, Topic>();
  readonly #wildcards = new Set<Topic>();
  /** The wildcard topics of each name, so that a sample costs no matching. */
  readonly #routes = new Map<string, Topic[]>();
  /** The store takes one watch of a pattern at a time, so a new one waits for the old to end. */
  readonly #stopping = new Map<string, Promise<void>>();
  #timer: NodeJS.Timeout | undefined;
  #afterOutage = false;
  #closed = false;
  /** How many sessions the subscribers follow, added up. */
  followed = 0;

  constructor(store: Store) {
    this.#store = store;
    if (store.shared) this.#schedule(RECONCILE_MS);
  }

  /** The store is back, and writes may have landed unannounced. */
  recovered(): void {
    this.#afterOutage = true;
    this.#schedule(0);
  }

  publish(change: Change): void {
    const news = { change, text: undefined };
    const named = this.#topics.get(change.name);
    if (named) for (const listener of named.listeners) listener.hear(news);
    if (this.#wildcards.size === 0) return;
    for (const topic of this.#route(change.name)) for (const listener of topic.listeners) listener.hear(news);
  }

  /** The listener hears of this node's changes at once, and of other nodes' once the promise resolves. */
  async listen(pattern: string, listener: Listener): Promise<void> {
    const topic = this.#topics.get(pattern) ?? this.#open(pattern);
    topic.listeners.add(listener);
    await topic.watching;
  }

  leave(pattern: string, listener: Listener): void {
    const topic = this.#topics.get(pattern);
    if (!topic?.listeners.delete(listener) || topic.listeners.size > 0) return;
    this.#topics.delete(pattern);
    if (this.#wildcards.delete(topic)) this.#routes.clear();
    const stopped = topic.watching.then((stop) => stop(), ignore);
    this.#stopping.set(pattern, stopped);
    void stopped.then(() => this.#stopping.get(pattern) === stopped && this.#stopping.delete(pattern));
  }

  close(): void {
    this.#closed = true;
    clearTimeout(this.#timer);
  }

  #open(pattern: string): Topic {
    const listeners = new Set<Listener>();
    const relay = (change: Change) => {
      const news = { change, text: undefined };
      for (const listener of listeners) listener.hear(news);
    };
    const watching = Promise.resolve(this.#stopping.get(pattern)).then(() =>
      this.#store.watch(pattern, relay),
    );
    const topic = { pattern, matches: matcher(pattern), listeners, watching };
    this.#topics.set(pattern, topic);
    if (isWildcard(pattern)) {
      this.#wildcards.add(topic);
      this.#routes.clear();
    }
    return topic;
  }

  #route(name: string): Topic[] {
    let topics = this.#routes.get(name);
    if (!topics) {
      if (this.#routes.size >= MAX_CACHED_ROUTES) this.#routes.clear();
      topics = [...this.#wildcards].filter(({ matches }) => matches(name));
      this.#routes.set(name, topics);
    }
    return topics;
  }

  #schedule(delayMs: number): void {
    clearTimeout(this.#timer);
    if (!this.#closed) this.#timer = setTimeout(() => this.#reconcile(), delayMs).unref();
  }

  /** A lost message shows as a jump in seq only if another follows it. This finds the last one. */
  async #reconcile(): Promise<void> {
    const start = performance.now();
    const afterOutage = this.#afterOutage;
    this.#afterOutage = false;
    try {
      for (const topics = [...this.#topics.values()]; topics.length > 0; ) {
        await Promise.all(topics.splice(0, TOPICS_AT_ONCE).map((topic) => this.#compare(topic, afterOutage)));
      }
    } catch {
      // The store is away, and says so itself.
      this.#afterOutage = true;
    }
    const restMs = this.#afterOutage ? 0 : RECONCILE_REST * (performance.now() - start);
    if (this.#store.shared || this.#afterOutage) this.#schedule(Math.max(RECONCILE_MS, restMs));
  }

  async #compare({ pattern, listeners }: Topic, afterOutage: boolean): Promise<void> {
    const sessions = new Map<string, SessionInfo>();
    for await (const page of matching(this.#store, pattern))
      for (const info of page) sessions.set(info.name, info);
    for (const listener of listeners) listener.compare(sessions, afterOutage);
  }
}

const ignore = () => {};
