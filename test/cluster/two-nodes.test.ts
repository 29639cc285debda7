import { expect, test } from "vitest";
import { forSuite } from "../store/redis/deployments.js";
import { forTest } from "../support/for-test.js";
import { describeWith } from "../support/programs.js";
import { DURABLE, freshPrefix, startRedis } from "../support/redis.js";
import { startRedisProxy } from "../support/redis-proxy.js";
import { openSocket } from "../support/socket.js";
import {
  connectTo,
  expectDelivered,
  follow,
  historyOf,
  produce,
  pushTo,
  type Sample,
  sampleAt,
  spawnNode,
  startBalancer,
  undisturbed,
} from "./scenario.js";

const names = ["bed-1.hr", "bed-1.spo2", "bed-2.hr", "bed-2.spo2"];
const samples = (from: number, to: number) => Array.from({ length: to - from }, (_, i) => sampleAt(from + i));

describeWith(["redis-server"], "two nodes on one Redis", () => {
  const redis = forSuite(() => startRedis(DURABLE));

  /** The second node reaches Redis through a proxy that can lose things. */
  async function twoNodes() {
    const settings = { keyPrefix: freshPrefix() };
    const proxy = await forTest(startRedisProxy(redis()));
    const [first, second] = await Promise.all([
      spawnNode(redis().url, settings),
      spawnNode(proxy.url, settings),
    ]);
    return { first, second, proxy };
  }

  test("a subscriber on one node gets what a producer sends to the other, by name and by pattern", async () => {
    const { first, second } = await twoNodes();
    const reader = connectTo(second);
    const [all, one] = await Promise.all([follow(reader, "bed-*"), follow(connectTo(second), "bed-2.hr")]);
    const producer = produce(connectTo(first), names);
    await producer.advance(150);
    const expected = await undisturbed(await producer.stop());
    await expectDelivered(expected, all, reader);
    await expectDelivered({ "bed-2.hr": expected["bed-2.hr"] }, one, reader);
  });

  test("nothing is lost or doubled when the producer's node is killed in mid-stream", async () => {
    const { first, second } = await twoNodes();
    const balancer = await startBalancer([first, second]);
    const reader = connectTo(second);
    const [stayed, moved] = await Promise.all([follow(reader, "*"), follow(connectTo(balancer), "*")]);
    const producer = produce(connectTo(balancer), names);
    await producer.advance();
    await first.stop("SIGKILL");
    await producer.advance();
    const expected = await undisturbed(await producer.stop());
    await expectDelivered(expected, stayed, reader);
    await expectDelivered(expected, moved, reader);
  });

  test("a push that its node stored and then died before acknowledging is applied once", async () => {
    const { first, second, proxy } = await twoNodes();
    const client = connectTo(await startBalancer([second, first]));
    await pushTo(client, "bed-1.spo2", samples(0, 10));
    await pushTo(client, "bed-1.spo2", samples(10, 20));
    const stored = proxy.loseReplyTo("bed-1.spo2");
    const ack = pushTo(client, "bed-1.spo2", samples(20, 25));
    await stored;
    await second.stop("SIGKILL");
    expect(await ack).toMatchObject({ seq: 25, duplicates: 5 });
    const expected = await undisturbed({ "bed-1.spo2": samples(0, 25) });
    expect(await historyOf(client, "bed-1.spo2")).toEqual(expected["bed-1.spo2"]);
  });

  test("a push without an offset is applied once though Redis's reply is lost", async () => {
    const { second, proxy } = await twoNodes();
    const post = (value: number) => second.call("POST", "/v1/sessions/bed-1.hr/samples", { values: [value] });
    await post(1);
    await post(2);
    void proxy.loseReplyTo("bed-1.hr").then((cut) => cut());
    expect((await post(3)).body).toMatchObject({ seq: 3, accepted: 1 });
    expect((await second.call("GET", "/v1/sessions/bed-1.hr/estimates")).body.value).toEqual([1, 2, 3]);
  });

  test("both nodes write one session at once, and it is as if one node had taken that order", async () => {
    const { first, second } = await twoNodes();
    const clients = [connectTo(first), connectTo(second)];
    const followers = await Promise.all(clients.map((client) => follow(client, "*")));
    const shared = names.slice(0, 2);
    const producers = clients.map((client, i) => produce(client, shared, 500 * i));
    await Promise.all(producers.map((producer) => producer.advance(200)));
    const sent = await Promise.all(producers.map((producer) => producer.stop()));

    const order: Record<string, Sample[]> = {};
    for (const name of shared) {
      order[name] = (await historyOf(clients[0], name)).map(([, time, value]) => [time, value]);
      const writers = order[name].map(([time]) => (time % 1000 < 500 ? 0 : 1));
      for (const i of [0, 1]) expect(order[name].filter((_, k) => writers[k] === i)).toEqual(sent[i][name]);
      expect(writers.filter((writer, k) => writer !== writers[k - 1]).length).toBeGreaterThan(10);
    }
    const expected = await undisturbed(order);
    for (const i of [0, 1]) await expectDelivered(expected, followers[i], clients[i]);
  });

  test("dropped pub/sub messages are made up from the log, the last one too", async () => {
    const { first, second, proxy } = await twoNodes();
    const [writer, reader] = [connectTo(first), connectTo(second)];
    const follower = await follow(reader, "bed-*");
    const received = (name: string) => expect.poll(() => follower.rows[name]?.length);
    await pushTo(writer, "bed-1.hr", samples(0, 10));
    await received("bed-1.hr").toBe(10);

    await proxy.droppingMessages(1, () => pushTo(writer, "bed-1.hr", samples(10, 20)));
    await pushTo(writer, "bed-1.hr", samples(20, 30));
    await received("bed-1.hr").toBe(30);

    await proxy.droppingMessages(1, () => pushTo(writer, "bed-1.hr", samples(30, 40)));
    await proxy.droppingMessages(2, () => pushTo(writer, "bed-2.hr", samples(0, 5)));
    const expected = await undisturbed({ "bed-1.hr": samples(0, 40), "bed-2.hr": samples(0, 5) });
    await expectDelivered(expected, follower, reader);

    await proxy.droppingMessages(1, () => writer.delete("bed-2.hr"));
    await expect.poll(() => follower.notices).toMatchObject([{ type: "deleted", session: "bed-2.hr" }]);
  });

  test("a node follows a session that is created, retuned, deleted and created anew elsewhere", async () => {
    const { first, second } = await twoNodes();
    const [here, there] = [connectTo(first), connectTo(second)];
    const name = "bed-1.hr";
    const retuned = { filter: { type: "median", width: 5 } } as const;
    const follower = await follow(here, name);
    await pushTo(there, name, samples(0, 30));
    await pushTo(here, name, samples(30, 60));
    await there.retune(name, retuned);
    await pushTo(here, name, samples(60, 90));
    const before = await undisturbed({ [name]: [...samples(0, 60), retuned, ...samples(60, 90)] });
    await expectDelivered(before, follower, there);

    await there.delete(name);
    await expect.poll(() => follower.notices).toMatchObject([{ type: "deleted", session: name }]);
    await pushTo(there, name, samples(0, 30));
    await pushTo(connectTo(first), name, samples(30, 40));
    const after = await undisturbed({ [name]: samples(0, 40) });
    await expect.poll(() => follower.rows[name]).toEqual([...before[name], ...after[name]]);
  });

  const alerts = [
    { name: "high", of: "value", above: 100 },
    { name: "quiet", quietMs: 2000 },
  ];

  async function followAlerts({ wsUrl }) {
    const socket = await openSocket(wsUrl);
    await socket.ask({ type: "subscribe", session: "*", alerts: "only" });
    return () =>
      socket.messages
        .slice(1)
        .map(({ type, event, name, state }) => (event ? `${event} ${name} ${state}` : type));
  }

  test("silence is raised once when the node that took the last sample is killed", async () => {
    const settings = { keyPrefix: freshPrefix() };
    const [doomed, ...others] = await Promise.all([1, 2, 3].map(() => spawnNode(redis().url, settings)));
    const heard = await Promise.all(others.map(followAlerts));
    await doomed.call("PUT", "/v1/sessions/s", { filter: { type: "none" }, alerts });
    await doomed.call("POST", "/v1/sessions/s/samples", { values: [1] });
    await doomed.stop("SIGKILL");
    const events = async () => (await others[0].call("GET", "/v1/sessions/s/alerts")).body.events;
    await expect.poll(async () => (await events()).at(-1)).toMatchObject({ state: "raised", seq: 1 });
    await others[1].call("POST", "/v1/sessions/s/samples", { values: [1] });

    const all = await events();
    expect(all.filter(({ seq, state }) => seq === 1 && state === "raised")).toHaveLength(1);
    expect(all.filter(({ seq, state }) => seq === 2 && state === "cleared")).toHaveLength(1);
    const stored = all.map(({ event, name, state }) => `${event} ${name} ${state}`);
    for (const told of heard) await expect.poll(() => told().slice(0, stored.length)).toEqual(stored);
  });

  test("events reach another node though their news is lost, and so does the clearing by a deletion", async () => {
    const { first, second, proxy } = await twoNodes();
    await first.call("PUT", "/v1/sessions/s", { filter: { type: "none" }, alerts: alerts.slice(0, 1) });
    const told = await followAlerts(second);
    const push = (...values: number[]) => first.call("POST", "/v1/sessions/s/samples", { values });
    await push(101);
    await expect.poll(told).toEqual(["1 high raised"]);
    await proxy.droppingMessages(2, () => push(0, 101));
    await expect.poll(told).toEqual(["1 high raised", "2 high cleared", "3 high raised"]);
    await first.call("DELETE", "/v1/sessions/s");
    await expect.poll(() => told().slice(3)).toEqual(["4 high cleared", "deleted"]);
  });

  test("a node is sent only the sessions that its subscribers want", async () => {
    const { first, second, proxy } = await twoNodes();
    const [writer, reader] = [connectTo(first), connectTo(second)];
    const follower = await follow(reader, "*.hr");
    for (const name of ["bed-1.spo2", "bed-2.spo2", "bed-1.hr"]) await pushTo(writer, name, samples(0, 3));
    await expect.poll(() => follower.rows["bed-1.hr"]?.length).toBe(3);
    await expect.poll(() => proxy.messages()).toBe(2);
    await reader.close();
    await expect.poll(() => redis().call("pubsub", "numpat")).toBe(0);
  });
});
