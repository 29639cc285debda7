import { expect, test } from "vitest";
import { FORMAT_VERSION } from "../../../src/store/codec.js";
import { EVENTS, SAMPLES } from "../../../src/store/logs.js";
import { forTest } from "../../support/for-test.js";
import { describeWith } from "../../support/programs.js";
import { DURABLE, freshPrefix, openRedis, startRedis } from "../../support/redis.js";
import { events, head, info, record, snapshot, valuesOf } from "../contract.js";
import { forSuite, sharedContract, unavailable } from "./deployments.js";

describeWith(["redis-server"], "a single Redis", () => {
  const redis = forSuite(() => startRedis());
  sharedContract(redis);

  test("reads a log of large records in bounded pages, whatever the limit", async () => {
    const store = await forTest(openRedis(redis().url, { keyPrefix: freshPrefix() }));
    await store.create(info("a"), snapshot(), record(1));
    for (let seq = 1; seq < 100_000; seq += 10_000) {
      await store.append("a", head(seq), { record: record(seq + 1, 10_000) });
    }
    const sent = async () => Number(await redis().info("total_net_output_bytes"));
    const before = await sent();
    const first = await valuesOf(store, "a", 0, Number.POSITIVE_INFINITY);
    expect((await sent()) - before).toBeLessThan(1_000_000);
    expect(first).toEqual(record(1, 16_384).value);
    expect(await valuesOf(store, "a", 50_500, 2)).toEqual([50_501, 50_502]);
  });

  test("reads a log of small records without skipping any at the end of a page", async () => {
    const store = await forTest(openRedis(redis().url, { keyPrefix: freshPrefix() }));
    await store.create(info("a"), snapshot());
    await Promise.all(
      record(0, 1200).value.map((seq) => store.append("a", head(seq), { record: record(seq + 1) })),
    );
    expect(await valuesOf(store, "a", 0, 1100)).toEqual(record(1, 1000).value);
    expect(await valuesOf(store, "a", 1000, 1100)).toEqual(record(1001, 200).value);
  });

  test("keeps prefixes and databases apart, in their news too", async () => {
    const keyPrefix = freshPrefix();
    const open = (database: number, prefix = keyPrefix) =>
      forTest(openRedis(`${redis().url}/${database}`, { keyPrefix: prefix }));
    const [store, peer, ...strangers] = await Promise.all([
      open(1),
      open(1),
      open(2),
      open(1, `${keyPrefix}:x`),
    ]);
    const heard: string[] = [];
    await store.watch("*", ({ name }) => heard.push(name));
    for (const stranger of strangers) await stranger.create(info("strange"), snapshot());
    await peer.create(info("own"), snapshot());
    await expect.poll(() => heard).toEqual(["own"]);
    expect(await store.list({ prefix: "", limit: 9 })).toEqual([info("own")]);
  });

  test("reports a log that Redis has evicted, and never passes it for empty", async () => {
    const keyPrefix = freshPrefix();
    const store = await forTest(openRedis(redis().url, { keyPrefix }));
    await store.create(info("a"), snapshot(), record(1));
    await redis().call("del", `${keyPrefix}:{0}:session:a`);
    const damage = { retryable: false, message: expect.stringContaining("lost part of its log") };
    await expect(store.read(SAMPLES, "a", 0, 9)).rejects.toMatchObject(damage);
    await store.append("a", head(1), { record: record(2) });
    await expect(store.read(SAMPLES, "a", 0, 9)).rejects.toMatchObject(damage);
    await store.append("a", head(2), { events: events(1) });
    await redis().call("del", `${keyPrefix}:{0}:events:a`);
    await expect(store.read(EVENTS, "a", 0, 9)).rejects.toMatchObject(damage);
    expect(await store.remove("a", "e1")).toBe(true);
  });

  test("goes on after its scripts are flushed, and past a message that it cannot read", async () => {
    const keyPrefix = freshPrefix();
    const open = () => forTest(openRedis(redis().url, { keyPrefix }));
    const [here, there] = await Promise.all([open(), open()]);
    const heard: string[] = [];
    await here.watch("a", ({ kind }) => heard.push(kind));
    await there.create(info("a"), snapshot());
    await redis().call("script", "flush");
    await redis().call("publish", `${keyPrefix}/0/news/a`, "a torn\nmessage");
    expect(await there.append("a", head(), { record: record(1) })).toBe(true);
    await expect.poll(() => heard).toEqual(["created", "appended"]);
  });
});

describeWith(["redis-server"], "a Redis in trouble", () => {
  async function setUp(config: string[] = [], settings: object = {}) {
    const redis = await forTest(startRedis(config));
    const store = await forTest(openRedis(redis.url, settings));
    const seen = { recoveries: 0 };
    store.onRecovery(() => seen.recoveries++);
    await store.create(info("a"), snapshot(), record(1));
    const append = () => store.append("a", head(1), { record: record(2) });
    return { redis, store, seen, append };
  }

  test("refuses while Redis is away, and has its data and its watches again after", async () => {
    const { redis, store, seen, append } = await setUp(DURABLE);
    const heard: string[] = [];
    await redis.kill();
    await expect.poll(() => store.fault).toContain(`Redis at ${redis.address} is unavailable`);
    await store.watch("b*", ({ name }) => heard.push(name));
    const calls = [
      append(),
      store.load("a"),
      store.read(SAMPLES, "a", 0, 1),
      store.list({ prefix: "", limit: 1 }),
    ];
    await Promise.all(calls.map((call) => expect(call).rejects.toMatchObject(unavailable)));
    await redis.start();
    // Once for the writes, and once more when the news flows again.
    await expect.poll(() => [store.fault, seen.recoveries]).toEqual([undefined, 2]);
    expect(await append()).toBe(true);
    expect(await valuesOf(store, "a")).toEqual([1, 2]);
    await (await forTest(openRedis(redis.url))).create(info("b"), snapshot());
    await expect.poll(() => heard).toEqual(["b"]);
    expect(store.logged).toEqual([expect.stringContaining("unavailable"), expect.stringContaining("again")]);
  });

  test("reports a recovery when only its pub/sub connection was cut", async () => {
    const { redis, store, seen } = await setUp();
    await store.watch("*", () => {});
    await redis.call("client", "kill", "type", "pubsub");
    await expect.poll(() => seen.recoveries).toBe(1);
    expect(await redis.call("pubsub", "numpat")).toBe(1);
  });

  test("gives up on a silent Redis, and refuses later calls without waiting", async () => {
    const { redis, store, append } = await setUp([], { timeoutMs: 2000 });
    redis.freeze();
    await expect(append()).rejects.toMatchObject(unavailable);
    expect(store.fault).toContain("no answer in 2000 ms");
    const nextTurn = new Promise((resolve) => setImmediate(resolve, "waited"));
    await expect(Promise.race([store.load("a"), nextTurn])).rejects.toMatchObject(unavailable);
    redis.thaw();
    await expect.poll(() => store.fault).toBeUndefined();
  });

  test("closes while Redis is silent, and settles the calls under way", async () => {
    const { redis, store, append } = await setUp([], { timeoutMs: 2000 });
    redis.freeze();
    const refused = expect(append()).rejects.toMatchObject(unavailable);
    await store.close();
    await refused;
  });

  test("finishes the writes under way when it closes, and leaves no connection", async () => {
    const { redis, store, append } = await setUp();
    expect(await Promise.all([append(), store.close()])).toEqual([true, undefined]);
    await expect(store.load("a")).rejects.toMatchObject(unavailable);
    await expect.poll(() => redis.call("client", "list")).not.toContain("name=steadyline");
  });

  test("out of memory, stores nothing in part, and still reads, trims and removes", async () => {
    const { redis, store } = await setUp();
    await store.append("a", head(1), { record: record(2), snapshot: snapshot(2) });
    await store.create(info("b"), snapshot());
    await redis.call("config", "set", "maxmemory", 1);
    const append = () => store.append("a", head(2), { record: record(3), snapshot: snapshot(3) });
    await expect(append()).rejects.toMatchObject(unavailable);
    await expect(store.append("a", head(2), { events: events(1), active: [] })).rejects.toThrow(
      "out of memory",
    );
    await expect(store.create(info("c"), snapshot(), record(1))).rejects.toThrow("out of memory");
    expect(store.fault).toContain("out of memory");
    await store.trim(SAMPLES, "a", "e1", 1);
    expect(await store.remove("b", "e1")).toBe(true);
    expect(await store.list({ prefix: "", limit: 9 })).toEqual([{ ...info("a"), seq: 2, trimmed: 1 }]);
    await redis.call("config", "set", "maxmemory", 0);
    await expect.poll(() => store.fault).toBeUndefined();
    expect(await append()).toBe(true);
  });

  test("refuses while Redis is a replica, and goes on when it is promoted", async () => {
    const { redis, store, append } = await setUp();
    const absent = await forTest(startRedis());
    await absent.kill();
    await redis.call("replicaof", "127.0.0.1", absent.port);
    await expect(append()).rejects.toMatchObject(unavailable);
    expect(store.fault).toContain("read-only replica");
    await redis.call("replicaof", "no", "one");
    await expect.poll(() => store.fault).toBeUndefined();
    expect(await append()).toBe(true);
  });

  test("marks an emptied Redis again, and stops writing once a newer release has marked it", async () => {
    const { redis, store, append } = await setUp();
    await redis.call("del", "steadyline:format");
    await expect
      .poll(() => redis.call("get", "steadyline:format"))
      .toBe(`{"version":${FORMAT_VERSION},"buckets":1}`);
    await redis.call("set", "steadyline:format", `{"version":${FORMAT_VERSION + 1}}`);
    await expect.poll(() => store.fault).toContain(`format ${FORMAT_VERSION + 1}`);
    await expect(append()).rejects.toMatchObject(unavailable);
  });
});
