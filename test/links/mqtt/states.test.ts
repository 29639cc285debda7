import { expect, onTestFinished, test } from "vitest";
import { MemoryStore } from "../../../src/store/memory-store.js";
import { MOSQUITTO, startMosquitto } from "../../support/mosquitto.js";
import { describeWith } from "../../support/programs.js";
import { startRedis } from "../../support/redis.js";
import { exampleSettings, startServer } from "../../support/server.js";
import { startLinked, startRelay, untilConnected } from "./linked-server.js";
import { retained } from "./retained.js";

const filter = { type: "median", width: 1 };
const rules = [{ match: "*", filter, unit: "°C", alerts: [{ name: "hot", above: 30 }] }];
const HOT = "steadyline/shed.t/alerts/hot";
const push = (server, values, session = "shed.t") =>
  server.call("POST", `/v1/sessions/${session}/samples`, { values });

const stateOf = async (broker) => (await retained(broker))[HOT]?.state;
const topicsOf = async (broker) => Object.keys(await retained(broker)).sort();

describeWith(MOSQUITTO, "alerts as retained messages", () => {
  test("follow each event of the published sessions, and are no readings", async () => {
    const broker = await startMosquitto();
    const mqtt = { url: broker.url, topics: ["#"], protocolVersion: 4, publish: { sessions: ["shed.*"] } };
    const server = await startLinked(mqtt, { rules });
    await push(server, [40], "private");
    await push(server, [20]);
    await expect.poll(() => stateOf(broker)).toBe("cleared");
    const { heard } = await broker.client(HOT);
    await push(server, [40, 20, 41]);
    await expect
      .poll(() => heard.map(({ state }) => state))
      .toEqual(["cleared", "raised", "cleared", "raised"]);
    expect(await retained(broker)).toMatchObject({
      [HOT]: { type: "alert", name: "hot", event: 3, value: 41 },
    });
    expect(await server.names()).toEqual(["private", "shed.t"]);
  });

  test("are removed with their rule, and with their session", async () => {
    const broker = await startMosquitto();
    const server = await startLinked({ url: broker.url, publish: true }, { rules });
    await push(server, [20]);
    await expect.poll(() => topicsOf(broker)).toEqual([HOT]);
    await server.call("PUT", "/v1/sessions/shed.t?replace=true", {
      filter,
      alerts: [{ name: "cold", below: 0 }],
    });
    await push(server, [-1]);
    await expect.poll(() => topicsOf(broker)).toEqual(["steadyline/shed.t/alerts/cold"]);
    await server.call("DELETE", "/v1/sessions/shed.t");
    await expect.poll(() => topicsOf(broker)).toEqual([]);
  });

  test("come back when the broker has lost them", async () => {
    const broker = await startMosquitto(["persistence false"]);
    const server = await startLinked({ url: broker.url, publish: true }, { rules });
    await push(server, [40]);
    await expect.poll(() => stateOf(broker)).toBe("raised");
    await broker.stop();
    await untilConnected(server, 0);
    await broker.start();
    await expect.poll(() => stateOf(broker)).toBe("raised");
  });

  test("are put right after changes that were never published, and another deployment's are left", async () => {
    const [broker, store] = [await startMosquitto(), new MemoryStore()];
    const mqtt = { url: broker.url, clientId: "mine", publish: { homeAssistant: true, retain: false } };
    const first = await startLinked(mqtt, { rules }, { store });
    for (const session of ["shed.t", "gone_1.t"]) await push(first, [40], session);
    await push(await startLinked({ url: broker.url, publish: true }, { rules }), [40], "theirs");
    await expect.poll(() => topicsOf(broker)).toHaveLength(10);
    await first.close();

    const unlinked = await startServer({ rules }, { store });
    await push(unlinked, [20]);
    await unlinked.call("DELETE", "/v1/sessions/gone_1.t");
    await startLinked(mqtt, { rules }, { store });
    await expect.poll(() => stateOf(broker)).toBe("cleared");
    await expect.poll(() => topicsOf(broker)).toHaveLength(6);
    expect((await topicsOf(broker)).filter((topic) => /gone|theirs/.test(topic))).toEqual([
      "steadyline/theirs/alerts/hot",
    ]);
  });
});

describeWith(MOSQUITTO, "Home Assistant's discovery", () => {
  test("describes each session's level, slope and alerts, and removes them with it", async () => {
    const broker = await startMosquitto();
    const server = await startLinked({ url: broker.url, publish: { homeAssistant: true } }, { rules });
    await push(server, [39, 40]);
    await server.call("PUT", "/v1/sessions/shed_t", {
      filter: { type: "rm", width: 5, axis: "time" },
      unit: "m",
    });
    await expect.poll(() => topicsOf(broker)).toHaveLength(8);

    const all = await retained(broker);
    const configs = Object.entries(all).filter(([topic]) => topic.startsWith("homeassistant/"));
    const shown = configs.map(([topic, config]) => {
      expect(topic).toMatch(/^homeassistant\/(binary_)?sensor\/[\w-]+\/[\w-]+\/config$/);
      expect(all[config.availability_topic]).toBe("online");
      const state = all[config.state_topic]?.[/^\{\{ value_json\.(\w+) \}\}$/.exec(config.value_template)[1]];
      return [
        config.device.name,
        config.name,
        config.payload_on ? state === config.payload_on : state,
        config.unit_of_measurement,
      ];
    });
    expect(shown.sort()).toEqual([
      ["shed", "t hot", true, undefined],
      ["shed", "t slope", 1, "°C/sample"],
      ["shed", "t", 40, "°C"],
      ["shed_t", "Level slope", undefined, "m/s"],
      ["shed_t", "Level", undefined, "m"],
    ]);
    expect(new Set(configs.map(([, config]) => config.unique_id)).size).toBe(5);
    expect(new Set(configs.map(([, config]) => config.device.identifiers[0])).size).toBe(2);

    for (const name of ["shed.t", "shed_t"]) await server.call("DELETE", `/v1/sessions/${name}`);
    await expect.poll(async () => Object.values(await retained(broker))).toEqual(["online"]);
  });

  test("with the example's settings, shows a silent sensor as unavailable though its bridge resends", async () => {
    const broker = await startMosquitto();
    const example = await exampleSettings("sensors.yaml");
    let skippedMs = 0;
    const now = () => Date.now() + skippedMs;
    const server = await startLinked({ ...example.mqtt, url: broker.url }, { rules: example.rules }, { now });
    const report = (temperature: number, seenMs: number) =>
      broker.pub("zigbee2mqtt/attic", JSON.stringify({ temperature, last_seen: new Date(seenMs) }));
    async function availability() {
      const all = await retained(broker);
      const config = Object.values(all).find(({ name }) => name === "Temperature");
      expect(config.availability_mode).toBe("all");
      return config.availability.map(({ topic }) => all[topic].state ?? all[topic]);
    }
    const seenMs = now();
    await report(20, seenMs);
    await expect.poll(availability).toEqual(["online", "cleared"]);
    skippedMs += 3_600_000;
    await expect.poll(availability).toEqual(["online", "raised"]);

    await report(20, seenMs);
    await report(19, seenMs - 7_200_000);
    await expect.poll(() => server.values("attic.temperature")).toEqual([20, 19]);
    expect(await availability()).toEqual(["online", "raised"]);
    expect((await retained(broker))["steadyline/attic.temperature"].value).toBe(20);
    await report(21, now());
    await expect.poll(availability).toEqual(["online", "cleared"]);
  });

  test("says that the server is away when its connection breaks, and when it stops", async () => {
    const broker = await startMosquitto();
    const relay = await startRelay(broker.port);
    const server = await startLinked({ url: relay.url, publish: { homeAssistant: true } });
    const becomes = (state) =>
      expect.poll(async () => Object.values(await retained(broker))).toEqual([state]);
    await becomes("online");
    relay.upward = (_chunk, socket) => !socket.destroy();
    relay.cut();
    await becomes("offline");
    relay.upward = () => true;
    await becomes("online");
    await server.close();
    await becomes("offline");
  });
});

describeWith([...MOSQUITTO, "redis-server"], "retained messages from two nodes", () => {
  test("end in the right state though a node's message is late, and stay available while one node runs", async () => {
    const [broker, redis] = [await startMosquitto(), await startRedis()];
    onTestFinished(() => redis.close());
    const start = (url) =>
      startLinked({ url, publish: { homeAssistant: true } }, { rules, store: redis.url });
    const [slow, quick] = [await start((await startRelay(broker.port, 300)).url), await start(broker.url)];
    await push(quick, [20]);
    const { heard } = await broker.client(HOT);
    await push(slow, [40]);
    await push(quick, [20]);
    await expect.poll(() => heard.some(({ state }) => state === "raised")).toBe(true);
    await expect.poll(() => stateOf(broker)).toBe("cleared");
    await slow.close();
    await expect.poll(async () => Object.values(await retained(broker))).toContain("online");
  });
});
