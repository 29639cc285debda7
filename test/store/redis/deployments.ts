import { afterAll, beforeAll, expect, test } from "vitest";
import { SAMPLES } from "../../../src/store/logs.js";
import type { Change, Store } from "../../../src/store/store.js";
import { forTest } from "../../support/for-test.js";
import { freshPrefix, openRedis } from "../../support/redis.js";
import { events, head, info, raised, record, snapshot, storeContract, valuesOf } from "../contract.js";

/** Starts something for the whole of the suite that calls this. */
export function forSuite<Thing extends { close(): unknown }>(start: () => Promise<Thing>) {
  let thing: Thing;
  beforeAll(async () => {
    thing = await start();
  });
  afterAll(() => thing?.close());
  return () => thing;
}

export const unavailable = { code: "unavailable", retryable: true };

/** What must hold on every kind of Redis, for one node and for two. */
export function sharedContract(deployment: () => { url: string; settings?: object }, settings: object = {}) {
  const open = (keyPrefix: string) =>
    openRedis(deployment().url, { ...deployment().settings, ...settings, keyPrefix });
  storeContract(() => open(freshPrefix()));

  async function twoNodes() {
    const prefix = freshPrefix();
    return Promise.all([forTest(open(prefix)), forTest(open(prefix))]);
  }

  test("tells a node of the others' changes to what it watches, and of nothing else", async () => {
    const [here, there] = await twoNodes();
    const byPattern: Change[] = [];
    const byName: Change[] = [];
    await here.watch("bed*.hr", (change) => byPattern.push(change));
    await here.watch("bed-1.hr", (change) => byName.push(change));
    await here.create(info("bed-2.hr"), snapshot(), record(1));
    await there.create(info("bed-1.hr2"), snapshot(), record(1));
    await there.create(info("bed-1.hr"), snapshot(), record(1, 2));
    await there.append("bed-1.hr", head(2), { record: record(3) });
    await there.append("bed-1.hr", head(2), { record: record(3) });
    await there.append("bed-1.hr", head(3), { snapshot: snapshot(3) });
    await there.remove("bed-1.hr", "e1");
    const session = { name: "bed-1.hr", epoch: "e1" };
    const expected = [
      { kind: "created", ...session },
      { kind: "appended", ...session, record: record(1, 2) },
      { kind: "appended", ...session, record: record(3) },
      { kind: "deleted", ...session },
    ];
    await expect.poll(() => [byPattern, byName]).toEqual([expected, expected]);
  });

  test("tells a node of events after their record, and before a deletion", async () => {
    const [here, there] = await twoNodes();
    const heard: unknown[] = [];
    await here.watch("a", (change) => heard.push(change.kind === "events" ? change.events : change.kind));
    await there.create(info("a"), snapshot(), record(1), { events: events(1) });
    await there.append("a", { ...head(1), event: 1 }, { record: record(2), events: events(2, 2) });
    await there.append("a", { ...head(2), event: 3 }, { dueMs: 5 });
    await there.append("a", { ...head(2), event: 3 }, { events: events(4) });
    await there.remove("a", "e1", { event: 4, cleared: [raised(5)] });
    const [first, second, third, fourth, fifth] = [1, 2, 3, 4, 5].map((event) => raised(event));
    await expect
      .poll(() => heard)
      .toEqual(["created", "appended", [first], "appended", [second, third], [fourth], [fifth], "deleted"]);
  });

  test("stops one watch and keeps another that starts alike", async () => {
    const [here, there] = await twoNodes();
    const heard: string[] = [];
    const stop = await here.watch("a*x", ({ name }) => heard.push(`stopped ${name}`));
    await here.watch("a*", ({ name }) => heard.push(name));
    stop();
    await there.create(info("ax"), snapshot());
    await expect.poll(() => heard).toEqual(["ax"]);
  });

  test("counts the sessions that other nodes create", async () => {
    const [here, there] = await twoNodes();
    await Promise.all(["a", "b", "c"].map((name) => there.create(info(name), snapshot())));
    await expect.poll(() => here.size).toBe(3);
  });

  test("lets each of three nodes get on that write one session flat out", async () => {
    const prefix = freshPrefix();
    const nodes = await Promise.all([0, 1, 2].map(() => forTest(open(prefix))));
    await nodes[0].create(info("a"), snapshot());
    const wins = [0, 0, 0];
    async function write(store: Store, i: number) {
      for (let seq = 0; Math.min(...wins) < 20 && Math.max(...wins) < 100; ) {
        if (await store.append("a", head(seq), { record: record(++seq) })) wins[i]++;
        else {
          seq = (await store.load("a"))?.info.seq ?? 0;
          await store.read(SAMPLES, "a", 0, 1);
        }
      }
    }
    await Promise.all(nodes.map(write));
    expect(Math.min(...wins)).toBeGreaterThanOrEqual(20);
    expect(await valuesOf(nodes[1], "a")).toEqual(record(1, wins[0] + wins[1] + wins[2]).value);
  });

  test("is not held up for good by a node that lost a race and never came back", async () => {
    const [winner, loser] = await twoNodes();
    await winner.create(info("a"), snapshot(), record(1));
    expect(await loser.append("a", head(), { record: record(1) })).toBe(false);
    expect(await winner.append("a", head(1), { record: record(2) })).toBe(true);
  });

  test("pages through more sessions than one round holds, while some are removed", async () => {
    const [store] = await twoNodes();
    const names = Array.from({ length: 2500 }, (_, i) => `s${i}`).sort();
    await Promise.all(names.map((name) => store.create(info(name), snapshot())));
    const list = async (limit: number, after?: string) =>
      (await store.list({ prefix: "s", after, limit })).map(({ name }) => name);
    expect(await list(5000)).toEqual(names);
    expect(await list(700, names[99])).toEqual(names.slice(100, 800));
    const [page] = await Promise.all([
      list(100),
      ...names.slice(0, 10).map((name) => store.remove(name, "e1")),
    ]);
    expect(page).toHaveLength(100);
    expect(page).toEqual(expect.arrayContaining(names.slice(10, 100)));
  });
}
