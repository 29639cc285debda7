import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { copyFileSync } from "node:fs";
import { join } from "node:path";
import { connect } from "node:tls";
import fc from "fast-check";
import { expect, test } from "vitest";
import { matcher } from "../../../src/protocol/name-parts.js";
import { patternFor } from "../../../src/server/reload/outdated.js";
import { assembleServer } from "../../../src/server/server.js";
import { MemoryStore } from "../../../src/store/memory-store.js";
import { HR, obx, oru } from "../../inputs/hl7/messages.js";
import { dial, historyOf } from "../../links/hl7/ward.js";
import { untilConnected } from "../../links/mqtt/linked-server.js";
import { MOSQUITTO, startMosquitto } from "../../support/mosquitto.js";
import { describeWith } from "../../support/programs.js";
import { freePort, scratchFolder, startServer } from "../../support/server.js";
import { openSocket } from "../../support/socket.js";
import { ADMIN, bearer, rule, startReloadable } from "./reloadable.js";

const SUCCESS = "steadyline_config_last_reload_successful";
const TIME = "steadyline_config_last_reload_success_timestamp_seconds";

test("new rules make new sessions, and the command that it names retunes the old ones", async () => {
  const server = await startReloadable({ rules: [rule("*")] });
  const client = server.client();
  for (const name of ["bed-1.hr", "bed-2.hr", "bed-2.rr"]) await client.push(name, [1]);
  server.edit({ rules: [rule("*.hr", { unit: "bpm" }), rule("*")] });
  expect(await client.reload()).toEqual({
    changed: ["rules"],
    needsRestart: [],
    warnings: [],
    outdated: { sessions: 2, command: `steadyline retune 'bed-*.hr' --url ${server.url}` },
  });
  await client.push("bed-3.hr", [1]);
  const units = async () => (await client.list()).map(({ definition }) => definition.unit);
  expect(await units()).toEqual([undefined, undefined, undefined, "bpm"]);
  for await (const _ of client.applyRules("bed-*.hr"));
  expect(await units()).toEqual(["bpm", "bpm", undefined, "bpm"]);
  expect(await client.reload()).toEqual({ changed: [], needsRestart: [], warnings: [] });
});

test("the command's pattern matches every outdated session", () => {
  const names = fc.uniqueArray(fc.stringMatching(/^[ab]{1,5}$/), { minLength: 1 });
  fc.assert(fc.property(names, (all) => void expect(all.filter(matcher(patternFor(all)))).toEqual(all)));
});

test("a fault changes nothing, and shows in the metrics until a reload succeeds", async () => {
  const clock = { ms: 1_000_000 };
  const server = await startReloadable({ rules: [rule("a")] }, { now: () => clock.ms });
  const gauges = async () => [await server.metric(SUCCESS), await server.metric(TIME)];
  const good = { rules: [rule("b")], limits: { maxValuesPerPush: 1 }, tokens: [ADMIN] };
  expect(await gauges()).toEqual([1, 1000]);
  clock.ms += 5000;
  for (const [fault, named] of [
    [{ prot: 1 }, "prot"],
    [{ tokens: [ADMIN, ADMIN] }, "tokens[1]"],
    [{ derive: [{ session: "d", inputs: { a: "a" }, formula: "a +" }] }, "derive[0]"],
  ]) {
    server.edit({ ...good, ...fault });
    const { status, body } = await server.call("POST", "/v1/reload");
    expect([status, body.message]).toEqual([400, expect.stringContaining(named)]);
    expect(body.message).not.toContain(ADMIN.token);
    expect((await server.call("POST", "/v1/sessions/a/samples", { values: [1, 2] })).status).toBe(200);
    expect(await gauges()).toEqual([0, 1000]);
  }
  await server.reloadWith(good);
  expect(await gauges()).toEqual([1, 1005]);
});

test("keys that need a restart are named at every reload, and the rest is taken", async () => {
  const server = await startReloadable();
  const changes = {
    port: 1,
    hl7: [{ listen: {} }],
    limits: { maxBodyBytes: 10, maxValuesPerPush: 1 },
    retention: { sweepMs: 5000 },
  };
  const needsRestart = ["port", "limits.maxBodyBytes", "retention.sweepMs", "hl7"];
  expect(await server.reloadWith(changes)).toMatchObject({
    changed: ["limits.maxValuesPerPush"],
    needsRestart,
  });
  expect(await server.reload()).toMatchObject({ changed: [], needsRestart });
  const { body } = await server.call("POST", "/v1/sessions/a/samples", { values: [1, 2] });
  expect(body.message).toContain("maxValuesPerPush is 1");
});

test("a file that is safe only on another address does not open the one in use", async () => {
  const settings = { host: "0.0.0.0", tokens: [ADMIN], store: "memory", logLevel: "silent" };
  const server = await assembleServer(settings, { reloadFrom: () => ({ host: "127.0.0.1" }) });
  await expect(server.reload()).rejects.toThrow("with no tokens");
  expect((await server.app.inject("/v1/sessions")).statusCode).toBe(401);
  await server.close();
});

test("it needs an admin of all sessions, and a config file, and is in OpenAPI", async () => {
  const tokens = [ADMIN, { token: "w", role: "write" }, { token: "a", role: "admin", sessions: ["bed-*"] }];
  const { call } = await startReloadable({ tokens });
  const statuses = tokens.map(
    async (token) => (await call("POST", "/v1/reload", undefined, bearer(token))).status,
  );
  expect(await Promise.all(statuses)).toEqual([200, 403, 403]);
  expect((await call("GET", "/docs/json")).body.paths["/v1/reload"].post.responses).toHaveProperty("200");
  expect((await (await startServer()).call("POST", "/v1/reload")).body.message).toContain("no config file");
});

test("mappings, formulas and origins hold from the next request", async () => {
  const server = await startReloadable({ rules: [rule("*")] });
  const origin = "https://ward.example.org";
  const post = (t: number) =>
    server.call("POST", "/v1/readings/hub", { id: "attic", data: { t } }, { origin });
  const mapped = { allowedOrigins: [origin], readings: [{ match: "hub", device: "{id}", values: "data" }] };
  const derive = (formula: string) => [{ session: "*.f", inputs: { t: "*.t" }, formula }];
  const results = async () => (await server.call("GET", "/v1/sessions/attic.f/estimates")).body.value;
  expect((await post(1)).status).toBe(403);

  await server.reloadWith({ ...mapped, derive: derive("t * 2") });
  expect((await post(2)).headers.get("access-control-allow-origin")).toBe(origin);
  await expect.poll(results).toEqual([4]);
  const { changed } = await server.reloadWith({ ...mapped, derive: derive("t * 10") });
  expect(changed).toEqual(["derive[0].formula"]);
  await post(3);
  await expect.poll(results).toEqual([4, 30]);
});

test("limits reach the computing thread and new sockets, and retention its next sweep", async () => {
  const server = await startReloadable({ retention: { sweepMs: 1000 } });
  await server.call("POST", "/v1/sessions/a/samples", { values: [1, 2, 3] });
  const compute = async () =>
    (await server.call("POST", "/v1/compute/runmed", { x: [1, 2, 3], k: 3 })).status;
  expect(await compute()).toBe(200);
  await server.reloadWith({
    limits: { maxComputeLength: 2, maxFrameBytes: 100 },
    retention: { sweepMs: 1000, maxEstimates: 1 },
  });
  expect(await compute()).toBe(413);
  const socket = await openSocket(server.wsUrl);
  socket.send(" ".repeat(101));
  expect(await socket.closed).toBe(1009);
  await expect.poll(async () => (await server.call("GET", "/v1/sessions/a")).body.firstSeq).toBe(3);
});

test("an open HL7 connection is read by its new entry, and closed once its sender is not allowed", async () => {
  const listen = { port: await freePort() };
  const server = await startReloadable({ hl7: [{ listen }] });
  const monitor = await dial(listen.port);
  await monitor.send(oru([obx(HR, 70)]));
  await server.reloadWith({ hl7: [{ listen, timezone: "-02:00", allowFrom: ["127.0.0.0/8"] }] });
  await monitor.send(oru([obx(HR, 71)]));
  const { time } = await historyOf(server, "hr");
  expect(time[1] - time[0]).toBe(2 * 3_600_000);
  await server.reloadWith({ hl7: [{ listen, allowFrom: ["10.0.0.0/24"] }] });
  await monitor.closed;
  await (await dial(listen.port)).closed;
});

describeWith(MOSQUITTO, "with a broker", () => {
  test.each([5, 4])("topics come and go over the open connection, in version %i", async (protocolVersion) => {
    const broker = await startMosquitto(["log_type all"]);
    const mqtt = { url: broker.url, clientId: "node", protocolVersion, topics: ["old/+", "kept/+"] };
    const server = await startReloadable({ mqtt });
    await untilConnected(server);
    await server.reloadWith({ mqtt: { ...mqtt, topics: [{ topic: "kept/+", device: "{1}" }, "new/+"] } });
    await expect.poll(broker.log).toContain("Received UNSUBSCRIBE from node");
    for (const topic of ["old/a", "kept/b", "new/c"]) await broker.pub(topic, { t: 1 });
    const names = async () => (await server.call("GET", "/v1/sessions")).body.sessions.map((s) => s.session);
    await expect.poll(names).toEqual(["b.t", "new.c.t"]);
    expect(broker.log().match(/Sending PUBLISH to node/g)).toHaveLength(2);
    expect(broker.log().match(/New client connected .* as node/g)).toHaveLength(1);
  });
});

describeWith(["openssl", ...MOSQUITTO], "certificates", () => {
  function identity(name: string) {
    const folder = scratchFolder();
    const files = { certFile: join(folder, "cert.pem"), keyFile: join(folder, "key.pem") };
    const request = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=${name} -addext subjectAltName=IP:127.0.0.1`;
    execFileSync("openssl", [...request.split(" "), "-keyout", files.keyFile, "-out", files.certFile], {
      stdio: "ignore",
    });
    return files;
  }

  async function nameAt(port: number) {
    const socket = connect({ host: "127.0.0.1", port, rejectUnauthorized: false });
    await once(socket, "secureConnect");
    const { CN } = socket.getPeerCertificate().subject;
    socket.destroy();
    return CN;
  }

  test("for the broker are used at the next attempt to connect", async () => {
    const [known, other] = [identity("broker"), identity("other")];
    const broker = await startMosquitto([`certfile ${known.certFile}`, `keyfile ${known.keyFile}`]);
    const mqtt = { url: broker.url.replace("mqtt", "mqtts"), topics: ["a"], tls: { caFile: other.certFile } };
    const server = await startReloadable({ mqtt });
    await expect.poll(broker.log).toContain("New connection");
    expect(await server.metric("steadyline_mqtt_connected")).toBe(0);
    await server.reloadWith({ mqtt: { ...mqtt, tls: { caFile: known.certFile } } });
    await untilConnected(server);
  });

  test("for Redis are named as needing a restart", async () => {
    const [first, renewed] = [identity("old"), identity("new")];
    const settings = { store: "rediss://127.0.0.1", redis: { tls: { caFile: first.certFile } } };
    const server = await startReloadable(settings, { store: new MemoryStore() });
    copyFileSync(renewed.certFile, first.certFile);
    for (const _ of [1, 2])
      expect(await server.reload()).toMatchObject({ changed: [], needsRestart: ["redis.tls"] });
  });

  test("that are renewed in place serve new connections, but not while the key does not fit", async () => {
    const [tls, renewed, listen] = [identity("old"), identity("new"), { port: await freePort() }];
    const server = await startReloadable({ tls, hl7: [{ listen, tls }] });
    const names = () => Promise.all([server.port, listen.port].map(nameAt));
    const socket = await openSocket(server.wsUrl, { rejectUnauthorized: false });
    copyFileSync(renewed.certFile, tls.certFile);
    await expect(server.reload()).rejects.toThrow("tls: cannot use");
    expect(await names()).toEqual(["old", "old"]);
    copyFileSync(renewed.keyFile, tls.keyFile);
    expect((await server.reload()).changed).toEqual(["tls", "hl7[0].tls"]);
    expect(await names()).toEqual(["new", "new"]);
    expect((await socket.ask({ type: "ping" })).type).toBe("pong");
  });
});
