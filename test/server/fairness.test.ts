import { expect, onTestFinished, test } from "vitest";
import { MemoryStore } from "../../src/store/memory-store.js";
import { stalled } from "../support/faulty-store.js";
import { startServer } from "../support/server.js";
import { count, openSocket } from "../support/socket.js";

const MIB = 2 ** 20;
const rules = [
  { match: "wide*", filter: { type: "rm", width: 1001 } },
  { match: "*", filter: { type: "median", width: 1 } },
];

async function setUp(limits = {}, parts = {}) {
  const server = await startServer({ limits, rules }, parts);
  return { ...server, socket: await openSocket(server.wsUrl) };
}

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
  for (let after = 0; after < 20; after += await metric('steadyline_sockets_dropped_total{reason="slow"}')) {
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

test("other pushes are answered while one message brings many wide sessions to their first fit", async () => {
  const { socket, wsUrl } = await setUp();
  const other = await openSocket(wsUrl);
  const fields = count(1, 60).map((i) => `f${i}`);
  const values = count(1, 1000).map((i) => Math.sin(i * i));
  await Promise.all(fields.map((field) => socket.ask({ type: "push", session: `wide.${field}`, values })));
  let [done, answered] = [false, 0];
  void socket
    .ask({ type: "readings", device: "wide", values: Object.fromEntries(fields.map((field) => [field, 1])) })
    .then(() => {
      done = true;
    });
  for (; !done; answered++) await other.ask({ type: "push", session: "quick", values: [1] });
  expect(answered).toBeGreaterThan(10);
});

test("heartbeats keep a peer whose pongs are stuck behind a slow upload", async () => {
  const { wsUrl } = await setUp({ heartbeatMs: 600 });
  const slow = await openSocket(wsUrl, { autoPong: false });
  for (const [i, part] of ['{"type"', ':"pi', 'ng"'].entries()) {
    await slow.pinged(i + 1);
    slow.socket.send(part, { fin: false });
  }
  slow.socket.send("}");
  expect((await slow.next()).type).toBe("pong");
});
