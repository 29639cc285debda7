import fc from "fast-check";
import { expect, onTestFinished, test, vi } from "vitest";
import { Refusal } from "../../src/protocol/errors.js";
import { MemoryStore } from "../../src/store/memory-store.js";
import { startServer } from "../support/server.js";
import { count, failureOf, MEDIAN, startClient, startRig } from "./rig.js";

/** A store whose next writes fail, before or after they take effect. */
function failingStore(method: "append" | "create", plan: ("before" | "after")[]) {
  const store = new MemoryStore();
  const write = store[method].bind(store);
  store[method] = async (...args) => {
    const when = plan.shift();
    const result = when === "before" ? undefined : await write(...args);
    if (when) throw new Refusal("unavailable", "the disk is full");
    return result;
  };
  return store;
}

test("opens a session and acknowledges pushes of any list of numbers", async () => {
  const { client, stored } = await startRig();
  expect(await client.open("a", MEDIAN)).toEqual({
    session: "a",
    epoch: expect.any(String),
    seq: 0,
    created: true,
  });
  expect(await client.push("a", 1)).toEqual({ session: "a", seq: 1, accepted: 1, duplicates: 0 });
  client.push("a", null);
  client.push("a", []);
  await client.push("a", Float64Array.of(2, Number.NaN, 3));
  expect(await stored("a")).toEqual([1, null, 2, null, 3]);
});

test.each([
  [[1, Number.POSITIVE_INFINITY], {}, "values[1] is Infinity"],
  ["72", {}, 'values[0] is "72"'],
  [undefined, {}, "values[0] is undefined"],
  [[1], { times: [Number.NaN] }, "times[0] is NaN"],
  [[1], { periodMs: Number.NaN }, "periodMs is NaN"],
  [[1, 2], { times: [5] }, "times: expected 2 times"],
  [[1], { startTime: 5 }, "periodMs: required with startTime"],
])("refuses %j with %j, and goes on", async (values, options, message) => {
  const { client, stored } = await startRig();
  const refusal = failureOf(client.push("a", values, options));
  await client.push("a", 7);
  expect(await refusal).toMatchObject({ code: "invalid", message: expect.stringContaining(message) });
  expect(await stored("a")).toEqual([7]);
});

test("gives buffered samples the time and the values that they had at the call", async () => {
  const { client, network, direct, goOffline } = await startRig();
  await goOffline();
  const values = [1, 2];
  const clock = vi.spyOn(Date, "now").mockReturnValue(5000);
  client.push("a", values);
  client.push("a", [3, 4, 5], { periodMs: 10 });
  clock.mockRestore();
  values.fill(0);
  network.comeBack();
  await client.flush();
  expect(await direct.history("a")).toMatchObject({ value: count(5), time: [5000, 5000, 4980, 4990, 5000] });
});

test("does not apply twice a push whose ack was lost", async () => {
  const { client, network, stored } = await startRig();
  network.loseAnswers();
  const ack = client.push("a", [1, 2]);
  await expect.poll(() => stored("a")).toEqual([1, 2]);
  network.cut();
  expect(await ack).toMatchObject({ seq: 2, accepted: 0, duplicates: 2 });
});

test("stores each accepted push once and in order, through any mix of cuts, refusals and store failures", async () => {
  const plan = [];
  const limits = { maxValuesPerPush: 5 };
  const { client, network, stored } = await startRig({ limits }, {}, { store: failingStore("append", plan) });
  const steps = ["push", "push", "push", "refused", "cut", "lose", "before", "after", "wait", "wait"];
  let runs = 0;
  const property = fc.asyncProperty(
    fc.array(fc.constantFrom(...steps), { minLength: 30, maxLength: 60 }),
    async (script) => {
      const session = `s${runs++}`;
      const expected = [0];
      const pushes = [client.push(session, 0)];
      for (const step of script) {
        const values = count(1 + (expected.length % 3), expected.length);
        if (step === "push") {
          expected.push(...values);
          pushes.push(client.push(session, values));
        } else if (step === "refused") client.push(session, count(6, -9)).catch(() => {});
        else if (step === "cut") network.cut();
        else if (step === "lose") network.loseAnswers();
        else if (step === "wait") await new Promise((resolve) => setTimeout(resolve, 8));
        else plan.push(step);
      }
      network.cut();
      await Promise.all(pushes);
      await client.flush();
      expect(await stored(session)).toEqual(expected);
    },
  );
  await fc.assert(property, { numRuns: 25, endOnFailure: true });
});

test("keeps the order of a backlog longer than it sends at once", async () => {
  const { client, network, stored } = await startRig();
  for (const value of count(5000)) {
    const ack = client.push("a", value);
    if (value % 1000 === 1) void ack.then(network.cut);
  }
  await client.flush();
  expect(await stored("a")).toEqual(count(5000));
});

test("tells of a retry, and an open that must be retried still comes before later pushes", async () => {
  const retries = [];
  const store = failingStore("create", ["before", "before"]);
  const { client, network, direct, goOffline } = await startRig(
    {},
    { onRetry: (e) => retries.push(e) },
    { store },
  );
  await goOffline();
  client.open("a", MEDIAN);
  client.push("a", [1, 9, 2]);
  network.comeBack();
  await client.flush();
  expect(await direct.inspect("a")).toMatchObject({ definition: MEDIAN, latest: { level: 2 } });
  expect(retries).toMatchObject(Array(2).fill({ code: "unavailable", session: "a", retryable: true }));
});

test("goes on after its session is deleted, which comes back as it was opened", async () => {
  const { client, direct, stored } = await startRig();
  client.open("a", MEDIAN);
  await client.push("a", [1, 2]);
  await direct.delete("a");
  await Promise.all([client.push("a", 3), client.push("a", 4)]);
  expect(await stored("a")).toEqual([3, 4]);
  expect((await direct.inspect("a")).definition).toEqual(MEDIAN);
});

async function crowdOut(server, session: string) {
  for (const i of count(16)) {
    await server.call("POST", `/v1/sessions/${session}/samples`, {
      values: [0],
      producer: `p${i}`,
      offset: 0,
    });
  }
}

test("goes on after the server has forgotten it as a producer", async () => {
  const { server, client, stored } = await startRig();
  await client.push("a", 1);
  await crowdOut(server, "a");
  await Promise.all([client.push("a", 2), client.push("a", 3)]);
  expect((await stored("a")).filter(Boolean)).toEqual([1, 2, 3]);
});

test("says when a push's fate cannot be known, and does not send it again", async () => {
  const { server, client, network, stored, goOffline } = await startRig();
  await client.push("a", 1);
  network.loseAnswers();
  const doubtful = failureOf(client.push("a", 2));
  await expect.poll(() => stored("a")).toEqual([1, 2]);
  await goOffline();
  const later = client.push("a", 3);
  await crowdOut(server, "a");
  network.comeBack();
  await later;
  expect(await doubtful).toMatchObject({ code: "unconfirmed", mayBeStored: true, session: "a" });
  expect((await stored("a")).filter(Boolean)).toEqual([1, 2, 3]);
});

test("does not use up the session's 16 producers on refusals", async () => {
  const { server, client } = await startRig({ limits: { maxValuesPerPush: 2 } });
  const other = () =>
    server.call("POST", "/v1/sessions/a/samples", { values: [0], producer: "other", offset: 0 });
  await other();
  for (const value of count(20))
    await Promise.allSettled([client.push("a", count(3)), client.push("a", value)]);
  expect((await other()).body).toMatchObject({ seq: 21, duplicates: 1 });
});

test("refuses a push too large for a frame without sending it", async () => {
  const { client, network } = await startRig();
  const values = Array(60_000).fill(Math.PI);
  await expect(client.push("a", values)).rejects.toMatchObject({ code: "limit", retryable: false });
  await client.push("a", 1);
  expect(network.connections).toBe(1);
});

test("fails only the pushes for which a server with a lower limit closes the socket", async () => {
  const { client, stored } = await startRig({ limits: { maxFrameBytes: 2000 } });
  const results = await Promise.allSettled(
    [1, count(500), 2, count(900), 3].map((values) => client.push("a", values)),
  );
  expect(results.map(({ reason }) => reason?.code)).toEqual([
    undefined,
    "limit",
    undefined,
    "limit",
    undefined,
  ]);
  expect(await stored("a")).toEqual([1, 2, 3]);
});

test("reports a refusal that nobody awaits to onError and to flush, once", async () => {
  const { client } = await startRig();
  await failureOf(client.push("heard!", 1));
  await expect(async () => await client.push("a", Number.POSITIVE_INFINITY)).rejects.toThrow("Infinity");
  await client.flush();
  client.push("ignored!", 1);
  await expect(client.flush()).rejects.toMatchObject({ code: "invalid", session: "ignored!" });
  await client.flush();
  expect(client.errors).toMatchObject([{ session: "ignored!" }]);
});

test("logs such a refusal if it has no onError", async () => {
  const log = vi.spyOn(console, "error").mockImplementation(() => {});
  onTestFinished(() => log.mockRestore());
  startClient((await startServer()).url, { onError: undefined }).push("a", Number.NEGATIVE_INFINITY);
  await expect.poll(() => log.mock.calls).toEqual([[expect.stringContaining("a: values[0] is -Infinity")]]);
});

test("refuses pushes while its buffer is full, and room() waits for it to drain", async () => {
  const { client, network, stored, goOffline } = await startRig({}, { maxBufferedSamples: 4 });
  await goOffline();
  client.push("a", count(4));
  let hasRoom = false;
  const room = client.room().then(() => {
    hasRoom = true;
  });
  await expect(client.push("a", 99)).rejects.toMatchObject({ code: "buffer_full", retryable: true });
  expect([client.buffered, hasRoom]).toEqual([4, false]);
  network.comeBack();
  await room;
  await client.push("a", 5);
  expect(await stored("a")).toEqual(count(5));
});

test("flush does not wait for pushes made after it", async () => {
  const { client, network } = await startRig();
  void client.push("a", 1).then(() => network.goDown());
  const flushed = client.flush();
  client.open("a", MEDIAN).catch(() => {});
  client.push("a", 2);
  await flushed;
  expect(client.buffered).toBe(2);
});

test("close stores what is buffered first", async () => {
  const { server, stored } = await startRig();
  const client = startClient(server.url);
  client.push("a", [1, 2]);
  await client.close();
  expect(await stored("a")).toEqual([1, 2]);
  await expect(client.push("a", 3)).rejects.toMatchObject({ code: "closed" });
  await expect(client.room()).rejects.toMatchObject({ code: "closed" });
});

test("close gives up after its timeout, and says which pushes may have been stored", async () => {
  const { client, network } = await startRig();
  network.goSilent();
  client.push("a", 1);
  client.open("a", MEDIAN);
  client.push("a", 2);
  await client.close({ timeoutMs: 20 });
  expect(client.errors).toMatchObject(
    [true, false, false].map((mayBeStored) => ({ code: "closed", mayBeStored })),
  );
});
