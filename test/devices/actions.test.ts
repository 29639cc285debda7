import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "csv-parse/sync";
import { expect, test } from "vitest";
import { run } from "../cli/run-command.js";
import { record, startClient } from "../client/rig.js";
import { scratchFolder, startServer } from "../support/server.js";
import { openSocket } from "../support/socket.js";

const filter = { type: "none" };
const rules = [{ match: "*", filter, alerts: [{ name: "high", above: 100 }] }];
const ada = { by: "Ada" };
const kinds = (events) => events.map(({ action, state, type }) => action ?? state ?? type);

async function setUp(settings = {}) {
  const server = await startServer({ rules, ...settings });
  const client = startClient(server.url);
  await client.push("bed.hr", [200]);
  return { ...server, client };
}

test("the client gives actions only to those who ask, and counts past them", async () => {
  const { client } = await setUp();
  const [plain, all] = [{}, { actions: true }].map((more) =>
    record(client, "bed.*", { alerts: "only", ...more }),
  );
  await Promise.all([plain.ready, all.ready]);
  expect(await client.acknowledge("bed.hr", "high", ada)).toMatchObject({
    state: "raised",
    acknowledged: ada,
  });
  await client.pause("bed.*", 60_000, ada);
  expect(await client.paused()).toMatchObject([{ session: "bed.hr", ...ada }]);
  await client.pause("bed.*", 0, ada);
  await client.push("bed.hr", [200]);
  await client.retune("bed.hr", { filter, label: "Own" }, { until: "stay" });
  const expected = ["raised", "acknowledge", "pause", "cleared", "pause", "raised", "retune"];
  await expect.poll(() => kinds(all.events)).toEqual(expected);
  expect(kinds(plain.events)).toEqual(["raised", "cleared", "raised"]);
  expect(plain.events[2]).not.toHaveProperty("acknowledged");
  expect(await client.events("bed.hr", { actions: true })).toEqual(all.events);
  expect(await client.events("bed.hr", { last: 2 })).toEqual(plain.events.slice(1));
  expect(await client.events("bed.hr", { limit: 2 })).toEqual(plain.events.slice(0, 2));
});

test("a subscriber that skips an action and asks again, as release 0.2.0 does, is moved past it", async () => {
  const { client, wsUrl } = await setUp();
  const socket = await openSocket(wsUrl);
  const subscribe = { type: "subscribe", session: "bed.hr", alerts: "only" };
  const { epoch } = (await socket.ask({ ...subscribe, positions: true })).positions["bed.hr"];
  await client.acknowledge("bed.hr", "high", ada);
  await expect.poll(() => kinds(socket.messages)).toContain("acknowledge");
  socket.send({ ...subscribe, positions: false, resume: { "bed.hr": { epoch, seq: 0, event: 1 } } });
  await expect
    .poll(() => socket.messages.at(-1))
    .toMatchObject({ type: "event_gap", event: 3, active: [{ name: "high" }] });
  await client.pause("bed.hr", 1000, ada);
  await expect
    .poll(() => socket.messages.slice(-2))
    .toMatchObject([
      { type: "event_gap", event: 4 },
      { state: "cleared", event: 4 },
    ]);
});

test.each([
  ["/sessions/bed.hr/alerts/high/acknowledge", {}, 400],
  ["/sessions/bed.hr/alerts/high/acknowledge", { by: " " }, 400],
  ["/sessions/bed.hr/alerts/high/acknowledge", { by: "x".repeat(101) }, 400],
  ["/sessions/bed.hr/alerts/high/acknowledge", { ...ada, note: "x".repeat(501) }, 400],
  ["/sessions/bed.hr/alerts/low/acknowledge", ada, 409],
  ["/sessions/bed.rr/alerts/high/acknowledge", ada, 404],
  ["/pause", { ...ada, match: "*", forMs: 86_400_001 }, 400],
  ["/pause", { ...ada, forMs: 1000 }, 400],
  ["/devices/cot/discharge", ada, 404],
])("POST %s with %j is refused, and changes nothing", async (path, body, status) => {
  const { call, client } = await setUp();
  expect((await call("POST", `/v1${path}`, body)).status).toBe(status);
  expect(kinds(await client.events("bed.hr", { actions: true }))).toEqual(["raised"]);
});

test("a token that covers part of a device sees its stays, and cannot end one", async () => {
  const tokens = [
    { token: "all", role: "admin" },
    { token: "part", role: "operator", sessions: ["bed.hr"] },
  ];
  const { url } = await startServer({ rules, tokens });
  const [admin, part] = tokens.map(({ token }) => startClient(url, { token }));
  for (const name of ["bed.hr", "bed.rr"]) await admin.push(name, [1]);
  expect(await part.stays("bed")).toEqual([]);
  await expect(part.discharge("bed")).rejects.toMatchObject({ code: "forbidden" });
  await admin.pause("*", 60_000, ada);
  expect((await part.paused()).map(({ session }) => session)).toEqual(["bed.hr"]);
});

test("users' text stays text in CSV and on a terminal", async () => {
  const { client, url } = await setUp();
  const [by, note] = ["=HYPERLINK(1)", 'Zoë said "no",\n\u001b[2Jtwice'];
  await client.acknowledge("bed.hr", "high", { by, note });
  const bytes = Buffer.from(await (await client.eventsCsv("*")).arrayBuffer());
  expect(parse(bytes, { columns: true, bom: true })[1]).toMatchObject({
    action: "acknowledge",
    by: `'${by}`,
    note,
  });
  const { stdout } = await run(["tail", "--actions", "--last", "5", "--count", "2", "--url", url]);
  expect(stdout.split("\n")).toHaveLength(4);
  expect(stdout).not.toContain("\u001b");
});

test("the commands acknowledge, pause and discharge", async () => {
  const { client, url } = await setUp();
  const codeOf = async (...args: string[]) => (await run([...args, "--url", url, "--by", "Ada"])).code;
  expect(await codeOf("ack", "bed.hr", "high", "--note", "seen")).toBe(0);
  expect(await codeOf("pause", "bed.*", "--for", "10m")).toBe(0);
  expect(await codeOf("ack", "bed.hr", "high")).toBe(4);
  expect(await codeOf("discharge", "bed")).toBe(0);
  const actions = (await client.events("bed.hr", { actions: true })).filter(({ type }) => type === "action");
  expect(actions).toMatchObject([
    { ...ada, note: "seen" },
    { action: "pause" },
    { ...ada, action: "discharge" },
  ]);
  expect(actions[1].until - actions[1].time).toBeCloseTo(600_000, -4);
});

test("an export carries stays, pauses and actions, and one in format 2 goes on without them", async () => {
  const { client, url, close } = await setUp({ dataDir: scratchFolder() });
  await client.discharge("bed", ada);
  await client.push("bed.hr", [200]);
  await client.acknowledge("bed.hr", "high", ada);
  await client.pause("cot.*", 600_000, ada);
  const state = async (from) => [
    await from.list(),
    await from.stays("bed"),
    await from.activeAlerts(),
    await from.eventsByTime("*"),
  ];
  const [before, folder] = [await state(client), scratchFolder()];
  writeFileSync(join(folder, "3"), Buffer.from(await (await fetch(`${url}/v1/export`)).arrayBuffer()));
  await close();
  const copyOf = async (format: string) => {
    const dataDir = join(folder, `data-${format}`);
    expect((await run(["import", join(folder, format), "--data-dir", dataDir])).code).toBe(0);
    if (format === "3")
      expect((await run(["export", join(folder, "2"), "--format", "2", "--data-dir", dataDir])).code).toBe(0);
    return startClient((await startServer({ dataDir, rules })).url);
  };
  const copy = await copyOf("3");
  expect(await state(copy)).toEqual(before);
  await copy.push("cot.hr", [200]);
  expect(await copy.activeAlerts({ match: "cot.*" })).toEqual([]);

  const older = await copyOf("2");
  const events = await older.events("bed.hr", { actions: true });
  expect(events.map(({ event, reason }) => [event, reason])).toEqual([
    [3, undefined],
    [4, "reset"],
    [5, "patient"],
    [6, undefined],
  ]);
  expect(await older.activeAlerts()).toEqual([events[3]]);
});

test("a stay selects the history of a device with a dot in its name", async () => {
  const { client, call } = await setUp();
  await client.push("icu.3.hr", [1], { times: [1000] });
  await call("POST", "/v1/devices/icu.3/discharge", {});
  await client.push("icu.3.hr", [2], { times: [2000] });
  expect((await call("GET", "/v1/sessions/icu.3.hr/estimates?stay=1")).body).toMatchObject({ value: [2] });
  expect((await call("POST", "/v1/devices/bed.hr/discharge", {})).status).toBe(409);
});
