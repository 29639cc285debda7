import { expect, test } from "vitest";
import { CUFF, HR, msAt, msh, obx, oru, segment, stamp } from "../inputs/hl7/messages.js";
import { startAlertmanager } from "../links/alertmanager/alertmanager.js";
import { dial } from "../links/hl7/ward.js";
import { inShort } from "../sessions/rig.js";
import { forTest } from "../support/for-test.js";
import { describeWith } from "../support/programs.js";
import { startRedis } from "../support/redis.js";
import { freePort, scratchFolder, spawnServer } from "../support/server.js";

const [FIRST, SECOND] = ["MRN7734001", "MRN7734002"];
const filter = { type: "none" };
const high = (above: number) => [{ name: "high", above }];
const tokens = [
  { token: "nurses-secret-token", role: "operator", name: "station-3" },
  { token: "admins-secret-token", role: "admin" },
];
const as = (role: string) => ({ authorization: `Bearer ${role}-secret-token` });

const adt = (event: string, patient: string, second: number, place: object) =>
  `${[msh({ 7: stamp(second), 9: `ADT^${event}` }), `PID|||${patient}||Quillfeather^Ottoline`, segment("PV1", place)].join("\r")}\r`;

/** Each step goes to the next node, which is killed after it. */
async function playShift(where: object, nodeCount: number) {
  const pager = await startAlertmanager();
  const settings = {
    ...where,
    tokens,
    rules: [{ match: "*", filter, alerts: high(120) }],
    patientKey: "a secret of the ward",
  };
  const start = async () => {
    const port = await freePort();
    const links = {
      hl7: [{ listen: { port } }],
      alertmanager: { urls: [pager.url], resendMs: 1000, holdMs: 0 },
    };
    return { ...(await spawnServer({ ...settings, ...links })), hl7Port: port };
  };
  const nodes = await Promise.all(Array.from({ length: nodeCount }, start));
  let logs = "";
  async function step(act: (node) => Promise<unknown>) {
    const node = nodes.shift();
    await act(node);
    await node.stop("SIGKILL");
    logs += node.log();
    nodes.push(await start());
  }
  const send = (...messages: string[]) =>
    step(async ({ hl7Port }) =>
      expect(await (await dial(hl7Port)).send(...messages)).toEqual(messages.map(() => "AA|1")),
    );
  const call = (method: string, path: string, body?: object) =>
    step(async (node) =>
      expect((await node.call(method, `/v1${path}`, body, as("nurses"))).status).toBe(200),
    );
  const get = async (path: string) =>
    (await nodes[0].call("GET", `/v1${path}`, undefined, as("admins"))).body;
  const vitals = (patient: string, second: number, rate: number, more = [], bed = "ICU^3^B") =>
    oru([obx(HR, rate), ...more], { patient, time: stamp(second), bed });
  const firing = () =>
    expect.poll(async () =>
      (await pager.firing())
        .map(({ labels, annotations }) => [
          labels.session,
          labels.stay,
          annotations.acknowledged?.slice(0, 3),
        ])
        .sort(),
    );

  await send(adt("A01", FIRST, 0, { 3: "ICU^3^B" }), vitals(FIRST, 1, 80, [obx(CUFF, 110)]));
  await call("PUT", "/sessions/ICU-3-B.hr?replace=true&until=stay&by=Ada", {
    filter,
    label: "Own",
    alerts: high(140),
  });
  await send(vitals(FIRST, 2, 130), vitals(FIRST, 3, 150));
  await firing().toEqual([["ICU-3-B.hr", "1", undefined]]);

  await call("POST", "/sessions/ICU-3-B.hr/alerts/high/acknowledge", { by: "Ada", note: "doctor called" });
  expect((await get("/alerts")).alerts).toMatchObject([
    { acknowledged: { by: "Ada", token: "station-3", note: "doctor called" } },
  ]);
  await firing().toEqual([["ICU-3-B.hr", "1", "Ada"]]);

  await call("POST", "/pause", { match: "ICU-3-B.*", forMs: 3_600_000, note: "washing" });
  await send(vitals(FIRST, 4, 160));
  expect(await get("/alerts")).toMatchObject({
    alerts: [],
    paused: [{ by: "station-3" }, { session: "ICU-3-B.nibp.sys" }],
  });
  await firing().toEqual([]);

  const transfer = adt("A02", FIRST, 10, { 3: "ICU^4^A", 6: "ICU^3^B" });
  await send(transfer, vitals(FIRST, 11, 130, [], "ICU^4^A"));
  expect((await get("/sessions?match=ICU-3-B.*")).sessions.map(({ latest }) => latest)).toEqual([null, null]);
  expect(await get("/levels")).not.toContain("ICU-3-B");
  await firing().toEqual([["ICU-4-A.hr", "1", undefined]]);

  await send(adt("A03", FIRST, 20, { 3: "ICU^4^A" }));
  await firing().toEqual([]);

  await send(
    vitals(SECOND, 30, 130),
    transfer,
    adt("A03", FIRST, 31, { 3: "ICU^3^B" }),
    vitals(FIRST, 5, 60, [obx(CUFF, 100)]),
  );
  await firing().toEqual([["ICU-3-B.hr", "2", undefined]]);
  const [rate, cuff] = (await get("/sessions?match=ICU-3-B.*")).sessions;
  expect([rate.definition.label, rate.latest.value, cuff.latest]).toEqual([undefined, 130, null]);
  expect((await get("/devices/ICU-3-B/stays")).stays).toEqual([
    { stay: 1, from: msAt(1), to: msAt(10) },
    { stay: 2, from: msAt(30), to: null },
  ]);
  expect((await get("/devices")).devices.map(({ stay }) => stay)).toEqual([2, undefined]);
  expect((await get("/sessions/ICU-3-B.hr/estimates?stay=1")).value).toEqual([80, 130, 150, 160, 60]);
  expect((await get("/history?match=ICU-3-B.hr&stay=1&stepMs=60000")).series[0].count).toEqual([5]);
  expect(
    (await get("/sessions/ICU-3-B.hr/alerts")).events.map((event) => event.action ?? inShort(event)),
  ).toEqual([
    "retune",
    "high raised",
    "acknowledge",
    "pause",
    "high cleared paused",
    "reset discharge",
    "retune",
    "high raised",
  ]);

  await send(adt("A13", FIRST, 40, { 3: "ICU^4^A" }), vitals(FIRST, 41, 80, [], "ICU^4^A"));
  expect((await get("/devices/ICU-4-A/stays")).stays).toMatchObject([
    { to: msAt(20) },
    { from: msAt(41), to: null },
  ]);
  const kept = [
    await get("/export"),
    (await nodes[0].call("GET", "/metrics", undefined, as("admins"))).body,
    logs,
    JSON.stringify(pager.paged),
  ];
  expect(kept[0]).toContain("~ICU-3-B");
  expect(kept.join()).not.toMatch(/7734|Quillfeather/);
}

const TITLE = "a shift is right through to Alertmanager, with a kill after each step";

describeWith(["prometheus-alertmanager"], "on the embedded store", () => {
  test(TITLE, { timeout: 240_000 }, () => playShift({ dataDir: scratchFolder() }, 1));
});

describeWith(["prometheus-alertmanager", "redis-server"], "on two nodes with Redis", () => {
  test(TITLE, { timeout: 240_000 }, async () => playShift({ store: (await forTest(startRedis())).url }, 2));
});
