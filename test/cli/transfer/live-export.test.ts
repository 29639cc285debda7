import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { createServer, get } from "node:http";
import { join } from "node:path";
import { finished } from "node:stream/promises";
import { expect, onTestFinished, test } from "vitest";
import { MemoryStore } from "../../../src/store/memory-store.js";
import { connectTo, historyOf, produce } from "../../cluster/scenario.js";
import { info, record, snapshot } from "../../store/contract.js";
import { withLevel } from "../../store/level/folders.js";
import { freePort, scratchFolder, startServer } from "../../support/server.js";
import { count } from "../../support/socket.js";
import { fileWith, run } from "../run-command.js";

const OLDER = "steadyline-export 1\nolder";
const alerted = { filter: { type: "median", width: 1 }, alerts: [{ name: "high", above: 5 }] };

async function restored(backup: string) {
  const dataDir = join(scratchFolder(), "data");
  const { code, stderr } = await run(["import", backup, "--data-dir", dataDir]);
  expect(code).toBe(0);
  return { stderr, ...(await startServer({ dataDir })) };
}

const namesOn = async ({ call }) =>
  (await call("GET", "/v1/sessions")).body.sessions.map(({ session }) => session);

test("a server is backed up while it takes samples, with its alerts and events", async () => {
  const server = await startServer({ dataDir: scratchFolder() });
  await server.call("PUT", "/v1/sessions/alerted", alerted);
  await server.call("POST", "/v1/sessions/alerted/samples", { values: [9, 1, 9] });
  const live = connectTo(server);
  const producer = produce(live, ["bed-1.hr"]);
  await producer.advance();
  const acknowledged = await historyOf(live, "bed-1.hr");
  const backup = join(scratchFolder(), "backup");
  const result = await run(["export", backup, "--url", server.url]);
  expect(result).toMatchObject({ code: 0, stderr: expect.stringContaining("exported 2 sessions") });
  await producer.advance();
  await producer.stop();

  const copy = await restored(backup);
  const history = await historyOf(connectTo(copy), "bed-1.hr");
  expect(history.length).toBeGreaterThanOrEqual(acknowledged.length);
  expect(history).toEqual((await historyOf(live, "bed-1.hr")).slice(0, history.length));
  expect((await copy.call("GET", "/v1/alerts")).body.alerts).toMatchObject([{ name: "high", event: 3 }]);
  for (const { call } of [server, copy])
    await call("POST", "/v1/sessions/alerted/samples", { values: [9, 1], times: [1, 2] });
  const eventsOn = async ({ call }) => (await call("GET", "/v1/sessions/alerted/alerts")).body.events;
  expect(await eventsOn(copy)).toHaveLength(4);
  expect(await eventsOn(copy)).toEqual(await eventsOn(server));
});

test("an export needs admin, and holds what the token covers", async () => {
  const [root, ward, writer] = ["root", "ward", "writer"].map((name) => name.padEnd(32, "x"));
  const tokens = [
    { token: root, role: "admin" },
    { token: ward, role: "admin", sessions: ["bed-1.*"] },
    { token: writer, role: "write" },
  ];
  const { url, call } = await startServer({ tokens });
  const backup = fileWith(OLDER, "backup");
  const exportAs = (token: string) =>
    run(["export", backup, "--url", url], { env: { STEADYLINE_TOKEN: token } });
  expect(await exportAs(root)).toMatchObject({ code: 1, stderr: expect.stringContaining("no sessions") });
  for (const name of ["bed-1.hr", "bed-2.hr"]) {
    await call("POST", `/v1/sessions/${name}/samples`, { values: [1] }, { authorization: `Bearer ${root}` });
  }
  expect(await exportAs("")).toMatchObject({ code: 4, stderr: expect.stringContaining("give --token") });
  expect(await exportAs(writer)).toMatchObject({ code: 4, stderr: expect.stringContaining("admin role") });
  expect(readFileSync(backup, "utf8")).toBe(OLDER);
  expect((await exportAs(ward)).code).toBe(0);
  expect(await namesOn(await restored(backup))).toEqual(["bed-1.hr"]);
});

test("a damaged session is named to the one who exports, and to the one who imports", async () => {
  const dataDir = scratchFolder();
  const first = await startServer({ dataDir });
  await first.call("POST", "/v1/sessions/long/samples", { values: count(1, 100) });
  await first.call("POST", "/v1/sessions/short/samples", { values: [1] });
  await first.close();
  await withLevel(dataDir, async (level) => {
    const [key, value] = (await level.iterator({ gt: "l:", lt: "l;" }).all()).find(
      ([, { length }]) => length > 1000,
    );
    await level.put(key, value.fill(7, 100, 101));
  });
  const backup = join(scratchFolder(), "backup");
  const result = await run(["export", backup, "--url", (await startServer({ dataDir })).url]);
  expect(result).toMatchObject({ code: 1, stderr: expect.stringContaining("long is left out") });
  const copy = await restored(backup);
  expect(copy.stderr).toContain("the file lacks long");
  expect(await namesOn(copy)).toEqual(["short"]);
});

test("a download that is not a whole export leaves the last backup as it was", async () => {
  const real = await startServer();
  await real.call("POST", "/v1/sessions/a/samples", { values: count(1, 100) });
  const whole = Buffer.from(await (await fetch(`${real.url}/v1/export`)).arrayBuffer());
  const binary = { "content-type": "application/octet-stream" };
  const answers = {
    cut: (reply) => reply.writeHead(200, binary).end(whole.subarray(0, -10)),
    broken: (reply) => reply.writeHead(200, binary).write(whole.subarray(0, 99), () => reply.destroy()),
    page: (reply) => reply.end("<html>"),
    old: (reply) => reply.writeHead(404).end('{"code":"not_found","message":"no route","retryable":false}'),
  };
  const proxy = createServer(({ url }, reply) => answers[url.split("/")[1]](reply)).listen(0, "127.0.0.1");
  onTestFinished(() => void proxy.close());
  await once(proxy, "listening");
  const base = `127.0.0.1:${proxy.address().port}`;
  const backup = fileWith(OLDER, "backup");
  const cases = [
    [[`${base}/cut`], 1, "cut short"],
    [[`${base}/broken`], 3, "broke off"],
    [[`${base}/page`], 3, "not as Steadyline does"],
    [[`${base}/old`], 4, "give --data-dir"],
    [[`127.0.0.1:${await freePort()}`], 3, "that the server is running"],
    [[real.url, "--data-dir", "data"], 2, "either --url"],
  ] as const;
  for (const [flags, code, cause] of cases) {
    expect(await run(["export", backup, "--url", ...flags])).toMatchObject({
      code,
      stderr: expect.stringContaining(cause),
    });
  }
  expect(readFileSync(backup, "utf8")).toBe(OLDER);
  expect(readdirSync(join(backup, ".."))).toEqual(["backup"]);
});

/** A server with two exports that are larger than the sockets' buffers, and so wait for their readers. */
async function withTwoExports() {
  const [store, large] = [new MemoryStore(), record(1, 4000)];
  for (const i of count(1, 400)) await store.create(info(`s${i}`), snapshot(), large);
  const { url, call } = await startServer({}, { store });
  const start = async () => (await once(get(`${url}/v1/export`), "response"))[0];
  return { call, start, readers: [await start(), await start()] };
}

test("two exports may be under way, and one whose reader leaves gives up its place", async () => {
  const { call, start, readers } = await withTwoExports();
  expect((await call("GET", "/v1/export")).body).toMatchObject({ code: "unavailable", retryable: true });
  for (const reader of readers) reader.destroy();
  await expect.poll(async () => (await start()).destroy().statusCode).toBe(200);
});

test("of two exports whose readers have stopped, one makes room for a third, and the other can go on", async () => {
  const { start, readers } = await withTwoExports();
  const third = async () => (await start()).destroy().statusCode;
  await expect.poll(third, { interval: 500, timeout: 25_000 }).toBe(200);
  const ends = await Promise.allSettled(readers.map((reader) => finished(reader.resume())));
  expect(ends.map(({ status }) => status).sort()).toEqual(["fulfilled", "rejected"]);
}, 40_000);

test("--format 2 gives back the sessions of that format as they were, and names what it cannot hold", async () => {
  const original = readFileSync(new URL("../../fixtures/format-2/export.steadyline", import.meta.url));
  const server = await restored(fileWith(original, "original"));
  await server.call("PUT", "/v1/sessions/frozen", { ...alerted, alerts: [{ name: "a", unchangedMs: 5 }] });
  const backup = join(scratchFolder(), "backup");
  const exportOld = () => run(["export", backup, "--url", server.url, "--format", "2"]);
  expect(await exportOld()).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("frozen is left out: format 2 cannot hold unchangedMs"),
  });
  await server.call("DELETE", "/v1/sessions/frozen");
  await server.call("PUT", "/v1/sessions/checked", {
    ...alerted,
    checkTimes: true,
    filter: { type: "adaptive", maxBurstMs: 5, warmup: "grow" },
  });
  await server.call("POST", "/v1/sessions/checked/samples", { values: [9, 1], times: [5, 4] });
  expect((await exportOld()).code).toBe(0);
  expect(readFileSync(backup, "latin1")).toMatch(/^.* 2\n/);
  expect(readFileSync(backup, "latin1")).not.toMatch(/checkTimes|clock|lateAfter|maxBurstMs/);
  const back = await restored(backup);
  expect((await back.call("GET", "/v1/sessions/checked")).body.definition.filter).not.toHaveProperty(
    "warmup",
  );
  for (const { session } of (await server.call("GET", "/v1/sessions")).body.sessions) {
    for (const path of [`/v1/sessions/${session}/estimates`, `/v1/sessions/${session}/alerts`])
      expect((await back.call("GET", path)).body).toEqual((await server.call("GET", path)).body);
  }
  expect((await back.call("POST", "/v1/sessions/checked/samples", { values: [9] })).status).toBe(200);
});

test("--format 1 writes what release 0.1.0 wrote, without alerts, and names what it cannot hold", async () => {
  const original = new URL("../../fixtures/format-1.steadyline", import.meta.url);
  const server = await restored(fileWith(readFileSync(original), "original"));
  await server.call("PUT", "/v1/sessions/angle", { filter: { type: "median", width: 3 }, wrap: 360 });
  const backup = join(scratchFolder(), "backup");
  const exportOld = () => run(["export", backup, "--url", server.url, "--format", "1"]);
  expect(await exportOld()).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("angle is left out: format 1 cannot hold wrap"),
  });
  expect(readFileSync(backup)).toEqual(readFileSync(original));

  await server.call("PUT", "/v1/sessions/alerted", alerted);
  await server.call("POST", "/v1/sessions/alerted/samples", { values: [9] });
  await exportOld();
  expect(readFileSync(backup, "latin1")).toContain('"name":"alerted"');
  expect(readFileSync(backup, "latin1")).not.toMatch(/high|judge|event/);
});
