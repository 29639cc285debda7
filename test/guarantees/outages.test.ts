import { execFileSync } from "node:child_process";
import { expect, onTestFinished, test, vi } from "vitest";
import { MemoryStore } from "../../src/store/memory-store.js";
import { stalled } from "../support/faulty-store.js";
import { describeWith } from "../support/programs.js";
import { scratchFolder, spawnServer, startServer } from "../support/server.js";
import { count, openSocket } from "../support/socket.js";

/** A running total shows any sample that is lost or applied twice. */
const rules = [{ match: "*", filter: { type: "arma", b: [1], a: [1, -1] } }];
const totals = (n: number) => count(1, n).map((i) => (i * (i + 1)) / 2);

describeWith(["prlimit"], "a disk that takes no more", () => {
  test("refuses pushes as retryable, serves reads, and recovers by itself with nothing lost", async () => {
    const dataDir = scratchFolder();
    const server = await spawnServer({ dataDir, rules });
    const limitFiles = (bytes) => execFileSync("prlimit", [`--pid=${server.child.pid}`, `--fsize=${bytes}:`]);
    const socket = await openSocket(server.wsUrl);
    await socket.ask({ type: "subscribe", session: "s" });
    const push = (offset: number) =>
      socket.ask({
        type: "push",
        session: "s",
        producer: "p",
        offset,
        values: count(offset + 1, offset + 100),
      });

    limitFiles(20_000);
    let offset = 0;
    while (offset < 2000 && (await push(offset)).type === "ack") offset += 100;
    expect(await push(offset)).toMatchObject({ code: "unavailable", retryable: true });
    expect(await server.call("GET", "/readyz")).toMatchObject({
      status: 503,
      body: { message: expect.stringMatching(/too large/) },
    });
    expect((await server.call("GET", "/healthz")).status).toBe(200);
    expect((await server.call("GET", "/v1/sessions/s/estimates")).body.level).toEqual(totals(offset));
    expect(socket.series("s").level).toEqual(totals(offset));

    limitFiles("unlimited");
    await expect.poll(async () => (await server.call("GET", "/readyz")).status).toBe(200);
    for (; offset < 1000; offset += 100) expect((await push(offset)).type).toBe("ack");
    expect(socket.series("s").level).toEqual(totals(1000));

    await server.stop("SIGKILL");
    const { call } = await startServer({ dataDir });
    expect((await call("GET", "/v1/sessions/s/estimates")).body.level).toEqual(totals(1000));
  });
});

test("SIGTERM answers what it took, closes with 1012 and exits, though a peer does not read", async () => {
  const dataDir = scratchFolder();
  const server = await spawnServer({ dataDir, rules });
  const [producer, frozen] = [await openSocket(server.wsUrl), await openSocket(server.wsUrl)];
  await frozen.ask({ type: "subscribe", session: "*" });
  frozen.socket.pause();
  for (const id of count(1, 5000)) producer.send({ type: "push", id, session: "s", values: [id] });
  await producer.next();

  expect(await server.stop("SIGTERM")).toBe(0);
  expect(await producer.closed).toBe(1012);
  // The clean path logs this line; the deadline that ends the process regardless does not.
  expect(server.log()).toContain('"msg":"stopped"');
  const { call } = await startServer({ dataDir });
  expect(producer.messages.map(({ type }) => type)).toEqual(producer.messages.map(() => "ack"));
  expect((await call("GET", "/v1/sessions/s/estimates?limit=5000")).body.level).toEqual(
    totals(producer.messages.length),
  );
});

test("stopping does not wait for long work, and acknowledges none of it", async () => {
  const dataDir = scratchFolder();
  const server = await startServer({ dataDir, limits: { maxValuesPerPush: 200_000, maxFrameBytes: 1e7 } });
  const socket = await openSocket(server.wsUrl);
  await socket.ask({ type: "open", session: "s", filter: Array(8).fill({ type: "rm", width: 2001 }) });
  const pushes = vi.spyOn(server.service.engine.sessions, "push");
  const long = socket.ask({
    type: "push",
    session: "s",
    values: count(1, 200_000).map((i) => Math.sin(i * i)),
  });
  await expect.poll(() => pushes.mock.calls.length).toBe(1);
  await server.close();
  expect(await long).toMatchObject({ code: "unavailable", retryable: true });
  expect((await (await startServer({ dataDir })).call("GET", "/v1/sessions/s")).body.seq).toBe(0);
});

test("stopping closes with 1012 though the store has gone silent", async () => {
  const { store, release, waiting } = stalled(new MemoryStore());
  const server = await startServer({}, { store });
  onTestFinished(release);
  const socket = await openSocket(server.wsUrl);
  socket.send({ type: "push", id: 1, session: "s", values: [1] });
  await expect.poll(() => waiting.writes).toBe(1);
  await server.close();
  expect([await socket.closed, socket.messages]).toEqual([1012, []]);
});

test("with tokens, /readyz does not tell strangers where the store is", async () => {
  const store = Object.assign(new MemoryStore(), { fault: "Redis at db.internal is unavailable" });
  const { call } = await startServer({ tokens: [{ token: "t", role: "read" }] }, { store });
  expect(await call("GET", "/readyz")).toMatchObject({
    status: 503,
    body: { message: "the store cannot take writes: see the log" },
  });
});
