import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { MemoryStore } from "../../../src/store/memory-store.js";
import { CUFF, HR, msAt, msh, obx, oru, stamp, TEMP } from "../../inputs/hl7/messages.js";
import { intercept, outage, stalled } from "../../support/faulty-store.js";
import { exampleSettings, scratchFolder } from "../../support/server.js";
import { frame, startWard } from "./ward.js";

const beat = (second: number, value = 60, more = {}) =>
  oru([obx(HR, value)], { time: stamp(second), header: { 10: second }, ...more });
const median = [
  {
    match: "*",
    filter: { type: "rm", width: 5, minNonNAs: 3, warmup: "grow" },
    alerts: [{ name: "high", of: "value", above: 150 }],
  },
];

test("stores each row as a sample, and answers every message in order", async () => {
  const ward = await startWard();
  const monitor = await ward.dial();
  const rows = [obx(HR, 61, { 6: "bpm" }), obx(TEMP, "warm"), obx("", 1), obx("9^Note", "x", { 2: "TX" })];
  const acks = await monitor.send(
    oru(rows),
    msh({ 9: "NMD", 10: "alive" }),
    "PID|||1",
    beat(1, 62, { header: { 10: 1, 15: "AL", 16: "NE" } }),
  );
  expect(acks).toEqual(["AA|1", "AA|alive", "AR||the frame does not start with an MSH segment", "CA|1"]);
  expect(await ward.history("hr")).toMatchObject({ value: [61, 62], time: [msAt(0), msAt(1)] });
  expect((await ward.history("temp")).value).toEqual([null]);
  expect((await ward.call("GET", "/v1/sessions/ICU-3-B.hr")).body.definition.unit).toBe("bpm");
  const counts = (what) =>
    Promise.all(["stored", "ignored", "invalid"].map((outcome) => ward.count(what, outcome)));
  expect([await counts("messages"), await counts("rows")]).toEqual([
    [2, 1, 1],
    [2, 1, 2],
  ]);
  expect(ward.log()).toContain("a row of ICU-3-B is faulty: its value is not a number");
});

test("rejects a frame that is too long, and reads on", async () => {
  const ward = await startWard({}, { limits: { maxFrameBytes: 1000 } });
  const acks = await (await ward.dial()).send(oru([obx(HR, "9".repeat(200_000))]), beat(1));
  expect(acks).toEqual(["AR|1|the frame is too long: limits.maxFrameBytes is 1000", "AA|1"]);
  expect((await ward.history("hr")).value).toEqual([60]);
});

test("acknowledges rows that no rule wants, but not rows that a limit keeps out", async () => {
  const rules = [{ match: "*.hr", filter: { type: "median", width: 3 } }];
  const ward = await startWard({}, { rules, limits: { maxSessions: 1 } });
  const monitor = await ward.dial();
  expect(await monitor.send(oru([obx(HR, 60), obx(TEMP, 37)]))).toEqual(["AA|1"]);
  expect(await monitor.send(beat(2, 60, { bed: "Next" }))).toEqual([
    expect.stringMatching(/^AR\|2\|.*maxSessions/),
  ]);
  expect([await ward.count("rows", "no_rule"), await ward.count("rows", "refused")]).toEqual([1, 1]);
});

test("a strict sender gets both ACKs that it asks for", async () => {
  const { socket, acks, closed } = await (await startWard({ ack: "strict" })).dial();
  socket.end(frame(beat(1, 60, { header: { 15: "AL", 16: "AL" } })) + frame("PID|||1"));
  await closed;
  expect(acks).toEqual(["CA|1", "AA|1", "AE||the frame does not start with an MSH segment"]);
});

test("a trend in one message is stored in order of time", async () => {
  const ward = await startWard();
  const trend = oru([3, 2, 1].map((second) => obx(HR, 60 + second, { 14: stamp(second) })));
  await (await ward.dial()).send(trend, trend);
  expect((await ward.history("hr")).value).toEqual([61, 62, 63]);
});

describe("a resend", () => {
  test("is stored once, and so is the cuff pressure that rides along", async () => {
    const ward = await startWard({ waveforms: true });
    const messages = [1, 2, 3].map((second) =>
      oru([obx(HR, 60), obx(CUFF, 120, { 14: stamp(-60) }), obx("W^II@2", "1^1", { 2: "NA" })], {
        time: stamp(second),
      }),
    );
    await (await ward.dial()).send(...messages);
    expect(await (await ward.dial()).send(...messages)).toEqual(["AA|1", "AA|1", "AA|1"]);
    const lengths = await Promise.all(
      ["hr", "nibp.sys", "II_2"].map(async (name) => (await ward.history(name)).value.length),
    );
    expect([...lengths, await ward.count("messages", "duplicate")]).toEqual([3, 1, 6, 3]);
  });

  test("of several messages of one second is stored once, also after a restart, and a value that returns is kept", async () => {
    const settings = { dataDir: scratchFolder() };
    const sent = [60, 61, 62, 60, 61].map((value, id) => beat(1, value, { header: { 10: id } }));
    const before = await startWard({}, settings);
    const monitor = await before.dial();
    await monitor.send(...sent.slice(0, 3), ...sent.slice(0, 4));
    await (await before.dial()).send(...sent);
    await before.close();
    const ward = await startWard({}, settings);
    await (await ward.dial()).send(...sent, beat(2, 63), ...sent);
    expect((await ward.history("hr")).value).toEqual([60, 61, 62, 60, 61, 63]);
  });

  test("is not assumed of equal messages with no time", async () => {
    const ward = await startWard({}, {}, { now: () => 5 });
    await (await ward.dial()).send(...Array(3).fill(oru([obx(HR, 60)], { time: "" })));
    expect((await ward.history("hr")).value).toEqual([60, 60, 60]);
  });
});

describe("while the store is slow or away", () => {
  function flaky() {
    const state = { away: true, failures: 0 };
    const store = intercept(new MemoryStore(), async (method, call) => {
      if (!state.away || !["create", "append"].includes(method)) return call();
      state.failures++;
      throw outage();
    });
    return { state, store };
  }

  test("no ACK comes before the write, nor overtakes an earlier one", async () => {
    const { store, release, waiting } = stalled(new MemoryStore());
    const ward = await startWard({}, {}, { store });
    const monitor = await ward.dial();
    const answers = monitor.send(beat(1), msh({ 10: "alive" }));
    await expect.poll(async () => [waiting.writes, await ward.count("messages", "ignored")]).toEqual([1, 1]);
    expect(monitor.acks).toEqual([]);
    release();
    expect(await answers).toEqual(["AA|1", "AA|alive"]);
  });

  test("the connection is closed with no ACK, and the resend is stored in order", async () => {
    const { state, store } = flaky();
    const ward = await startWard({}, {}, { store });
    const monitor = await ward.dial();
    monitor.socket.write([beat(1), beat(2), msh()].map(frame).join(""));
    await monitor.closed;
    expect([monitor.acks, await ward.count("messages", "unavailable")]).toEqual([[], 2]);
    state.away = false;
    await (await ward.dial()).send(beat(1), beat(2));
    expect((await ward.history("hr")).time).toEqual([msAt(1), msAt(2)]);
  });

  test("the messages of a sender that takes no ACKs are held", async () => {
    const { state, store } = flaky();
    const ward = await startWard({ ack: "none" }, {}, { store });
    const monitor = await ward.dial();
    monitor.socket.end([beat(1), beat(2)].map(frame).join(""));
    await expect.poll(() => state.failures, { timeout: 20_000 }).toBeGreaterThan(10);
    state.away = false;
    await monitor.closed;
    expect([monitor.acks, (await ward.history("hr")).time]).toEqual([[], [msAt(1), msAt(2)]]);
  });

  test("a write that failed but landed is not doubled", async () => {
    let hasFailed = false;
    const store = intercept(new MemoryStore(), async (method, call) => {
      const result = await call();
      if (method !== "create" || hasFailed) return result;
      hasFailed = true;
      throw outage();
    });
    const ward = await startWard({}, {}, { store });
    await (await ward.dial()).send(oru([obx(HR, 60)], { time: "" }));
    expect([hasFailed, (await ward.history("hr")).value]).toEqual([true, [60]]);
  });
});

test("a sender that reads no ACKs is still read, and its ACKs are dropped", { timeout: 60_000 }, async () => {
  const ward = await startWard();
  const { socket } = await ward.dial();
  const long = "x".repeat(200);
  const keepAlives = frame(msh({ 3: long, 4: long, 5: long, 6: long, 10: long })).repeat(15_000);
  socket.pause().write(keepAlives + frame(beat(1)));
  await expect.poll(() => ward.count("messages", "stored"), { timeout: 50_000 }).toBe(1);
  expect(await ward.metric("steadyline_hl7_acks_dropped_total")).toBeGreaterThan(0);
});

test("a change of unit restarts the filter", async () => {
  const ward = await startWard({}, { rules: median });
  const sent = [37, 37, 37, 98.6, 98.6, 98.6].map((value, i) =>
    oru([obx(TEMP, value, { 6: value > 50 ? "[degF]" : "Cel" })], { time: stamp(i) }),
  );
  await (await ward.dial()).send(...sent);
  expect((await ward.history("temp")).level).toEqual([null, null, 37, null, null, 98.6]);
});

test("a new patient resets the bed's filters and alerts across a restart, and leaves no trace", async () => {
  const settings = { rules: median, dataDir: scratchFolder() };
  const [first, second] = ["MRN-5550001", "MRN-5550002"];
  const old = [1, 2, 3].map((at) => oru([obx(HR, 60), obx(CUFF, 190)], { time: stamp(at), patient: first }));
  const before = await startWard({}, settings);
  await (await before.dial()).send(...old, beat(4));
  expect((await before.call("GET", "/v1/alerts")).body.alerts).toMatchObject([
    { session: "ICU-3-B.nibp.sys" },
  ]);
  await before.close();

  const ward = await startWard({}, settings);
  const monitor = await ward.dial();
  const next = (at: number) => beat(at, 100, { patient: second });
  await monitor.send(beat(5, 60, { patient: first }), next(6), old[2], next(7), next(8), `PID|||${second}`);
  expect((await ward.history("hr")).level).toEqual([null, null, 60, 60, 60, null, null, 100]);
  expect((await ward.call("GET", "/v1/alerts")).body.alerts).toEqual([]);

  const metrics = (await ward.call("GET", "/metrics")).body;
  const paths = readdirSync(settings.dataDir, { recursive: true }).map((name) =>
    join(settings.dataDir, name),
  );
  const files = paths.filter((path) => statSync(path).isFile()).map((path) => readFileSync(path, "latin1"));
  const everything = [before.log(), ward.log(), monitor.received.text, metrics, ...files].join();
  expect(files.join()).toContain("ICU-3-B.hr");
  expect(everything).not.toMatch(/MRN-555|Quillfeather|Ottoline|19470203/);
});

test("examples/ward.yaml has a rule for each standard channel, and judges a cuff's first reading", async () => {
  const { hl7, ...settings } = await exampleSettings("ward.yaml");
  expect(hl7).toMatchObject([{ listen: { host: "127.0.0.1", port: 2575 } }]);
  const ward = await startWard({}, settings);
  const pressures = ["nibp", "art"].flatMap((kind) =>
    ["sys", "dia", "mean"].map((part) => `${kind}.${part}`),
  );
  for (const channel of ["hr", "pulse", "spo2", "rr", "temp", "temp:2", "etco2", "cvp", ...pressures]) {
    expect(ward.service.engine.sessions.ruleFor(`bed.${channel}`)).toMatchObject({
      range: expect.any(Array),
      alerts: expect.any(Array),
    });
  }
  await (await ward.dial()).send(oru([obx(CUFF, 195, { 6: "mmHg" }), obx(TEMP, 98.6, { 6: "[degF]" })]));
  expect([(await ward.history("nibp.sys")).level, (await ward.history("temp")).level]).toEqual([[195], [37]]);
  expect((await ward.call("GET", "/v1/alerts")).body.alerts).toMatchObject([
    { session: "ICU-3-B.nibp.sys", name: "high" },
  ]);
});

test("examples/ward.yaml holds no limit in mmHg against CO2 in percent", async () => {
  const { rules } = await exampleSettings("ward.yaml");
  const ward = await startWard({}, { rules });
  const sent = [0, 20, 40, 60, 80, 100, 120, 140, 160, 180].map((second) =>
    oru([obx("151708^MDC_CONC_AWAY_CO2_ET^MDC", 5, { 6: "%" })], { time: stamp(second) }),
  );
  await (await ward.dial()).send(...sent);
  expect((await ward.call("GET", "/v1/alerts")).body.alerts).toEqual([]);
  expect((await ward.call("GET", "/v1/sessions/ICU-3-B.etco2.percent")).body.definition.unit).toBe("%");
});

test("examples/ward.yaml raises for an SpO2 of 78 that alternates with an empty reading", async () => {
  const { hl7: _, ...settings } = await exampleSettings("ward.yaml");
  const ward = await startWard({}, settings);
  const monitor = await ward.dial();
  for (let second = 0; second < 60; second++)
    await monitor.send(
      oru([obx("150456^MDC_PULS_OXIM_SAT_O2^MDC", second % 2 ? "" : 78)], { time: stamp(second) }),
    );
  const { alerts } = (await ward.call("GET", "/v1/alerts")).body;
  expect(alerts.map(({ name }) => name).sort()).toEqual(["low", "very-low"]);
});

test("an older cuff reading after a live one is late, with no option set", async () => {
  const rules = [{ match: "*", filter: { type: "none" }, alerts: [{ name: "high", above: 180 }] }];
  const ward = await startWard({}, { rules });
  const monitor = await ward.dial();
  await monitor.send(oru([obx(CUFF, 190)], { time: stamp(50) }));
  await monitor.send(oru([obx(CUFF, 120)], { time: stamp(10) }));
  const [session] = (await ward.call("GET", "/v1/sessions")).body.sessions;
  expect(session).toMatchObject({ seq: 2, latest: { value: 190 } });
  expect((await ward.call("GET", "/v1/alerts")).body.alerts).toHaveLength(1);
});
