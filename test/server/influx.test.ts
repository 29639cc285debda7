import { gzipSync } from "node:zlib";
import { InfluxDB, Point } from "@influxdata/influxdb-client";
import { expect, test } from "vitest";
import { faultyStore, startWithMqtt } from "../links/mqtt/linked-server.js";
import { scratchFolder } from "../support/server.js";
import { count } from "../support/socket.js";

const ELEVEN = Date.UTC(2026, 11, 21, 11);
const start = (settings = {}, parts = {}) => startWithMqtt(undefined, settings, parts);

async function write({ url }, body, query = "", headers = {}) {
  const response = await fetch(`${url}/api/v2/write${query}`, { method: "POST", body, headers });
  const text = await response.text();
  return { status: response.status, ...(text && JSON.parse(text)) };
}

test.each([
  ["ns", 1],
  ["us", 1000],
  ["ms", 1],
  ["s", 1000],
])("InfluxDB's client writes in %s, packed past %i bytes", async (precision, gzipThreshold) => {
  const server = await start({ tokens: [{ token: "secret", role: "write" }] });
  const client = new InfluxDB({ url: server.url, token: "secret" });
  const api = client.getWriteApi("org", "bucket", precision, { gzipThreshold, maxRetries: 0 });
  const point = new Point("air quality").tag("room", "a,b=c").tag("floor", "2").timestamp(new Date(ELEVEN));
  api.writePoint(
    point.floatField("t", 20.5).intField("n", -3).stringField("s", 'a "b"\n\\').booleanField("on", true),
  );
  await api.close();
  expect(await server.values("air_quality.2.a_b_c.t")).toEqual([20.5]);
  expect(await server.column("air_quality.2.a_b_c.n", "time")).toEqual([ELEVEN]);
  expect(await server.values("air_quality.2.a_b_c.on")).toEqual([1]);
  expect(server.service.engine.store.size).toBe(3);
  expect(server.logged(/\.s is text/)).toHaveLength(1);
});

test("a batch larger than a push is stored in order, and a point that is sent again once", async () => {
  const server = await start({ limits: { maxValuesPerPush: 700 } });
  const lines = count(1, 2500).map((i) => `m f=${i} ${i}`);
  expect(await write(server, lines.join("\n"), "?precision=s")).toEqual({ status: 204 });
  expect(await write(server, `${lines.at(-1)}\nm f=0\nm f=0`, "?precision=s")).toEqual({ status: 204 });
  expect(await server.values("m.f")).toEqual([...count(1, 2500), 0, 0]);
});

test("refuses as InfluxDB does, and then stores nothing", async () => {
  const tokens = [
    { token: "secret", role: "write", sessions: ["m.*"] },
    { token: "reader", role: "read" },
  ];
  const server = await start({ tokens, limits: { maxBodyBytes: 1000 } });
  const authorization = "Token secret";
  const packed = { authorization, "content-encoding": "gzip" };
  const answers = [
    await write(server, "m f=1"),
    await write(server, "m f=1", "", { authorization: "Token reader" }),
    await write(server, "\nm f=", "", { authorization }),
    await write(server, "m f=1", "?precision=h", { authorization }),
    await write(server, "m f=1", "", packed),
    await write(server, "m f=1\n".repeat(200), "", { authorization }),
    await write(server, gzipSync("m f=1\n".repeat(200)), "", packed),
    await write(server, "m f=1\n".repeat(500_000), "", { authorization }),
  ];
  expect(answers).toMatchObject([
    { status: 401, code: "unauthorized" },
    { status: 403, code: "forbidden" },
    { status: 400, code: "invalid", message: "line 2 is not line protocol: invalid value of the field f" },
    { status: 400, code: "invalid", message: expect.stringContaining("precision") },
    { status: 400, code: "invalid", message: expect.stringContaining("gzip") },
    { status: 413, code: "request too large" },
    { status: 413, code: "request too large", message: expect.stringContaining("once unpacked") },
    { status: 413, code: "request too large" },
  ]);
  expect(server.service.engine.store.size).toBe(0);
});

test("a bad line or a field outside the token is a partial write, which clients do not send again", async () => {
  const server = await start({ tokens: [{ token: "secret", role: "write", sessions: ["m.f"] }] });
  const send = (body) => write(server, body, "", { authorization: "Token secret" });
  expect(await send('m f=1\nm f="open\nm f=2,g=5\nm f="12.5"')).toEqual({
    status: 422,
    code: "unprocessable entity",
    message: expect.stringMatching(
      /^partial write: line 2 is not line protocol.*; m.g is not covered by the token$/,
    ),
  });
  expect(await send("other f=1")).toMatchObject({ status: 422 });
  expect(await send('m f="1,016"')).toMatchObject({ status: 422 });
  expect(await send("m f=3,on=true")).toEqual({ status: 204 });
  expect(await server.values("m.f")).toEqual([1, 2, 12.5, 3]);
  expect(server.service.engine.store.size).toBe(1);
});

test.each([
  ["m,a=x v", "m,b=x v", "m.x.v"],
  ["disk,path=/var/log v", "disk,path=/var_log v", "disk.var_log.v"],
  ["m,a=x.y v", "m,a=x y.v", "m.x.y.v"],
  [`m,${"k".repeat(300)}a=x v`, `m,${"k".repeat(300)}b=x v`, "m.x.v"],
])(
  "a second series does not join the session of the first, also after a restart (%#)",
  async (first, second, session) => {
    const settings = { dataDir: scratchFolder() };
    const refused = { status: 422, message: expect.stringContaining(`${session} holds the series`) };
    const before = await start(settings);
    expect(await write(before, `${first}=1\n${second}=100\n${first}=2`)).toMatchObject(refused);
    await before.close();
    const server = await start(settings);
    expect(await write(server, `${second}=101\n${first}=3`)).toMatchObject(refused);
    expect(await server.values(session)).toEqual([1, 2, 3]);
  },
);

test("a session from elsewhere takes a series with its tags in any order, and a reset hands it over", async () => {
  const server = await start();
  await server.call("POST", "/v1/readings/m.x.y", { v: 1 });
  expect(await write(server, "m,a=x,b=y v=2\nm,b=y,a=x v=3")).toEqual({ status: 204 });
  expect((await write(server, "m,c=x,d=y v=100")).message).toContain("series m,a=x,b=y v, not m,c=x,d=y v");
  await server.call("POST", "/v1/sessions/m.x.y.v/reset");
  expect(await write(server, "m,c=x,d=y v=4")).toEqual({ status: 204 });
  expect(await server.values("m.x.y.v")).toEqual([1, 2, 3, 4]);
});

test("takes 5,000 wide points in one request, and names the size of a batch that is too large", async () => {
  const server = await start({ rules: [{ match: "*.usage_idle_1", filter: { type: "none" } }] });
  const line = (i) => `cpu,host=pi ${count(1, 20).map((k) => `usage_idle_${k}=${i}`)} ${i}\n`;
  const batch = count(1, 5000).map(line).join("");
  expect(batch.length).toBeGreaterThan(1_600_000);
  expect(await write(server, batch, "?precision=s")).toEqual({ status: 204 });
  expect(await server.values("cpu.pi.usage_idle_1")).toEqual(count(1, 5000));
  const tooLarge = { status: 413, message: expect.stringContaining("8388608 bytes") };
  expect(await write(server, batch.repeat(5))).toMatchObject(tooLarge);
  expect(await write(server, gzipSync(batch.repeat(5)), "", { "content-encoding": "gzip" })).toMatchObject(
    tooLarge,
  );
});

test("answers /ping and /health without a token", async () => {
  const { call, service } = await start({ tokens: [{ token: "secret", role: "write" }] });
  for (const method of ["GET", "HEAD"]) {
    const { status, headers } = await call(method, "/ping");
    expect([status, headers.get("x-influxdb-build")]).toEqual([204, "Steadyline"]);
  }
  expect(await call("GET", "/health")).toMatchObject({ status: 200, body: { status: "pass" } });
  service.stopping = true;
  expect(await call("GET", "/health")).toMatchObject({ status: 503, body: { status: "fail" } });
});

test("names what can never be stored in a 422, and asks for a retry while the store is away", async () => {
  const { store, faults } = faultyStore();
  const server = await start({ limits: { maxSessions: 1 } }, { store });
  expect(await write(server, "m a=1")).toEqual({ status: 204 });
  expect(await write(server, `m a=2,b=2,${"x".repeat(130)}=3`)).toEqual({
    status: 422,
    code: "unprocessable entity",
    message: expect.stringMatching(
      /^partial write: m.x+… makes a session name.*m.b is refused: .*maxSessions/,
    ),
  });
  faults.fails = () => "before";
  expect(await write(server, "m a=3")).toMatchObject({ status: 503, code: "unavailable" });
  expect(await server.values("m.a")).toEqual([1, 2]);
});
