import fc from "fast-check";
import { expect, test } from "vitest";
import { matcher } from "../../src/protocol/name-parts.js";
import { count, record, startClient, startRig } from "./rig.js";

test("joins history to live estimates", async () => {
  const { client, direct } = await startRig();
  await direct.push("a", count(10));
  const [recent, live] = [record(client, "a", { last: 3 }), record(client, "*")];
  await live.ready;
  await direct.push("a", 11);
  await expect.poll(recent.values).toEqual([8, 9, 10, 11]);
  expect(live.values("a")).toEqual([11]);
});

test("sees what was pushed after it, though both waited for the connection", async () => {
  const client = startClient((await startRig()).server.url);
  const seen = record(client, "a");
  client.push("a", 1);
  await expect.poll(seen.values).toEqual([1]);
});

test("catches up on silent, new, recreated and deleted sessions after a reconnect", async () => {
  const { client, direct, network, goOffline } = await startRig();
  for (const name of ["b.silent", "b.again", "b.gone", "other"]) await direct.push(name, [1, 2]);
  const seen = record(client, "b.*");
  await seen.ready;
  await goOffline();
  await Promise.all([direct.delete("b.again"), direct.delete("b.gone")]);
  for (const name of ["b.silent", "b.again", "b.new", "other"]) await direct.push(name, [3, 4, 5]);
  network.comeBack();
  await expect
    .poll(() => ["b.silent", "b.again", "b.new"].map(seen.seqs))
    .toEqual([[3, 4, 5], count(3), count(3)]);
  await client.push("other", 6);
  expect(seen.notices()).toMatchObject([
    { type: "deleted", session: "b.gone" },
    { type: "gap", session: "b.again", seq: 1, reason: "epoch" },
  ]);
});

test("tells of a deletion, and follows the session that takes its name", async () => {
  const { client, direct } = await startRig();
  const seen = record(client, "a");
  await seen.ready;
  await direct.push("a", [1, 2]);
  await expect.poll(seen.seqs).toEqual([1, 2]);
  await direct.delete("a");
  await direct.push("a", 3);
  await expect.poll(seen.seqs).toEqual([1, 2, 1]);
  expect(seen.notices()).toEqual([{ type: "deleted", session: "a" }]);
});

test("tells of expired estimates only those subscriptions that missed them", async () => {
  const { client, direct } = await startRig({ retention: { maxEstimates: 5, sweepMs: 10 } });
  for (const value of count(50)) await direct.push("a", value);
  await expect.poll(async () => (await direct.inspect("a")).firstSeq).toBe(46);
  const [live, all] = [record(client, "a"), record(client, "a", { last: "all" })];
  await expect.poll(all.seqs).toEqual(count(5, 46));
  expect(all.notices()).toMatchObject([{ type: "gap", seq: 46, reason: "expired" }]);
  expect(live.events).toEqual([]);
});

test("tells a subscription that has seen more than the store holds, and no other", async () => {
  const { client, direct } = await startRig();
  await direct.push("a", count(5));
  const { epoch } = await direct.inspect("a");
  const all = record(client, "a", { last: "all" });
  const ahead = record(client, "a", { resume: { a: { epoch, seq: 9 } } });
  await expect.poll(ahead.notices).toMatchObject([{ seq: 6, reason: "rewound" }]);
  await expect.poll(all.seqs).toEqual(count(5));
  await direct.push("a", 6);
  await expect.poll(ahead.seqs).toEqual([6]);
  expect([all.seqs(), all.notices()]).toEqual([count(6), []]);
});

test("gives each of several overlapping subscriptions each estimate once, in order, through cuts", async () => {
  const { client, direct, network } = await startRig();
  const step = fc.oneof(
    {
      weight: 4,
      arbitrary: fc.record({ push: fc.constantFrom("x", "y"), size: fc.constantFrom(1, 3, 1500) }),
    },
    {
      weight: 3,
      arbitrary: fc.record({
        join: fc.constantFrom("x", "y", "*"),
        last: fc.constantFrom(undefined, 2, "all"),
        intervalMs: fc.constantFrom(0, 15),
      }),
    },
    fc.constantFrom({ cut: true }, { leave: true }),
  );
  let runs = 0;
  const property = fc.asyncProperty(fc.array(step, { minLength: 12, maxLength: 25 }), async (script) => {
    const prefix = `r${runs++}.`;
    const seqs = { x: 0, y: 0 };
    const joined = [];
    const push = async (name, size) => {
      seqs[name] = (await direct.push(prefix + name, count(size, seqs[name] + 1))).seq;
    };
    for (const { push: name, size, join, last, intervalMs, cut, leave } of script) {
      if (name) await push(name, size);
      if (cut) network.cut();
      if (leave) joined.shift()?.seen.close();
      if (!join) continue;
      const seen = record(client, prefix + join, { last, intervalMs });
      joined.push({ seen, join, last, before: { ...seqs } });
      await seen.ready;
    }
    await Promise.all([push("x", 1), push("y", 1)]);
    for (const { seen, join, last, before } of joined) {
      for (const name of join === "*" ? ["x", "y"] : [join]) {
        const after = last === "all" ? 0 : Math.max(0, before[name] - (last ?? 0));
        await expect.poll(() => seen.seqs(prefix + name).at(-1)).toBe(seqs[name]);
        expect(seen.values(prefix + name)).toEqual(count(seqs[name] - after, after + 1));
      }
      expect(seen.notices()).toEqual([]);
      seen.close();
    }
  });
  await fc.assert(property, { numRuns: 30, endOnFailure: true });
});

test.each([
  ["it knows", { maxFrameBytes: 1500 }],
  ["it learns from being closed", {}],
])("resumes in parts what is too much for a frame, whose limit %s", async (_how, options) => {
  const { client, direct, network, goOffline } = await startRig({ limits: { maxFrameBytes: 1500 } }, options);
  const names = count(150).map((i) => `bed-${i}.hr`);
  await Promise.all(names.slice(0, 100).map((name) => direct.push(name, 1)));
  const seen = record(client, "bed-*", { last: 1 });
  await expect.poll(() => seen.events.length).toBe(100);
  await goOffline();
  await Promise.all(names.map((name, i) => direct.push(name, i < 100 ? 2 : [1, 2])));
  network.comeBack();
  await client.connected();
  await Promise.all(names.map((name) => direct.push(name, 3)));
  await expect.poll(() => names.map(seen.values)).toEqual(names.map(() => [1, 2, 3]));
  expect([seen.notices(), client.errors]).toEqual([[], []]);
});

test("pauses for an iterator that is not read, holds up no other, and loses nothing", async () => {
  const { client, direct } = await startRig();
  const slow = client.subscribe("a*", { maxQueuedEstimates: 20 });
  const quick = record(client, "a");
  await quick.ready;
  for (const block of count(30, 0)) await direct.push("a", count(10, block * 10 + 1));
  await expect.poll(quick.values).toEqual(count(300));
  await direct.push("a2", 1);
  const frames = [];
  for await (const frame of slow) {
    frames.push(frame);
    if (frames.flatMap(({ value }) => value).length === 301) break;
  }
  const ofA = frames.filter(({ session }) => session === "a");
  expect(ofA.flatMap(({ value }) => value)).toEqual(count(300));
  // Two live frames filled the queue. The rest was not held here, but read from the server's log.
  expect(ofA.map(({ value }) => value.length)).toEqual([10, 10, 280]);
  expect(quick.values()).toEqual(count(300));
});

test("leaving the loop unsubscribes, and closing the client ends the loop", async () => {
  const { client } = await startRig({ limits: { maxSubscriptions: 1 } });
  await client.push("a", 1);
  for await (const _frame of client.subscribe("a", { last: 1 })) break;
  const next = client.subscribe("b");
  await next.ready;
  const reading = next[Symbol.asyncIterator]().next();
  await client.close();
  expect(await reading).toEqual({ done: true, value: undefined });
});

test("hands a refusal to the loop, to ready or to onError, and only once", async () => {
  const { client } = await startRig();
  const refusal = { code: "invalid", session: "no good" };
  await expect(client.subscribe("no good")[Symbol.asyncIterator]().next()).rejects.toMatchObject(refusal);
  await expect(record(client, "no good").ready).rejects.toMatchObject(refusal);
  expect(await new Promise((onError) => record(client, "no good", { onError }))).toMatchObject(refusal);
  record(client, "ignored too");
  await expect.poll(() => client.errors).toMatchObject([{ session: "ignored too" }]);
});

test("tries again a subscription that the server cannot take yet", async () => {
  const retries = [];
  const { client, direct } = await startRig(
    { limits: { maxFollowed: 1 } },
    { onRetry: (e) => retries.push(e) },
  );
  await direct.push("a", 1);
  const first = record(direct, "a");
  await first.ready;
  const second = record(client, "a", { last: 1 });
  await expect.poll(() => retries[0]).toMatchObject({ code: "limit", retryable: true });
  first.close();
  await expect.poll(second.values).toEqual([1]);
});

test("a pattern matches as its regular expression does", () => {
  const text = (...units) => fc.string({ unit: fc.constantFrom(...units), minLength: 1, maxLength: 7 });
  const agree = (pattern, name) =>
    void expect(matcher(pattern)(name)).toBe(new RegExp(`^${pattern.replaceAll("*", ".*")}$`).test(name));
  fc.assert(fc.property(text("a", "b", "*"), text("a", "b"), agree), { numRuns: 3000 });
});
