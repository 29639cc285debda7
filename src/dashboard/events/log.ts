import type { AlertEvent, Client, HistoryEvent, ResetEvent, SessionView } from "../../client/index.js";
import type { Past } from "../trace.js";
import { type Change, changesOf } from "./changes.js";

const RETRY_MS = 2000;
/** However far back the chart goes, the page holds no more of a session's events. */
const MAX_EVENTS = 10_000;

/** One time that an alert was raised. */
export interface Episode {
  raised: AlertEvent;
  cleared?: AlertEvent;
}

/** A session's latest events, from its history and then live. */
export class EventLog implements Past {
  readonly #client: Client;
  readonly #view: () => SessionView;
  readonly #changed: () => void;
  readonly #byNumber = new Map<number, HistoryEvent>();
  #epoch = "";
  #capacity = 0;
  #hasOlder = false;
  #firstLoad: Promise<void> | undefined;
  /** False until the history has been read, and so while a reset may be unknown. */
  loaded = false;
  /** The oldest first. */
  events: HistoryEvent[] = [];
  episodes: Episode[] = [];
  resets = new Map<number, ResetEvent["reason"]>();
  #changes: { of: SessionView | undefined; list: Change[] } = { of: undefined, list: [] };

  constructor(client: Client, view: () => SessionView, changed: () => void) {
    this.#client = client;
    this.#view = view;
    this.#changed = changed;
  }

  /** The raised event of each alert that is active. */
  get active(): AlertEvent[] {
    return this.episodes.flatMap(({ raised, cleared }) => (cleared ? [] : [raised]));
  }

  get changes(): Change[] {
    const view = this.#view();
    if (this.#changes.of !== view)
      this.#changes = { of: view, list: changesOf(this.events, view.definition) };
    return this.#changes.list;
  }

  get knownAfterSeq(): number {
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
        const events = await this.#client.events(this.#view().session, {
          last: this.#capacity,
          actions: true,
        });
        this.loaded = !signal.aborted || this.loaded;
        this.#hasOlder = events.length >= this.#capacity;
        this.#add(events);
      } catch {
        // The readout says that it is loading, or why the session is out of reach.
        setTimeout(load, RETRY_MS);
      }
    };
    const subscription = this.#client.subscribe(
      this.#view().session,
      (event) => {
        if (event.type !== "event_gap" && event.type !== "deleted") return this.#add([event]);
        this.#byNumber.clear();
        this.#add(event.type === "event_gap" ? event.active : []);
        if (event.type === "event_gap") void load();
      },
      { alerts: "only", actions: true, onError },
    );
    this.#firstLoad = subscription.ready.then(load, onError);
    signal.addEventListener("abort", () => subscription.close());
  }

  /** Reads older events, until the oldest that it has is old enough. */
  async reach(isOldEnough: (event: HistoryEvent) => boolean): Promise<void> {
    await this.#firstLoad;
    while (
      this.#hasOlder &&
      !this.events.slice(-this.#capacity, 1 - this.#capacity).some(isOldEnough) &&
      this.#capacity < MAX_EVENTS
    ) {
      const last = Math.min(MAX_EVENTS, 3 * this.#capacity);
      const events = await this.#client.events(this.#view().session, { last, actions: true });
      this.#capacity = Math.max(this.#capacity, last);
      this.#hasOlder = events.length >= last;
      this.#add(events);
    }
  }

  #add(events: HistoryEvent[]): void {
    for (const event of events) {
      if (event.epoch !== this.#epoch) this.#byNumber.clear();
      this.#epoch = event.epoch;
      this.#byNumber.set(event.event, event);
    }
    this.events = [...this.#byNumber.values()].sort((a, b) => a.event - b.event);
    this.#changes.of = undefined;
    this.episodes = episodesOf(this.events);
    this.resets = new Map(
      this.events.flatMap((one) => (one.type === "reset" ? [[one.seq, one.reason]] : [])),
    );
    const active = new Set<HistoryEvent>(this.active);
    for (const old of this.events.slice(0, -this.#capacity)) {
      if (!active.has(old)) this.#byNumber.delete(old.event);
      this.#hasOlder = true;
    }
    this.#changed();
  }
}

export function episodesOf(events: HistoryEvent[]): Episode[] {
  const episodes: Episode[] = [];
  const open = new Map<string, Episode>();
  for (const event of events) {
    if (event.type !== "alert") continue;
    const episode = open.get(event.name);
    if (event.state === "raised") {
      episodes.push({ raised: event });
      open.set(event.name, episodes[episodes.length - 1]);
    } else if (episode) episode.cleared ??= event;
  }
  return episodes;
}
