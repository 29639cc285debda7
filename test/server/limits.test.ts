import { describe, expect, onTestFinished, test } from "vitest";
import { MemoryStore } from "../../src/store/memory-store.js";
import { stalled } from "../support/faulty-store.js";
import { scratchFolder, startServer } from "../support/server.js";
import { count, openSocket } from "../support/socket.js";

const MIB = 2 ** 20;
const filter = { type: "median", width: 1 };
const ones = (n: number) => Array(n).fill(1);
const past = (name: string, retryable = false) => ({
  code: "limit",
  retryable,
  message: expect.stringContaining(`limits.${name}`),
});

async function setUp(limits = {}, parts = {}, settings = {}) {
  const server = await startServer({ limits, rules: [{ match: "*", filter }], ...settings }, parts);
  return { ...server, socket: await openSocket(server.wsUrl) };
}

describe("a limit admits its value and refuses the next", () => {
  const open = (filter) => ({ type: "open", filter });
  const fields = (n: number) => Object.fromEntries(count(1, n).map((i) => [`f${i}`, i]));

  test.each([
    ["maxValuesPerPush", 10_000, (n) => ({ type: "push", values: ones(n) })],
    [
      "maxFieldsPerReading",
      256,
      (n) => ({ type: "readings", session: undefined, device: "d", values: fields(n) }),
    ],
    ["maxWidth", 2001, (width) => open({ type: "rm", width })],
    ["maxWidth", 2001, (width) => open([filter, { type: "median", width }])],
    ["maxIirOrder", 40, (order) => open({ type: "butter", order, cutoff: 0.3 })],
    ["maxIirOrder", 40, (n) => open({ type: "arma", b: [1], a: [1, ...Array(n - 1).fill(0), 0.5] })],
    ["maxIirOrder", 40, (n) => open({ type: "zpg", zeros: [], poles: Array(n).fill(0.1), gain: 1 })],
    ["maxIirOrder", 20, (n) => open({ type: "sos", sections: Array(n).fill([1, 0, 0, 1, 0, 0]) })],
    ["maxFirOrder", 4096, (order) => open({ type: "fir1", order, cutoff: 0.3 })],
    ["maxFirOrder", 4096, (n) => open({ type: "ma", b: ones(n + 1) })],
    ["maxChainLength", 8, (n) => open(Array(n).fill(filter))],
  ])("%s, by default %i", async (name, most, message) => {
    const { socket, call } = await setUp();
    expect(await socket.ask({ session: "s", ...message(most + 1) })).toMatchObject(past(name));
    expect((await call("GET", "/v1/sessions")).body.sessions).toEqual([]);
    expect((await socket.ask({ session: "s", ...message(most) })).code).toBeUndefined();
  });

  test("maxFrameBytes, by default 1 MiB", async () => {
    const { socket } = await setUp();
    socket.send('{"type":"ping"}'.padEnd(MIB));
    expect((await socket.next()).type).toBe("pong");
    socket.send('{"type":"ping"}'.padEnd(MIB + 1));
    expect(await socket.closed).toBe(1009);
  });

  test("maxBodyBytes, by default 1 MiB", async () => {
    const { app } = await setUp();
    const post = (bytes) =>
      app.inject({ method: "POST", url: "/v1/sessions/s/samples", payload: '{"values":[1]}'.padEnd(bytes) });
    expect((await post(MIB)).statusCode).toBe(200);
    const refused = await post(MIB + 1);
    expect([refused.statusCode, refused.json()]).toEqual([413, past("maxBodyBytes")]);
  });

  test("maxSessions, also for sessions created at once and after a restart", async () => {
    const dataDir = scratchFolder();
    const first = await setUp({ maxSessions: 3 }, {}, { dataDir });
    const replies = await Promise.all(
      count(1, 5).map((i) => first.socket.ask({ type: "push", session: `s${i}`, values: [1] })),
    );
    expect(replies).toMatchObject([
      ...Array(3).fill({ type: "ack" }),
      past("maxSessions"),
      past("maxSessions"),
    ]);
    await first.close();
    const { call } = await setUp({ maxSessions: 3 }, {}, { dataDir });
    expect((await call("PUT", "/v1/sessions/s4", { filter })).body).toEqual(past("maxSessions"));
    await call("DELETE", "/v1/sessions/s1");
    expect((await call("PUT", "/v1/sessions/s4", { filter })).status).toBe(201);
  });

  test("maxSockets", async () => {
    const { wsUrl, metric } = await setUp({ maxSockets: 2 });
    const second = await openSocket(wsUrl);
    await expect(openSocket(wsUrl)).rejects.toThrow(/429/);
    second.socket.close();
    await expect.poll(() => metric("steadyline_sockets")).toBe(1);
    expect((await (await openSocket(wsUrl)).ask({ type: "ping" })).type).toBe("pong");
  });

  test.each([
    ["maxSubscriptions", ""],
    ["maxPatterns", "*"],
  ])("%s", async (name, suffix) => {
    const { socket } = await setUp({ [name]: 2 });
    const subscribe = (session) => socket.ask({ type: "subscribe", session: session + suffix });
    for (const session of ["a", "b", "b"]) expect((await subscribe(session)).type).toBe("subscribed");
    expect(await subscribe("c")).toMatchObject(past(name));
    await socket.ask({ type: "unsubscribe", session: `a${suffix}` });
    expect((await subscribe("c")).type).toBe("subscribed");
  });

  test("maxFollowed", async () => {
    const { socket, wsUrl, metric } = await setUp({ maxFollowed: 3 });
    for (const session of ["a", "b"]) await socket.ask({ type: "push", session, values: [1] });
    await socket.ask({ type: "subscribe", session: "*" });
    const second = await openSocket(wsUrl);
    expect((await second.ask({ type: "subscribe", session: "a" })).type).toBe("subscribed");
    expect(await second.ask({ type: "subscribe", session: "*" })).toMatchObject(past("maxFollowed", true));
    socket.socket.close();
    await expect.poll(() => metric("steadyline_followed_sessions")).toBe(1);
  });

  test("maxRequests", async () => {
    const { store, release, waiting } = stalled(new MemoryStore());
    const { call } = await setUp({ maxRequests: 2 }, { store });
    onTestFinished(release);
    const underWay = ["a", "b"].map((name) => call("PUT", `/v1/sessions/${name}`, { filter }));
    await expect.poll(() => waiting.writes).toBe(2);
    expect(await call("GET", "/v1/sessions")).toMatchObject({ status: 429, body: past("maxRequests", true) });
    release();
    expect(await Promise.all(underWay)).toMatchObject([{ status: 201 }, { status: 201 }]);
    expect((await call("GET", "/v1/sessions")).status).toBe(200);
  });

  test("maxFilterBytes, until a session that is not in use makes room", async () => {
    const wide = { type: "rm", width: 101 };
    const probe = await setUp();
    await probe.call("PUT", "/v1/sessions/a", { filter: wide });
    const bytes = await probe.metric("steadyline_filter_bytes");
    let nowMs = 0;
    const { call, metric } = await setUp({ maxFilterBytes: 2 * bytes }, { now: () => nowMs });
    const put = (name, width = 101) => call("PUT", `/v1/sessions/${name}`, { filter: { ...wide, width } });
    for (const name of ["a", "b"]) expect((await put(name)).status).toBe(201);
    expect((await put("c")).body).toEqual(past("maxFilterBytes", true));
    expect((await put("c", 2001)).body).toEqual(past("maxFilterBytes"));
    nowMs = 60_000;
    expect((await put("c")).status).toBe(201);
    expect(await metric("steadyline_filter_bytes")).toBe(bytes);
  });
});

describe("no client stalls the others", () => {
  test("a producer that outruns the store is not read from, and loses nothing", async () => {
    const { store, release } = stalled(new MemoryStore());
    const { socket, service, wsUrl } = await setUp({ maxPendingBytes: 100_000 }, { store });
    onTestFinished(release);
    // Each frame counts a little over 10,000 bytes, and 40 MB is more than the kernel will buffer.
    const frames = count(1, 4000);
    for (const i of frames)
      socket.send(JSON.stringify({ type: "push", id: i, session: `s${i}`, values: [i] }).padEnd(10_000));
    await expect.poll(() => service.engine.sessions.inMemory).toBe(10);
    const other = await openSocket(wsUrl);
    for (let i = 0; i < 50; i++) await other.ask({ type: "ping" });
    expect(service.engine.sessions.inMemory).toBe(10);
    expect(socket.socket.bufferedAmount).toBeGreaterThan(10 * MIB);
    release();
    await socket.until(() => socket.messages.length === frames.length);
    expect(socket.messages.map(({ id, accepted }) => id * accepted)).toEqual(frames);
  });

  test("a subscriber that never reads is cut off at its budget, and resumes with nothing lost", async () => {
    const maxQueuedBytes = 200_000;
    const { socket, wsUrl, metric } = await setUp({ maxQueuedBytes });
    const [frozen, healthy] = [await openSocket(wsUrl), await openSocket(wsUrl)];
    for (const subscriber of [frozen, healthy]) await subscriber.ask({ type: "subscribe", session: "s" });
    frozen.socket.pause();
    let [seq, mostQueued] = [0, 0];
    for (
      let after = 0;
      after < 20;
      after += await metric('steadyline_sockets_dropped_total{reason="slow"}')
    ) {
      ({ seq } = await socket.ask({
        type: "push",
        session: "s",
        values: count(seq + 1, seq + 1000).map(Math.sqrt),
      }));
      mostQueued = Math.max(mostQueued, await metric("steadyline_queued_bytes"));
      expect(seq).toBeLessThan(1_000_000);
    }
    // One frame may cross the line.
    expect(mostQueued).toBeGreaterThan(maxQueuedBytes);
    expect(mostQueued).toBeLessThan(maxQueuedBytes + 80_000);
    expect(await metric("steadyline_followed_sessions")).toBe(1);
    const whole = await healthy.through("s", seq);
    expect(whole.seq).toEqual(count(1, seq));

    frozen.socket.resume();
    expect(await frozen.closed).toBe(4008);
    const seen = frozen.series("s");
    const again = await openSocket(wsUrl);
    again.send({
      type: "subscribe",
      session: "s",
      resume: { s: { epoch: frozen.messages[1].epoch, seq: seen.seq.at(-1) } },
    });
    expect([...seen.level, ...(await again.through("s", seq)).level]).toEqual(whole.level);
  });

  test("a subscriber that never reads its history holds one page of it", async () => {
    const { socket, wsUrl, metric } = await setUp();
    for (let i = 0; i < 20; i++)
      await socket.ask({ type: "push", session: "s", values: count(1, 10_000).map(Math.sqrt) });
    const frozen = await openSocket(wsUrl);
    frozen.socket.pause();
    frozen.send({ type: "subscribe", session: "s", last: "all" });
    await expect.poll(() => metric("steadyline_queued_bytes")).toBeGreaterThan(0);
    for (let i = 0; i < 50; i++) await socket.ask({ type: "push", session: "s", values: [1] });
    expect(await metric("steadyline_queued_bytes")).toBeLessThan(200_000);
    frozen.socket.resume();
    expect((await frozen.through("s", 200_050)).seq).toEqual(count(1, 200_050));
  });

  test("other pushes are answered while a long one is being filtered", async () => {
    const { socket, wsUrl } = await setUp();
    const other = await openSocket(wsUrl);
    await socket.ask({ type: "open", session: "wide", filter: { type: "rm", width: 1001 } });
    let [done, answered] = [false, 0];
    const long = socket.ask({
      type: "push",
      session: "wide",
      values: count(1, 10_000).map((i) => Math.sin(i * i)),
    });
    void long.then(() => {
      done = true;
    });
    for (; !done; answered++) await other.ask({ type: "push", session: "quick", values: [1] });
    expect(answered).toBeGreaterThan(10);
    expect((await long).accepted).toBe(10_000);
  });

  test("heartbeats remove a dead peer and keep a live one", async () => {
    const { socket, wsUrl, metric } = await setUp({ heartbeatMs: 600 });
    const dead = await openSocket(wsUrl, { autoPong: false });
    expect(await dead.closed).toBe(1006);
    expect(await metric('steadyline_sockets_dropped_total{reason="dead"}')).toBe(1);
    expect((await socket.ask({ type: "ping" })).type).toBe("pong");
  });
});
