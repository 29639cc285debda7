import { createHash } from "node:crypto";
import { expect, test } from "vitest";
import { encodeEvent } from "../../../src/store/codec.js";
import { EVENTS, SAMPLES } from "../../../src/store/logs.js";
import { CLUSTER_BUCKETS, Layout } from "../../../src/store/redis/layout.js";
import { decodeNews } from "../../../src/store/redis/news.js";
import { forTest } from "../../support/for-test.js";
import { describeWith } from "../../support/programs.js";
import { freshPrefix, openRedis, startRedis } from "../../support/redis.js";
import { startRedisProxy } from "../../support/redis-proxy.js";
import { events, head, info, raised, record, snapshot } from "../contract.js";
import { forSuite } from "./deployments.js";

// These formats are in users' servers. Never change what is pinned here: add a format beside it.

const RECORD = Buffer.from(
  "1ZhpZgAAAAAAAPA/AAAAAAAAFEACAAAAAAAAAABAj0AAAAAAAADwP5qZmZmZmbk/AAAAAAAA8L8AAAAAAECfQAAAAAAAAABAmpmZmZmZyT8AAAAAAAAAwA==",
  "base64",
);
const SNAPSHOT = Buffer.from("wSTHrgAAAAAAAABAAwAAAAAAAAAAAABAAAAAAAAA+H8AAAAAAAAAgA==", "base64");
const SESSION = {
  epoch: "e1",
  revision: "0",
  seq: "2",
  trimmed: "0",
  definition: '{"filter":{"type":"median","width":3},"label":"Température °C"}',
  snapshotSeq: "2",
};

test("a cluster's buckets keep their tags, and names their buckets", () => {
  const layout = new Layout("steadyline", CLUSTER_BUCKETS);
  const keys = ["bed-12.hr", "a", "Z:9"].map((name) => layout.bucketOf(name).log(name));
  expect(keys).toEqual([
    "steadyline:{64}:session:bed-12.hr",
    "steadyline:{50}:session:a",
    "steadyline:{266}:session:Z:9",
  ]);
  const tags = createHash("sha256").update(layout.buckets.map(({ names }) => names).join());
  expect(tags.digest("hex").slice(0, 16)).toBe("f2b449c7c8256066");
  expect(layout.buckets.map(({ slot }) => slot >> 6)).toEqual([...Array(256).keys()]);
});

test("news of format 1 is understood, and an unknown kind is passed over", () => {
  const message = Buffer.concat([Buffer.from("aNODE_ID_12345 e1\n"), RECORD]);
  expect(decodeNews("a", message, "another_node")).toEqual({
    kind: "appended",
    name: "a",
    epoch: "e1",
    record: record(1, 2),
  });
  expect(decodeNews("a", Buffer.from("zNODE_ID_12345 e1\n"), "another_node")).toBeUndefined();
});

describeWith(["redis-server"], "the formats in Redis", () => {
  const redis = forSuite(() => startRedis());

  /** Writes the session "a" as format 1 has it, in the bucket that 256 buckets give it. */
  async function writeFormat1(keyPrefix = freshPrefix()) {
    const stem = `${keyPrefix}:{50}`;
    await redis().connected(async (raw) => {
      await raw.set(`${keyPrefix}:format`, '{"version":1,"buckets":256}', "NX");
      await raw.zadd(`${stem}:names`, 0, "a");
      await raw.hset(`${stem}:session:a`, { ...SESSION, snapshot: SNAPSHOT, createdBy: "NODE_ID_12340" });
      await raw.xadd(`${stem}:log:a`, "2-0", "record", RECORD, "by", "NODE_ID_12340");
    });
    const open = (url = redis().url, options = {}) => forTest(openRedis(url, { keyPrefix }, options));
    return { keyPrefix, stem, open };
  }

  async function expectWhole(store) {
    expect(await store.load("a")).toEqual({ info: { ...info("a"), seq: 2 }, snapshot: snapshot(2) });
    expect((await store.read(SAMPLES, "a", 0, 9))?.entries).toEqual([record(1, 2)]);
    expect(await store.list({ prefix: "", limit: 9 })).toEqual([{ ...info("a"), seq: 2 }]);
    expect((await store.read(EVENTS, "a", 0, 9))?.entries).toEqual([]);
  }

  test("format 3 is what a store writes", async () => {
    const store = await forTest(openRedis(redis().url));
    await store.create(info("a"), snapshot(2), record(1, 2), {
      events: events(1),
      active: [raised(1)],
      dueMs: 7,
    });
    await redis().connected(async (raw) => {
      const inBucket = ["active", "due", "events:a", "names", "probe", "session:a", "state:a"];
      const keys = ["deployment", "format", ...inBucket.map((key) => `{0}:${key}`)];
      expect((await raw.keys("steadyline:*")).sort()).toEqual(keys.map((key) => `steadyline:${key}`));
      expect(await raw.get("steadyline:format")).toBe('{"version":3,"buckets":1}');
      for (const [index, score] of Object.entries({ names: "0", active: "0", due: "7" })) {
        expect(await raw.call("zrange", `steadyline:{0}:${index}`, 0, -1, "withscores")).toEqual([
          "a",
          score,
        ]);
      }
      const { snapshot: _, ...fields } = await raw.hgetall("steadyline:{0}:state:a");
      const alerts = { event: "1", active: JSON.stringify([raised(1)]), dueMs: "7" };
      expect(fields).toEqual({ ...SESSION, ...alerts, createdBy: expect.any(String) });
      expect(await raw.hgetBuffer("steadyline:{0}:state:a", "snapshot")).toEqual(SNAPSHOT);
      const entry = (id, ...parts) => [
        [Buffer.from(id), [...parts, "by", fields.createdBy].map((part) => Buffer.from(part))],
      ];
      expect(await raw.xrangeBuffer("steadyline:{0}:session:a", "-", "+")).toEqual(
        entry("2-0", "record", RECORD),
      );
      expect(await raw.xrangeBuffer("steadyline:{0}:events:a", "-", "+")).toEqual(
        entry("1-0", "event", encodeEvent(events(1)[0])),
      );
    });
  });

  test("format 2 opens whole, and goes on with flags", async () => {
    const keyPrefix = freshPrefix();
    const stem = `${keyPrefix}:{0}`;
    const alerts = { event: 1, active: [raised(1)], dueMs: 7 };
    await redis().connected(async (raw) => {
      await raw.set(`${keyPrefix}:format`, '{"version":2,"buckets":1}');
      await raw.set(`${keyPrefix}:deployment`, '{"id":"d1","upgraded":false}');
      for (const index of ["names", "active", "due"])
        await raw.zadd(`${stem}:${index}`, index === "due" ? 7 : 0, "a");
      const state = { ...SESSION, ...alerts, active: JSON.stringify(alerts.active), snapshot: SNAPSHOT };
      await raw.hset(`${stem}:state:a`, { ...state, createdBy: "NODE_ID_12340" });
      await raw.xadd(`${stem}:session:a`, "2-0", "record", RECORD, "by", "NODE_ID_12340");
      await raw.xadd(`${stem}:events:a`, "1-0", "event", encodeEvent(events(1)[0]), "by", "NODE_ID_12340");
    });
    const opening = forTest(openRedis(redis().url, { keyPrefix }));
    await expect.poll(() => redis().call("get", `${keyPrefix}:format`)).toContain('"version":3');
    // No node starts while an older one may not have seen the new mark.
    expect(await redis().call("exists", `${keyPrefix}:upgrading`)).toBe(1);
    const store = await Promise.race([opening, forTest(openRedis(redis().url, { keyPrefix }))]);
    expect(await redis().call("exists", `${keyPrefix}:upgrading`)).toBe(0);
    await opening;
    const stored = { ...info("a"), seq: 2, ...alerts };
    expect(await store.load("a")).toEqual({ info: stored, snapshot: snapshot(2) });
    expect((await store.read(EVENTS, "a", 0, 9))?.entries).toEqual(events(1));
    expect([await store.due(7, 9), store.deployment.id, store.deployment.upgraded]).toEqual([
      ["a"],
      "d1",
      false,
    ]);
    const flagged = { ...record(3, 3), flag: [0, 1, 12] };
    expect(await store.append("a", stored, { record: flagged })).toBe(true);
    expect((await store.read(SAMPLES, "a", 0, 9))?.entries).toEqual([record(1, 2), flagged]);
  });

  test.each([
    ["load", (store) => store.load("a"), { info: { seq: 2 } }],
    ["read", (store) => store.read(SAMPLES, "a", 0, 9), { entries: [record(1, 2)] }],
    ["listing", (store) => store.list({ prefix: "", limit: 9 }), [{ name: "a" }]],
    ["read of events", (store) => store.read(EVENTS, "a", 0, 9), { extent: { seq: 2 } }],
    ["second creation", (store) => store.create(info("a", "e2"), snapshot()), false],
    ["append", (store) => store.append("a", head(2), {}), true],
  ])("format 1 opens whole and goes on, when a %s comes first", async (_, first, answer) => {
    const store = await (await writeFormat1()).open();
    expect({ answer: await first(store) }).toMatchObject({ answer });
    await expectWhole(store);
    expect(await store.append("a", head(2), { record: record(3), events: events(1) })).toBe(true);
    expect((await store.read(SAMPLES, "a", 0, 9))?.entries).toEqual([record(1, 2), record(3)]);
  });

  test("a session of format 1 is removed with all its keys", async () => {
    const { stem, open } = await writeFormat1();
    expect(await (await open()).remove("a", "e1")).toBe(true);
    expect(await redis().call("keys", `${stem}:*:a`)).toEqual([]);
  });

  test("a session that an older node creates just after the upgrade is taken over too", async () => {
    const keyPrefix = freshPrefix();
    await redis().call("set", `${keyPrefix}:format`, '{"version":1,"buckets":256}');
    const store = await forTest(openRedis(redis().url, { keyPrefix }));
    await writeFormat1(keyPrefix);
    await expectWhole(store);
  });

  // Every script and listing of format 1 starts by reading the hash at this key.
  test("Redis refuses an older node's first command to a session that is upgraded or new", async () => {
    const { keyPrefix, stem, open } = await writeFormat1();
    const store = await open();
    await store.load("a");
    await store.create(info("Z:9"), snapshot());
    for (const key of [`${stem}:session:a`, `${keyPrefix}:{266}:session:Z:9`]) {
      await expect(redis().call("hmget", key, "epoch")).rejects.toThrow("WRONGTYPE");
    }
    expect(await redis().call("get", `${keyPrefix}:format`)).toBe('{"version":3,"buckets":256}');
  });

  test.each(['"upgraded"', '"version":3', ":log:a"])(
    "nothing is lost if a node dies as it sends %s",
    async (text) => {
      const { open } = await writeFormat1();
      const proxy = await forTest(startRedisProxy(redis()));
      const trapped = proxy.loseReplyTo(text);
      const dying = open(proxy.url)
        .then((store) => store.load("a"))
        .catch(() => {});
      const cut = await trapped;
      // The first node hears no more from Redis until the second has done.
      const store = await open();
      await expectWhole(store);
      expect(store.deployment.upgraded).toBe(true);
      cut();
      await dying;
      await expectWhole(store);
    },
  );

  test("format 1 is read as it lies by a store that only reads", async () => {
    const { keyPrefix, stem, open } = await writeFormat1();
    const store = await open(redis().url, { readOnly: true });
    await expectWhole(store);
    await expect(store.append("a", head(2), { record: record(3) })).rejects.toThrow("reading only");
    expect(await redis().call("get", `${keyPrefix}:format`)).toContain('"version":1');
    expect(await redis().call("hget", `${stem}:session:a`, "seq")).toBe("2");
  });

  test("the nodes of a deployment share its id and its steps, and no other's", async () => {
    const open = (keyPrefix) => forTest(openRedis(redis().url, { keyPrefix }));
    const prefix = freshPrefix();
    const stores = await Promise.all([open(prefix), open(prefix), open(freshPrefix())]);
    const [here, there, other] = stores.map(({ deployment }) => deployment);
    expect([there.id === here.id, other.id === here.id, here.upgraded]).toEqual([true, false, false]);
    await here.markDone("step");
    expect([await there.isDone("step"), await other.isDone("step")]).toEqual([true, false]);
  });
});
