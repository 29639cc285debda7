import { expect, test } from "vitest";
import { MemoryStore } from "../../../src/store/memory-store.js";
import { forTest } from "../../support/for-test.js";
import { describeWith } from "../../support/programs.js";
import { startRedis } from "../../support/redis.js";
import { scratchFolder, spawnServer, startServer } from "../../support/server.js";
import { listen, quickConfig, startAlertmanager, startGate } from "./alertmanager.js";

const fast = { name: "fast", above: 120, severity: "critical" };
const rules = [{ match: "*", filter: { type: "none" }, alerts: [fast] }];
/** With this, whatever arrives was not brought by the periodic resend. */
const NEVER_MS = 3_600_000;

const push = (node, session: string, value: number) =>
  node.call("POST", `/v1/sessions/${session}/samples`, { values: [value], times: [1_700_000_000_000] });

describeWith(["prometheus-alertmanager"], "Alertmanager and its webhook", () => {
  async function setUp(settings = {}, parts = {}) {
    const manager = await startAlertmanager();
    const alertmanager = { urls: [manager.url], resendMs: NEVER_MS, ...settings };
    return { manager, node: await startServer({ rules, alertmanager }, parts) };
  }

  test("are told of an alert, with its labels and values, and of its end", async () => {
    const { manager, node } = await setUp({ labels: { ward: "ICU 2" } });
    await push(node, "bed-1.nibp.sys", 131.5);
    await expect.poll(manager.pages).toEqual(["firing bed-1.nibp.sys fast"]);
    const labels = { alertname: "fast", session: "bed-1.nibp.sys", device: "bed-1", severity: "critical" };
    expect(manager.paged[0].labels).toEqual({ ...labels, ward: "ICU 2" });
    expect(manager.paged[0].annotations).toMatchObject({
      value: "131.5",
      level: "131.5",
      time: "2023-11-14T22:13:20.000Z",
    });
    await push(node, "bed-1.nibp.sys", 80);
    await expect.poll(manager.pages).toEqual(["firing bed-1.nibp.sys fast", "resolved bed-1.nibp.sys fast"]);
    expect(manager.paged[1].startsAt).toBe(manager.paged[0].startsAt);
    expect(await node.metric('steadyline_alertmanager_alerts_total{outcome="sent"}')).toBeGreaterThanOrEqual(
      2,
    );
  });

  test("resolve the alerts of a session that is deleted, reset or given other alerts", async () => {
    const { manager, node } = await setUp();
    for (const session of ["a", "b", "c", "d"]) await push(node, session, 130);
    await expect.poll(() => manager.paged.length).toBe(4);
    await node.call("DELETE", "/v1/sessions/a");
    await node.call("POST", "/v1/sessions/b/reset");
    await node.call("PUT", "/v1/sessions/c?replace=true", { filter: { type: "none" }, alerts: [] });
    const ends = () =>
      manager.paged
        .slice(4)
        .map(({ status, labels, annotations }) => `${status} ${labels.session} ${annotations.reason}`)
        .sort();
    await expect.poll(ends).toEqual(["resolved a deleted", "resolved b reset", "resolved c changed"]);
    expect(await manager.firing()).toMatchObject([{ labels: { session: "d" } }]);
  });

  test("catch up after Alertmanager was away, also with what the queue could not hold", async () => {
    const { manager, node } = await setUp({ maxQueued: 2 });
    await push(node, "before", 130);
    await expect.poll(manager.pages).toEqual(["firing before fast"]);
    await manager.kill();
    for (const session of ["a", "b", "c"]) expect((await push(node, session, 130)).status).toBe(200);
    await push(node, "a", 80);
    await expect.poll(() => node.metric("steadyline_alertmanager_unreachable")).toBe(1);
    expect(await node.metric("steadyline_alertmanager_failures_total")).toBeGreaterThan(0);
    expect(await node.metric('steadyline_alertmanager_alerts_total{outcome="dropped"}')).toBeGreaterThan(0);

    await manager.start();
    await expect
      .poll(async () => (await manager.firing()).map(({ labels }) => labels.session).sort())
      .toEqual(["b", "before", "c"]);
    await expect.poll(manager.pages).toEqual(expect.arrayContaining(["firing b fast", "firing c fast"]));
    await expect.poll(() => node.metric("steadyline_alertmanager_unreachable")).toBe(0);
  });

  test("page an alert that began and ended while Alertmanager was away, as missed", async () => {
    let skippedMs = 0;
    const manager = await startAlertmanager();
    await manager.kill();
    const alertmanager = { urls: [manager.url], resendMs: NEVER_MS };
    const node = await startServer({ rules, alertmanager }, { now: () => Date.now() + skippedMs });
    await push(node, "a", 130);
    skippedMs += 60_000;
    await push(node, "a", 80);
    await manager.start();
    await expect.poll(manager.pages).toEqual(["firing a fast"]);
    expect(manager.paged[0]).toMatchObject({ labels: { missed: "true" }, annotations: { value: "130" } });
    const firing = await manager.firing();
    expect(firing).toHaveLength(1);
    expect(Date.parse(firing[0].endsAt) - (Date.now() + skippedMs)).toBeLessThan(90_000);

    await push(node, "a", 140);
    await expect.poll(() => manager.paged.map(({ labels }) => labels.missed)).toEqual(["true", undefined]);
  });

  test("page an excursion that begins and ends inside one upload, for long enough to pass group_wait", async () => {
    const manager = await startAlertmanager((webhook) => quickConfig(webhook, "2s"));
    const node = await startServer({ rules, alertmanager: { urls: [manager.url], holdMs: 45_000 } });
    await node.call("POST", "/v1/sessions/a/samples", { values: [80, 130, 130, 80], periodMs: 500 });
    await expect.poll(manager.pages).toEqual(["firing a fast"]);
    const [{ labels, startsAt, endsAt }] = await manager.firing();
    expect(labels).toMatchObject({ session: "a", missed: "true" });
    expect(Date.parse(endsAt) - Date.parse(startsAt)).toBeGreaterThanOrEqual(45_000);
  });

  test("hear of no end when a firing alert's limit is edited and still holds", async () => {
    const { manager, node } = await setUp();
    await push(node, "a", 140);
    await expect.poll(manager.pages).toEqual(["firing a fast"]);
    const edited = { filter: { type: "none" }, alerts: [{ ...fast, above: 130, forMs: 60_000 }] };
    await node.call("PUT", "/v1/sessions/a?replace=true", edited);
    await push(node, "b", 140);
    await expect.poll(manager.pages).toEqual(["firing a fast", "firing b fast"]);
    expect(await manager.firing()).toHaveLength(2);
  });

  test("are told after a restart of an end that the killed node had not sent", async () => {
    const manager = await startAlertmanager();
    const gate = await startGate(manager.url);
    const dataDir = scratchFolder();
    const settings = (url) => ({ rules, dataDir, alertmanager: { urls: [url], resendMs: NEVER_MS } });
    const doomed = await spawnServer(settings(gate.url));
    await push(doomed, "a", 130);
    await expect.poll(manager.pages).toEqual(["firing a fast"]);
    const held = gate.hold();
    await push(doomed, "a", 80);
    await held;
    await doomed.stop("SIGKILL");
    await startServer(settings(manager.url));
    await expect.poll(manager.pages).toEqual(["firing a fast", "resolved a fast"]);
  });

  test.each([
    ["ahead", 60_000],
    ["behind", -20 * NEVER_MS],
  ])("are told of an alert and its end by a node whose clock is %s", async (_, skewMs) => {
    const { manager, node } = await setUp({}, { now: () => Date.now() + skewMs });
    await push(node, "a", 130);
    await expect.poll(manager.pages).toEqual(["firing a fast"]);
    await push(node, "a", 80);
    await expect.poll(manager.pages).toEqual(["firing a fast", "resolved a fast"]);
  });

  test("keep an alert firing by resends, also while the store cannot be read", async () => {
    const store = new MemoryStore();
    const { manager, node } = await setUp({ resendMs: 500 }, { store });
    await push(node, "a", 130);
    await expect.poll(manager.pages).toEqual(["firing a fast"]);
    const endsAt = async () => Date.parse((await manager.firing())[0].endsAt);
    const expectResends = async () => expect.poll(endsAt).toBeGreaterThan((await endsAt()) + 700);
    await expectResends();
    store.listActive = () => Promise.reject(new Error("away"));
    await expectResends();
    expect(manager.pages()).toEqual(["firing a fast"]);
  });

  test("get more active alerts than one page of the store holds, from a node that has just started", async () => {
    const store = new MemoryStore();
    const before = await startServer({ rules }, { store });
    for (const device of ["a", "b"]) {
      await before.call(
        "POST",
        `/v1/readings/${device}`,
        Object.fromEntries(Array.from({ length: 120 }, (_, i) => [`f${i}`, 130])),
      );
    }
    await before.close();
    const { manager } = await setUp({}, { store });
    await expect.poll(async () => (await manager.firing()).length).toBe(240);
  });
});

describeWith(["prometheus-alertmanager", "redis-server"], "Alertmanager and two nodes", () => {
  test("page once for each alert and its end, though the node that judged them is killed before it tells", async () => {
    const [manager, redis] = await Promise.all([startAlertmanager(), forTest(startRedis())]);
    const settings = (url) => ({ store: redis.url, rules, alertmanager: { urls: [url], resendMs: 300 } });
    const survivor = await startServer(settings(manager.url));
    await push(survivor, "old", 130);
    await expect.poll(manager.pages).toEqual(["firing old fast"]);

    // The other node's requests are never answered, so all that it has to tell dies with it.
    const doomed = await spawnServer(settings(await listen(() => {})));
    await push(doomed, "new", 130);
    await push(doomed, "old", 80);
    await doomed.stop("SIGKILL");
    const expected = ["firing new fast", "firing old fast", "resolved old fast"];
    await expect.poll(() => manager.pages().sort()).toEqual(expected);
  });

  test("send the end of an alert that only a killed node knew of", async () => {
    const [manager, redis] = await Promise.all([startAlertmanager(), forTest(startRedis())]);
    const [gate, survivorsGate] = [await startGate(manager.url), await startGate(manager.url)];
    const settings = (url, resendMs) => ({
      store: redis.url,
      rules,
      alertmanager: { urls: [url], resendMs },
    });
    // Its first post is held up, so it never sends this alert as firing.
    const survivorsPost = survivorsGate.hold();
    await startServer(settings(survivorsGate.url, 300));
    const release = await survivorsPost;
    const doomed = await spawnServer(settings(gate.url, NEVER_MS));
    await push(doomed, "a", 130);
    await expect.poll(manager.pages).toEqual(["firing a fast"]);
    const held = gate.hold();
    await push(doomed, "a", 80);
    await held;
    await doomed.stop("SIGKILL");
    await release();
    await expect.poll(manager.pages).toEqual(["firing a fast", "resolved a fast"]);
  });

  async function setUp(parts = {}) {
    const [manager, redis] = await Promise.all([startAlertmanager(), forTest(startRedis())]);
    const gate = await startGate(manager.url);
    const start = (url, more = {}) =>
      startServer({ store: redis.url, rules, alertmanager: { urls: [url], resendMs: NEVER_MS } }, more);
    const [slow, quick] = await Promise.all([start(gate.url, parts), start(manager.url)]);
    await expect.poll(() => gate.answered).toBe(1);
    return { manager, gate, slow, quick };
  }

  test.each([
    ["a raise", [80, 130, 80], []],
    ["an end", [130, 80, 130], [{ labels: { session: "a" } }]],
  ])("put it right when %s from one node arrives after the other's newer news", async (_, values, firing) => {
    const { manager, gate, slow, quick } = await setUp();
    const sent = () => quick.metric('steadyline_alertmanager_alerts_total{outcome="sent"}');
    await push(quick, "a", values[0]);
    const held = gate.hold();
    await push(slow, "a", values[1]);
    const release = await held;
    const before = await sent();
    await push(quick, "a", values[2]);
    await expect.poll(sent).toBeGreaterThan(before);
    await release();
    await expect.poll(manager.firing).toMatchObject(firing);
  });

  test("page as missed an alert that one node raised and the other cleared before it was delivered", async () => {
    let skippedMs = 0;
    const { manager, gate, slow, quick } = await setUp({ now: () => Date.now() + skippedMs });
    const held = gate.hold();
    await push(slow, "a", 130);
    const release = await held;
    await push(quick, "a", 80);
    skippedMs += 60_000;
    await release();
    await expect.poll(manager.firing).toMatchObject([{ labels: { session: "a", missed: "true" } }]);
  });
});
