import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { describeWith } from "../support/programs.js";
import { scratchFolder, spawnServer, startServer } from "../support/server.js";
import { openSocket } from "../support/socket.js";

const roles = ["read", "write", "operator", "admin"];
const tokens = [
  ...roles.map((role) => ({ token: `${role}-secret`, role, sessions: ["mine.*"] })),
  { token: "root-secret", role: "admin" },
];
const bearer = (role: string) => ({ authorization: `Bearer ${role}-secret` });
const filter = { type: "median", width: 1 };
const may = (role: string, needed: string) => role === "admin" || needed === "read" || role === needed;

async function setUp(settings = {}) {
  const rules = [{ match: "*", filter, alerts: [{ name: "high", above: 0 }] }];
  const server = await startServer({ tokens, rules, ...settings });
  const pushAsRoot = (name: string) =>
    server.call("POST", `/v1/sessions/${name}/samples`, { values: [1] }, bearer("root"));
  for (const name of ["mine.a", "theirs.a"]) await pushAsRoot(name);
  const everything = async () => (await server.call("GET", "/v1/sessions", undefined, bearer("root"))).body;
  return { ...server, pushAsRoot, everything };
}

/** DEVICE stands for mine or theirs. */
const routes = [
  ["GET", "/v1/sessions/DEVICE.a", undefined, "read"],
  ["GET", "/v1/sessions/DEVICE.a/estimates", undefined, "read"],
  ["GET", "/v1/sessions/DEVICE.a/alerts", undefined, "read"],
  ["GET", "/v1/sessions/DEVICE.a/rule", undefined, "read"],
  ["POST", "/v1/sessions/DEVICE.a/reset", undefined, "write"],
  ["PUT", "/v1/sessions/DEVICE.new", { filter }, "write"],
  ["POST", "/v1/sessions/DEVICE.a/samples", { values: [1] }, "write"],
  ["POST", "/v1/readings/DEVICE", { a: 1 }, "write"],
  ["PUT", "/v1/sessions/DEVICE.a?replace=true", { filter, unit: "x" }, "admin"],
  ["GET", "/v1/devices/DEVICE/stays", undefined, "read"],
  ["PUT", "/v1/sessions/DEVICE.a?replace=true&until=stay", { filter, unit: "x" }, "operator"],
  ["POST", "/v1/sessions/DEVICE.a/alerts/high/acknowledge", { by: "Ada" }, "operator"],
  ["POST", "/v1/pause", { match: "DEVICE.a", forMs: 60_000, by: "Ada" }, "operator"],
  ["POST", "/v1/devices/DEVICE/discharge", undefined, "operator"],
  ["DELETE", "/v1/sessions/DEVICE.a", undefined, "admin"],
];

const messages = [
  [{ type: "subscribe", session: "DEVICE.a", last: 1 }, "read"],
  [{ type: "subscribe", session: "DEVICE.a", alerts: "only" }, "read"],
  [{ type: "open", session: "DEVICE.new", filter }, "write"],
  [{ type: "push", session: "DEVICE.a", values: [1] }, "write"],
  [{ type: "readings", device: "DEVICE", values: { a: 1 } }, "write"],
];

describe.each(roles)("the %s role", (role) => {
  test.each(routes)("on %s %s", async (method, path, body, needed) => {
    const { call, everything } = await setUp();
    const before = await everything();
    const callOn = (device: string) =>
      call(
        method,
        path.replace("DEVICE", device),
        JSON.stringify(body)?.replace("DEVICE", device),
        bearer(role),
      );
    expect(await callOn("theirs")).toMatchObject({
      status: 403,
      body: { code: "forbidden" },
    });
    expect(await everything()).toEqual(before);
    const { status } = await callOn("mine");
    expect(status < 300 ? "done" : status).toBe(may(role, needed) ? "done" : 403);
    if (!may(role, needed)) expect(await everything()).toEqual(before);
  });

  test.each(messages)("on %j", async (message, needed) => {
    const { wsUrl, everything } = await setUp();
    const before = await everything();
    const socket = await openSocket(wsUrl, { headers: bearer(role) });
    const ask = (device) => socket.ask(JSON.parse(JSON.stringify(message).replace("DEVICE", device)));
    expect((await ask("theirs")).code).toBe("forbidden");
    expect(await everything()).toEqual(before);
    expect((await ask("mine")).code).toBe(may(role, needed) ? undefined : "forbidden");
  });

  test("sees only its own sessions, in lists and under wildcards", async () => {
    const { call, wsUrl, pushAsRoot } = await setUp();
    expect((await call("GET", "/v1/sessions?limit=1", undefined, bearer(role))).body).toEqual({
      sessions: [expect.objectContaining({ session: "mine.a" })],
    });
    expect((await call("GET", "/v1/access", undefined, bearer(role))).body).toMatchObject({
      role,
      sessions: ["mine.*"],
    });
    const socket = await openSocket(wsUrl);
    expect((await socket.ask({ type: "auth", token: `${role}-secret` })).type).toBe("authenticated");
    const resume = { "theirs.a": { epoch: "x", seq: 0 }, "theirs.gone": { epoch: "x", seq: 0 } };
    await socket.ask({ type: "subscribe", session: "*", last: 5, resume, positions: true });
    for (const name of ["theirs.a", "theirs.b"]) await pushAsRoot(name);
    await call("DELETE", "/v1/sessions/theirs.a", undefined, bearer("root"));
    await pushAsRoot("mine.a");
    expect((await socket.through("mine.a", 2)).seq).toEqual([1, 2]);
    expect(JSON.stringify(socket.messages)).not.toContain("theirs");
  });

  test("on the one-session socket", async () => {
    const { url } = await setUp();
    await expect(openSocket(`${url}/v1/sessions/theirs.a/ws`, { headers: bearer(role) })).rejects.toThrow(
      /403/,
    );
    const late = await openSocket(`${url}/v1/sessions/theirs.a/ws`);
    late.send({ type: "auth", token: `${role}-secret` });
    expect(await late.closed).toBe(4001);
    const own = await openSocket(`${url}/v1/sessions/mine.a/ws`, { headers: bearer(role) });
    own.send("5");
    expect(await own.next()).toMatchObject(may(role, "write") ? { value: [5] } : { code: "forbidden" });
  });
});

describe("without a known token", () => {
  test("every route of the API is refused, and the open ones are not", async () => {
    const { call } = await setUp();
    const { paths } = (await call("GET", "/docs/json")).body;
    const api = Object.entries(paths).filter(([path]) => path.startsWith("/v1/"));
    expect(api.length).toBeGreaterThan(5);
    for (const [path, methods] of api) {
      for (const method of Object.keys(methods)) {
        for (const headers of [{}, bearer("wrong"), { authorization: "root-secret" }]) {
          const target = `${path.replace(/\{\w+\}/, "mine.a")}?token=root-secret`;
          const { status, body } = await call(method.toUpperCase(), target, undefined, headers);
          expect(status, target).toBe(401);
          if (path.startsWith("/v1/fhir")) expect(body.resourceType, target).toBe("OperationOutcome");
          else expect(body.code, target).toBe("unauthorized");
        }
      }
    }
    for (const path of ["/docs", "/healthz", "/readyz", "/metrics"])
      expect((await call("GET", path)).status).toBe(200);
  });

  test("every message is refused, and the socket is closed in time", async () => {
    const { wsUrl } = await setUp({ limits: { authTimeoutMs: 1000 } });
    const authenticated = await openSocket(wsUrl);
    authenticated.send({ type: "auth", token: "read-secret" });
    const socket = await openSocket(wsUrl);
    const all = [
      ...messages.map(([message]) => message),
      { type: "unsubscribe", session: "a" },
      { type: "ping" },
    ];
    for (const message of all) socket.send(message);
    expect(await socket.closed).toBe(4001);
    expect(socket.messages.map(({ code }) => code)).toEqual(all.map(() => "unauthorized"));
    expect((await authenticated.ask({ type: "ping" })).type).toBe("pong");
  });

  test("a wrong token ends the socket, and a second token is refused", async () => {
    const { wsUrl } = await setUp();
    await expect(openSocket(wsUrl, { headers: bearer("wrong") })).rejects.toThrow(/401/);
    const socket = await openSocket(wsUrl, { headers: bearer("read") });
    expect((await socket.ask({ type: "auth", token: "root-secret" })).code).toBe("conflict");
    expect((await socket.ask({ type: "auth", token: "wrong" })).code).toBe("unauthorized");
    expect(await socket.closed).toBe(4001);
  });
});

describe("pages in browsers", () => {
  test.each([
    ["https://elsewhere.example", false],
    ["null", false],
    ["http://127.0.0.1:1", false],
    ["https://ward.example", true],
    ["OWN", true],
  ])("from %s are let in: %s", async (from, allowed) => {
    const { call, url, wsUrl } = await startServer({ allowedOrigins: ["https://ward.example"] });
    const origin = from === "OWN" ? url : from;
    const answer = await call("POST", "/v1/sessions/a/samples", { values: [1] }, { origin });
    expect(answer.status).toBe(allowed ? 200 : 403);
    expect(answer.headers.get("access-control-allow-origin")).toBe(
      from === "https://ward.example" ? from : null,
    );
    const opened = await openSocket(wsUrl, { origin }).then(() => "open", String);
    expect(opened).toMatch(allowed ? /^open$/ : /403/);
  });

  test("an allowed origin's preflight needs no token", async () => {
    const { call } = await setUp({ allowedOrigins: ["https://ward.example"] });
    const asked = {
      "access-control-request-method": "DELETE",
      "access-control-request-headers": "authorization",
    };
    const { status, headers } = await call("OPTIONS", "/v1/sessions/a", undefined, {
      origin: "https://ward.example",
      ...asked,
    });
    expect([status, headers.get("access-control-allow-headers")]).toEqual([204, "authorization"]);
  });

  test.each([
    [{}, "rebound.example:8080", 403],
    [{}, "localhost.rebound.example", 403],
    [{}, "LOCALHOST:8080", 200],
    [{}, "[::1]:8080", 200],
    [{ allowAnonymous: true }, "steadyline:8080", 200],
    [{ allowAnonymous: true, allowedHosts: ["Steadyline"] }, "steadyline:8080", 200],
    [{ allowAnonymous: true, allowedHosts: ["steadyline"] }, "rebound.example", 403],
  ])("with %j the Host %s gets %i", async (settings, host, status) => {
    const { app, wsUrl } = await startServer(settings);
    expect((await app.inject({ url: "/v1/sessions", headers: { host } })).statusCode).toBe(status);
    const opened = await openSocket(wsUrl, { headers: { host } }).then(() => "200", String);
    expect(opened).toContain(status);
  });
});

test("logs are JSON, with no token, no sample value and no line per sample", async () => {
  const server = await spawnServer({ tokens, logLevel: "debug", dataDir: scratchFolder() });
  const socket = await openSocket(`${server.wsUrl}?token=root-secret`);
  await socket.ask({ type: "auth", token: "root-secret" });
  for (let i = 0; i < 50; i++) {
    await socket.ask({ type: "push", session: "a", values: [123456.789] });
    await server.call(
      "POST",
      "/v1/sessions/a/samples?token=root-secret",
      { values: [123456.789] },
      bearer("root"),
    );
  }
  await server.call("POST", "/v1/sessions/a/samples", "{123456.789", bearer("root"));
  await server.call("GET", "/nowhere?token=root-secret", undefined, bearer("wrong"));
  await server.stop();
  const lines = server.log().trim().split("\n");
  expect(lines.map((line) => typeof JSON.parse(line).msg)).toEqual(lines.map(() => "string"));
  expect(lines.length).toBeLessThan(10);
  expect(server.log()).not.toMatch(/secret|123456\.789/);
});

describeWith(["openssl"], "TLS", () => {
  test("is served from the given files", async () => {
    const folder = scratchFolder();
    const tls = { certFile: join(folder, "cert.pem"), keyFile: join(folder, "key.pem") };
    const request =
      "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1";
    execFileSync("openssl", [...request.split(" "), "-keyout", tls.keyFile, "-out", tls.certFile], {
      stdio: "ignore",
    });
    const { wsUrl } = await startServer({ tls });
    expect(wsUrl).toMatch(/^wss:/);
    const socket = await openSocket(wsUrl, { ca: readFileSync(tls.certFile) });
    expect((await socket.ask({ type: "push", session: "a", values: [1] })).accepted).toBe(1);
    await expect(startServer({ tls: { ...tls, keyFile: tls.certFile } })).rejects.toThrow(/^tls: cannot use/);
  });
});
