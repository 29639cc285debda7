import { describe, expect, test } from "vitest";
import { scratchFolder, startServer } from "../support/server.js";
import { count, openSocket } from "../support/socket.js";

const filter = { type: "median", width: 1 };
const rules = [{ match: "*", filter }];
const push = (session: string, values: number[], more = {}) => ({ type: "push", session, values, ...more });

async function setUp(settings = {}, parts = {}) {
  const server = await startServer({ dataDir: scratchFolder(), rules, ...settings }, parts);
  return { ...server, producer: await openSocket(server.wsUrl), subscriber: await openSocket(server.wsUrl) };
}

describe("requests", () => {
  test("a maxFrameBytes past 32 bits does not wrap round", async () => {
    const { wsUrl } = await startServer({ limits: { maxFrameBytes: 2 ** 32 + 10 } });
    expect(await (await openSocket(wsUrl)).ask({ type: "ping" })).toMatchObject({ type: "pong" });
  });

  test("open is idempotent, whatever the spelling of defaults, and another definition conflicts", async () => {
    const { producer } = await setUp();
    const open = (definition) => producer.ask({ type: "open", session: "s", ...definition });
    const first = await open({ filter: { type: "rm", width: 9 } });
    expect(first).toEqual({
      type: "opened",
      id: 1,
      session: "s",
      epoch: expect.any(String),
      seq: 0,
      created: true,
    });
    const spelt = [{ minNonNAs: 5, axis: "index", width: 9, type: "rm" }];
    expect(await open({ filter: spelt })).toEqual({ ...first, id: 2, created: false });
    expect(await open({ filter })).toMatchObject({ code: "conflict", retryable: false, session: "s" });
    expect(await open({ filter: spelt, unit: "bpm" })).toMatchObject({ code: "conflict" });
  });

  test("messages sent at once take effect, and are answered, in order", async () => {
    const { producer } = await setUp();
    producer.send({ type: "open", session: "s", filter });
    producer.send(push("s", [1, 2], { id: "a" }));
    producer.send("{");
    producer.send(push("s", [3]));
    producer.send({ type: "subscribe", session: "s" });
    producer.send(push("s", [4]));
    producer.send({ type: "unsubscribe", session: "s" });
    producer.send(push("s", [5]));
    await producer.ask({ type: "ping" });
    const types = ["opened", "ack", "error", "subscribed", "estimates", "unsubscribed", "pong"];
    expect(producer.messages.map(({ type }) => type)).toEqual(types);
    expect(producer.messages[1]).toEqual({
      type: "ack",
      id: "a",
      session: "s",
      seq: 2,
      accepted: 2,
      duplicates: 0,
    });
    expect(producer.series("s").value).toEqual([4]);
  });

  test("frames of every length class arrive whole, with any characters", async () => {
    const { producer } = await setUp();
    const ids = [...count(90, 110).map((length) => "x".repeat(length)), "é°€😀".repeat(20)];
    for (const id of ids) producer.send({ type: "ping", id });
    const names = count(1000, 1499).map((i) => `${i}`.padEnd(125, "x"));
    for (const session of names) producer.send(push(session, []));
    const { positions } = await producer.ask({ type: "subscribe", session: "*", positions: true });
    expect(Object.keys(positions)).toEqual(names);
    expect(JSON.stringify(positions).length).toBeGreaterThan(65_536);
    expect(producer.messages.slice(0, ids.length).map(({ id }) => id)).toEqual(ids);
  });

  test("pushes sent just before the socket closes all count", async () => {
    const { producer, subscriber } = await setUp({ limits: { maxPendingBytes: 2000 } });
    await subscriber.ask({ type: "subscribe", session: "s" });
    for (const value of count(1, 500)) producer.send(push("s", [value]));
    producer.socket.close();
    expect((await subscriber.through("s", 500)).value).toEqual(count(1, 500));
  });

  test("samples are timed by the sender, by a period, or by the server's clock", async () => {
    const { producer, call } = await setUp({}, { now: () => 5000 });
    for (const timing of [{ times: [7, 3.5] }, { periodMs: 2, startTime: 100 }, { periodMs: 2 }, {}]) {
      await producer.ask(push("s", [1, 1], timing));
    }
    expect((await call("GET", "/v1/sessions/s/estimates")).body.time).toEqual([
      7, 3.5, 100, 102, 4998, 5000, 5000, 5000,
    ]);
  });

  test.each([
    ["[]", /^message: expected object/],
    ["nope", /^message: not valid JSON$/],
    [{ type: "shout" }, /^type: expected one of 'push'/],
    [{ type: "push", session: "s" }, /^values: required/],
    [
      { type: "push", session: "s", value: [1] },
      /^value: unknown field; those known are type, id, session, values, /,
    ],
    [push("a b", [1]), /^session: expected 1 to 128 letters/],
    [push("s", [1], { times: [] }), /^times: expected 1 times/],
    [push("s", [1], { times: [1e300] }), /^times\[0\]: expected a time/],
    [push("s", [1], { times: [1], periodMs: 1 }), /^periodMs: give either/],
    [push("s", [1], { startTime: 1 }), /^periodMs: required/],
    [push("s", [1, 2], { startTime: 8.64e15, periodMs: 1 }), /^periodMs is 1/],
    [push("s", [1], { producer: "p" }), /^offset: required/],
    [push("s", [1], { offset: 0 }), /^producer: required/],
    [{ type: "open", session: "s", filter: { type: "rm" } }, /^filter\.width: required/],
    [
      { type: "open", session: "s", filter: { type: "rm", width: 2.5 } },
      /^filter\.width: expected a whole number$/,
    ],
    [
      { type: "open", session: "s", filter: [filter, { type: "rm", widht: 5 }] },
      /^filter\[1\]\.widht: unknown field; those known are type, width, minNonNAs, axis, warmup/,
    ],
    [{ type: "open", session: "s", filter: { type: "kalman" } }, /^filter\.type: expected one of .*'rm'/],
    [{ type: "open", session: "s" }, /^filter: required; expected object or array$/],
    [{ type: "open", session: "s", filter: 5 }, /^filter: expected object or array$/],
    [{ type: "open", session: "s", filter: [] }, /^filter/],
    [
      { type: "open", session: "s", filter: { type: "ma", b: [1], init: "warm" } },
      /^filter\.init: expected "steady" or "zero" or object$/,
    ],
    [
      { type: "open", session: "s", filter: [{ type: "butter", order: 2, cutoff: 2 }] },
      /^filter\[0\]\.cutoff/,
    ],
    [{ type: "open", session: "s", filter: { type: "arma", b: [1], a: [1, -1.5] } }, /^filter\.a.*1\.5/],
    [{ type: "open", session: "s", filter, range: [2, 1] }, /^range: expected \[low, high\]/],
    [{ type: "subscribe", session: "s", resume: { s: { seq: 1 } } }, /^resume\.s: expected \{epoch, seq\}$/],
  ])("%j is refused by name, changes nothing and leaves the socket open", async (message, cause) => {
    const { wsUrl, call } = await startServer();
    const socket = await openSocket(wsUrl);
    socket.send(message);
    expect(await socket.next()).toMatchObject({
      type: "error",
      code: "invalid",
      retryable: false,
      message: expect.stringMatching(cause),
    });
    expect((await socket.ask({ type: "ping" })).type).toBe("pong");
    expect((await call("GET", "/v1/sessions")).body).toEqual({ sessions: [] });
  });

  test("the one-session socket takes bare readings from its first frame on", async () => {
    const { url } = await setUp();
    const socket = await openSocket(`${url}/v1/sessions/bed-1.hr/ws`);
    for (const frame of ["72.5", "null", "[1,2]\n", '"x"', '{"type":"push","values":[9]}'])
      socket.send(frame);
    socket.socket.send(Buffer.of(1));
    expect((await socket.through("bed-1.hr", 5)).value).toEqual([72.5, null, 1, 2, 9]);
    await socket.ask({ type: "ping" });
    const errors = socket.messages.filter(({ type }) => type === "error").map(({ message }) => message);
    expect(errors).toEqual([
      "values[0]: expected a number or null",
      "message: expected a text frame, not a binary one",
    ]);
  });

  test("readings go to a session for each field, by socket and by HTTP", async () => {
    const { producer, call } = await setUp({ rules: [{ match: "*.Temperature", filter }] });
    const values = {
      Time: "2026-03-01T08:00:00Z",
      Probe: { Id: "A1F", Temperature: "21.5" },
      Unit: "C",
      rssi: -60,
    };
    const session = "d.Probe.Temperature";
    expect((await call("POST", "/v1/readings/d", values)).body).toEqual({
      sessions: [{ session, seq: 1 }],
      ignored: ["d.rssi"],
    });
    expect(await producer.ask({ type: "readings", device: "d", values, time: 7 })).toMatchObject({
      type: "ack",
      sessions: [{ session, seq: 2 }],
    });
    expect((await call("GET", `/v1/sessions/${session}/estimates`)).body).toMatchObject({
      time: [Date.UTC(2026, 2, 1, 8), 7],
      value: [21.5, 21.5],
    });
  });
});

describe("resends", () => {
  const from = (producer: string, offset: number, values: number[]) =>
    push("s", values, { producer, offset });

  test("are applied once, in part or in whole, across restarts too", async () => {
    const dataDir = scratchFolder();
    const first = await setUp({ dataDir });
    await first.producer.ask(from("p", 0, [1, 2]));
    expect(await first.producer.ask(from("p", 1, [2, 3]))).toMatchObject({
      seq: 3,
      accepted: 1,
      duplicates: 1,
    });
    await first.close();
    const { producer, call } = await setUp({ dataDir });
    expect(await producer.ask(from("p", 0, [1, 2]))).toMatchObject({ seq: 3, accepted: 0, duplicates: 2 });
    expect(await producer.ask(from("p", 4, [5]))).toMatchObject({ code: "offset_gap", expected: 3 });
    await producer.ask(from("p", 3, [4]));
    expect((await call("GET", "/v1/sessions/s/estimates")).body.value).toEqual([1, 2, 3, 4]);
  });

  test("a gap from an unknown producer creates no session", async () => {
    const { producer, call } = await setUp();
    expect(await producer.ask(from("p", 1, [1]))).toMatchObject({ code: "offset_gap", expected: 0 });
    expect((await call("GET", "/v1/sessions/s")).status).toBe(404);
  });

  test("the 16 latest producers are remembered, across a restart", async () => {
    const dataDir = scratchFolder();
    const first = await setUp({ dataDir });
    for (const i of count(0, 15)) first.producer.send(from(`p${i}`, 0, [i]));
    first.producer.send(from("p0", 1, [0]));
    await first.producer.ask(from("p16", 0, [16]));
    await first.close();
    const { producer } = await setUp({ dataDir });
    expect(await producer.ask(from("p1", 1, [1]))).toMatchObject({ code: "offset_gap", expected: 0 });
    for (const i of [0, ...count(2, 16)])
      expect((await producer.ask(from(`p${i}`, 0, [i]))).duplicates).toBe(1);
  });
});

describe("subscriptions", () => {
  test("a pattern covers the last of present sessions and all of later ones, once each", async () => {
    const { producer, subscriber } = await setUp();
    await producer.ask(push("bed-1.hr", [1, 2, 3]));
    await subscriber.ask({ type: "subscribe", session: "bed-*.hr", last: 2 });
    await subscriber.ask({ type: "subscribe", session: "bed-1.*" });
    for (const name of ["bed-2.rr", "bed-1.hr", "bed-2.hr"]) await producer.ask(push(name, [4]));
    expect((await subscriber.through("bed-2.hr", 1)).value).toEqual([4]);
    await subscriber.ask({ type: "unsubscribe", session: "bed-*.hr" });
    for (const name of ["bed-2.hr", "bed-1.hr"]) await producer.ask(push(name, [5]));
    expect((await subscriber.through("bed-1.hr", 5)).value).toEqual([2, 3, 4, 5]);
    expect([subscriber.series("bed-2.hr").value, subscriber.series("bed-2.rr").value]).toEqual([[4], []]);
  });

  test("resume joins a long history to a running stream with nothing doubled or skipped", async () => {
    const { producer, subscriber } = await setUp({ limits: { maxQueuedBytes: 500_000 } });
    const { epoch } = await producer.ask({ type: "open", session: "s", filter });
    for (const i of count(0, 5)) await producer.ask(push("s", count(i * 10_000 + 1, i * 10_000 + 10_000)));
    subscriber.send({ type: "subscribe", session: "s", resume: { s: { epoch, seq: 7 } } });
    for (const value of count(60_001, 60_300)) await producer.ask(push("s", [value]));
    const { seq, value } = await subscriber.through("s", 60_300);
    expect(subscriber.messages[0].type).toBe("subscribed");
    expect([seq, value]).toEqual([count(8, 60_300), count(8, 60_300)]);
  });

  test("what is gone is announced", async () => {
    const { producer, subscriber, service } = await setUp({ retention: { maxEstimates: 2 } });
    const epochs = {};
    for (const session of ["expired", "epoch", "rewound"]) {
      epochs[session] = (await producer.ask({ type: "open", session, filter })).epoch;
      await producer.ask(push(session, [1, 2, 3, 4, 5]));
    }
    await service.engine.retention.run();
    const resume = {
      expired: { epoch: epochs.expired, seq: 1 },
      epoch: { epoch: "old", seq: 90 },
      rewound: { epoch: epochs.rewound, seq: 90 },
      deleted: { epoch: "old", seq: 1 },
    };
    subscriber.send({ type: "subscribe", session: "*", resume });
    await subscriber.through("epoch", 5);
    const about = (name) => subscriber.messages.filter(({ session }) => session === name);
    for (const session of ["expired", "epoch"]) {
      const gap = { type: "gap", session, epoch: epochs[session], seq: 4, reason: session };
      expect(about(session)).toEqual([gap, expect.objectContaining({ seq: 4, value: [4, 5] })]);
    }
    expect(about("rewound")).toMatchObject([{ type: "gap", seq: 6, reason: "rewound" }]);
    expect(about("deleted")).toEqual([{ type: "deleted", session: "deleted" }]);
  });

  test("a store that went back is announced, though new samples pass the subscriber's position at once", async () => {
    const { producer, subscriber } = await setUp();
    for (const i of count(1, 20)) await producer.ask(push(`a${i}`, [1]));
    const { epoch } = await producer.ask({ type: "open", session: "z", filter });
    await producer.ask(push("z", [1, 2, 3]));
    subscriber.send({ type: "subscribe", session: "*", last: 1, resume: { z: { epoch, seq: 6 } } });
    subscriber.send(push("z", [4, 5, 6, 7, 8]));
    expect((await subscriber.through("z", 8)).seq).toEqual(count(4, 8));
    expect(subscriber.messages[1]).toEqual({ type: "gap", session: "z", epoch, seq: 4, reason: "rewound" });
  });

  test("positions and last: all cover a session created between two connections", async () => {
    const { producer, subscriber, wsUrl } = await setUp();
    await producer.ask(push("a", [1]));
    const { positions } = await subscriber.ask({ type: "subscribe", session: "*", positions: true });
    expect(positions).toEqual({ a: { epoch: expect.any(String), seq: 1 } });
    for (const name of ["a", "b"]) await producer.ask(push(name, [2]));
    const again = await openSocket(wsUrl);
    again.send({ type: "subscribe", session: "*", resume: positions, last: "all" });
    expect([(await again.through("a", 2)).value, (await again.through("b", 1)).value]).toEqual([[2], [2]]);
  });

  test("a deleted session is announced, and its successor starts from 1 in a new epoch", async () => {
    const { producer, subscriber, call } = await setUp();
    await subscriber.ask({ type: "subscribe", session: "s" });
    await producer.ask(push("s", [1]));
    await call("DELETE", "/v1/sessions/s");
    await producer.ask(push("s", [2]));
    await subscriber.ask({ type: "ping" });
    const [, before, deleted, after] = subscriber.messages;
    expect([before, deleted, after]).toMatchObject([
      { seq: 1, value: [1] },
      { type: "deleted" },
      { seq: 1, value: [2] },
    ]);
    expect(after.epoch).not.toBe(before.epoch);
  });

  test("intervalMs gathers estimates into one frame, and drops none on unsubscribing or stopping", async () => {
    const { producer, subscriber, close } = await setUp();
    await subscriber.ask({ type: "subscribe", session: "quick", intervalMs: 10 });
    for (const session of ["a", "b"])
      await subscriber.ask({ type: "subscribe", session, intervalMs: 60_000 });
    for (const value of [1, 2, 3])
      for (const name of ["a", "b", "quick"]) await producer.ask(push(name, [value]));
    expect((await subscriber.through("quick", 3)).value).toEqual([1, 2, 3]);
    expect(subscriber.series("a").value).toEqual([]);
    await subscriber.ask({ type: "unsubscribe", session: "a" });
    await close();
    expect(await subscriber.closed).toBe(1012);
    const held = subscriber.messages.filter(
      ({ type, session }) => type === "estimates" && session !== "quick",
    );
    expect(held).toMatchObject(["a", "b"].map((session) => ({ session, seq: 1, value: [1, 2, 3] })));
  });
});
