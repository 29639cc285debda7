import type { Logger } from "pino";
import { StoreOpenError } from "../store.js";
import type { RedisDeployment } from "./deployment.js";
import { countSessions } from "./listing.js";
import type { Watcher } from "./watcher.js";

const TICK_MS = 200;
/** While all is well, only one tick in this many does anything. */
const TICKS_PER_CHECK = 5;

/** Keeps looking at Redis, so that an outage is noticed, and its end too, even by an idle node. */
export class Monitor {
  readonly #deployment: RedisDeployment;
  readonly #watcher: Watcher;
  readonly #log: Logger;
  /** The sessions at the last count. The store adds what it has done since. */
  size = 0;
  /** Set while the data is not what this node opened, and so must not be written. */
  foreign: string | undefined;
  #timer: NodeJS.Timeout | undefined;
  #surveying = false;

  constructor(deployment: RedisDeployment, watcher: Watcher, log: Logger) {
    this.#deployment = deployment;
    this.#watcher = watcher;
    this.#log = log;
  }

  /** A cluster with one shard in trouble still serves the others' sessions, so that is no fault. */
  get fault(): string | undefined {
    const { topology, layout, router } = this.#deployment;
    if (this.foreign) return this.foreign;
    if (layout.buckets.some(({ slot }) => router.isWell(slot))) return undefined;
    return (
      topology.primaries.find(({ fault }) => fault)?.fault ?? "no node of the Redis cluster serves a slot"
    );
  }

  async start(): Promise<void> {
    await this.#check();
    let ticks = 0;
    this.#timer = setInterval(() => {
      const well = this.#deployment.topology.primaries.every(({ fault, liveLink }) => liveLink && !fault);
      if (!well || ++ticks % TICKS_PER_CHECK === 0) void this.#check();
    }, TICK_MS);
  }

  stop(): void {
    clearInterval(this.#timer);
  }

  /** No part waits for another shard than its own, so that a silent one holds up nothing else. */
  async #check(): Promise<void> {
    const { topology, layout } = this.#deployment;
    const probes = topology.primaries.map(async (primary) => {
      await primary.probe(layout.buckets.find(({ slot }) => topology.owner(slot) === primary)?.probe);
      await this.#watcher.check(primary);
    });
    await Promise.all([...probes, topology.refresh(), this.#survey()]);
  }

  async #survey(): Promise<void> {
    if (this.#surveying) return;
    this.#surveying = true;
    const { router, layout, marks } = this.#deployment;
    try {
      const { buckets } = await marks.agree(layout.buckets.length);
      if (buckets !== layout.buckets.length) {
        throw new StoreOpenError("Redis now holds data in another layout: restart this node");
      }
      this.foreign = undefined;
      const before = this.size;
      const count = await countSessions(router, layout);
      this.size += count - before;
    } catch (error) {
      // Any other failure is an outage, which the probes report.
      if (error instanceof StoreOpenError) {
        if (!this.foreign) this.#log.error(error.message);
        this.foreign = error.message;
      }
    } finally {
      this.#surveying = false;
    }
  }
}
