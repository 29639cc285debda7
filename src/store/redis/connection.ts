import { Redis, type RedisOptions } from "ioredis";
import type { Script } from "./lua.js";

export type Argument = string | number | Buffer;

/** The connection ended. A command that was under way may or may not have run. */
export class ConnectionLost extends Error {
  override readonly name = "ConnectionLost";

  /** `silent` if the peer stopped answering, so that dialling it again would be slow too. */
  constructor(
    message: string,
    readonly silent = false,
  ) {
    super(message);
  }
}

const FORBIDDEN = /user executing the script can't|ACL failure|unknown (Redis )?command/i;

/** Redis answered with an error. */
export class RedisReplyError extends Error {
  override readonly name = "RedisReplyError";

  /**
   * Such as OOM or MOVED. Before Redis 7, an error inside a script has its code further in.
   * A command that the user may not run, or that the server has switched off, counts as NOPERM.
   */
  get code(): string {
    if (FORBIDDEN.test(this.message)) return "NOPERM";
    return /-(OOM|READONLY) /.exec(this.message)?.[1] ?? this.message.split(" ", 1)[0];
  }
}

/** The `field:value` lines of INFO. */
export const parseInfo = (text: unknown): Record<string, string | undefined> =>
  Object.fromEntries(Array.from(String(text).matchAll(/^(\w+):(.*)$/gm), (line) => line.slice(1)));

/**
 * One connection, which is never reopened and never resends. WAIT vouches only for the writes of
 * its own connection, so a client that reconnects or redirects unseen would make it meaningless.
 */
export class RedisConnection {
  /** As of when the connection was made. */
  info: ReturnType<typeof parseInfo> = {};
  readonly #redis: Redis;
  readonly #timeoutMs: number;
  #error: Error | undefined;
  #closed = false;
  #corked = false;
  #lastWait: Promise<unknown> = Promise.resolve();
  #nextWait: Promise<number> | undefined;

  constructor(options: Omit<RedisOptions, "replyMapping">, timeoutMs: number) {
    this.#timeoutMs = timeoutMs;
    this.#redis = new Redis({
      ...options,
      protocol: 2,
      lazyConnect: true,
      retryStrategy: null,
      enableOfflineQueue: false,
      enableReadyCheck: false,
      maintNotifications: "disabled",
      disableClientInfo: true,
      connectTimeout: timeoutMs,
      socketTimeout: timeoutMs,
      disconnectTimeout: 100,
    });
    this.#redis.on("error", (error) => {
      this.#error ??= error;
    });
  }

  get open(): boolean {
    return !this.#closed && this.#redis.status === "ready";
  }

  async connect(): Promise<this> {
    try {
      await this.#redis.connect();
      // A refused SELECT is only reported, and would leave us in database 0.
      if (this.#error) throw this.#error;
      this.info = parseInfo(await this.#redis.info());
      return this;
    } catch (error) {
      this.close();
      throw this.#lost(error);
    }
  }

  /** Text comes back as Buffers. The commands of one turn of the event loop go out in one write. */
  send(name: string, args: Argument[]): Promise<unknown> {
    if (!this.open) return Promise.reject(this.#lost());
    if (!this.#corked) {
      const { stream } = this.#redis;
      this.#corked = true;
      stream.cork();
      setImmediate(() => {
        this.#corked = false;
        stream.uncork();
      });
    }
    return this.#redis.callBuffer(name, args).catch((error) => {
      if (error.name === "ReplyError") throw new RedisReplyError(error.message);
      this.close();
      throw this.#lost(error);
    });
  }

  /** Runs a script, and sends its source only if Redis does not have it. */
  evaluate({ sha, source, keys }: Script, args: Argument[]): Promise<unknown> {
    return this.send("evalsha", [sha, keys, ...args]).catch((error) => {
      if (!(error instanceof RedisReplyError && error.code === "NOSCRIPT")) throw error;
      return this.send("eval", [source, keys, ...args]);
    });
  }

  /**
   * How many replicas hold all that was written here so far, after waiting for `wanted` of them.
   * Callers share the next WAIT. One that is already sent may be ahead of their write, so not that.
   */
  replicated(wanted: number): Promise<number> {
    this.#nextWait ??= this.#lastWait.then(async () => {
      await new Promise(process.nextTick);
      this.#nextWait = undefined;
      const wait = this.send("wait", [wanted, Math.ceil(this.#timeoutMs / 2)]);
      this.#lastWait = wait.catch(() => {});
      return Number(await wait);
    });
    return this.#nextWait;
  }

  /** `key` is the channel or pattern that was subscribed to. */
  onMessage(listener: (key: string, channel: string, message: Buffer) => void): void {
    this.#redis.on("messageBuffer", (channel, message) => listener(`${channel}`, `${channel}`, message));
    this.#redis.on("pmessageBuffer", (key, channel, message) => listener(`${key}`, `${channel}`, message));
  }

  close(): void {
    if (!this.#closed && this.#redis.status !== "end") this.#redis.disconnect();
    this.#closed = true;
  }

  /** Only the text is kept: an error of ioredis carries its command, and so perhaps a password. */
  #lost(fallback?: unknown): ConnectionLost {
    const error = (this.#error ?? fallback) as NodeJS.ErrnoException | undefined;
    if (error?.message.startsWith("Socket timeout")) {
      return new ConnectionLost(`no answer in ${this.#timeoutMs} ms`, true);
    }
    const text = error?.message || error?.code || "the connection is closed";
    // A server without AUTH would quote its arguments.
    return new ConnectionLost(text.replace(/, with args beginning with.*|\.?\s*$/s, ""));
  }
}
