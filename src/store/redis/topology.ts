import { type RedisConnection, RedisReplyError } from "./connection.js";
import { rotated } from "./dialer.js";
import { SLOTS } from "./layout.js";
import { Primary, type PrimaryContext } from "./primary.js";
import { type Address, formatAddress } from "./url.js";

type SlotRange = [first: number, last: number, ...nodes: [host: Buffer | null, port: number][]];

/** A few are asked at once, so that a silent one delays nothing. */
const NODES_ASKED = 3;

/** Which primary serves each hash slot. Outside a cluster, one serves them all. */
export class Topology {
  readonly #context: PrimaryContext;
  readonly #seeds: Address[];
  readonly #primaries = new Map<string, Primary>();
  #owners: (Primary | undefined)[] = new Array(SLOTS);
  #members: Address[] = [];
  #refreshing: Promise<void> | undefined;
  #closed = false;
  /** Why the cluster did not tell its slots when last asked, if it refused to. */
  fault: string | undefined;

  constructor(
    readonly clustered: boolean,
    seeds: Address[],
    context: PrimaryContext,
  ) {
    this.#seeds = seeds;
    this.#context = context;
    if (!clustered) this.#owners.fill(this.at(seeds[0]));
  }

  get primaries(): Primary[] {
    return [...this.#primaries.values()];
  }

  owner(slot: number): Primary | undefined {
    return this.#owners[slot];
  }

  at(address: Address): Primary {
    const key = formatAddress(address);
    const primary = this.#primaries.get(key) ?? new Primary(address, this.#context);
    this.#primaries.set(key, primary);
    if (this.#closed) primary.close();
    return primary;
  }

  move(slot: number, primary: Primary): void {
    this.#owners[slot] = primary;
  }

  /** Asks the cluster for its slots. If no node answers, what is known stays. */
  refresh(): Promise<void> {
    if (!this.clustered) return Promise.resolve();
    this.#refreshing ??= Promise.any(this.#ask())
      .then(([ranges, asked]) => this.#adopt(ranges, asked))
      .catch(() => {})
      .finally(() => {
        this.#refreshing = undefined;
      });
    return this.#refreshing;
  }

  close(): void {
    this.#closed = true;
    for (const primary of this.#primaries.values()) primary.close();
  }

  #ask() {
    const slots = async (connection: RedisConnection, address: Address) => {
      const ranges = (await connection.send("cluster", ["slots"]).catch((error) => {
        if (error instanceof RedisReplyError) {
          this.fault = `${this.#context.dialer.describe(address)} refuses CLUSTER SLOTS: ${error.message}`;
        }
        throw error;
      })) as SlotRange[];
      if (ranges.length === 0) throw new Error("this node has not joined a cluster");
      return [ranges, address] as const;
    };
    const well = rotated(this.primaries.filter((primary) => primary.liveLink && !primary.fault));
    if (well.length > 0) {
      return well
        .slice(0, NODES_ASKED)
        .map((primary) => slots(primary.liveLink as RedisConnection, primary.address));
    }
    return [...this.#seeds, ...rotated(this.#members).slice(0, NODES_ASKED)].map(async (address) => {
      const connection = await this.#context.dialer.dial(address);
      return slots(connection, address).finally(() => connection.close());
    });
  }

  #adopt(ranges: SlotRange[], asked: Address): void {
    const owners = new Array(SLOTS);
    const members = new Map<string, Address>();
    const serving = new Set<Primary>();
    for (const [first, last, ...nodes] of ranges) {
      // A node that announces no host is reached as the one that was asked.
      const addresses = nodes.map(([host, port]) => ({ host: host?.toString() || asked.host, port }));
      for (const address of addresses) members.set(formatAddress(address), address);
      const primary = this.at(addresses[0]);
      owners.fill(primary, first, last + 1);
      serving.add(primary);
    }
    this.fault = undefined;
    this.#owners = owners;
    this.#members = [...members.values()];
    for (const [key, primary] of this.#primaries) {
      if (serving.has(primary)) continue;
      this.#primaries.delete(key);
      primary.close();
      this.#context.log.info(`${primary.name} serves no slots now`);
      this.#context.onRecovery();
    }
  }
}
