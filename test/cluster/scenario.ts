import { once } from "node:events";
import { type AddressInfo, connect, createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished } from "vitest";
import { createClient } from "../../src/client/index.js";
import type { DefinitionInput } from "../../src/protocol/definition.js";
import { until } from "../support/redis.js";
import { spawnServer, startServer } from "../support/server.js";

/** A window filter and a recursive one: a sample lost or doubled would show in the latter for good. */
const rules = [
  { match: "*.hr", filter: { type: "rm", width: 21, warmup: "grow" } },
  { match: "*", filter: { type: "butter", order: 4, cutoff: 0.05 } },
] as const;

export const spawnNode = (store: string, redis: object = {}) =>
  spawnServer({ store, redis, rules: [...rules] });

export function connectTo({ url }: { url: string }) {
  const retries: string[] = [];
  const client = createClient(url, {
    minRetryMs: 20,
    maxRetryMs: 200,
    onRetry: ({ code }) => retries.push(code),
  });
  onTestFinished(() => client.close({ timeoutMs: 0 }));
  return Object.assign(client, { retries });
}

type Client = ReturnType<typeof connectTo>;

/** A plain TCP load balancer: each connection goes to the first of the nodes that takes it. */
export async function startBalancer(nodes: { port: number }[]) {
  const server = createServer(async (client) => {
    client.on("error", () => {});
    for (const { port } of nodes) {
      const node = connect(port, "127.0.0.1").on("error", () => {});
      if (!(await once(node, "connect").catch(() => false))) continue;
      client.on("close", () => node.destroy()).pipe(node);
      node.on("close", () => client.destroy()).pipe(client);
      return;
    }
    client.destroy();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}` };
}

export type Row = [
  seq: number,
  time: number,
  value: number | null,
  level: number | null,
  slope: number | null,
];
type Columns = { seq: number; time: number[] } & Record<"value" | "level" | "slope", (number | null)[]>;

const rowsOf = ({ seq, time, value, level, slope }: Columns) =>
  time.map((at, i): Row => [seq + i, at, value[i], level[i], slope[i]]);

export const historyOf = async (client: Client, name: string) => rowsOf(await client.history(name));

/** All that a subscriber is sent: estimates by session, and gaps and deletions in `notices`. */
export async function follow(client: Client, pattern: string) {
  const rows: Record<string, Row[]> = {};
  const notices: object[] = [];
  await client.subscribe(pattern, (event) => {
    if (event.type !== "estimates") return void notices.push(event);
    rows[event.session] ??= [];
    rows[event.session].push(...rowsOf(event));
  }).ready;
  return { rows, notices };
}

export type Sample = [time: number, value: number | null];

/** A noisy wave with spikes and dropouts. */
export function sampleAt(i: number, salt = 0): Sample {
  const value = 70 + 10 * Math.sin(i / 30) + Math.sin((i + salt) * 12.9898) * (i % 37 === 0 ? 60 : 2);
  return [1_790_000_000_000 + 1000 * i + salt, i % 53 === 52 ? null : value];
}

export const pushTo = (client: Client, name: string, samples: Sample[]) =>
  client.push(
    name,
    samples.map(([, value]) => value),
    { times: samples.map(([time]) => time) },
  );

/** Pushes to its sessions without awaiting acks, until stopped. */
export function produce(client: Client, names: string[], salt = 0) {
  const sent = Object.fromEntries(names.map((name) => [name, [] as Sample[]]));
  const acks: Promise<unknown>[] = [];
  let acked = 0;
  let running = true;
  onTestFinished(() => {
    running = false;
  });
  const loop = (async () => {
    for (let round = 0; running; await sleep(2)) {
      if (acks.length - acked > 30 * names.length) continue;
      for (const [i, name] of names.entries()) {
        const samples = Array.from({ length: 1 + ((round + i) % 3) }, (_, k) =>
          sampleAt(sent[name].length + k, salt + i),
        );
        sent[name].push(...samples);
        const ack = pushTo(client, name, samples).then(() => acked++);
        ack.catch(() => {});
        acks.push(ack);
      }
      round++;
    }
  })();
  return {
    /** Resolves when pushes made after now have been acknowledged, so that it is in mid-stream. */
    advance(rounds = 40) {
      const goal = acks.length + rounds * names.length;
      return until(() => acked >= goal, `${rounds} more rounds of acks`);
    },
    async stop() {
      running = false;
      await loop;
      await Promise.all(acks);
      return sent;
    },
  };
}

/** The estimates of one quiet node with the memory store. A definition among the samples is a retuning. */
export async function undisturbed(sent: Record<string, (Sample | DefinitionInput)[]>) {
  const client = connectTo(await startServer({ rules: [...rules] }));
  const rows: Record<string, Row[]> = {};
  for (const [name, steps] of Object.entries(sent)) {
    for (const step of steps) {
      if (Array.isArray(step)) void pushTo(client, name, [step]);
      else await client.flush().then(() => client.retune(name, step));
    }
    await client.flush();
    rows[name] = await historyOf(client, name);
  }
  return rows;
}

type Follower = Awaited<ReturnType<typeof follow>>;

/** The subscriber got each estimate once, in order and to the bit, and the store holds the same. */
export async function expectDelivered(expected: Record<string, Row[]>, follower: Follower, client: Client) {
  const lastSeqs = (rows: Record<string, Row[]>) =>
    Object.keys(expected).map((name) => rows[name]?.at(-1)?.[0]);
  await expect.poll(() => lastSeqs(follower.rows)).toEqual(lastSeqs(expected));
  expect(follower.notices).toEqual([]);
  expect(follower.rows).toEqual(expected);
  for (const name of Object.keys(expected)) expect(await historyOf(client, name)).toEqual(expected[name]);
}
