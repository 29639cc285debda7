import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import { MOSQUITTO, run, startMosquitto } from "../../support/mosquitto.js";
import { describeWith } from "../../support/programs.js";
import { exampleSettings } from "../../support/server.js";
import { startLinked, startWithMqtt } from "./linked-server.js";

const ELEVEN = Date.UTC(2026, 11, 21, 11);
const NOW = ELEVEN + 600_000;
const clock = { now: () => NOW };
const log = '{"log":[{"ts":1797850800,"t":1},{"ts":1797850860,"t":2}]}';
const radio = (model, id, t) => `{"time":"2026-12-21 11:00:00","model":"${model}","id":${id},"t":${t}}`;
const chirpStack = JSON.stringify({
  time: "2026-12-21T11:00:00Z",
  deviceInfo: { deviceName: "tank", devEui: "0101010101010101" },
  fCnt: 7,
  object: { depth: 1.5, ["x".repeat(128)]: 1 },
  rxInfo: [{ rssi: -36, snr: 10.5 }],
});

/** Every stored sample, as [session, value, time]. */
async function stored(server) {
  const rows = [];
  for (const name of await server.names()) {
    const [values, times] = [await server.values(name), await server.column(name, "time")];
    rows.push(...values.map((value, i) => [name, value, times[i]]));
  }
  return rows;
}

const cases = [
  {
    title: "a gateway's counter is no time",
    sent: [
      '{"received_at":"2026-12-21T11:00:00Z","uplink_message":{"decoded_payload":{"t":20},"settings":{"timestamp":2500000000}}}',
    ],
    rows: [["d.uplink_message.decoded_payload.t", 20, ELEVEN]],
    named: /settings.timestamp is too far from now/,
  },
  {
    title: "devices on one topic get a session each",
    mapping: { device: "{model}-{id}" },
    sent: [radio("Room", 1, 22), radio("Freezer", 2, -18)],
    rows: [
      ["Freezer-2.t", -18, ELEVEN],
      ["Room-1.t", 22, ELEVEN],
    ],
  },
  {
    title: "a reading that is sent three times is one sample",
    mapping: { device: "{model}-{id}", dropRepeats: true },
    sent: [...Array(3).fill(radio("Room", 1, 99)), radio("Room", 1, 22)],
    rows: [
      ["Room-1.t", 99, ELEVEN],
      ["Room-1.t", 22, ELEVEN],
    ],
  },
  {
    title: "a batch is one session with records",
    mapping: { records: "log" },
    sent: [log],
    rows: [
      ["d.t", 1, ELEVEN],
      ["d.t", 2, ELEVEN + 60_000],
    ],
  },
  {
    title: "a batch keeps its names without records, each at its own time",
    sent: [log],
    rows: [
      ["d.log.0.t", 1, ELEVEN],
      ["d.log.1.t", 2, ELEVEN + 60_000],
    ],
  },
  {
    title: "a list of records and a SenML pack give timed samples",
    sent: [
      '[{"ts":1797850800000,"values":{"t":1}},{"ts":1797850801000,"values":{"t":2}}]',
      '[{"bn":"a:","bt":1797850800,"n":"t","v":3}]',
    ],
    rows: [
      ["d.a:t", 3, ELEVEN],
      ["d.values.t", 1, ELEVEN],
      ["d.values.t", 2, ELEVEN + 1000],
    ],
  },
  {
    title: "line protocol",
    path: "/api/v2/write",
    sent: ["room t=20.5 1797850800000000000"],
    rows: [["room.t", 20.5, ELEVEN]],
  },
  {
    title: "a known unit is taken, and another named",
    sent: ['{"t":"20.5 C","u":"3 zorks"}'],
    rows: [["d.t", 20.5, NOW]],
    named: /u is not a plain number/,
  },
  {
    title: "an uplink is one session, and a long name costs only itself",
    mapping: { device: "{deviceInfo.deviceName}", values: "object" },
    sent: [chirpStack],
    rows: [["tank.depth", 1.5, ELEVEN]],
    named: /object.x+… makes a session name of 133 characters/,
  },
  {
    title: "a time zone",
    mapping: { timezone: "Europe/Berlin" },
    sent: ['{"Time":"2026-12-21T12:00:00","t":1}'],
    rows: [["d.t", 1, ELEVEN]],
  },
  {
    title: "NaN is missing",
    sent: ['{"temperature": NaN, "humidity": 45.5}'],
    rows: [
      ["d.humidity", 45.5, NOW],
      ["d.temperature", Number.NaN, NOW],
    ],
  },
];

describe("payloads over HTTP", () => {
  test.each(cases)("$title", async ({ mapping, path = "/v1/readings/d", sent, rows, named }) => {
    const server = await startWithMqtt(undefined, { readings: [{ match: "d", ...mapping }] }, clock);
    for (const payload of sent) expect((await server.call("POST", path, payload)).status).toBeLessThan(300);
    expect(await stored(server)).toEqual(rows);
    if (named) expect(server.logged(named)).toHaveLength(1);
  });

  test("the answer names faults, and states too when there is no sample", async () => {
    const { call } = await startWithMqtt(undefined);
    const post = async (payload) => (await call("POST", "/v1/readings/d", payload)).body;
    expect((await post({ t: 1, u: "3 zorks", s: "ON" })).leftOut).toEqual([
      { field: "u", reason: expect.stringContaining("not a plain number") },
    ]);
    expect(await post({ s: "ON" })).toEqual({ sessions: [], leftOut: [{ field: "s", reason: "is text" }] });
    expect((await post('{"t":1,}')).message).toBe(
      "body: not valid JSON at line 1, column 8: expected a key in double quotes",
    );
  });

  test("the log names each state once, whichever device is busiest", async () => {
    let nowMs = NOW;
    const server = await startWithMqtt(undefined, {}, { now: () => nowMs });
    for (let minute = 0; minute < 4; minute++, nowMs += 60_000) {
      for (const device of ["busy", "rare"])
        await server.call("POST", `/v1/readings/${device}`, { t: 1, s: "ON" });
    }
    expect(server.logged(/s is text/).map((line) => JSON.parse(line).device)).toEqual(["busy", "rare"]);
  });

  test("a token must cover the sessions that a mapping makes", async () => {
    const tokens = [{ token: "only-mine", role: "write", sessions: ["mine.*"] }];
    const { call } = await startWithMqtt(undefined, { tokens, readings: [{ match: "*", device: "{id}" }] });
    const post = (id) =>
      call("POST", "/v1/readings/mine", { id, t: 1 }, { authorization: "Bearer only-mine" });
    expect([(await post("mine")).status, (await post("yours")).status]).toEqual([200, 403]);
  });

  test("text with a unit costs only itself where the token lists the plain numbers", async () => {
    const tokens = [{ token: "only-t", role: "write", sessions: ["d.t"] }];
    const { call } = await startWithMqtt(undefined, { tokens });
    const post = (payload) => call("POST", "/v1/readings/d", payload, { authorization: "Bearer only-t" });
    expect((await post({ t: 1, up: "5 min" })).body).toEqual({
      sessions: [{ session: "d.t", seq: 1 }],
      leftOut: [{ field: "d.up", reason: "is not covered by the token" }],
    });
    expect((await post({ t: 1, on: true })).body.sessions).toEqual([{ session: "d.t", seq: 2 }]);
    expect([(await post({ t: 1, up: 5 })).status, (await post({ up: "5 min" })).status]).toEqual([403, 403]);
  });
});

describeWith([...MOSQUITTO, "curl"], "payloads over MQTT", () => {
  test.each(cases)("$title", async ({ mapping, sent, rows, named }) => {
    const broker = await startMosquitto();
    const server = await startLinked({ url: broker.url, topics: [{ topic: "d", ...mapping }] }, {}, clock);
    for (const payload of sent) await broker.pub("d", payload);
    await expect.poll(() => stored(server)).toEqual(rows);
    if (named) expect(server.logged(named)).toHaveLength(1);
  });

  const page = readFileSync(new URL("../../../docs/recipes.md", import.meta.url), "utf8");
  const recipes = page.split(/^## /m).slice(1);

  test.each(recipes.map((text) => [text.split("\n")[0], text]))("the recipe for %s", async (_title, text) => {
    const block = (language) => new RegExp(`\`\`\`${language}\n([^\`]+)`).exec(text)[1];
    const { mqtt = { topics: ["none"] }, ...settings } = parse(block("yaml"));
    const broker = await startMosquitto();
    const server = await startLinked({ ...mqtt, url: broker.url }, settings, clock);
    const command = block("sh")
      .replace("http://127.0.0.1:8080", server.url)
      .replace("mosquitto_pub", `mosquitto_pub -h 127.0.0.1 -p ${broker.port}`);
    await run("sh", ["-c", command]);
    const shown = [...text.matchAll(/^# → (.+)/gm)].map(([, line]) => line);
    const describeRow = ([session, value, time]) => `${session} ${value} at ${new Date(time).toISOString()}`;
    expect(shown).not.toEqual([]);
    await expect.poll(async () => (await stored(server)).map(describeRow)).toEqual(shown);
  });

  test("the example config starts, and takes a weather station's reading", async () => {
    const { mqtt, ...settings } = await exampleSettings("sensors.yaml");
    const broker = await startMosquitto();
    const server = await startLinked({ ...mqtt, url: broker.url }, settings);
    const fields = { temperature_C: 4, humidity: 80, wind_dir_deg: 350, rain_mm: 12 };
    await broker.pub("rtl_433/pi/events", { model: "WS", id: 1, battery_ok: 1, ...fields });
    await expect.poll(server.names).toEqual(
      Object.keys(fields)
        .map((field) => `WS-1.${field}`)
        .sort(),
    );
    expect(server.logged(/no rule matches WS-1.battery_ok/)).toHaveLength(1);
  });

  test("the example config names Tasmota's probes by their ids, and derives a dew point", async () => {
    const { mqtt, ...settings } = await exampleSettings("sensors.yaml");
    const broker = await startMosquitto();
    const server = await startLinked({ ...mqtt, url: broker.url }, settings);
    await broker.pub("tele/boiler/SENSOR", { "DS18B20-1": { Id: "0316A2", Temperature: 46.5 } });
    await broker.pub("zigbee2mqtt/attic", { temperature: 20, humidity: 50 });
    await expect.poll(() => server.values("boiler.0316A2.Temperature")).toEqual([46.5]);
    await expect.poll(() => server.values("attic.dew-point")).toEqual([expect.closeTo(9.3, 1)]);
  });
});
