import { setTimeout as sleep } from "node:timers/promises";
import { Refusal } from "../../protocol/errors.js";
import { type Argument, type Link, LinkLost, Refused } from "./link.js";
import { type Primary, REDIRECTIONS } from "./primary.js";
import type { Script } from "./scripts.js";
import type { RedisSettings } from "./settings.js";
import type { Topology } from "./topology.js";

export interface Call<Reply> {
  slot: number;
  /** A script gets one more argument: 1 if an earlier attempt may have run, else 0. */
  command: string | Script;
  args: Argument[];
  /** Whether this reply counts only once the replicas have what it tells of. */
  needsReplicas?(reply: Reply): boolean;
  /** Whether to ask again shortly. */
  isPostponed?(reply: Reply): boolean;
  /** Runs once the reply counts, with the connection that it came on. */
  after?(reply: Reply, link: Link): void;
}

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
    let inDoubt = 0;
    let uncached = false;
    let importer: Primary | undefined;
    for (let attempt = 0; ; attempt++) {
      const primary = importer ?? this.#topology.owner(slot);
      if (!primary) throw new Refusal("unavailable", `no node of the Redis cluster serves slot ${slot}`);
      const link = await primary.link(needsReplicas !== undefined);
      if (importer) link.send("asking", []).catch(() => {});
      importer = undefined;
      let cause = "other nodes keep writing to this session";
      try {
        const reply = (await (typeof command === "string"
          ? link.send(command, args)
          : link.send(uncached ? "eval" : "evalsha", [
              uncached ? command.source : command.sha,
              command.keys,
              ...args,
              inDoubt,
            ]))) as Reply;
        if (!call.isPostponed?.(reply)) {
          if (needsReplicas?.(reply)) await primary.confirm(link);
          call.after?.(reply, link);
          return reply;
        }
      } catch (error) {
        if (error instanceof LinkLost) {
          if (error.silent) throw primary.failed(error);
          inDoubt = 1;
        } else if (!(error instanceof Refused)) throw error;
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
  #redirect({ code, message }: Refused, slot: number, from: Primary): Primary | undefined {
    if (code === "TRYAGAIN") return undefined;
    const [, host, port] = /^\w+ \d+ (.*):(\d+)$/.exec(message) ?? [];
    const to = this.#topology.at({ host: host || from.address.host, port: Number(port) });
    if (code === "ASK") return to;
    this.#topology.move(slot, to);
    return undefined;
  }
}
