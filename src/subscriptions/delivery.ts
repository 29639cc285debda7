import { setTimeout as sleep } from "node:timers/promises";
import type { Gap, ServerMessage } from "../protocol/replies.js";
import { cutAll, endOf, trimmedOf } from "../store/logs.js";
import { infoOf } from "../store/paging.js";
import { type Extent, type Log, passDamage, type SessionInfo, type Store } from "../store/store.js";
import type { Feed, News } from "./feed.js";

const RETRY_MS = 250;

/** Where a subscriber's messages go. */
export interface Sink {
  send(text: string): void;
  /** Resolves in a later turn of the event loop, once the peer has read most of what was sent. */
  drained(): Promise<void>;
}

/** How far a subscriber has got in one log of a session. */
export interface Cursor {
  epoch: string;
  /** The number of the last item that was sent, or passed over as older than the subscription. */
  last: number;
}

export interface DeliveryOptions {
  store: Store;
  feed: Feed;
  sink: Sink;
  /** Sends a message about a session, after any of its estimates that are being gathered. */
  send(message: Extract<ServerMessage, { session: string }>): void;
  wants(name: string): boolean;
}

/**
 * Sends one subscriber each item of a log once and in order. It keeps a cursor for each session. Live items that come
 * straight after the cursor are sent at once. Otherwise the subscriber is behind, and catches up from the stored log
 * as fast as its socket drains. So history of any length joins the live stream with no backlog in memory.
 */
export abstract class Delivery<Entry = unknown> {
  protected readonly options: DeliveryOptions;
  readonly #log: Log<Entry>;
  readonly #cursors = new Map<string, Cursor>();
  /** The sessions whose log may hold more than was sent. They are read round-robin. */
  readonly #behind = new Set<string>();
  #isReading = false;

  constructor(log: Log<Entry>, options: DeliveryOptions) {
    this.#log = log;
    this.options = options;
  }

  /** Takes news of a session whose cursor has its epoch, and sends what follows the cursor or catches up. */
  protected abstract hearLive(news: News, cursor: Cursor, intervalMs: number): void;
  /** Sends stored entries, perhaps none, that follow the cursor. */
  protected abstract sendStored(name: string, epoch: string, entries: Entry[]): void;
  /** Says that delivery goes on after `to`. `info` is the session as listed, if it still is. */
  protected abstract sendGap(name: string, to: Cursor, reason: Gap["reason"], info?: SessionInfo): void;

  /** Reads a page of the log. */
  protected read(name: string, after: number, limit: number) {
    return this.options.store.read(this.#log, name, after, limit);
  }

  get cursors(): ReadonlyMap<string, Readonly<Cursor>> {
    return this.#cursors;
  }

  follow(name: string, epoch: string, last: number): Cursor {
    if (!this.#cursors.has(name)) this.options.feed.followed++;
    const cursor = { epoch, last };
    this.#cursors.set(name, cursor);
    return cursor;
  }

  forget(name: string): void {
    if (this.#cursors.delete(name)) this.options.feed.followed--;
  }

  /** Handles a live change. With an `intervalMs` above 0, what is sent may be gathered for that long. */
  hear(news: News, intervalMs: number): void {
    const { kind, name, epoch } = news.change;
    const cursor = this.#cursors.get(name);
    if (!cursor && (kind === "deleted" || !this.options.wants(name))) return;
    if (!cursor && kind === "created") this.follow(name, epoch, 0);
    else if (cursor?.epoch !== epoch) this.catchUp(name);
    else if (kind === "deleted") this.#deleted(name);
    else this.hearLive(news, cursor, intervalMs);
  }

  /** Catches up if the store has listed the session with another end than the cursor's. */
  compare(info: SessionInfo, afterOutage: boolean): void {
    const cursor = this.#cursors.get(info.name);
    const end = endOf(this.#log, info);
    // A cursor past the list is usually just newer than it. After an outage the store may have lost its tail.
    if (cursor?.epoch !== info.epoch || cursor.last < end || (afterOutage && cursor.last > end))
      this.catchUp(info.name);
  }

  /** Sends what the log holds past the cursor. With no cursor the session is new, and is sent from its start. */
  catchUp(name: string): void {
    this.#behind.add(name);
    if (!this.#isReading) void this.#readWhileBehind();
  }

  /** Tells the subscriber that it missed items, and moves its cursor to the end of what is stored or trimmed. */
  gap(name: string, extent: Extent, reason: Gap["reason"], info?: SessionInfo): Cursor {
    const last = (reason === "epoch" || reason === "expired" ? trimmedOf : endOf)(this.#log, extent);
    const cursor = this.follow(name, extent.epoch, last);
    this.sendGap(name, cursor, reason, info);
    return cursor;
  }

  async #readWhileBehind(): Promise<void> {
    const { sink, wants } = this.options;
    this.#isReading = true;
    for (const name of this.#behind) {
      if (wants(name)) await sink.drained();
      this.#behind.delete(name);
      if (!wants(name)) continue;
      try {
        await this.#readPage(name);
      } catch {
        // The store is unavailable, and logs that itself. Retry from the same cursor, so that nothing is missed.
        this.#behind.add(name);
        await sleep(RETRY_MS, undefined, { ref: false });
      }
    }
    this.#isReading = false;
  }

  async #readPage(name: string): Promise<void> {
    const [log, { store, wants }] = [this.#log, this.options];
    let cursor = this.#cursors.get(name);
    const after = cursor?.last ?? 0;
    const read = await this.read(name, after, cursor ? log.pageSize : 0).catch(passDamage);
    const page = read === "damaged" ? await store.read(log, name, 0, 0) : read;
    const reason =
      cursor && page && reasonForGap(log, { ...cursor, last: after }, page.extent, read === "damaged");
    const info = reason && (await infoOf(store, name));
    if (!wants(name)) return;
    if (this.#cursors.get(name) !== cursor) return this.catchUp(name);
    if (!page) return cursor && this.#deleted(name);

    const { extent } = page;
    cursor ??= this.follow(name, extent.epoch, 0);
    // Live items may have moved the cursor during the read, and then nothing that is unreadable may have been missed.
    if (reason && (cursor.last === after || reason === "epoch" || reason === "rewound"))
      cursor = this.gap(name, extent, reason, info);
    const canGoOn = !reason || (reason === "expired" && cursor.last >= trimmedOf(log, extent));
    if (canGoOn) {
      const entries = cutAll(log, page.entries, cursor.last, endOf(log, extent));
      if (entries.length > 0) cursor.last = log.last(entries[entries.length - 1]);
      this.sendStored(name, extent.epoch, entries);
    }
    if (!canGoOn || cursor.last < endOf(log, extent)) this.catchUp(name);
  }

  #deleted(name: string): void {
    this.options.send({ type: "deleted", session: name });
    this.forget(name);
  }
}

function reasonForGap(
  log: Log,
  cursor: Cursor,
  extent: Extent,
  isDamaged: boolean,
): Gap["reason"] | undefined {
  if (extent.epoch !== cursor.epoch) return "epoch";
  if (endOf(log, extent) < cursor.last) return "rewound";
  if (isDamaged) return "damaged";
  return trimmedOf(log, extent) > cursor.last ? "expired" : undefined;
}
