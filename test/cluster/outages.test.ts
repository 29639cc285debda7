import { expect, test } from "vitest";
import { CLUSTER_BUCKETS, Layout } from "../../src/store/redis/layout.js";
import { forTest } from "../support/for-test.js";
import { describeWith } from "../support/programs.js";
import {
  DURABLE,
  startCluster,
  startRedis,
  startReplicated,
  startSentinel,
  until,
} from "../support/redis.js";
import { startRedisProxy } from "../support/redis-proxy.js";
import { startServer } from "../support/server.js";
import { openSocket } from "../support/socket.js";
import { connectTo, expectDelivered, follow, produce, spawnNode, undisturbed } from "./scenario.js";

const names = Array.from({ length: 12 }, (_, i) => `bed-${i >> 1}.${i % 2 ? "hr" : "spo2"}`);

/** A producer on one node and a subscriber on another, both under way. */
async function stream(url: string, settings: object = {}) {
  const nodes = await Promise.all([spawnNode(url, settings), spawnNode(url, settings)]);
  const [writer, reader] = nodes.map(connectTo);
  const follower = await follow(reader, "bed-*");
  const producer = produce(writer, names);
  await producer.advance();
  const readiness = () => Promise.all(nodes.map(async (node) => (await node.call("GET", "/readyz")).status));
  async function expectUndisturbed() {
    await producer.advance();
    await expectDelivered(await undisturbed(await producer.stop()), follower, reader);
    await expect.poll(readiness).toEqual([200, 200]);
  }
  return { nodes, writer, producer, readiness, expectUndisturbed };
}

describeWith(["redis-server"], "nodes whose Redis fails in mid-stream", () => {
  test("refuse while Redis is down, and lose nothing when it is restarted", async () => {
    const redis = await forTest(startRedis(DURABLE));
    const { nodes, writer, readiness, expectUndisturbed } = await stream(redis.url);
    await redis.kill();
    await expect.poll(readiness).toEqual([503, 503]);
    expect((await nodes[0].call("GET", "/healthz")).status).toBe(200);
    const refused = await nodes[1].call("POST", "/v1/sessions/other/samples", { values: [1] });
    expect(refused).toMatchObject({ status: 503, body: { code: "unavailable", retryable: true } });
    await expect.poll(() => writer.retries).toContain("unavailable");
    await redis.start();
    await expectUndisturbed();
  });

  test("lose nothing when Sentinel replaces the primary, and log no password", async () => {
    const { url, settings, primary } = await forTest(startSentinel());
    const { nodes, expectUndisturbed } = await stream(url, { ...settings, waitForReplicas: 1 });
    await primary.kill();
    await expectUndisturbed();
    expect(nodes[0].log()).toContain("takes writes again");
    expect(nodes[0].log()).not.toMatch(/data-pw|sentinel-pw/);
  });

  test("give a subscriber no position that a failover takes back", async () => {
    const { primary, replicas } = await forTest(startReplicated(1));
    const proxy = await forTest(startRedisProxy(primary));
    const node = await startServer({ store: proxy.url, redis: { waitForReplicas: 1, timeoutMs: 3000 } });
    const push = async (offset: number, values: number[]) =>
      (await node.call("POST", "/v1/sessions/a/samples", { producer: "p", offset, values })).status;
    const socket = await openSocket(node.wsUrl);
    const subscribe = () => socket.ask({ type: "subscribe", session: "*", positions: true });
    expect(await push(0, [1])).toBe(200);

    await replicas[0].call("replicaof", "no", "one");
    expect(await push(1, [2, 3, 4])).toBe(503);
    expect(await primary.call("hget", "steadyline:{0}:state:a", "seq")).toBe("4");
    expect(await subscribe()).toMatchObject({ type: "error", code: "unavailable", retryable: true });

    proxy.target = replicas[0];
    await primary.call("replicaof", "127.0.0.1", replicas[0].port);
    await until(async () => (await subscribe()).type === "subscribed");
    expect(await push(1, [2, 3, 4])).toBe(200);
    expect((await socket.through("a", 4)).value).toEqual([2, 3, 4]);
  });

  test("lose nothing when a cluster of three shards moves a slot and loses a primary", async () => {
    const cluster = await forTest(startCluster(1));
    const { writer, producer, expectUndisturbed } = await stream(cluster.url, {
      waitForReplicas: 1,
      timeoutMs: 3000,
    });
    const { slot } = new Layout("steadyline", CLUSTER_BUCKETS).bucketOf(names[0]);
    const from = await cluster.ownerOf(slot);
    const at = (cluster.servers.indexOf(from) + 1) % 3;
    const [to, replica] = [cluster.servers[at], cluster.servers[at + 3]];
    await cluster.moveSlot(slot, from, to);
    await producer.advance();

    // The primary dies with writes that its replica never got, which therefore must not have been acknowledged.
    writer.retries.length = 0;
    await replica.call("config", "set", "masteruser", "nobody");
    await replica.call("config", "set", "masterauth", "wrong");
    await to.call("client", "kill", "type", "replica");
    await expect.poll(() => writer.retries).toContain("unavailable");
    await to.kill();
    await until(async () => (await replica.info("role")) === "master");

    // The shard takes writes again once it has a replica again.
    await to.start();
    await expectUndisturbed();
    expect(await cluster.ownerOf(slot)).toBe(replica);
  }, 90_000);
});
