import { randomInt } from "node:crypto";
import { isIP } from "node:net";
import { type ConnectionOptions, createSecureContext } from "node:tls";
import { readTlsFiles } from "../../tls-files.js";
import { StoreOpenError } from "../store.js";
import { ConnectionLost, RedisConnection } from "./connection.js";
import type { RedisSettings } from "./settings.js";
import { type Address, formatAddress, type RedisUrl } from "./url.js";

/** A Sentinel that is silent for this long is passed over for the next. */
const SENTINEL_TIMEOUT_MS = 1000;

export const LOADING = "it is loading its data";

export function rotated<Item>(items: Item[]): Item[] {
  const start = randomInt(Math.max(items.length, 1));
  return [...items.slice(start), ...items.slice(0, start)];
}

/** Makes connections, with the credentials and certificates that nothing else gets to see. */
export class RedisDialer {
  readonly #url: RedisUrl;
  readonly #settings: RedisSettings;
  readonly #tls: ConnectionOptions | undefined;
  readonly #dialling = new Set<RedisConnection>();
  #closed = false;

  constructor(url: RedisUrl, settings: RedisSettings) {
    if (settings.tls && !url.tls) {
      throw new StoreOpenError("redis.tls is set, but the Redis URL has no TLS: start it with rediss");
    }
    this.#url = url;
    this.#settings = settings;
    const { tls = {} } = settings;
    const secureContext = url.tls && createSecureContext(readTlsFiles(tls, "redis.tls", StoreOpenError));
    this.#tls = secureContext ? { secureContext, servername: tls.serverName } : undefined;
  }

  describe(address: Address): string {
    const { primaryName, addresses } = this.#url;
    if (primaryName === undefined) return `Redis at ${formatAddress(address)}`;
    return `Redis "${primaryName}" of the Sentinels at ${addresses.map(formatAddress).join(", ")}`;
  }

  /** Under Sentinel it goes to whichever server is the primary now, and ends when another is. */
  async dial(address: Address, connectionName = "steadyline"): Promise<RedisConnection> {
    if (this.#closed) throw new ConnectionLost("the store is closed");
    const url = this.#url;
    const { timeoutMs, username, password, sentinelUsername, sentinelPassword } = this.#settings;
    const common = {
      username: url.username ?? username,
      password: url.password ?? password,
      db: url.database,
      connectionName,
    };
    const named = isIP(address.host) || url.kind === "sentinel" ? undefined : address.host;
    const tls = this.#tls && { ...this.#tls, servername: this.#tls.servername ?? named };
    const place =
      url.kind === "sentinel"
        ? {
            // From a new start each time, so that one Sentinel with stale news cannot hold us.
            sentinels: rotated(url.addresses),
            name: url.primaryName,
            sentinelUsername,
            sentinelPassword,
            sentinelTLS: tls,
            enableTLSForSentinelMode: url.tls,
            sentinelCommandTimeout: Math.min(timeoutMs, SENTINEL_TIMEOUT_MS),
            sentinelRetryStrategy: () => null,
            sentinelReconnectStrategy: () => SENTINEL_TIMEOUT_MS,
            failoverDetector: true,
          }
        : address;
    const connection = new RedisConnection({ ...common, ...place, tls }, timeoutMs);
    this.#dialling.add(connection);
    return connection.connect().finally(() => this.#dialling.delete(connection));
  }

  /** A replica would answer reads from the past, so it is as good as away. */
  async dialPrimary(address: Address, connectionName?: string): Promise<RedisConnection> {
    const connection = await this.dial(address, connectionName);
    const { loading, role, redis_mode, server_mode } = connection.info;
    if (role === "master" && loading !== "1") return connection;
    connection.close();
    if ((redis_mode ?? server_mode) === "sentinel")
      throw new ConnectionLost("it is a Sentinel: use redis+sentinel://");
    throw new ConnectionLost(loading === "1" ? LOADING : "it is a read-only replica");
  }

  close(): void {
    this.#closed = true;
    for (const connection of this.#dialling) connection.close();
  }
}
