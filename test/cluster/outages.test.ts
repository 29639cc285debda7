import { expect, test } from "vitest";
import { CLUSTER_BUCKETS, Layout } from "../../src/store/redis/layout.js";
import { forTest } from "../store/redis/deployments.js";
import { describeWith } from "../support/programs.js";
import { DURABLE, startCluster, startRedis, startSentinel, until } from "../support/redis.js";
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
    await replica.call("config", "set", "masteruser", "nobody", "masterauth", "wrong");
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
