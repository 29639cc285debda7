import { type Matcher, matcher } from "../protocol/name-parts.js";
import { type Answer, type AnyEvent, fieldsOf } from "./connection.js";
import { type AlertsMode, Cursors, type Positions } from "./cursors.js";
import { errorFrom, type Fault, type SteadylineError } from "./errors.js";
import { type LaneContext, tooLarge } from "./lane.js";
import { retryDelayMs } from "./options.js";

export interface FeedOptions {
  /** First deliver this many recent estimates of each session, or all that are kept. */
  last?: number | "all";
  /** The last estimate, and the last event, already seen of each session. For those it overrides `last`. */
  resume?: Positions;
  /** Lets the server gather live estimates for up to this long. Nothing is dropped. */
  intervalMs?: number;
  /** Gives estimates the column `flag`. */
  flags?: boolean;
}

export interface AlertsOption<Mode extends AlertsMode = AlertsMode, Actions extends boolean = boolean> {
  /** Also deliver alert and reset events, or `"only"` those. Each active alert's `raised` event comes first. */
  alerts?: Mode;
  /** With `alerts`: also deliver what people do, such as acknowledging or pausing. */
  actions?: Actions;
}

export interface FeedSink {
  subscribed(): void;
  event(event: AnyEvent): void;
  /** The feed is over: refused, or with no error closed. */
  end(error?: SteadylineError): void;
}

/** The most that a subscribe takes besides its `resume`. */
const ENVELOPE_BYTES = 256;

/** One subscription's dealings with the server: subscribing, resuming and pausing. */
class Feed {
  readonly #feeds: Feeds;
  readonly #cursors: Cursors;
  #last: FeedOptions["last"];
  #resumeBytes: number;
  /** Whether the socket's frames apply: the server has confirmed this feed since it last stopped. */
  #live = false;
  #wasEverLive = false;
  #asking = false;
  #failures = 0;
  #timer: ReturnType<typeof setTimeout> | undefined;
  /** Counts stops, to know an answer that comes too late. */
  #round = 0;
  wanted = true;
  readonly matches: Matcher;

  constructor(
    readonly pattern: string,
    readonly options: FeedOptions & AlertsOption,
    readonly sink: FeedSink,
    feeds: Feeds,
  ) {
    this.#feeds = feeds;
    this.matches = matcher(pattern);
    const start = Object.entries(options.resume ?? {}).filter(([name]) => this.matches(name));
    this.#cursors = new Cursors(start, options.alerts ?? false, options.flags ?? false, (event) => {
      if (event.type !== "action" || options.actions) sink.event(event);
    });
    this.#last = options.alerts === "only" ? undefined : options.last;
    this.#resumeBytes = feeds.context.settings.maxFrameBytes - ENVELOPE_BYTES;
  }

  take(event: AnyEvent): void {
    if (!this.#live) return;
    this.#cursors.take(event);
    this.sync();
  }

  stop(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#live = this.#asking = false;
    this.#round++;
  }

  /**
   * A `resume` too large for a frame goes in parts. The first then leaves out `last: "all"`, which would
   * replay every session that it does not name, and new sessions are found from its `positions` instead.
   */
  sync(): void {
    const { connection } = this.#feeds.context;
    if (this.#live && !this.#cursors.anyBehind) return;
    if (!this.wanted || !connection.connected || this.#asking || this.#timer !== undefined) return;
    const first = !this.#live;
    if (first) this.#cursors.fallBehind();
    const { resume, whole } = this.#cursors.nextResume(this.#resumeBytes);
    const last = first && (whole || this.#last !== "all") ? this.#last : undefined;
    const message = { ...this.#feeds.requestFor(this.pattern), last, resume, positions: first || undefined };
    const round = this.#round;
    this.#asking = true;
    connection.request(fieldsOf(message), (answer) => {
      if (round === this.#round) this.#answered(answer, resume);
    });
  }

  #answered(answer: Answer, resume: Positions): void {
    this.#asking = false;
    if (answer.type === "subscribed") {
      const fromStart = { estimates: this.#last === "all", events: this.#wasEverLive };
      if (this.options.alerts !== "only") this.#last = "all";
      this.#live = this.#wasEverLive = true;
      this.#failures = 0;
      this.#cursors.resumed(resume);
      if (answer.positions) this.#cursors.adopt(answer.positions, fromStart);
      this.sink.subscribed();
      this.sync();
    } else if (answer.type === "too-large") {
      this.#resumeBytes = answer.bytes / 2;
      if (Object.keys(resume).length <= 1) this.#refused(tooLarge(answer.bytes));
    } else if (answer.type === "error") {
      this.#refused(answer);
    }
  }

  #refused(fault: Fault): void {
    const { settings, onRetry } = this.#feeds.context;
    const error = errorFrom(fault, { session: this.pattern });
    if (!fault.retryable) {
      this.#feeds.remove(this, error);
      return;
    }
    const retry = () => {
      this.#timer = undefined;
      this.sync();
    };
    this.#timer = setTimeout(retry, retryDelayMs(settings, this.#failures++));
    onRetry(error);
  }
}

export type { Feed };

/** The subscriptions of one client. The server knows them by their text, which several may share. */
export class Feeds {
  readonly #byName = new Map<string, Set<Feed>>();
  readonly #byWildcard = new Map<string, Set<Feed>>();

  constructor(readonly context: LaneContext) {}

  add(pattern: string, options: FeedOptions & AlertsOption, sink: FeedSink): Feed {
    const feed = new Feed(pattern, options, sink, this);
    const index = this.#indexOf(pattern);
    index.set(pattern, (index.get(pattern) ?? new Set<Feed>()).add(feed));
    feed.sync();
    return feed;
  }

  remove(feed: Feed, error?: SteadylineError): void {
    const index = this.#indexOf(feed.pattern);
    const sharing = index.get(feed.pattern);
    if (!sharing?.delete(feed)) return;
    if (sharing.size === 0) index.delete(feed.pattern);
    this.pause(feed);
    feed.sink.end(error);
  }

  pause(feed: Feed): void {
    if (!feed.wanted) return;
    const { alerts } = this.requestFor(feed.pattern);
    feed.wanted = false;
    feed.stop();
    const { connection } = this.context;
    if (!connection.connected) return;
    const narrower = this.requestFor(feed.pattern);
    if (this.#wanting(feed.pattern).length === 0) {
      connection.request(fieldsOf({ type: "unsubscribe", session: feed.pattern }), () => {});
    } else if (narrower.alerts !== alerts) connection.request(fieldsOf(narrower), () => {});
  }

  unpause(feed: Feed): void {
    feed.wanted = this.#indexOf(feed.pattern).get(feed.pattern)?.has(feed) ?? false;
    feed.sync();
  }

  /** A subscribe for all that the feeds of this pattern want between them. */
  requestFor(pattern: string) {
    const wishes = this.#wanting(pattern).map(({ options }) => options);
    const intervalMs = Math.min(...wishes.map((wish) => wish.intervalMs ?? 0));
    const isOnly = wishes.every((wish) => wish.alerts === "only");
    // Left out unless they are wanted, since an older server refuses these fields.
    const alerts = isOnly ? "only" : wishes.some((wish) => wish.alerts) || undefined;
    const flags = wishes.some((wish) => wish.flags) || undefined;
    return { type: "subscribe", session: pattern, intervalMs, alerts, flags };
  }

  deliver(event: AnyEvent): void {
    for (const feed of this.#byName.get(event.session) ?? []) feed.take(event);
    for (const feeds of this.#byWildcard.values())
      for (const feed of feeds) if (feed.matches(event.session)) feed.take(event);
  }

  all(): Feed[] {
    return [...this.#byName.values(), ...this.#byWildcard.values()].flatMap((feeds) => [...feeds]);
  }

  #wanting(pattern: string): Feed[] {
    return [...(this.#indexOf(pattern).get(pattern) ?? [])].filter(({ wanted }) => wanted);
  }

  #indexOf(pattern: string): Map<string, Set<Feed>> {
    return pattern.includes("*") ? this.#byWildcard : this.#byName;
  }
}
