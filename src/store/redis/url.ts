import { StoreOpenError } from "../store.js";

export interface Address {
  host: string;
  port: number;
}

export interface RedisUrl {
  kind: "single" | "sentinel" | "cluster";
  tls: boolean;
  /** The server, the Sentinels, or some nodes of the cluster. */
  addresses: Address[];
  /** What the Sentinels call the primary. */
  primaryName?: string;
  database: number;
  username?: string;
  password?: string;
}

// Not the URL class, which takes one host only. The last @ ends the password, so it may hold others.
const PARTS = /^redis(s?)(?:\+(sentinel|cluster))?:\/\/(?:(.*)@)?([^@]*)$/is;
const ADDRESS = /^(?:\[([0-9A-Fa-f:.]+)\]|([\w.-]+))(?::(\d{1,5}))?$/;
const FORMS = {
  single: "redis://[[USER]:PASSWORD@]HOST[:PORT][/DATABASE]",
  sentinel: "redis+sentinel://[[USER]:PASSWORD@]HOST[:PORT],.../PRIMARY_NAME[/DATABASE]",
  cluster: "redis+cluster://[[USER]:PASSWORD@]HOST[:PORT],...",
};

export const isRedisUrl = (text: string): boolean => /^rediss?(\+\w+)?:\/\//i.test(text);

export const formatAddress = ({ host, port }: Address): string =>
  `${host.includes(":") ? `[${host}]` : host}:${port}`;

/** No message quotes the URL: in a malformed one, any part may be the password. */
export function parseRedisUrl(url: string): RedisUrl {
  const parts = PARTS.exec(url.trim());
  if (!parts) throw new StoreOpenError(`a Redis URL is one of ${Object.values(FORMS).join(" or ")}`);
  const [, secure, variant, user = "", place] = parts;
  const kind = (variant?.toLowerCase() ?? "single") as RedisUrl["kind"];
  const refuse = (cause: string): never => {
    throw new StoreOpenError(`the Redis URL ${cause}; expected ${FORMS[kind]}`);
  };
  const decode = (text: string) => {
    try {
      return decodeURIComponent(text) || undefined;
    } catch {
      return refuse("has a % that starts no escape: write it as %25");
    }
  };

  if (/[?#]/.test(place)) refuse("takes no options: they go under `redis` in the config file");
  const [hosts, ...path] = place.replace(/\/$/, "").split("/");
  const addresses = hosts.split(",").map((text) => {
    const match = ADDRESS.exec(text) ?? refuse("has a missing or malformed host or port");
    const port = Number(match[3] ?? (kind === "sentinel" ? 26379 : 6379));
    if (port < 1 || port > 65535) refuse("has a port outside 1 to 65535");
    return { host: match[1] ?? match[2], port };
  });
  if (kind === "single" && addresses.length > 1) {
    refuse("names several hosts, which needs redis+sentinel:// or redis+cluster://");
  }
  const primaryName =
    kind === "sentinel" ? (decode(path.shift() ?? "") ?? refuse("lacks the primary's name")) : undefined;
  if (path.length > 1 || !/^\d{1,9}$/.test(path[0] ?? "0")) refuse("has a database that is not a number");
  const database = Number(path[0] ?? 0);
  if (kind === "cluster" && database !== 0) refuse("names a database, but a cluster has only database 0");

  // As for redis-cli, a lone word before the @ is the password.
  const colon = user.indexOf(":");
  const username = decode(user.slice(0, Math.max(colon, 0)));
  const password = decode(user.slice(colon + 1));
  return { kind, tls: secure !== "", addresses, primaryName, database, username, password };
}
