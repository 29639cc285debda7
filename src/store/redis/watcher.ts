import type { Logger } from "pino";
import { isWildcard, prefixOf } from "../../protocol/name-parts.js";
import type { Change } from "../store.js";
import { type RedisConnection, RedisReplyError } from "./connection.js";
import type { RedisDialer } from "./dialer.js";
import { type Channels, decodeNews, MARKER_LENGTH } from "./news.js";
import type { Primary } from "./primary.js";
import type { Topology } from "./topology.js";

interface WatcherContext {
  topology: Topology;
  dialer: RedisDialer;
  channels: Channels;
  node: string;
  log: Logger;
  onRecovery(): void;
}

interface Watch {
  pattern: string;
  listener(change: Change): void;
}

/**
 * Hears the news of other nodes. Any one primary, the home, relays all of it. In a cluster the
 * watcher also holds markers on every primary, which tell its scripts what is worth publishing.
 */
export class Watcher {
  readonly #context: WatcherContext;
  readonly #watches = new Map<string, Watch>();
  /** How many watches need each marker. */
  readonly #markers = new Map<string, number>();
  readonly #connections = new Map<Primary, RedisConnection>();
  readonly #busy = new Set<Primary>();
  #home: RedisConnection | undefined;
  #closed = false;

  constructor(context: WatcherContext) {
    this.#context = context;
  }

  /** It holds even if Redis is away: it then takes effect with the recovery. */
  async watch(pattern: string, listener: Watch["listener"]): Promise<() => void> {
    const { channels, topology } = this.#context;
    const key = channels.news + pattern;
    const marker = channels.markers + prefixOf(pattern).slice(0, MARKER_LENGTH);
    const watch = { pattern, listener };
    const kind = isWildcard(pattern) ? "p" : "";
    const mark = (change: number, command: string) => {
      if (!topology.clustered) return [];
      const count = (this.#markers.get(marker) ?? 0) + change;
      if (count > 0) this.#markers.set(marker, count);
      else this.#markers.delete(marker);
      if (change < 0 && count > 0) return [];
      return Array.from(this.#connections.values(), (connection) => this.#send(connection, command, marker));
    };
    this.#watches.set(key, watch);
    await Promise.all([this.#send(this.#home, `${kind}subscribe`, key), ...mark(1, "subscribe")]);
    let active = true;
    return () => {
      if (!active) return;
      active = false;
      mark(-1, "unsubscribe");
      if (this.#watches.get(key) !== watch) return;
      this.#watches.delete(key);
      void this.#send(this.#home, `${kind}unsubscribe`, key);
    };
  }

  /** Tests the connection to a primary, and replaces it if it is lost. Never rejects. */
  async check(primary: Primary): Promise<void> {
    const { primaries } = this.#context.topology;
    for (const [owner, connection] of this.#connections) {
      if (connection.open && primaries.includes(owner) && owner.liveLink) continue;
      connection.close();
      this.#connections.delete(owner);
    }
    if (this.#busy.has(primary)) return;
    this.#busy.add(primary);
    await this.#check(primary);
    this.#busy.delete(primary);
  }

  close(): void {
    this.#closed = true;
    for (const connection of this.#connections.values()) connection.close();
  }

  async #check(primary: Primary): Promise<void> {
    const known = this.#connections.get(primary);
    const connection = known ?? (await this.#dial(primary));
    if (!connection) return;
    const sent = [this.#send(connection, "ping", "")];
    if (!known) {
      this.#connections.set(primary, connection);
      for (const marker of this.#markers.keys()) sent.push(this.#send(connection, "subscribe", marker));
    }
    const moved = !this.#home?.open;
    if (moved) {
      this.#home = connection;
      for (const [key, { pattern }] of this.#watches) {
        sent.push(this.#send(connection, isWildcard(pattern) ? "psubscribe" : "subscribe", key));
      }
    }
    await Promise.all(sent);
    if (connection.open && (moved || !known)) this.#context.onRecovery();
  }

  async #dial(primary: Primary): Promise<RedisConnection | undefined> {
    if (!primary.liveLink) return undefined;
    const connection = await this.#context.dialer.dialPrimary(primary.address).catch(() => undefined);
    if (this.#closed) connection?.close();
    connection?.onMessage((key, channel, message) => this.#hear(key, channel, message));
    return connection;
  }

  #hear(key: string, channel: string, message: Buffer): void {
    const { channels, node, log } = this.#context;
    try {
      const change = decodeNews(channel.slice(channels.news.length), message, node);
      if (change) this.#watches.get(key)?.listener(change);
    } catch (err) {
      // This runs inside the connection's parser, which must go on. The log will fill the gap.
      log.error({ err, channel }, "a message from another node was dropped");
    }
  }

  /** A lost connection is no failure here: its successor subscribes to everything anew. */
  async #send(connection: RedisConnection | undefined, command: string, argument: string): Promise<void> {
    await connection?.send(command, [argument]).catch((error) => {
      if (!(error instanceof RedisReplyError)) return;
      this.#context.log.warn(
        `Redis refuses ${command}, so other nodes' estimates come late: ${error.message}`,
      );
    });
  }
}
