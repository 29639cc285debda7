import { once } from "node:events";
import { request } from "node:http";
import { text } from "node:stream/consumers";
import { describe, expect, test } from "vitest";
import { ack, estimates, sessionPage, sessionView } from "../../src/protocol/replies.js";
import { scratchFolder, startServer } from "../support/server.js";
import { count, openSocket } from "../support/socket.js";

const filter = { type: "median", width: 1 };
const setUp = (settings = {}) => startServer({ rules: [{ match: "*", filter }], ...settings });

describe("sessions", () => {
  test("are created, inspected and deleted", async () => {
    const { call } = await setUp();
    const definition = { filter, label: "Heart rate", unit: "bpm" };
    const created = await call("PUT", "/v1/sessions/a", definition);
    expect(created).toMatchObject({ status: 201, body: { session: "a", seq: 0, definition, latest: null } });
    expect((await call("PUT", "/v1/sessions/a", definition)).status).toBe(200);
    expect(await call("PUT", "/v1/sessions/a", { filter })).toMatchObject({
      status: 409,
      body: { code: "conflict" },
    });

    const pushed = (await call("POST", "/v1/sessions/a/samples", { values: [1, 3], times: [5, 6] })).body;
    expect(ack.extend({ estimates }).parse(pushed)).toMatchObject({
      seq: 2,
      accepted: 2,
      estimates: { seq: 1, level: [1, 3] },
    });
    expect(sessionView.parse((await call("GET", "/v1/sessions/a")).body)).toEqual({
      ...created.body,
      seq: 2,
      latest: { seq: 2, time: 6, value: 3, level: 3, slope: 2 },
    });

    expect(
      (await call("DELETE", "/v1/sessions/a", undefined, { "content-type": "application/json" })).status,
    ).toBe(204);
    for (const method of ["GET", "DELETE"]) expect((await call(method, "/v1/sessions/a")).status).toBe(404);
    expect((await call("GET", "/v1/sessions/a/estimates", undefined, { accept: "text/csv" })).status).toBe(
      404,
    );
  });

  test("have a rule that can be asked for before they exist, which creates nothing", async () => {
    const rules = [
      { match: "*.hr", filter, unit: "bpm", alerts: [{ name: "fast", above: 130 }] },
      { match: "bed-*", filter },
    ];
    const { call } = await startServer({ rules });
    const { match: _, ...first } = rules[0];
    expect((await call("GET", "/v1/sessions/bed-1.hr/rule")).body).toEqual(first);
    expect((await call("GET", "/v1/sessions/fridge.t/rule")).status).toBe(404);
    expect((await call("GET", "/v1/sessions")).body.sessions).toEqual([]);
  });

  test("pushes that share a commit each get their own estimates", async () => {
    const { call } = await setUp({ dataDir: scratchFolder() });
    const answers = await Promise.all(
      count(1, 40).map((i) => call("POST", "/v1/sessions/a/samples", { values: [i, -i] })),
    );
    expect(answers.map(({ body }) => body.estimates.level)).toEqual(count(1, 40).map((i) => [i, -i]));
    for (const { body } of answers) expect(body.estimates.seq).toBe(body.seq - 1);
  });

  test("are listed by pattern, in pages", async () => {
    const { call, wsUrl } = await setUp();
    const socket = await openSocket(wsUrl);
    const names = count(1000, 2199).map((i) => `bed-${i}.hr`);
    for (const session of [...names, "bed-1.rr", "x".repeat(128)])
      socket.send({ type: "push", session, values: [1] });
    await socket.ask({ type: "ping" });
    const listed = [];
    for (let after = ""; after !== undefined; ) {
      const page = sessionPage.parse((await call("GET", `/v1/sessions?match=*.hr&limit=400${after}`)).body);
      listed.push(page.sessions.map(({ session }) => session));
      after = page.next && `&after=${page.next}`;
    }
    expect(listed).toEqual([names.slice(0, 400), names.slice(400, 800), names.slice(800)]);
    expect((await call("GET", "/v1/sessions")).body.sessions).toHaveLength(100);
    expect((await call("GET", `/v1/sessions/${"x".repeat(128)}`)).status).toBe(200);
  });
});

describe("retuning", () => {
  const values = count(1, 300).map((i) => (i % 17 === 0 ? null : Math.sin(i) * 10));

  test.each([
    { type: "rm", width: 41 },
    { type: "butter", order: 4, cutoff: 0.05 },
    { type: "fir1", order: 16, cutoff: 0.2 },
  ])("to $type keeps the history, and goes on as if it had always run, across a restart", async (retuned) => {
    const dataDir = scratchFolder();
    const first = await setUp({ dataDir });
    await first.call("PUT", "/v1/sessions/always", { filter: retuned });
    await first.call("POST", "/v1/sessions/always/samples", { values });
    const before = (await first.call("POST", "/v1/sessions/a/samples", { values })).body.estimates;
    expect(await first.call("PUT", "/v1/sessions/a?replace=true", { filter: retuned })).toMatchObject({
      status: 200,
      body: { epoch: before.epoch, seq: 300, definition: { filter: retuned } },
    });
    await first.close();

    const { call } = await setUp({ dataDir });
    expect((await call("GET", "/v1/sessions/a/estimates")).body).toEqual(before);
    const next = async (name) =>
      (await call("POST", `/v1/sessions/${name}/samples`, { values: [1, 2] })).body.estimates;
    const { seq, level, slope } = await next("always");
    expect(await next("a")).toMatchObject({ seq, level, slope });
  });

  test("only a label leaves the filter's state alone", async () => {
    const { call, service } = await setUp({ retention: { maxEstimates: 1 } });
    const sum = { type: "arma", b: [1], a: [1, -1] };
    await call("PUT", "/v1/sessions/a", { filter: sum });
    await call("POST", "/v1/sessions/a/samples", { values: [1, 2, 3] });
    await service.engine.retention.run();
    expect(
      (await call("PUT", "/v1/sessions/a?replace=true", { filter: sum, label: "Total" })).body.definition
        .label,
    ).toBe("Total");
    expect((await call("POST", "/v1/sessions/a/samples", { values: [4] })).body.estimates.level).toEqual([
      10,
    ]);
  });
});

describe("history", () => {
  test.each([
    ["", 1, 1000],
    ["after=11998", 11_999, 12_000],
    ["after=5&limit=2", 6, 7],
    ["last=3", 11_998, 12_000],
    ["last=3&after=11999", 12_000, 12_000],
    ["last=2500", 9501, 12_000],
    ["limit=99999", 1, 10_000],
    ["after=12000", 12_001, 12_000],
    ["last=0", 12_001, 12_000],
  ])("?%s gives %i to %i", async (query, from, through) => {
    const { call } = await setUp();
    for (const values of [count(1, 6000), count(6001, 12_000)])
      await call("POST", "/v1/sessions/a/samples", { values });
    const page = estimates.parse((await call("GET", `/v1/sessions/a/estimates?${query}`)).body);
    expect([page.seq, page.value]).toEqual([from, count(from, through)]);
  });

  test("comes whole as CSV, with missing values empty", async () => {
    const { call } = await setUp();
    await call("POST", "/v1/sessions/a/samples", { values: [1.5, null], times: [10, 20] });
    await call("POST", "/v1/sessions/a/samples", { values: count(3, 10_002) });
    const { body, headers } = await call("GET", "/v1/sessions/a/estimates", undefined, {
      accept: "text/csv",
    });
    expect(headers.get("content-type")).toMatch(/^text\/csv/);
    expect(body.split("\n", 3)).toEqual(["seq,time,value,level,slope", "1,10,1.5,1.5,", "2,20,,,"]);
    expect(
      body
        .trim()
        .split("\n")
        .slice(1)
        .map((row) => Number.parseInt(row, 10)),
    ).toEqual(count(1, 10_002));
  });
});

describe("errors", () => {
  test.each([
    ["POST", "/v1/sessions/a/samples", "{", 400, /^body: not valid JSON$/],
    ["POST", "/v1/sessions/a/samples", undefined, 400, /^body: /],
    ["POST", "/v1/sessions/a/samples", { values: [1, "7"] }, 400, /^values\[1\]: expected a number or null$/],
    ["POST", "/v1/sessions/a/samples", { values: [1], producer: "p", offset: 2 }, 409, /^offset is 2/],
    ["PUT", "/v1/sessions/a", { filter, colour: 1 }, 400, /^colour: unknown field; those known are filter, /],
    ["PUT", "/v1/sessions/.a", { filter }, 400, /^name: expected 1 to 128/],
    ["GET", "/v1/sessions/a/estimates?last=x", undefined, 400, /^last: /],
    ["GET", "/v1/sessions/%zz", undefined, 400, /^url: not valid$/],
    ["GET", "/v1/ws", undefined, 400, /is a WebSocket/],
    ["GET", "/v2?token=secret", undefined, 404, /^there is no route GET \/v2: /],
  ])("%s %s with %j is %i", async (method, path, body, status, cause) => {
    const answer = await (await setUp()).call(method, path, body);
    expect(answer).toMatchObject({
      status,
      body: { message: expect.stringMatching(cause), retryable: false },
    });
  });

  test("a WebSocket handshake with a bad URL is refused and its connection ended", async () => {
    const { url, app } = await setUp();
    const accepted = once(app.server, "connection");
    await expect(openSocket(`${url}/v1/sessions/humidity%/ws`)).rejects.toThrow(/400/);
    const [connection] = await accepted;
    await expect.poll(() => connection.destroyed).toBe(true);
  });

  test("an offer to upgrade to HTTP/2 is ignored", async () => {
    const { url } = await setUp();
    const headers = { connection: "Upgrade, HTTP2-Settings", upgrade: "h2c", "http2-settings": "" };
    const response = await new Promise((resolve) =>
      request(`${url}/v1/sessions/a/samples`, { method: "POST", headers }, resolve).end('{"values":[4]}'),
    );
    expect(JSON.parse(await text(response)).estimates.level).toEqual([4]);
  });
});

describe("operations", () => {
  test("OpenAPI describes the routes, and its page loads nothing from outside", async () => {
    const { call } = await setUp();
    const { paths } = (await call("GET", "/docs/json")).body;
    const bodyOf = (operation) => operation.requestBody.content["application/json"].schema;
    expect(bodyOf(paths["/v1/sessions/{name}/samples"].post)).toMatchObject({
      required: ["values"],
      properties: { values: { type: "array", items: { type: ["number", "null"] } } },
    });
    expect(JSON.stringify(bodyOf(paths["/v1/sessions/{name}"].put))).toContain("rippleDb");
    const page = (await call("GET", "/docs")).body;
    const assets = [...page.matchAll(/(?:src|href)="([^"]+)"/g)].map(
      ([, link]) => new URL(link, "http://own/docs"),
    );
    expect(assets.length).toBeGreaterThan(2);
    for (const { host, pathname } of assets)
      expect([host, (await call("GET", pathname)).status]).toEqual(["own", 200]);
    expect((await call("GET", "/docs/static/swagger-initializer.js")).body).toMatch(/validatorUrl: null/);
  });

  test("metrics count the work, and name no session", async () => {
    const { call, metric, wsUrl } = await setUp();
    const socket = await openSocket(wsUrl);
    await socket.ask({ type: "push", session: "secret-bed", values: [1, null, 3] });
    await socket.ask({ type: "push", session: "secret-bed", values: "x" });
    await call("GET", "/v1/sessions/other");
    for (const [series, value] of Object.entries({
      samples_total: 3,
      missing_samples_total: 1,
      'errors_total{code="invalid"}': 1,
      'errors_total{code="not_found"}': 1,
      'errors_total{code="limit"}': 0,
      estimate_latency_seconds_count: 1,
      'estimate_latency_seconds_bucket{le="+Inf"}': 1,
      filter_seconds_count: 1,
      commit_seconds_count: 1,
      sessions: 1,
      sockets: 1,
      queued_bytes: 0,
      ready: 1,
    })) {
      expect(await metric(`steadyline_${series}`), series).toBe(value);
    }
    const { body } = await call("GET", "/metrics");
    expect(body).toContain('steadyline_estimate_latency_seconds_bucket{le="0.00005"}');
    expect(body).toContain("nodejs_eventloop_lag_p99_seconds");
    expect(body).not.toContain("secret-bed");
    for (const path of ["/healthz", "/readyz"]) expect((await call("GET", path)).status).toBe(200);
  });
});
