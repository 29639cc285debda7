import { expect, onTestFinished, test, vi } from "vitest";
import { MOSQUITTO, run, startMosquitto } from "../../support/mosquitto.js";
import { describeWith } from "../../support/programs.js";
import { startRedis } from "../../support/redis.js";
import { count } from "../../support/socket.js";
import { startLinked, startRelay, startWithMqtt, untilConnected } from "./linked-server.js";

const patiently = { timeout: 25_000 };

describeWith([...MOSQUITTO, "mosquitto_sub"], "a broker that refuses by disconnecting", () => {
  test.each([
    [4, 1],
    [4, 0],
    [5, 1],
  ])("gets estimates without retain, in protocol %i at QoS %i", async (protocolVersion, qos) => {
    const broker = await startMosquitto(["retain_available false"]);
    const client = await broker.client("steadyline/#");
    const server = await startLinked({
      url: broker.url,
      topics: ["a"],
      protocolVersion,
      publish: { retain: true, qos },
    });
    for (const i of count(1, 40)) {
      await client.send("a", [i]);
      await expect.poll(() => server.values("a"), patiently).toEqual(count(1, i));
    }
    await expect.poll(() => client.heard.at(-1)?.seq).toBe(40);
    if (qos === 1) expect(client.heard.map(({ seq }) => seq)).toEqual(count(1, 40));
    expect(server.logged(/refuses retained messages.*mqtt.publish.retain/)).toHaveLength(1);
    expect(server.logged(/another client/)).toEqual([]);
  });

  test("still gives readings under 3.1.1 when it refuses Home Assistant's retained will", async () => {
    const broker = await startMosquitto(["retain_available false"]);
    const publish = { homeAssistant: true };
    const server = await startWithMqtt({ url: broker.url, topics: ["a"], protocolVersion: 4, publish });
    await expect.poll(() => server.logged(/refuses retained messages/), patiently).toHaveLength(1);
    await untilConnected(server);
    await broker.pub("a", 1);
    await expect.poll(() => server.values("a")).toEqual([1]);
  });

  test("gets the alert states retained after an hour, if it was only the connection that broke", async () => {
    vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"], shouldAdvanceTime: true });
    onTestFinished(() => void vi.useRealTimers());
    const broker = await startMosquitto();
    const relay = await startRelay(broker.port);
    let cuts = 0;
    relay.upward = (chunk, server) => !(chunk.includes("a/alerts/high") && cuts++ < 2 && server.destroy());
    const rules = [{ match: "*", filter: { type: "none" }, alerts: [{ name: "high", above: 0 }] }];
    const live = await broker.client("steadyline/a/alerts/high");
    const server = await startLinked({ url: relay.url, protocolVersion: 4, publish: true }, { rules });
    await server.call("POST", "/v1/readings/a", "1");
    await expect.poll(() => live.heard.at(-1)?.state, patiently).toBe("raised");
    expect(server.logged(/refuses retained messages/)).toHaveLength(1);

    vi.advanceTimersByTime(3_600_000);
    const retained = async () => {
      const flags = ["-h", "127.0.0.1", "-p", `${broker.port}`, "--retained-only", "-C", "1", "-W", "1"];
      return (await run("mosquitto_sub", [...flags, "-t", "steadyline/a/alerts/high"])).stdout;
    };
    await expect.poll(retained, patiently).toContain('"state":"raised"');
  });

  test("is sent no more on a topic that it refuses, and the rest goes on", async () => {
    const broker = await startMosquitto();
    const relay = await startRelay(broker.port);
    relay.upward = (chunk, server) => !(chunk.includes("steadyline/bad") && server.destroy());
    const client = await broker.client("steadyline/#");
    const server = await startLinked({
      url: relay.url,
      topics: ["bad", "good"],
      protocolVersion: 4,
      publish: true,
    });
    await client.send("bad", count(1, 5));
    await expect.poll(() => server.logged(/disconnects at a publish, which/), patiently).toHaveLength(1);
    await client.send("good", count(1, 5));
    await expect.poll(() => client.heard.map(({ value }) => value), patiently).toEqual(count(1, 5));
    expect(await server.estimates("dropped")).toBe(5);
    expect(await server.values("bad")).toEqual(count(1, 5));
  });

  test("is tried with 3.1.1 when it says nothing to version 5, and with 5 again later", async () => {
    const broker = await startMosquitto();
    const relay = await startRelay(broker.port);
    relay.upward = (chunk, server) => !(chunk.includes("MQTT\x05") && server.end());
    const server = await startLinked({ url: relay.url, topics: ["a"] });
    await broker.pub("a", 1);
    await expect.poll(() => server.values("a")).toEqual([1]);
    expect(server.logged(/using 3.1.1/)).toHaveLength(1);
    relay.upward = () => true;
    relay.cut();
    await expect.poll(broker.log).toMatch(/as steadyline\w+ \(p5/);
  });

  test("has a huge message dropped as it comes, under 3.1.1", async () => {
    const broker = await startMosquitto();
    const server = await startLinked({ url: broker.url, topics: ["a"], protocolVersion: 4 });
    const copies = vi.spyOn(Buffer, "from");
    onTestFinished(() => copies.mockRestore());
    await (await broker.client()).send("a", ["x".repeat(8_000_000), 1]);
    await expect.poll(() => server.values("a")).toEqual([1]);
    const sizes = copies.mock.calls.map(([given]) => (Buffer.isBuffer(given) ? given.length : 0));
    expect(sizes.filter((size) => size > 200_000)).toEqual([]);
    expect(server.logged(/maxPayloadBytes/)).toHaveLength(1);
  });
});

describeWith([...MOSQUITTO, "redis-server"], "a broker without shared subscriptions", () => {
  // Mosquitto has them, so the relay answers in its place.
  const connack = (...properties: number[]) =>
    Buffer.of(0x20, 3 + properties.length, 0, 0, properties.length, ...properties);
  const isConnect = (chunk: Buffer) => chunk[0] === 0x10;

  test.each([
    ["says so", 5, (chunk, server) => void (isConnect(chunk) && server.write(connack(0x2a, 0)))],
    [
      "refuses them",
      5,
      (chunk, server) =>
        void server.write(isConnect(chunk) ? connack() : Buffer.of(0x90, 4, chunk[2], chunk[3], 0, 158)),
    ],
    ["disconnects", 5, (chunk, server) => void (isConnect(chunk) ? server.write(connack()) : server.end())],
    ["cannot say", 4, () => true],
  ])("and that %s, gets the remedy", async (_title, protocolVersion, upward) => {
    const [broker, redis] = [await startMosquitto(), await startRedis()];
    onTestFinished(() => redis.close());
    const relay = Object.assign(await startRelay(broker.port), { upward });
    const server = await startWithMqtt(
      { url: relay.url, topics: ["a"], protocolVersion, clientId: "x" },
      { store: redis.url },
    );
    await expect.poll(() => server.logged(/shared subscription.*mqtt.shareGroup: false/)).toHaveLength(1);
    expect(server.logged(/another client/)).toEqual([]);
  });
});
