import { setTimeout as sleep } from "node:timers/promises";
import { Fhir } from "fhir";
import pino from "pino";
import { describe, expect, test } from "vitest";
import { MemoryStore } from "../../src/store/memory-store.js";
import { bundleOf, loinc, mdc, observation } from "../inputs/fhir/resources.js";
import { intercept, outage } from "../support/faulty-store.js";
import { startServer } from "../support/server.js";

const validator = new Fhir();

async function start(settings = {}, parts = {}) {
  const server = await startServer(settings, parts);
  /** Every answer must be valid FHIR. */
  async function post(path: string, body: unknown, token?: string) {
    const headers = {
      "content-type": "application/fhir+json",
      ...(token && { authorization: `Bearer ${token}` }),
    };
    const answer = await server.call("POST", `/v1/fhir${path}`, body, headers);
    expect(answer.headers.get("content-type")).toContain("application/fhir+json");
    expect(validator.validate(answer.body, { errorOnUnexpected: true })).toMatchObject({ valid: true });
    return answer;
  }
  const history = async (name = "bed-1.hr") =>
    (await server.call("GET", `/v1/sessions/${name}/estimates`)).body;
  return { ...server, post, history };
}

const beat = (second: number, value = 60, more = {}) =>
  observation({ effectiveDateTime: `2026-03-01T08:00:0${second}Z`, valueQuantity: { value }, ...more });
const statuses = ({ body }) => body.entry.map(({ response }) => response.status);
const faulty = observation({ valueQuantity: { value: "60" } });

test("the validator can fail", () => {
  expect(validator.validate({ resourceType: "OperationOutcome", issue: [{ severity: "error" }] }).valid).toBe(
    false,
  );
});

test("stores an Observation once", async () => {
  const { post, history, metric } = await start();
  expect([
    (await post("/Observation", beat(1))).status,
    (await post("/Observation", beat(1))).status,
  ]).toEqual([201, 200]);
  expect(await history()).toMatchObject({ value: [60], time: [Date.UTC(2026, 2, 1, 8, 0, 1)] });
  expect(await metric('steadyline_fhir_entries_total{outcome="duplicate"}')).toBe(1);
});

test.each([
  ["/Observation", "{", 400, "invalid", "not valid JSON"],
  ["/Observation", faulty, 400, "invalid", "valueQuantity.value: expected number"],
  ["/Observation", "x".repeat(2 ** 20 + 1), 413, "too-costly", "maxBodyBytes"],
  ["", beat(1), 400, "invalid", "/v1/fhir/Observation"],
  ["", bundleOf("collection"), 400, "invalid", "type: expected one of"],
  ["/Patient", {}, 404, "not-supported", "not a FHIR server"],
])("refuses a request to %j with an OperationOutcome (%#)", async (path, body, status, code, text) => {
  const { post } = await start();
  expect(await post(path, body)).toMatchObject({
    status,
    body: {
      resourceType: "OperationOutcome",
      issue: [{ severity: "error", code, diagnostics: expect.stringContaining(text) }],
    },
  });
});

describe("a Bundle", () => {
  test("is stored in order of time, and its other resources are passed over", async () => {
    const { post, history } = await start();
    const sent = bundleOf(
      "transaction",
      beat(2, 62),
      { resourceType: "Patient" },
      beat(3, 63, { status: "entered-in-error" }),
      beat(1, 61),
    );
    const answer = await post("", sent);
    expect([answer.body.type, ...statuses(answer)]).toEqual([
      "transaction-response",
      "201 Created",
      "200 OK",
      "200 OK",
      "201 Created",
    ]);
    await post("/", sent);
    expect((await history()).value).toEqual([61, 62]);
    expect((await post("", bundleOf("batch"))).body).toEqual({
      resourceType: "Bundle",
      type: "batch-response",
    });
  });

  test("is checked whole if it is a transaction, and by entry if it is a batch", async () => {
    const { post, history } = await start();
    const refused = await post("", bundleOf("transaction", beat(1), faulty));
    expect([refused.status, refused.body.issue[0].diagnostics]).toEqual([
      400,
      expect.stringMatching(/^entry\[1\]\.resource\.valueQuantity/),
    ]);
    expect((await history()).code).toBe("not_found");
    expect(statuses(await post("", bundleOf("batch", beat(1), faulty)))).toEqual([
      "201 Created",
      "400 Bad Request",
    ]);
    expect((await history()).value).toEqual([60]);
  });
});

test("tokens apply to each session", async () => {
  const tokens = [
    { token: "reader", role: "read" },
    { token: "bed", role: "write", sessions: ["bed-1.*"] },
  ];
  const { post, service } = await start({ tokens });
  const both = [beat(1), beat(1, 60, { device: { reference: "Device/bed-2" } })];
  const answers = [
    await post("/Observation", beat(1)),
    await post("", bundleOf("batch"), "reader"),
    await post("", bundleOf("transaction", ...both), "bed"),
  ];
  expect([...answers.map(({ status }) => status), service.engine.store.size]).toEqual([401, 403, 403, 0]);
  expect(statuses(await post("", bundleOf("batch", ...both), "bed"))).toEqual([
    "201 Created",
    "403 Forbidden",
  ]);
});

test("says what no rule matches", async () => {
  const { post } = await start({ rules: [] });
  const { status, body } = await post("/Observation", beat(1, 60, { code: loinc("9279-1") }));
  expect([status, body.issue[1]]).toMatchObject([
    200,
    { severity: "warning", diagnostics: "left out: no rule matches bed-1.rr" },
  ]);
});

test("asks for a retry while the store is away", async () => {
  const store = intercept(new MemoryStore(), (method, call) =>
    method === "create" ? Promise.reject(outage()) : call(),
  );
  const { post } = await start({}, { store });
  const answer = await post("", bundleOf("transaction", beat(1)));
  expect([answer.status, answer.headers.get("retry-after"), answer.body.issue[0].code]).toEqual([
    503,
    "1",
    "transient",
  ]);
  expect(statuses(await post("", bundleOf("batch", beat(1))))).toEqual(["503 Service Unavailable"]);
});

test("a new subject resets the device", async () => {
  const { post, history } = await start({
    rules: [{ match: "*", filter: { type: "rm", width: 5, minNonNAs: 3, warmup: "grow" } }],
  });
  const beats = ["a", "a", "a", "b"].map((id, i) => beat(i, 60, { subject: { reference: `Patient/${id}` } }));
  await post("", bundleOf("transaction", ...beats));
  expect((await history()).level).toEqual([null, null, 60, null]);
});

test("a resent Bundle is stored once, also where its values share the latest time", async () => {
  const { post, history } = await start();
  const sent = bundleOf("transaction", beat(1, 60), beat(2, 61), beat(2, 62), beat(2, 61));
  await post("", sent);
  expect(statuses(await post("", sent))).toEqual(Array(4).fill("200 OK"));
  await post("", bundleOf("transaction", beat(2, 62), beat(2, 61)));
  expect((await history()).value).toEqual([60, 61, 62, 61]);
});

test("a new subject leaves alone a device whose name only starts alike", async () => {
  const { post, history } = await start({
    rules: [{ match: "*", filter: { type: "rm", width: 5, minNonNAs: 3, warmup: "grow" } }],
  });
  for (const [i, patient] of ["p", "p", "p", "q"].entries()) {
    for (const [device, id] of Object.entries({ "a.b": "r", a: patient })) {
      const source = { device: { reference: `Device/${device}` }, subject: { reference: `Patient/${id}` } };
      await post("/Observation", beat(i, 60, source));
    }
  }
  expect((await history("a.hr")).level).toEqual([null, null, 60, null]);
  expect((await history("a.b.hr")).level).toEqual([null, null, 60, 60]);
});

test("says what it takes, to any token", async () => {
  const { call } = await start({ tokens: [{ token: "reader", role: "read" }] });
  const headers = { authorization: "Bearer reader" };
  const answer = await call("GET", "/v1/fhir/metadata?_format=json", undefined, headers);
  expect(answer.headers.get("content-type")).toContain("application/fhir+json");
  expect(validator.validate(answer.body, { errorOnUnexpected: true })).toMatchObject({ valid: true });
  expect(answer.body).toMatchObject({
    resourceType: "CapabilityStatement",
    fhirVersion: "4.0.1",
    rest: [
      { resource: [{ type: "Observation" }], interaction: [{ code: "transaction" }, { code: "batch" }] },
    ],
  });
});

test("test data is left out unless the setting that the log names is set", async () => {
  const meta = {
    security: [{ system: "http://terminology.hl7.org/CodeSystem/v3-ActReason", code: "HTEST" }],
  };
  async function stored(settings) {
    const lines = [];
    const { post, history } = await start(settings, { log: pino({}, { write: (line) => lines.push(line) }) });
    await post("", bundleOf("transaction", beat(1, 61), beat(2, 62, { meta })));
    await post("", { ...bundleOf("batch", beat(3, 63)), meta });
    return [(await history()).value, lines.join().includes("testData: true")];
  }
  expect(await stored({})).toEqual([[61], true]);
  expect(await stored({ fhir: { testData: true } })).toEqual([[61, 62, 63], false]);
});

describe("at maxSessions", () => {
  const of = (...devices: string[]) =>
    devices.map((id) => beat(1, 60, { device: { reference: `Device/${id}` } }));
  const settings = { limits: { maxSessions: 3 }, rules: [{ match: "*.hr", filter: { type: "none" } }] };

  test("a transaction is stored whole or not at all, and needs room only for its new sessions", async () => {
    const { post, history, service } = await start(settings);
    await post("/Observation", beat(1));
    const { body } = await post("", bundleOf("transaction", beat(2), ...of("a", "b", "c")));
    expect(body.issue).toMatchObject([
      { code: "too-costly", diagnostics: expect.stringContaining("maxSessions") },
    ]);
    expect([service.engine.store.size, (await history()).value]).toEqual([1, [60]]);
    const unruled = beat(1, 12, { code: loinc("9279-1") });
    for (const second of [2, 3])
      await post("", bundleOf("transaction", beat(second), unruled, ...of("a", "b")));
    expect([service.engine.store.size, (await history()).value]).toEqual([3, [60, 60, 60]]);
  });

  test("of two transactions at once, only one takes the room", async () => {
    const slow = intercept(new MemoryStore(), (method, call) =>
      method === "load" ? sleep(50).then(call) : call(),
    );
    const { post, service } = await start(settings, { store: slow });
    const answers = await Promise.all(
      [of("a", "b"), of("c", "d")].map((sent) => post("", bundleOf("transaction", ...sent))),
    );
    expect([answers.filter(({ status }) => status === 200).length, service.engine.store.size]).toEqual([
      1, 2,
    ]);
  });
});

describe("the patient", () => {
  /** A running total, which shows each reset. */
  const rules = [{ match: "*", filter: { type: "arma", b: [1], a: [1, -1] } }];
  const patient = (id: string, value?: string, system = "urn:mrn") => ({
    resourceType: "Patient",
    id,
    identifier: value && [{ system, value }],
  });
  const inBundle = (resource) => (second: number) =>
    bundleOf("transaction", resource, beat(second, 1, { subject: { reference: "urn:uuid:0" } }));
  const by = (reference: string, contained?) => (second: number) =>
    bundleOf("transaction", beat(second, 1, { subject: { reference }, contained }));
  const within = (resource) => by(`#${resource.id}`, [resource]);
  const put = (resource) => (second: number) => {
    const sent = by(`Patient/${resource.id}`)(second);
    return {
      ...sent,
      entry: [{ resource, request: { method: "PUT", url: `Patient/${resource.id}` } }, ...sent.entry],
    };
  };
  const named = (family: string) => ({ ...patient("p"), name: [{ family }] });

  test.each([
    ["its identifier in a Bundle", [patient("1", "A"), patient("2", "A"), patient("2", "B")].map(inBundle)],
    [
      "the identifier's system",
      [patient("1", "A"), patient("1", "A"), patient("1", "A", "urn:other")].map(inBundle),
    ],
    [
      "a search for the identifier",
      [inBundle(patient("1", "A")), by("Patient?identifier=urn%3Amrn|A"), by("Patient?identifier=urn:mrn|B")],
    ],
    ["the id that the sender puts it under", [put(patient("1", "A")), by("Patient/1"), by("Patient/2")]],
    ["a contained one's identifier", [patient("p", "A"), patient("q", "A"), patient("q", "B")].map(within)],
    ["a contained one's name", ["A", "A", "B"].map(named).map(within)],
    [
      "its identifier, once that replaces a stored id",
      [patient("1"), patient("1", "A"), patient("1", "B")].map(inBundle),
    ],
  ])("is known by %s", async (_, bundles) => {
    const { post, history } = await start({ rules });
    for (const [second, make] of bundles.entries()) await post("", make(second));
    expect((await history()).level).toEqual([1, 2, 1]);
  });

  test("changes for all of a monitor's DeviceMetrics, and two of one channel keep their sessions", async () => {
    const { post, call, history } = await start({ rules });
    const codes = { ecg: "8867-4", skin: "8310-5", core: "8310-5" };
    const send = (second: number, id: string, values: object) => {
      const resources = Object.entries(values).flatMap(([metric, value]) => [
        { resourceType: "DeviceMetric", id: metric, source: { reference: "Device/bed-1" } },
        beat(second, value, {
          code: loinc(codes[metric]),
          device: { reference: `DeviceMetric/${metric}` },
          subject: { reference: `Patient/${id}` },
        }),
      ]);
      return post("", bundleOf("transaction", ...resources));
    };
    await send(1, "a", { ecg: 60, skin: 33, core: 37 });
    await send(2, "a", { core: 37 });
    await send(3, "b", { ecg: 70 });
    const { sessions } = (await call("GET", "/v1/sessions")).body;
    const names = ["bed-1.hr", "bed-1.temp", "bed-1.temp:core.8310-5"];
    expect(sessions.map(({ session }) => session)).toEqual(names);
    for (const name of names) {
      const { body } = await call("GET", `/v1/sessions/${name}/alerts`);
      expect(body.events).toMatchObject([{ type: "reset", reason: "patient" }]);
    }
    expect((await history(names[2])).level).toEqual([37, 74]);
  });
});

test("a session that is stored under a code's own text keeps its samples", async () => {
  const { post, call, history } = await start();
  await call("PUT", "/v1/sessions/bed-1.awRR", { filter: { type: "none" } });
  await post("/Observation", beat(1, 14, { code: mdc("151570", "awRR") }));
  expect([(await history("bed-1.awRR")).value, (await history("bed-1.rr")).code]).toEqual([
    [14],
    "not_found",
  ]);
});

test("a Bundle of more devices than are stored at once gives each its sample", async () => {
  const { post, service } = await start();
  const beats = Array.from({ length: 450 }, (_, i) => beat(1, i, { device: { reference: `Device/d${i}` } }));
  expect(statuses(await post("", bundleOf("transaction", ...beats)))).toEqual(Array(450).fill("201 Created"));
  expect(service.engine.store.size).toBe(450);
});
