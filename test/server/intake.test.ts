import { expect, onTestFinished, test } from "vitest";
import { createClient } from "../../src/client/index.js";
import { bundleOf, observation } from "../inputs/fhir/resources.js";
import { HR, obx, oru, stamp, TEMP } from "../inputs/hl7/messages.js";
import { dial } from "../links/hl7/ward.js";
import { startLinked, startWithMqtt } from "../links/mqtt/linked-server.js";
import { MOSQUITTO, startMosquitto } from "../support/mosquitto.js";
import { describeWith } from "../support/programs.js";
import { freePort, startServer } from "../support/server.js";
import { openSocket } from "../support/socket.js";

const filter = { type: "median", width: 1 };
const rules = [{ match: "a.*", filter, checkTimes: true }];
const as = (token: string) => ({ authorization: `Bearer ${token}-token` });
const tokens = [
  { token: "admin-token", role: "admin" },
  { token: "scoped-token", role: "admin", sessions: ["a.*"] },
  { token: "writer-token", role: "write", sessions: ["a.*"] },
];
const wayOf = async (server, name: string, query = "", token = "admin") =>
  (await server.call("GET", `/v1/intake${query}`, undefined, as(token))).body.ways.find(
    (way) => way.name === name,
  );
const kindsOf = ({ causes }) => causes.map(({ kind, count }) => `${kind} ${count}`).sort();

test("counts a socket's samples, and names each mistake", async () => {
  const server = await startServer({ rules }, { now: () => 5000 });
  const { socket } = await openSocket(server.wsUrl);
  const push = (session: string, values: unknown[], more = {}) =>
    socket.send(JSON.stringify({ type: "push", session, values, ...more }));
  push("a.x", [1, 2], { times: [10, 20], producer: "p", offset: 0 });
  push("a.x", [1, 2], { times: [10, 20], producer: "p", offset: 0 });
  push("a.x", [3, 4, 5], { times: [11, 12, 30] });
  push("b.x", [1]);
  push("a.x", ["warm"]);
  socket.send(JSON.stringify({ type: "subscribe", session: 5 }));
  await expect
    .poll(async () => kindsOf(await wayOf(server, "websocket")))
    .toEqual(["duplicate 2", "invalid 1", "late 2", "no_rule 1"]);
  const client = createClient(server.url);
  onTestFinished(() => client.close());
  const { ways } = await client.intake({ about: "B.X" });
  expect(ways[0]).toMatchObject({ name: "websocket", taken: 5, leftOut: 4, lastTakenMs: 5000 });
  expect(ways[0].causes).toMatchObject([{ session: "b.x", peer: "127.0.0.1", isFault: true }]);
  expect(ways[1]).toEqual({ kind: "http", name: "http", taken: 0, leftOut: 0, causes: [], moreCauses: 0 });
});

test("puts each request under its way in, and counts a refusal once", async () => {
  const server = await startServer({ rules, tokens, limits: { maxSessions: 3 } });
  const post = (path: string, body: unknown, token = "writer") => server.call("POST", path, body, as(token));
  await post("/v1/sessions/a.x/samples", { values: [1, 2] });
  await post("/v1/sessions/a.x/samples", { values: [1] }, "wrong");
  await post("/v1/readings/b", { t: 1 });
  await post("/api/v2/write", 'a t=1,s="ON"\nnonsense');
  await post("/api/v2/write", "a t=1", "wrong");
  await post("/v1/readings/a", { u: 1, v: 2 });
  await post("/readings/a", "not JSON");
  await server.call("GET", "/v1/sessions/a.none", undefined, as("admin"));
  const [http, lines] = [await wayOf(server, "http"), await wayOf(server, "line-protocol")];
  expect([http.taken, http.leftOut, lines.taken, lines.leftOut]).toEqual([3, 4, 1, 3]);
  expect(kindsOf(http)).toEqual(["forbidden 1", "invalid 1", "limit 1", "unauthorized 1"]);
  expect(http.causes.find(({ kind }) => kind === "invalid").message).toContain("no such route");
  expect(kindsOf(lines)).toEqual(["ignored 1", "invalid 1", "unauthorized 1"]);
  expect(JSON.stringify([http, lines])).not.toMatch(/-token|nonsense|ON/);
});

test("is for admins, and tells a scoped one of no other session", async () => {
  const server = await startServer({ rules, tokens, readings: [{ match: "a.gate", device: "{id}" }] });
  const post = (path: string, body: unknown, token = "admin") => server.call("POST", path, body, as(token));
  await post("/v1/readings/a", { s: "ON" });
  await post("/v1/readings/other", { t: 1, s: "ON" });
  await post("/v1/readings/other", { t: 1 }, "wrong");
  await post("/v1/readings/a.gate", { id: "other", "t 1": 1, t_1: 2 });
  await post("/v1/readings/a.gate", { id: "other", t: 1 }, "writer");
  await post("/api/v2/write", 'other t=1,s="ON"', "writer");
  const view = (token: string, query = "") => server.call("GET", `/v1/intake${query}`, undefined, as(token));
  expect((await view("writer")).status).toBe(403);
  expect(JSON.stringify((await view("admin")).body)).toContain("other");
  expect(JSON.stringify((await view("scoped")).body)).not.toContain("other");
  expect((await wayOf(server, "http", "", "scoped")).causes).toMatchObject([{ device: "a", field: "s" }]);
  const [hit, miss] = [await view("scoped", "?about=other"), await view("scoped", "?about=nothing")];
  expect(hit.body.ways).toEqual(miss.body.ways);
});

test("keeps a bounded list, in which a flood of one kind leaves the others", async () => {
  const server = await startServer({ rules });
  await server.call("POST", "/api/v2/write", "nonsense");
  await server.call("POST", "/api/v2/write", Array.from({ length: 2500 }, (_, i) => `b${i} t=1`).join("\n"));
  const way = await wayOf(server, "line-protocol");
  expect([way.leftOut, way.causes.length, way.moreCauses]).toEqual([2501, 11, 1990]);
  expect(kindsOf(way)).toContain("invalid 1");
  expect((await wayOf(server, "line-protocol", "?about=b700.")).causes).toMatchObject([
    { session: "b700.t" },
  ]);
});

test("keeps nothing of a patient from FHIR, even where one names the session", async () => {
  const server = await startServer({ rules, tokens });
  const own = observation({ valueInteger: 60, device: undefined, subject: { reference: "Patient/secret" } });
  const demo = observation({ meta: { security: [{ code: "HTEST" }] } });
  const good = observation({ valueInteger: 60, device: { reference: "Device/a" } });
  await server.call("POST", "/v1/fhir", bundleOf("batch", own, demo, good), as("admin"));
  await server.call("POST", "/v1/fhir/Observation", own, as("writer"));
  await server.call("PUT", "/fhir/Patient/secret", {}, as("admin"));
  const way = await wayOf(server, "fhir");
  expect(way.taken).toBe(1);
  expect(kindsOf(way)).toEqual(["forbidden 1", "invalid 1", "no_rule 1", "test_data 1"]);
  expect(JSON.stringify(way)).not.toContain("secret");
});

test("has an account for each HL7 port and gateway, with nothing of a patient", async () => {
  const [open, closed, away] = [await freePort(), await freePort(), await freePort()];
  const hl7 = [
    { listen: { port: open } },
    { listen: { port: closed }, allowFrom: ["10.0.0.0/24"] },
    { connect: { host: "127.0.0.1", port: away } },
  ];
  const ward = await startServer({ hl7, rules: [{ match: "*.hr", filter }] });
  const rows = [[obx(HR, 61), obx(TEMP, 37.25)], [obx(HR, "secret")], [obx(HR, 62, { 8: "DEMO" })]];
  await (await dial(open)).send(...rows.map((each, i) => oru(each, { time: stamp(i), patient: "secret" })));
  await (await dial(closed)).closed;
  const [first, second, third] = await Promise.all([0, 1, 2].map((i) => wayOf(ward, `hl7[${i}]`)));
  expect(first).toMatchObject({ address: `127.0.0.1:${open}`, connected: true, taken: 2, leftOut: 2 });
  expect(kindsOf(first)).toEqual(["invalid 1", "no_rule 1", "test_data 1"]);
  expect(JSON.stringify(first)).not.toMatch(/secret|37\.25/);
  expect(second).toMatchObject({
    connected: false,
    causes: [{ message: expect.stringContaining("allowFrom") }],
  });
  expect(third).toMatchObject({ connected: false, causes: [{ kind: "link" }] });
});

test("says that a broker is away, without its password", async () => {
  const address = `127.0.0.1:${await freePort()}`;
  const server = await startWithMqtt({ url: `mqtt://me:secret@${address}`, topics: ["other/#"] }, { tokens });
  await expect
    .poll(() => wayOf(server, "mqtt", "", "scoped"))
    .toMatchObject({ address: `mqtt://${address}`, connected: false, causes: [{ kind: "link" }] });
  expect(JSON.stringify(await wayOf(server, "mqtt", "", "scoped"))).not.toMatch(/secret|other/);
});

describeWith(MOSQUITTO, "with a broker", () => {
  test("names the topic of each message that gave no sample", async () => {
    const broker = await startMosquitto();
    const server = await startLinked({ url: broker.url, topics: ["#"], ignore: ["a/off"] }, { rules });
    const sent = { "b/x": 1, "a/off": 1, "a/text": "warm", "a/bad": '{"t":', "a/x": 1 };
    for (const [topic, payload] of Object.entries(sent)) await broker.pub(topic, payload);
    await expect
      .poll(() => wayOf(server, "mqtt"))
      .toMatchObject({ connected: true, topics: ["#"], taken: 1, leftOut: 4 });
    expect((await wayOf(server, "mqtt")).causes.map(({ topic, kind }) => `${topic} ${kind}`).sort()).toEqual([
      "a/bad invalid",
      "a/off ignored",
      "a/text ignored",
      "b/x no_rule",
    ]);
  });
});
