import { expect, test } from "vitest";
import { describeWith } from "../../support/programs.js";
import { freshPrefix, openRedis, startReplicated, startSentinel, until } from "../../support/redis.js";
import { startRedisProxy } from "../../support/redis-proxy.js";
import { head, info, record, snapshot, valuesOf } from "../contract.js";
import { forSuite, forTest, sharedContract, unavailable } from "./deployments.js";

describeWith(["redis-server"], "waiting for a replica", () => {
  const group = forSuite(() => startReplicated(1));

  async function setUp() {
    const { primary, replicas } = group();
    const keyPrefix = freshPrefix();
    const open = (url = primary.url, timeoutMs = 1500) =>
      forTest(openRedis(url, { keyPrefix, waitForReplicas: 1, timeoutMs }));
    const store = await open();
    await store.create(info("bed-1"), snapshot(), record(1));
    await store.append("bed-1", head(1), {});
    const stall = () => forTest(Promise.resolve({ frozen: replicas[0].freeze(), close: replicas[0].thaw }));
    return { store, open, stall, keyPrefix };
  }

  test("neither acknowledges, shows nor announces a write that the replica lacks", async () => {
    const { store, open, stall } = await setUp();
    const [reader, loader, resender] = await Promise.all([open(), open(), open()]);
    const heard: number[] = [];
    await reader.watch("*", (change) => change.kind === "appended" && heard.push(change.record.seq));
    const stalled = await stall();
    const append = store.append("bed-1", head(1), { record: record(2) });
    append.catch(() => {});
    await until(async () => (await store.list({ prefix: "", limit: 1 }))[0].seq === 2);
    const calls = [
      append,
      reader.read("bed-1", 0, 9),
      loader.load("bed-1"),
      resender.append("bed-1", head(2), {}),
    ];
    await Promise.all(calls.map((call) => expect(call).rejects.toMatchObject(unavailable)));
    expect(store.fault).toContain("has 0 replicas in step, but redis.waitForReplicas is 1");

    // Once that is known, writes are not even tried, so the primary runs no further ahead.
    await expect(store.create(info("bed-2"), snapshot())).rejects.toMatchObject(unavailable);
    stalled.close();
    await expect.poll(() => [store.fault, reader.fault]).toEqual([undefined, undefined]);
    expect(await store.load("bed-2")).toBeUndefined();
    await store.append("bed-1", head(2), { record: record(3) });
    await expect.poll(() => heard).toEqual([3]);
    expect(await valuesOf(reader, "bed-1")).toEqual([1, 2, 3]);
  });

  test("waits on the new connection for a write that was made on a lost one", async () => {
    const { open, stall } = await setUp();
    const proxy = await forTest(startRedisProxy(group().primary));
    const store = await open(proxy.url);
    const trapped = proxy.loseReplyTo("bed-1");
    await stall();
    const append = store.append("bed-1", head(1), { record: record(2) });
    (await trapped)();
    await expect(append).rejects.toThrow("0 replicas in step");
  });

  // Since Redis 7.2, WAIT ignores all that a connection merely read.
  test("puts a harmless write before the WAIT of a read or an empty append", async () => {
    const { store, keyPrefix } = await setUp();
    const [replica] = group().replicas;
    await replica.call("config", "resetstat");
    await Promise.all([store.load("bed-1"), store.read("bed-1", 0, 1), store.append("bed-1", head(1), {})]);
    expect(await replica.info("cmdstat_persist")).toContain("calls=3,");
    expect(await replica.call("pttl", `${keyPrefix}:{0}:session:bed-1`)).toBe(-1);
  });

  test("shares one WAIT among many writes", async () => {
    const { store } = await setUp();
    await group().primary.call("config", "resetstat");
    await Promise.all(Array.from({ length: 1000 }, (_, i) => store.create(info(`s${i}`), snapshot())));
    const waits = /calls=(\d+)/.exec((await group().primary.info("cmdstat_wait")) ?? "")?.[1];
    expect(Number(waits)).toBeLessThan(200);
  });

  test("makes a write again on a promoted replica that never got it", async () => {
    const { primary, replicas } = await forTest(startReplicated(2));
    const proxy = await forTest(startRedisProxy(primary));
    const store = await forTest(openRedis(proxy.url, { waitForReplicas: 1, timeoutMs: 20_000 }));
    await store.create(info("bed-1"), snapshot(), record(1));
    await store.append("bed-1", head(1), {});
    await until(() => replicas[0].call("exists", "steadyline:{0}:session:bed-1"));
    await replicas[0].call("replicaof", "no", "one");
    const trapped = proxy.loseReplyTo("bed-1");
    const append = store.append("bed-1", head(1), { record: record(2) });
    const cut = await trapped;
    await replicas[1].call("replicaof", "127.0.0.1", replicas[0].port);
    proxy.target = replicas[0];
    cut();
    expect(await append).toBe(true);
    expect(await replicas[1].call("hget", "steadyline:{0}:session:bed-1", "seq")).toBe("2");
    expect(await valuesOf(store, "bed-1")).toEqual([1, 2]);
  });
});

describeWith(["redis-server"], "Redis behind Sentinel, waiting for a replica", () => {
  const group = forSuite(startSentinel);
  sharedContract(group, { waitForReplicas: 1 });

  test("says what is wrong with the primary's name or the Sentinel's password", async () => {
    const { url, settings } = group();
    const quick = { timeoutMs: 2000 };
    await expect(openRedis(`${url}x`, { ...settings, ...quick })).rejects.toThrow(/"mainx".*No such master/);
    await expect(openRedis(url, quick)).rejects.toThrow(/NOAUTH.*password/);
  });

  test("follows a failover with every acknowledged write, and hears the news after it", async () => {
    const { url, settings, primary } = group();
    const open = () => forTest(openRedis(url, { ...settings, waitForReplicas: 1 }));
    const [here, there] = await Promise.all([open(), open()]);
    const heard = new Set<string>();
    await here.watch("*", ({ name }) => heard.add(name));
    await there.create(info("a"), snapshot(), record(1, 3));
    await primary.kill();
    await expect.poll(() => there.fault).toContain('Redis "main"');
    await expect.poll(() => [here.fault, there.fault], { timeout: 40_000 }).toEqual([undefined, undefined]);
    expect(await valuesOf(here, "a")).toEqual([1, 2, 3]);
    let count = 0;
    await until(async () => (await there.create(info(`b${count++}`), snapshot())) && heard.size > 1);
  });
});
