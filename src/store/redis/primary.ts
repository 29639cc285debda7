import type { Logger } from "pino";
import { Refusal } from "../../protocol/errors.js";
import { ConnectionLost, type RedisConnection, RedisReplyError } from "./connection.js";
import type { RedisDialer } from "./dialer.js";
import { PROBE } from "./lua.js";
import type { Address } from "./url.js";

/** These say where a key is, and nothing of the server's health. */
export const REDIRECTIONS = new Set(["MOVED", "ASK", "TRYAGAIN"]);
export const RIGHTS_REMEDY = "allow this user the commands, keys and channels that Steadyline needs";

export interface PrimaryContext {
  dialer: RedisDialer;
  waitForReplicas: number;
  log: Logger;
  onRecovery(): void;
}

/** What is wrong decides what fails at once: every call, those that wait for replicas, writes, or none. */
type Trouble = "away" | "unreplicated" | "forbidding" | "refusing";

/** Runs every command that the store needs on `key`. A primary that holds no bucket is only pinged. */
async function tryCommands(connection: RedisConnection, key: string | undefined): Promise<void> {
  await (key ? connection.evaluate(PROBE, [key]) : connection.send("ping", [])).catch((error) => {
    if (!(error instanceof RedisReplyError && REDIRECTIONS.has(error.code))) throw error;
  });
}

/** One writable server: the connection to it, and whether it is well. */
export class Primary {
  readonly #context: PrimaryContext;
  #connection: RedisConnection | undefined;
  /** WAIT blocks its connection, so the probe waits for replicas on one of its own. */
  #probeLink: RedisConnection | undefined;
  #dialling: Promise<RedisConnection> | undefined;
  #trouble: { kind: Trouble; text: string } | undefined;
  #interrupted = false;
  #probing: Promise<void> | undefined;
  #closed = false;

  constructor(
    readonly address: Address,
    context: PrimaryContext,
  ) {
    this.#context = context;
  }

  get name(): string {
    return this.#context.dialer.describe(this.address);
  }

  get fault(): string | undefined {
    return this.#trouble?.text;
  }

  get liveLink(): RedisConnection | undefined {
    return this.#connection?.open ? this.#connection : undefined;
  }

  /** A connection that merely dropped is dialled again at once. After that, only `probe` tries. */
  connection({ writes = false, needsReplicas = false }): RedisConnection | Promise<RedisConnection> {
    if (this.#trouble) {
      const fails = { away: true, unreplicated: needsReplicas, forbidding: writes, refusing: false };
      if (fails[this.#trouble.kind]) throw new Refusal("unavailable", this.#trouble.text);
    }
    return this.liveLink ?? this.#dial();
  }

  /** Resolves once enough replicas hold what `connection` has written. */
  async confirm(connection: RedisConnection): Promise<void> {
    const wanted = this.#context.waitForReplicas;
    const count = await connection.replicated(wanted);
    if (count >= wanted) return;
    throw this.#report(
      "unreplicated",
      `has ${count} replicas in step, but redis.waitForReplicas is ${wanted}`,
    );
  }

  /** Takes note of a failure, and gives the refusal that stands for it. */
  failed(error: ConnectionLost | RedisReplyError): Refusal {
    if (error instanceof ConnectionLost) return this.#report("away", `is unavailable: ${error.message}`);
    if (error.code === "OOM") {
      return this.#report("refusing", "is out of memory: raise its maxmemory, or shorten retention");
    }
    if (error.code === "NOPERM")
      return this.#report("forbidding", `answers: ${error.message}; ${RIGHTS_REMEDY}`);
    if (error.code !== "READONLY") return this.#report("refusing", `answers: ${error.message}`);
    // Its name may lead to the new primary by now.
    this.#connection?.close();
    return this.#report("away", "is unavailable: it is a read-only replica");
  }

  /** Finds out whether it takes writes, by one to `key`. Never rejects. */
  probe(key: string | undefined): Promise<void> {
    this.#probing ??= this.#probe(key).finally(() => {
      this.#probing = undefined;
    });
    return this.#probing;
  }

  close(): void {
    this.#closed = true;
    this.#connection?.close();
    this.#probeLink?.close();
  }

  async #probe(key: string | undefined): Promise<void> {
    try {
      const connection = this.liveLink ?? (await this.#dial());
      await tryCommands(connection, key);
      if (this.#context.waitForReplicas > 0) await this.#probeReplicas(key);
    } catch (error) {
      if (error instanceof RedisReplyError || (error instanceof ConnectionLost && error.silent))
        this.failed(error);
      return;
    }
    if (this.#trouble) this.#context.log.info(`${this.name} takes writes again`);
    const recovered = this.#interrupted;
    this.#trouble = undefined;
    this.#interrupted = false;
    if (recovered) this.#context.onRecovery();
  }

  async #probeReplicas(key: string | undefined): Promise<void> {
    if (!this.#probeLink?.open) {
      this.#probeLink = await this.#context.dialer.dialPrimary(this.address, "steadyline-probe");
      if (this.#closed) this.#probeLink.close();
    }
    const connection = this.#probeLink;
    await tryCommands(connection, key);
    await this.confirm(connection);
  }

  #dial(): Promise<RedisConnection> {
    if (this.#connection) this.#interrupted = true;
    // Both connections must lead to the same server.
    this.#probeLink?.close();
    this.#dialling ??= this.#context.dialer
      .dialPrimary(this.address)
      .then(
        (connection) => {
          if (this.#closed) connection.close();
          this.#connection = connection;
          return connection;
        },
        (error: ConnectionLost) => Promise.reject(this.failed(error)),
      )
      .finally(() => {
        this.#dialling = undefined;
      });
    return this.#dialling;
  }

  #report(kind: Trouble, cause: string): Refusal {
    const text = `${this.name} ${cause}`;
    if (this.#trouble?.kind !== kind && !this.#closed) this.#context.log.warn(text);
    this.#trouble = { kind, text };
    this.#interrupted = true;
    return new Refusal("unavailable", text);
  }
}
