import type { AlertEvent, Client, ResetEvent, SessionEvent } from "../../client/index.js";
import type { Change, Past } from "../trace.js";

const RETRY_MS = 2000;
/** However far back the chart goes, the page holds no more of a session's events. */
const MAX_EVENTS = 20_000;

/** One time that an alert was raised. */
export interface Episode {
  raised: AlertEvent;
  cleared?: AlertEvent;
}

/** A session's latest events, from its history and then live. */
export class EventLog implements Past {
  readonly #client: Client;
  readonly #session: string;
  readonly #changed: () => void;
  readonly #byNumber = new Map<number, SessionEvent>();
  #epoch = "";
  #capacity = 0;
  #hasOlder = false;
  /** False until the history has been read, and so while a reset may be unknown. */
  loaded = false;
  /** The oldest first. */
  events: SessionEvent[] = [];
  episodes: Episode[] = [];
  resets = new Map<number, ResetEvent["reason"]>();
  changes: Change[] = [];

  constructor(client: Client, session: string, changed: () => void) {
    this.#client = client;
    this.#session = session;
    this.#changed = changed;
  }

  /** The raised event of each alert that is active. */
  get active(): AlertEvent[] {
    return this.episodes.flatMap(({ raised, cleared }) => (cleared ? [] : [raised]));
  }

  get knownFromSeq(): number {
    return this.#hasOlder ? (this.events.at(-this.#capacity)?.seq ?? 0) : 0;
  }

  /** Subscribes first and reads the history after, so that no event falls between the two. */
  follow(capacity: number, onError: (error: unknown) => void, signal: AbortSignal): void {
    this.#capacity = capacity;
    this.#byNumber.clear();
    this.loaded = false;
    const load = async () => {
      if (signal.aborted) return;
      try {
        const events = await this.#client.events(this.#session, { last: this.#capacity });
        this.loaded = !signal.aborted || this.loaded;
        this.#hasOlder = events.length >= this.#capacity;
        this.#add(events);
      } catch {
        // The readout says that it is loading, or why the session is out of reach.
        setTimeout(load, RETRY_MS);
      }
    };
    const subscription = this.#client.subscribe(
      this.#session,
      (event) => {
        if (event.type !== "event_gap" && event.type !== "deleted") return this.#add([event]);
        this.#byNumber.clear();
        this.#add(event.type === "event_gap" ? event.active : []);
        if (event.type === "event_gap") void load();
      },
      { alerts: "only", onError },
    );
    subscription.ready.then(load, onError);
    signal.addEventListener("abort", () => subscription.close());
  }

  /** Reads older events, until it has those of the samples from this seq on. */
  async reach(seq: number): Promise<void> {
    while (this.knownFromSeq > seq && this.#capacity < MAX_EVENTS) {
      const last = Math.min(MAX_EVENTS, 3 * this.#capacity);
      const events = await this.#client.events(this.#session, { last });
      this.#capacity = Math.max(this.#capacity, last);
      this.#hasOlder = events.length >= last;
      this.#add(events);
    }
  }

  #add(events: SessionEvent[]): void {
    for (const event of events) {
      if (event.epoch !== this.#epoch) this.#byNumber.clear();
      this.#epoch = event.epoch;
      this.#byNumber.set(event.event, event);
    }
    this.events = [...this.#byNumber.values()].sort((a, b) => a.event - b.event);
    this.episodes = episodesOf(this.events);
    this.resets = new Map(
      this.events.flatMap((one) => (one.type === "reset" ? [[one.seq, one.reason]] : [])),
    );
    const active = new Set<SessionEvent>(this.active);
    for (const old of this.events.slice(0, -this.#capacity)) {
      if (!active.has(old)) this.#byNumber.delete(old.event);
      this.#hasOlder = true;
    }
    this.#changed();
  }
}

export function episodesOf(events: SessionEvent[]): Episode[] {
  const episodes: Episode[] = [];
  const open = new Map<string, Episode>();
  for (const event of events) {
    if (event.type !== "alert") continue;
    const key = `${event.session} ${event.name}`;
    const episode = open.get(key);
    if (event.state === "raised") {
      episodes.push({ raised: event });
      open.set(key, episodes[episodes.length - 1]);
    } else if (episode) episode.cleared ??= event;
  }
  return episodes;
}
