import { once } from "node:events";
import { request } from "node:http";
import { connect } from "node:net";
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
    ["maxRegressionWidth", 151, (width) => open({ type: "lqd", width })],
    ["maxRegressionWidth", 107, (width) => open(["lms", "dr"].map((type) => ({ type, width })))],
    ["maxIirOrder", 40, (order) => open({ type: "butter", order, cutoff: 0.3 })],
    ["maxIirOrder", 40, (n) => open({ type: "arma", b: [1], a: [1, ...Array(n - 1).fill(0), 0.5] })],
    ["maxIirOrder", 40, (n) => open({ type: "zpg", zeros: [], poles: Array(n).fill(0.1), gain: 1 })],
    ["maxIirOrder", 20, (n) => open({ type: "sos", sections: Array(n).fill([1, 0, 0, 1, 0, 0]) })],
    ["maxFirOrder", 4096, (order) => open({ type: "fir1", order, cutoff: 0.3 })],
    ["maxFirOrder", 4096, (n) => open({ type: "ma", b: ones(n + 1) })],
    ["maxFirOrder", 4096, (n) => open({ type: "ma", b: [1, 1], init: { pastX: ones(n) } })],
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
    const resume = { gone: { epoch: "e", seq: 1 } };
    expect(await second.ask({ type: "subscribe", session: "g*", resume })).toMatchObject(
      past("maxFollowed", true),
    );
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

  test("maxRequests, whatever requests were abandoned before", async () => {
    const { store, release, waiting } = stalled(new MemoryStore());
    const { app, url, call } = await setUp({ maxRequests: 1 }, { store });
    onTestFinished(release);
    const put = (name: string) =>
      request(`${url}/v1/sessions/${name}`, { method: "PUT" })
        .on("error", () => {})
        .end(JSON.stringify({ filter }));
    const accepted = once(app.server, "connection");
    const abandoned = put("a");
    await expect.poll(() => waiting.writes).toBe(1);
    abandoned.destroy();
    const [connection] = await accepted;
    await expect.poll(() => connection.closed).toBe(true);
    put("b");
    await expect.poll(() => waiting.writes).toBe(2);
    expect((await call("GET", "/v1/sessions")).status).toBe(429);
  });

  test("maxBacklogValues, for one session and for all", async () => {
    const { store, release } = stalled(new MemoryStore());
    const { socket, service } = await setUp({ maxBacklogValues: 1000 }, { store });
    onTestFinished(release);
    // A session's first push is being worked on. Its second waits, and counts 100.
    const pushes = ["s1", "s1", "s1", ...count(2, 10).flatMap((i) => [`s${i}`, `s${i}`]), "s11"];
    const replies = pushes.map((session) => socket.ask({ type: "push", session, values: ones(92) }));
    await expect.poll(() => service.engine.sessions.inMemory).toBe(11);
    release();
    const refused = past("maxBacklogValues", true);
    expect(await Promise.all(replies)).toMatchObject(
      pushes.map((_, i) => (i === 2 || i === 21 ? refused : { type: "ack" })),
    );
    expect((await socket.ask({ type: "push", session: "s11", values: [1] })).type).toBe("ack");
  });

  test("readings that a limit cuts short say what was stored, and are not to be sent again", async () => {
    const { call } = await setUp({ maxSessions: 2 });
    const { body } = await call("POST", "/v1/readings/d", { a: 1, b: 2, c: 3 });
    expect(body).toEqual({
      code: "limit",
      retryable: false,
      message: expect.stringMatching(/d\.c .* stored all the same: d\.a, d\.b$/),
    });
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

describe("a request that is refused before its body is read", () => {
  const token = "a-token-of-some-length";

  /** Sends the headers, and once the answer has come, as much of the body as the server takes. */
  async function upload(bytes: number, { chunked = false, bearer = token, path = "/v1/sessions/s/samples" }) {
    const { port } = await startServer({ tokens: [{ token, role: "write" }] });
    const socket = connect({ port, host: "127.0.0.1", allowHalfOpen: true }).on("error", () => {});
    onTestFinished(() => void socket.destroy());
    const answer = once(socket, "data");
    const write = (data) => new Promise((resolve) => socket.write(data, (error) => resolve(!error)));
    const length = chunked ? "transfer-encoding: chunked" : `content-length: ${bytes}`;
    const lines = [`POST ${path} HTTP/1.1`, "host: localhost", `authorization: Bearer ${bearer}`, length];
    await write(`${lines.join("\r\n")}\r\nconnection: close\r\n\r\n`);
    if (!chunked) await answer;
    const piece = chunked ? `100000\r\n${" ".repeat(MIB)}\r\n` : " ".repeat(MIB);
    let sent = 0;
    while (sent < bytes && (await write(piece))) sent += MIB;
    return { status: Number(String(await answer).split(" ")[1]), sent };
  }

  test.each([
    ["too large", 413, {}],
    ["too large, in chunks", 413, { chunked: true }],
    ["too large for InfluxDB's route", 413, { path: "/api/v2/write" }],
    ["with a wrong token", 401, { bearer: "wrong" }],
  ])("%s, gets its %i and may finish its upload", async (_, status, options) => {
    expect(await upload(16 * MIB, options)).toEqual({ status, sent: 16 * MIB });
  });

  test("is not read for ever", async () => {
    const { status, sent } = await upload(256 * MIB, {});
    expect(status).toBe(413);
    expect(sent).toBeLessThan(128 * MIB);
  });
});
