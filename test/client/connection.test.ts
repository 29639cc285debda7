import { execFile } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:net";
import { inspect, promisify } from "node:util";
import { build } from "vite";
import { expect, onTestFinished, test } from "vitest";
import { addressOf } from "../../src/client/address.js";
import { createClient } from "../../src/client/index.js";
import { retryDelayMs, settingsOf } from "../../src/client/options.js";
import { scratchFolder, startServer } from "../support/server.js";
import { count, failureOf, MEDIAN, record, startClient, startNetwork, startRig } from "./rig.js";

const tokens = [
  { token: "writer", role: "write", sessions: ["bed-*"] },
  { token: "reader", role: "read" },
];

test.each([
  ["http://h:1", "http://h:1/v1", "ws://h:1/v1/ws"],
  ["https://h/a/b/", "https://h/a/b/v1", "wss://h/a/b/v1/ws"],
  ["ws://[::1]:1/v1/ws", "http://[::1]:1/v1", "ws://[::1]:1/v1/ws"],
  ["wss://h/a/v1/ws/?x#y", "https://h/a/v1", "wss://h/a/v1/ws"],
])("finds the routes from %s", (url, http, socket) => {
  expect(addressOf(url)).toEqual({ http, socket });
});

test("refuses a URL or an option that cannot work, and never repeats a password", () => {
  expect(() => createClient("localhost:8080")).toThrow("url: expected http(s)://");
  expect(() => createClient("http://me:secret@127.0.0.1")).toThrow(/^(?!.*secret).*option token/);
  expect(() => settingsOf({ heartbeatMs: 0 })).toThrow("heartbeatMs is 0, but must be a number above 0");
});

test("backs off by doubling, with jitter, up to the cap", () => {
  const settings = settingsOf({ minRetryMs: 100, maxRetryMs: 1000 });
  for (const [failures, most] of [
    [0, 100],
    [2, 400],
    [5000, 1000],
  ]) {
    const delays = count(50).map(() => retryDelayMs(settings, failures));
    expect(delays.filter((delay) => delay < most / 2 || delay > most)).toEqual([]);
    expect(new Set(delays).size).toBeGreaterThan(1);
  }
});

test("reports each state, and carries on through a restart of the server", async () => {
  const dataDir = scratchFolder();
  const first = await startServer({ dataDir });
  const client = startClient(first.url);
  const states = [client.state.status];
  client.onState(({ status }) => states.at(-1) === status || states.push(status));
  const seen = record(client, "a");
  await client.push("a", 1);
  await first.close();
  client.push("a", 2);
  await startServer({ dataDir, port: first.port });
  await expect.poll(seen.values).toEqual([1, 2]);
  await client.close();
  expect(states).toEqual(["connecting", "connected", "reconnecting", "connected", "closed"]);
});

test("finds out by ping that a connection is half dead", async () => {
  const { client, network } = await startRig({}, { heartbeatMs: 150 });
  const lost = new Promise((resolve) => client.onState(resolve));
  network.goSilent();
  expect(await client.push("a", 1)).toMatchObject({ accepted: 1 });
  expect((await lost).error.message).toContain("no answer to a ping");
});

test("waits longer for a push that is slow to upload, until it is acknowledged", async () => {
  const { client, network, stored } = await startRig({}, { heartbeatMs: 100 });
  const waits = [];
  client.onState(({ error }) => error && waits.push(Number(/ping in (\d+) ms/.exec(error.message)?.[1])));
  network.delayMs = (chunk) => (chunk.length > 1000 ? 700 : 0);
  await client.push("a", count(1000));
  expect(waits.splice(0).slice(0, 2)).toEqual([100, 200]);
  expect(await stored("a")).toEqual(count(1000));
  // With no push in flight, a timeout leaves the period as it is.
  for (const timeouts of [1, 2]) {
    await client.connected();
    network.goSilent();
    await expect.poll(() => waits.length).toBeGreaterThanOrEqual(timeouts);
  }
  expect(waits.slice(0, 2)).toEqual([100, 100]);
});

test("keeps its buffer and tries again when its token does not arrive in time", async () => {
  const network = await startNetwork((await startServer({ tokens, limits: { authTimeoutMs: 200 } })).port);
  network.delayMs = (chunk) => (network.connections === 1 && !String(chunk).startsWith("GET") ? 600 : 0);
  const client = startClient(network.url, { token: "writer" });
  const first = new Promise((resolve) => client.onState(resolve));
  expect(await client.push("bed-1.hr", 1)).toMatchObject({ accepted: 1 });
  expect(await first).toMatchObject({
    status: "reconnecting",
    error: { message: expect.stringContaining("4001") },
  });
});

test.each(["secret\nline", "secret\n", "secret word", "secret€"])(
  "never sends or quotes the token %j",
  async (token) => {
    const network = await startNetwork((await startServer({ tokens })).port);
    const client = startClient(network.url, { token });
    for (const error of await Promise.all([client.list(), client.push("a", 1)].map(failureOf))) {
      expect(error).toMatchObject({ code: "unauthorized", retryable: false });
      expect(error.message).toContain("token: expected printable ASCII");
      expect(inspect(error)).not.toContain("secret");
    }
    expect(network.connections).toBe(0);
  },
);

test("names the option token when the server needs one", async () => {
  const client = startClient((await startServer({ tokens })).url);
  await expect(client.connected()).rejects.toThrow("the option token");
  await expect(client.list()).rejects.toThrow("the option token");
});

test("stops after maxConnectAttempts, and fails what was waiting", async () => {
  const { network, client: connected } = await startRig();
  await connected.close();
  network.goDown();
  network.connections = 0;
  const client = startClient(network.url, { maxConnectAttempts: 3 });
  const push = failureOf(client.push("a", 1));
  await expect(client.connected()).rejects.toMatchObject({ code: "unreachable" });
  expect(await push).toMatchObject({ code: "unreachable", mayBeStored: false });
  expect(network.connections).toBe(3);
});

test.each([["wrong"], [undefined]])("stops for good when the token is %s", async (token) => {
  const { url } = await startServer({ tokens });
  const [client, idle] = [startClient(url, { token }), startClient(url, { token })];
  const waiting = [client.push("bed-1.hr", 1), record(client, "*").ready, client.connected(), client.list()];
  expect(await Promise.all(waiting.map(failureOf))).toMatchObject(Array(4).fill({ code: "unauthorized" }));
  expect(client.state).toMatchObject({ status: "closed", error: { code: "unauthorized" } });
  await expect(client.push("bed-1.hr", 1)).rejects.toMatchObject({ code: "unauthorized" });
  await expect.poll(() => idle.errors).toMatchObject([{ code: "unauthorized" }]);
});

test("uses its token on the socket and over HTTP", async () => {
  const client = startClient((await startServer({ tokens })).url, { token: "writer" });
  await client.push("bed-1.hr", 1);
  await expect(client.push("lab.t", 1)).rejects.toMatchObject({ code: "forbidden" });
  await expect(client.delete("bed-1.hr")).rejects.toMatchObject({ code: "forbidden", session: "bed-1.hr" });
  expect(await client.access()).toMatchObject({ role: "write", sessions: ["bed-*"] });
});

test("reads history across pages", async () => {
  const { client } = await startRig();
  await client.open("a:1", MEDIAN);
  for (const from of [1, 10_001]) await client.push("a:1", count(10_000, from), { periodMs: 1 });
  const read = async (options) => (await client.history("a:1", options)).value;
  expect(await read({})).toEqual(count(20_000));
  expect(await read({ last: 10_500 })).toEqual(count(10_500, 9501));
  expect(await read({ after: 5, limit: 10_001 })).toEqual(count(10_001, 6));
  expect(await read({ last: 0 })).toEqual([]);
  expect(await (await client.historyCsv("a:1", { last: 1 })).text()).toMatch(
    /^seq,.*\n20000,.*,20000,19999,1\n$/,
  );
});

test("lists across pages, retunes and deletes", async () => {
  const { client } = await startRig();
  const names = count(1005, 1000).map((i) => `s${i}`);
  await Promise.all(names.map((name) => client.open(name, MEDIAN)));
  const listed = async (options) => (await client.list(options)).map(({ session }) => session);
  expect(await listed({})).toEqual(names);
  expect(await listed({ match: "s100*", after: "s1003", limit: 2 })).toEqual(["s1004", "s1005"]);
  expect(await client.retune("s1000", { ...MEDIAN, unit: "K" })).toMatchObject({ definition: { unit: "K" } });
  await client.delete("s1000");
  await expect(client.inspect("s1000")).rejects.toMatchObject({ code: "not_found" });
});

test("says so when the server does not answer or cannot be reached", async () => {
  const { client, goOffline } = await startRig();
  const mute = createServer(() => {}).listen(0, "127.0.0.1");
  await once(mute, "listening");
  onTestFinished(() => void mute.close());
  const impatient = startClient(`http://127.0.0.1:${mute.address().port}`, {
    timeoutMs: 50,
    maxConnectAttempts: 1,
  });
  await expect(impatient.access()).rejects.toThrow("no answer in 50 ms");
  await expect(impatient.connected()).rejects.toThrow("no answer in 50 ms");
  await goOffline();
  await expect(client.access()).rejects.toMatchObject({ code: "unreachable", retryable: true });
});

test("lets a process that ignores a refused push end normally once it has closed", async () => {
  const { url } = await startServer();
  const script = `
    import { createClient } from "steadyline/client";
    const client = createClient("${url}");
    client.push("bad name", 1);
    client.subscribe("*", () => {});
    await client.close();`;
  const { stderr } = await promisify(execFile)(process.execPath, ["--input-type=module", "-e", script]);
  expect(stderr).toMatch(/^steadyline: bad name: session: .*\(invalid\)\n$/);
});

test("bundles for a browser with no shim, and without zod", async () => {
  const lib = { entry: "src/client/index.ts", formats: ["es"] };
  const [{ output }] = await build({ configFile: false, logLevel: "silent", build: { lib, write: false } });
  const modules = output
    .flatMap(({ moduleIds }) => moduleIds)
    .filter((id) => !/src\/(client|protocol)\/|rolldown/.test(id));
  expect(modules).toEqual([expect.stringMatching(/ws\/browser\.js$/)]);
});
