import { setTimeout as sleep } from "node:timers/promises";
import { Refusal } from "../../protocol/errors.js";
import { type Argument, ConnectionLost, type RedisConnection, RedisReplyError } from "./connection.js";
import { type Script, TOUCH } from "./lua.js";
import { type Primary, REDIRECTIONS } from "./primary.js";
import type { RedisSettings } from "./settings.js";
import type { Topology } from "./topology.js";

export interface Call<Reply> {
  slot: number;
  /** A script gets one more argument: 1 if an earlier attempt may have run, else 0. */
  command: string | Script;
  args: Argument[];
  /** A call that writes is not tried while Redis would refuse a part of it. */
  writes?: boolean;
  /** An attempt of its own may have run already. */
  inDoubt?: boolean;
  /** Whether this reply counts only once the replicas have what it tells of. */
  needsReplicas?(reply: Reply): boolean;
  /** Whether to ask again shortly. */
  isPostponed?(reply: Reply): boolean;
  /** Runs once the reply counts, with the connection that it came on. */
  after?(reply: Reply, connection: RedisConnection): void;
}

/** Runs a call whose first argument is a key. */
export type Run = <Reply>(call: Pick<Call<Reply>, "slot" | "command" | "args">) => Promise<Reply>;

/** These concern one call, and say nothing of the server's health. */
const CALL_ERRORS = new Set(["ERR", "WRONGTYPE"]);
const MAX_PAUSE_MS = 50;

/**
 * Carries a call to the primary of its slot, through redirections and lost connections.
 * The cluster client of ioredis would do that too, but hides which connection took a write.
 */
export class Router {
  readonly #topology: Topology;
  readonly #settings: RedisSettings;
  #running = 0;
  #onDrained: (() => void) | undefined;

  constructor(topology: Topology, settings: RedisSettings) {
    this.#topology = topology;
    this.#settings = settings;
  }

  /** Every call must be safe to repeat. It rejects only as `unavailable`. */
  async run<Reply>(call: Call<Reply>): Promise<Reply> {
    if (this.#onDrained) throw new Refusal("unavailable", "the store is closed");
    this.#running++;
    try {
      return await this.#attempt(call);
    } finally {
      if (--this.#running === 0) this.#drained();
    }
  }

  /**
   * Runs a read that is made of several calls, and gives its result once the replicas hold all that it saw.
   * That takes one harmless write and one WAIT on each connection that it used.
   */
  async readReplicated<Result>(read: (run: Run) => Promise<Result>): Promise<Result> {
    if (this.#settings.waitForReplicas === 0) return read((call) => this.run(call));
    for (const deadline = performance.now() + this.#settings.timeoutMs; performance.now() < deadline; ) {
      const lastCalls = new Map<RedisConnection, Pick<Call<unknown>, "slot" | "args">>();
      const result = await read((call) =>
        this.run({ ...call, after: (_, connection) => lastCalls.set(connection, call) }),
      );
      const touches = Array.from(lastCalls.values(), ({ slot, args: [key] }) =>
        this.run({
          slot,
          command: TOUCH,
          args: [key],
          needsReplicas: () => true,
          after: (_, connection) => lastCalls.delete(connection),
        }),
      );
      await Promise.all(touches);
      // A connection that is left was lost in between, and what it showed may have gone with it.
      if (lastCalls.size === 0) return result;
    }
    throw new Refusal("unavailable", "Redis kept changing its primaries during a read");
  }

  /** Whether the primary of this slot took writes when last tried. */
  isWell(slot: number): boolean {
    const primary = this.#topology.owner(slot);
    return primary !== undefined && !primary.fault;
  }

  /** Takes no more calls, and resolves when those under way have ended or had their time. */
  drain(): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, this.#running === 0 ? 0 : this.#settings.timeoutMs);
      this.#onDrained = () => {
        clearTimeout(timer);
        resolve();
      };
    });
  }

  #drained(): void {
    this.#onDrained?.();
  }

  async #attempt<Reply>(call: Call<Reply>): Promise<Reply> {
    const { slot, command, args } = call;
    const { timeoutMs, waitForReplicas } = this.#settings;
    const needsReplicas = waitForReplicas > 0 ? call.needsReplicas : undefined;
    const deadline = performance.now() + timeoutMs;
    let inDoubt = Number(call.inDoubt ?? false);
    let uncached = false;
    let importer: Primary | undefined;
    for (let attempt = 0; ; attempt++) {
      const primary = importer ?? this.#topology.owner(slot);
      if (!primary) {
        const text = this.#topology.fault ?? `no node of the Redis cluster serves slot ${slot}`;
        throw new Refusal("unavailable", text);
      }
      const connection = await primary.connection({
        writes: call.writes,
        needsReplicas: needsReplicas !== undefined,
      });
      if (importer) connection.send("asking", []).catch(() => {});
      importer = undefined;
      let cause = "other nodes keep writing to this session";
      try {
        const reply = (await (typeof command === "string"
          ? connection.send(command, args)
          : connection.send(uncached ? "eval" : "evalsha", [
              uncached ? command.source : command.sha,
              command.keys,
              ...args,
              inDoubt,
            ]))) as Reply;
        if (!call.isPostponed?.(reply)) {
          if (needsReplicas?.(reply)) await primary.confirm(connection);
          call.after?.(reply, connection);
          return reply;
        }
      } catch (error) {
        if (error instanceof ConnectionLost) {
          if (error.silent) throw primary.failed(error);
          inDoubt = 1;
        } else if (!(error instanceof RedisReplyError)) throw error;
        else if (error.code === "NOSCRIPT") uncached = true;
        else if (REDIRECTIONS.has(error.code)) importer = this.#redirect(error, slot, primary);
        else if (!CALL_ERRORS.has(error.code)) throw primary.failed(error);
        else throw new Refusal("unavailable", `${primary.name} answers: ${error.message}`);
        cause = error.message;
      }
      if (performance.now() > deadline) {
        throw new Refusal("unavailable", `${primary.name} did not take the request in time: ${cause}`);
      }
      if (attempt > 0 && !importer) await sleep(Math.min(attempt, MAX_PAUSE_MS));
    }
  }

  /** Follows a slot that has moved. For one that is moving, gives the primary to ask this once. */
  #redirect({ code, message }: RedisReplyError, slot: number, from: Primary): Primary | undefined {
    if (code === "TRYAGAIN") return undefined;
    const [, host, port] = /^\w+ \d+ (.*):(\d+)$/.exec(message) ?? [];
    const to = this.#topology.at({ host: host || from.address.host, port: Number(port) });
    if (code === "ASK") return to;
    this.#topology.move(slot, to);
    return undefined;
  }
}
