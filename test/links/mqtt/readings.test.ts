import { expect, test } from "vitest";
import { MOSQUITTO, startMosquitto } from "../../support/mosquitto.js";
import { describeWith } from "../../support/programs.js";
import { scratchFolder } from "../../support/server.js";
import { count } from "../../support/socket.js";
import { startLinked, untilConnected } from "./linked-server.js";

describeWith(MOSQUITTO, "readings over MQTT", () => {
  test("takes what Tasmota, Zigbee2MQTT and ESPHome send, and none of their status topics", async () => {
    const broker = await startMosquitto();
    const topics = [
      { topic: "tele/+/SENSOR", device: "{1}" },
      { topic: "zigbee2mqtt/#", device: "{1}" },
      { topic: "+/sensor/+/state", device: "{1}.{2}" },
      "#",
    ];
    const server = await startLinked({ url: broker.url, topics, ignore: ["private/#"] });
    const noise = {
      "tele/plug/LWT": "Online",
      "tele/plug/STATE": { UptimeSec: 40, Wifi: { RSSI: 70 } },
      "tele/plug/INFO3": { Info3: { BootCount: 4 } },
      "stat/plug/RESULT": { TelePeriod: 10 },
      "stat/plug/STATUS10": { StatusSNS: { Probe: 1 } },
      "cmnd/plug/Dimmer": 40,
      "tasmota/discovery/A1/config": { ver: 1 },
      "zigbee2mqtt/bridge/info": { config: { advanced: { channel: 11 } } },
      "zigbee2mqtt/bridge/devices": [{ network_address: 4 }],
      "zigbee2mqtt/lamp/set": { brightness: 200 },
      "zigbee2mqtt/lamp/set/brightness": 200,
      "zigbee2mqtt/lamp/get": { state: "" },
      "zigbee2mqtt/lamp/availability": { state: "online" },
      "zigbee2mqtt/removed": "",
      "homeassistant/sensor/a/b/config": { precision: 1 },
      "esphome/discover/shed": { port: 6053 },
      "shed/status": "online",
      "shed/number/target/command": 20,
      "private/scale": 80,
    };
    for (const [topic, payload] of Object.entries(noise)) await broker.pub(topic, payload);
    await broker.pub("tele/plug/SENSOR", {
      Time: "2026-03-01T08:00:00Z",
      Probe: { Id: "A1F", Temperature: "21.5" },
    });
    await broker.pub("zigbee2mqtt/Küche/north wall", { humidity: 44.7, contact: true });
    await broker.pub("shed/sensor/frost/state", "-1.5", "-q", "0");
    await broker.pub("shed/sensor/frost/state", "nan");
    await broker.pub("site/bridge/strain", 7);

    await expect.poll(() => server.messages("stored")).toBe(5);
    expect(await server.names()).toEqual([
      "Kuche.north_wall.contact",
      "Kuche.north_wall.humidity",
      "plug.Probe.Temperature",
      "shed.frost",
      "site.bridge.strain",
    ]);
    expect(await server.values("shed.frost")).toEqual([-1.5, Number.NaN]);
    expect(await server.column("plug.Probe.Temperature", "time")).toEqual([Date.UTC(2026, 2, 1, 8)]);
    expect(await server.messages("ignored")).toBe(Object.keys(noise).length);
    expect(server.logged(/"level":40/)).toEqual([]);
  });

  test("reads a status topic that is spelled out, and stamps on arrival if asked", async () => {
    const broker = await startMosquitto();
    const topics = [{ topic: "tele/+/STATE", device: "{1}", time: "arrival" }];
    const server = await startLinked({ url: broker.url, topics }, {}, { now: () => 1234 });
    await broker.pub("tele/plug/STATE", { Time: "2026-03-01T08:00:00", Heap: 25 });
    await expect.poll(() => server.values("plug.Heap")).toEqual([25]);
    expect(await server.column("plug.Heap", "time")).toEqual([1234]);
  });

  test("counts and acknowledges what can never be stored, and logs each cause once without its payload", async () => {
    const broker = await startMosquitto(["max_inflight_messages 1"]);
    const settings = {
      rules: [{ match: "a.*", filter: { type: "median", width: 3 } }],
      limits: { maxSessions: 2 },
    };
    const mqtt = { url: broker.url, topics: ["#"], maxPayloadBytes: 100, protocolVersion: 4 };
    const server = await startLinked(mqtt, settings);
    for (const payload of [
      { time: "secret", x: 1 },
      '{"secret',
      "[1,2]",
      '{"secret again',
      "1,016",
      { x: 1, pad: "secret".repeat(20) },
    ]) {
      await broker.pub("a/x", payload);
    }
    for (const topic of ["b/x", "b/y", "a/1", "a/2", "a/3", "a/1"]) await broker.pub(topic, 5);

    await expect.poll(() => server.values("a.1")).toEqual([5, 5]);
    expect(await Promise.all(["invalid", "no_rule", "refused"].map(server.messages))).toEqual([6, 2, 1]);
    expect(server.logged(/"level":40/).map((line) => JSON.parse(line))).toMatchObject([
      { topic: "a/x", msg: expect.stringContaining("time is no certain time") },
      { topic: "a/x", msg: expect.stringContaining("not valid JSON") },
      { topic: "a/x", msg: expect.stringContaining("is no record") },
      { topic: "a/x", msg: expect.stringContaining("decimals or thousands") },
      { topic: "a/x", msg: expect.stringContaining("mqtt.maxPayloadBytes") },
      { topic: "b/x", msg: expect.stringContaining("no rule matches") },
      { topic: "b/y", msg: expect.stringContaining("no rule matches") },
      { topic: "a/3", msg: expect.stringContaining("limits.maxSessions") },
    ]);
    expect(server.logged(/secret/)).toEqual([]);
  });

  test("names once each topic whose messages give no sample, and logs at most 20 faults a minute", async () => {
    const broker = await startMosquitto();
    const server = await startLinked({ url: broker.url, topics: ["#"] });
    const sent = { empty: "", object: "{}", list: "[]", state: "ON", text: '{"s":"ON"}', "a/set": "5" };
    for (const [topic, payload] of [...Object.entries(sent), ...Object.entries(sent)])
      await broker.pub(topic, payload);
    const { send } = await broker.client();
    for (const i of count(1, 30)) await send(`bad/${i}`, ["1 zork"]);
    await expect.poll(() => server.messages("invalid")).toBe(30);
    expect(server.logged(/"level":30.*"topic"/).map((line) => JSON.parse(line).topic)).toEqual(
      Object.keys(sent),
    );
    expect(server.logged(/"level":40/)).toHaveLength(20);
  });

  test("takes a message once where topics overlap, and equal readings each time", async () => {
    const broker = await startMosquitto();
    const server = await startLinked({ url: broker.url, topics: ["a/+", "+/x", "#"] });
    await (await broker.client()).send("a/x", [7, 7, 7, 8]);
    await expect.poll(() => server.values("a.x")).toEqual([7, 7, 7, 8]);
  });

  test("goes on with a session that was deleted", async () => {
    const broker = await startMosquitto();
    const server = await startLinked({ url: broker.url, topics: ["a"] });
    await (await broker.client()).send("a", count(1, 3));
    await expect.poll(() => server.values("a")).toEqual([1, 2, 3]);
    await server.call("DELETE", "/v1/sessions/a");
    await broker.pub("a", 4);
    await expect.poll(() => server.values("a")).toEqual([4]);
  });

  test.each([5, 4])(
    "counts a retained message once across restarts, in protocol %i",
    async (protocolVersion) => {
      const broker = await startMosquitto();
      const mqtt = { url: broker.url, topics: ["a", "+"], protocolVersion };
      const settings = { dataDir: scratchFolder() };
      await broker.pub("a", 1, "-r");
      const first = await startLinked(mqtt, settings);
      await broker.pub("a", 2, "-r");
      await expect.poll(() => first.values("a")).toEqual([1, 2]);
      await broker.stop();
      await untilConnected(first, 0);
      await broker.start();
      await untilConnected(first);
      await first.close();

      await broker.pub("a", 3, "-r");
      const second = await startLinked(mqtt, settings);
      await expect.poll(() => second.values("a")).toContain(3);
      await second.close();
      const stranger = await startLinked({ ...mqtt, clientId: "other" }, settings);
      await broker.pub("a", 4);
      await expect.poll(() => stranger.values("a")).toEqual([1, 2, 3, 4]);
      expect(await stranger.messages("retained")).toBeGreaterThan(0);
    },
  );

  test("follows a changed list of topics, keeps what waited, and ends the old subscriptions", async () => {
    const broker = await startMosquitto();
    const settings = { dataDir: scratchFolder() };
    await (await startLinked({ url: broker.url, topics: ["a/#", "old/+/t"] }, settings)).close();
    await broker.pub("a/x", 1);
    const server = await startLinked({ url: broker.url, topics: ["a/x"] }, settings);
    await broker.pub("a/x", 1);
    await broker.pub("old/1/t", 9);
    await expect.poll(() => server.logged(/unsubscribed from (a\/#|old\/\+\/t),/).length).toBe(2);

    for (const topic of ["old/1/t", "a/y", "a/x"]) await broker.pub(topic, 2);
    await expect.poll(() => server.values("a.x")).toEqual([1, 1, 2]);
    expect(await server.names()).toEqual(["a.x"]);
    expect(await server.messages("ignored")).toBe(1);
  });
});
