import { expect, test } from "vitest";
import { EVENTS, SAMPLES } from "../../../src/store/logs.js";
import { forTest } from "../../support/for-test.js";
import { describeWith } from "../../support/programs.js";
import { freshPrefix, openRedis, startRedis } from "../../support/redis.js";
import { startRedisProxy } from "../../support/redis-proxy.js";
import { definition, events, head, info, record, snapshot, valuesOf } from "../contract.js";
import { forSuite, unavailable } from "./deployments.js";

describeWith(["redis-server"], "a write whose reply is lost", () => {
  const redis = forSuite(() => startRedis());
  const name = "bed-1.hr";

  async function setUp() {
    const settings = { keyPrefix: freshPrefix(), timeoutMs: 30_000 };
    const proxy = await forTest(startRedisProxy(redis()));
    const store = await forTest(openRedis(proxy.url, settings));
    const rival = await forTest(openRedis(redis().url, settings));
    // With the scripts cached, the first attempt is the one that runs.
    await rival.create(info("warm"), snapshot());
    await rival.append("warm", head(), {});
    await rival.append("warm", head(), { dueMs: null });
    await rival.remove("warm", "e1");
    /** Redis runs `write`, then `meanwhile` happens, and only then does the connection break. */
    async function lose(write: () => Promise<boolean>, meanwhile?: () => Promise<unknown>) {
      const trapped = proxy.loseReplyTo(name);
      const outcome = write();
      const cut = await trapped;
      await meanwhile?.();
      cut();
      return outcome;
    }
    return { store, rival, lose };
  }

  async function withSession() {
    const parts = await setUp();
    await parts.store.create(info(name), snapshot());
    return { ...parts, append: () => parts.store.append(name, head(), { record: record(1, 2) }) };
  }

  test("is stored once and announced once, though another node has appended since", async () => {
    const { store, rival, lose, append } = await withSession();
    const heard: string[] = [];
    await rival.watch(name, ({ kind }) => heard.push(kind));
    expect(await lose(append, () => rival.append(name, head(2), { record: record(3) }))).toBe(true);
    expect(await valuesOf(store, name)).toEqual([1, 2, 3]);
    await store.remove(name, "e1");
    await expect.poll(() => heard.at(-1)).toBe("deleted");
    expect(heard.filter((kind) => kind === "appended").length).toBeLessThanOrEqual(2);
  });

  test("is stored once for each session that shared its call, and refused for one that a rival won", async () => {
    const { store, rival, lose } = await setUp();
    const names = [name, "b", "c", "d", "e"];
    for (const each of names) await store.create(info(each), snapshot());
    const appendAll = (seq: number) =>
      Promise.all(
        names.map((each) =>
          store.append(each, head(seq), { record: record(seq + 1), snapshot: snapshot(seq + 1) }),
        ),
      );
    expect(await appendAll(0)).toEqual([true, true, true, true, true]);
    await rival.append("c", head(1), { record: record(2) });
    expect(await lose(() => appendAll(1))).toEqual([true, true, false, true, true]);
    for (const each of names) expect(await valuesOf(rival, each)).toEqual([1, 2]);
    expect((await rival.load("e")).snapshot).toEqual(snapshot(2));
  });

  test("is not mistaken for a rival's equal record", async () => {
    const { rival, lose, append } = await withSession();
    await rival.append(name, head(), { record: record(1, 2) });
    expect(await lose(append)).toBe(false);
  });

  test("stores an event that has no record once, and does not mistake a rival's for it", async () => {
    const { store, rival, lose } = await withSession();
    const raise = (by: typeof store, event: number) => () =>
      by.append(name, { ...head(), event }, { events: events(event + 1) });
    expect(await lose(raise(store, 0), raise(rival, 1))).toBe(true);
    expect(await lose(raise(store, 1))).toBe(false);
    expect((await store.read(EVENTS, name, 0, 9))?.entries).toEqual(events(1, 2));
    const trim = () => rival.trim(EVENTS, name, "e1", 3);
    await expect(lose(raise(store, 2), trim)).rejects.toMatchObject(unavailable);
  });

  test("is unavailable, never false, once its record is trimmed", async () => {
    const { rival, lose, append } = await withSession();
    const trim = async () => {
      await rival.append(name, head(2), { snapshot: snapshot(2) });
      await rival.trim(SAMPLES, name, "e1", 2);
    };
    await expect(lose(append, trim)).rejects.toMatchObject(unavailable);
  });

  test("is unavailable, never false, once its session is deleted", async () => {
    const { rival, lose, append } = await withSession();
    await expect(lose(append, () => rival.remove(name, "e1"))).rejects.toMatchObject(unavailable);
  });

  test("retunes once, though another node has appended since", async () => {
    const { store, rival, lose } = await withSession();
    const retune = () => store.append(name, head(), { definition, snapshot: snapshot() });
    expect(await lose(retune, () => rival.append(name, head(0, 1), { record: record(1) }))).toBe(true);
    expect((await store.load(name))?.info).toMatchObject({ revision: 1, seq: 1 });
  });

  test("is unavailable if it was a retuning and another has followed", async () => {
    const { store, rival, lose } = await withSession();
    const retune = (by: typeof store, revision: number) => () =>
      by.append(name, head(0, revision), { definition, snapshot: snapshot() });
    await expect(lose(retune(store, 0), retune(rival, 1))).rejects.toMatchObject(unavailable);
  });

  test("creates once, though another node has appended since", async () => {
    const { store, rival, lose } = await setUp();
    const create = () => store.create(info(name), snapshot(), record(1));
    expect(await lose(create, () => rival.append(name, head(1), { record: record(2) }))).toBe(true);
    expect(await lose(create)).toBe(false);
    expect(await valuesOf(store, name)).toEqual([1, 2]);
  });

  test("does not bring back a session that was deleted since it created it", async () => {
    const { store, rival, lose } = await setUp();
    const create = () => store.create(info(name), snapshot(), record(1));
    await expect(lose(create, () => rival.remove(name, "e1"))).rejects.toMatchObject(unavailable);
    expect(await store.load(name)).toBeUndefined();
  });

  test("removes once, and spares a session of that name created since", async () => {
    const { store, rival, lose } = await withSession();
    const remove = () => store.remove(name, "e1");
    expect(await lose(remove, () => rival.create(info(name, "e2"), snapshot()))).toBe(true);
    expect(await lose(remove)).toBe(false);
    expect((await store.load(name))?.info.epoch).toBe("e2");
  });
});
