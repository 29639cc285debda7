import { expect, test } from "vitest";
import { CLUSTER_BUCKETS, Layout } from "../../../src/store/redis/layout.js";
import { forTest } from "../../support/for-test.js";
import { describeWith } from "../../support/programs.js";
import { freshPrefix, openRedis, startCluster } from "../../support/redis.js";
import { head, info, record, snapshot, valuesOf } from "../contract.js";
import { forSuite, sharedContract, unavailable } from "./deployments.js";

describeWith(["redis-server"], "Redis Cluster", () => {
  const cluster = forSuite(() => startCluster(0, ["cluster-require-full-coverage no"]));
  sharedContract(cluster);
  const layout = new Layout("any", CLUSTER_BUCKETS);
  const names = Array.from({ length: 300 }, (_, i) => `bed-${i}.hr`);
  const open = (keyPrefix = freshPrefix(), url = cluster().url) => forTest(openRedis(url, { keyPrefix }));

  test("spreads sessions over the shards, also when named by a plain URL", async () => {
    const prefix = freshPrefix();
    const store = await open(prefix, cluster().servers[1].url);
    await Promise.all(names.map((name) => store.create(info(name), snapshot())));
    for (const server of cluster().servers) {
      expect(((await server.call("keys", `${prefix}:*:session:*`)) as string[]).length).toBeGreaterThan(70);
    }
  });

  test("finds all that are due, also when one bucket has more than its share", async () => {
    const store = await open();
    const candidates = Array.from({ length: 10_000 }, (_, i) => `s${i}`);
    const crowded = candidates.filter((name) => layout.bucketOf(name) === layout.buckets[0]).sort();
    await Promise.all(crowded.map((name) => store.create(info(name), snapshot(), undefined, { dueMs: 1 })));
    expect(crowded.length).toBeGreaterThan(20);
    expect((await store.due(1, 100)).sort()).toEqual(crowded);
  });

  test("sends no news across the cluster that nobody watches for", async () => {
    const prefix = freshPrefix();
    const [here, there] = await Promise.all([open(prefix), open(prefix)]);
    const heard: string[] = [];
    await here.watch("bed-29*", ({ name }) => heard.push(name));
    for (const server of cluster().servers) await server.call("config", "resetstat");
    await Promise.all(names.map((name) => there.create(info(name), snapshot())));
    await expect.poll(() => heard.length).toBe(11);
    const stats = await Promise.all(cluster().servers.map((server) => server.info("cmdstat_publish")));
    expect(stats.reduce((sum, text) => sum + Number(/calls=(\d+)/.exec(text ?? "")?.[1] ?? 0), 0)).toBe(11);
  });

  test("loses and repeats nothing of a session whose slot moves under its writer", async () => {
    const store = await open();
    await store.create(info("a"), snapshot());
    const { slot } = layout.bucketOf("a");
    const from = await cluster().ownerOf(slot);
    const to = cluster().servers.find((server) => server !== from) ?? from;
    let moving = true;
    let seq = 0;
    const writing = (async () => {
      for (; moving; seq++)
        expect(await store.append("a", head(seq), { record: record(seq + 1) })).toBe(true);
    })();
    await cluster().moveSlot(slot, from, to);
    moving = false;
    await writing;
    expect(await store.append("a", head(seq), { record: record(seq + 1) })).toBe(true);
    expect(await valuesOf(store, "a")).toEqual(record(1, Math.min(seq + 1, 1000)).value);
    expect(await store.list({ prefix: "", limit: 9 })).toEqual([{ ...info("a"), seq: seq + 1 }]);
  });

  test("serves a session that has moved while the rest of its slot has not", async () => {
    const prefix = freshPrefix();
    const store = await open(prefix);
    await store.create(info("b"), snapshot());
    const { slot, state, log } = new Layout(prefix, CLUSTER_BUCKETS).bucketOf("b");
    const from = await cluster().ownerOf(slot);
    const to = cluster().servers.find((server) => server !== from) ?? from;
    await to.call("cluster", "setslot", slot, "importing", String(await from.call("cluster", "myid")));
    await from.call("cluster", "setslot", slot, "migrating", String(await to.call("cluster", "myid")));
    await from.call("migrate", "127.0.0.1", to.port, "", 0, 5000, "keys", state("b"), log("b"));
    expect(await store.append("b", head(), { record: record(1) })).toBe(true);
    expect(await valuesOf(store, "b")).toEqual([1]);
    await cluster().moveSlot(slot, from, to);
    expect(await valuesOf(store, "b")).toEqual([1]);
  });

  test("serves the other shards while one is lost, and has a fault only when all are", async () => {
    const store = await open();
    await Promise.all(names.map((name) => store.create(info(name), snapshot(), undefined, { dueMs: 1 })));
    const [lost, ...others] = cluster().servers;
    await lost.kill();
    const outcomes = await Promise.allSettled(
      names.map((name) => store.append(name, head(), { record: record(1) })),
    );
    const refused = outcomes.filter((outcome) => outcome.status === "rejected");
    expect(refused.length).toBeGreaterThan(70);
    expect(refused.length).toBeLessThan(130);
    expect(refused[0].reason).toMatchObject({
      ...unavailable,
      message: expect.stringContaining(lost.address),
    });
    expect(store.fault).toBeUndefined();
    expect(await store.due(1, 1000)).toHaveLength(names.length - refused.length);
    await Promise.all(others.map((server) => server.kill()));
    await expect.poll(() => store.fault).toContain("is unavailable");
  });
});
