import { expect, test } from "vitest";
import { SAMPLES } from "../../../src/store/logs.js";
import { forTest } from "../../support/for-test.js";
import { describeWith } from "../../support/programs.js";
import { freshPrefix, openRedis, startReplicated, startSentinel, until } from "../../support/redis.js";
import { startRedisProxy } from "../../support/redis-proxy.js";
import { head, info, record, snapshot, valuesOf } from "../contract.js";
import { forSuite, sharedContract, unavailable } from "./deployments.js";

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
    const seqOnPrimary = () => primary.call("hget", `${keyPrefix}:{0}:state:bed-1`, "seq");
    return { store, open, stall, keyPrefix, seqOnPrimary };
  }

  test("neither acknowledges, shows nor announces a write that the replica lacks", async () => {
    const { store, open, stall, seqOnPrimary } = await setUp();
    const [reader, loader, resender, lister, peeker] = await Promise.all([0, 1, 2, 3, 4].map(() => open()));
    const heard: number[] = [];
    await reader.watch("*", (change) => change.kind === "appended" && heard.push(change.record.seq));
    const stalled = await stall();
    const append = store.append("bed-1", head(1), { record: record(2) });
    append.catch(() => {});
    await until(async () => (await seqOnPrimary()) === "2");
    const calls = [
      append,
      reader.read(SAMPLES, "bed-1", 0, 9),
      loader.load("bed-1"),
      resender.append("bed-1", head(2), {}),
      lister.list({ prefix: "", limit: 9 }),
      peeker.read(SAMPLES, "bed-1", 0, 0),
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

  test("does not show a deletion that the replica lacks", async () => {
    const { store, open, stall, seqOnPrimary } = await setUp();
    const [lister, loader, reader] = await Promise.all([open(), open(), open()]);
    await stall();
    const removal = store.remove("bed-1", "e1");
    removal.catch(() => {});
    await until(async () => (await seqOnPrimary()) === null);
    const calls = [
      removal,
      lister.list({ prefix: "", limit: 9 }),
      loader.load("bed-1"),
      reader.read(SAMPLES, "bed-1", 0, 0),
    ];
    await Promise.all(calls.map((call) => expect(call).rejects.toMatchObject(unavailable)));
  });

  test("looks for a replica that is away on a connection that carries nothing else", async () => {
    const { store, stall } = await setUp();
    const { primary } = group();
    await stall();
    await expect.poll(() => store.fault).toContain("0 replicas in step");
    const clients = async () => String(await primary.call("client", "list")).split("\n");
    const waiting = async () => (await clients()).filter((line) => line.includes("flags=b"));
    await expect.poll(waiting).toEqual([expect.stringContaining("name=steadyline-probe")]);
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
  test.each([
    ["a load", (store) => store.load("bed-1")],
    ["a load that finds nothing", (store) => store.load("bed-2")],
    ["a read", (store) => store.read(SAMPLES, "bed-1", 0, 0)],
    ["a listing", (store) => store.list({ prefix: "", limit: 9 })],
    ["an empty append", (store) => store.append("bed-1", head(1), {})],
  ])("puts a harmless write before the WAIT of %s", async (_, act) => {
    const { store, keyPrefix } = await setUp();
    const [replica] = group().replicas;
    const sessionKeys = async () => {
      const keys = ((await replica.call("keys", `${keyPrefix}:*bed-*`)) as string[]).sort();
      return Promise.all(keys.map(async (key) => [key, await replica.call("pttl", key)]));
    };
    const before = await sessionKeys();
    const written: string[] = [];
    await replica.connected(async (raw) => {
      const monitor = await raw.monitor();
      monitor.on("monitor", (_time, [, key]) => written.push(key));
      await act(store);
      await expect.poll(() => written).toContainEqual(expect.stringContaining(":bed-"));
      monitor.disconnect();
    });
    expect(await sessionKeys()).toEqual(before);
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
    await until(() => replicas[0].call("exists", "steadyline:{0}:state:bed-1"));
    await replicas[0].call("replicaof", "no", "one");
    const trapped = proxy.loseReplyTo("bed-1");
    const append = store.append("bed-1", head(1), { record: record(2) });
    const cut = await trapped;
    await replicas[1].call("replicaof", "127.0.0.1", replicas[0].port);
    proxy.target = replicas[0];
    cut();
    expect(await append).toBe(true);
    expect(await replicas[1].call("hget", "steadyline:{0}:state:bed-1", "seq")).toBe("2");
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
