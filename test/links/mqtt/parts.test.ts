import fc from "fast-check";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { PacketCutter } from "../../../src/links/mqtt/broker/packet-cutter.js";
import { capture, filtersMatching, isFilter, overlap } from "../../../src/links/mqtt/filters.js";
import { Redeliveries } from "../../../src/links/mqtt/incoming/redeliveries.js";
import { parseSettings } from "../../../src/server/settings.js";
import { count } from "../../support/socket.js";

const levels = (...names: string[]) => fc.array(fc.constantFrom(...names), { minLength: 1, maxLength: 3 });
const filter = levels("a", "b", "$s", "+", "#").filter((filter) => isFilter(filter.join("/")));
const longer = (topics: string[][]) =>
  topics.flatMap((topic) => ["a", "b", "$s"].map((level) => [...topic, level]));
const topics = [longer([[]]), longer(longer([[]])), longer(longer(longer([[]])))].flat();

test("two filters overlap exactly if some topic matches both", () => {
  fc.assert(
    fc.property(filter, filter, (a, b) => {
      expect(overlap(a, b)).toBe(topics.some((topic) => capture(a, topic) && capture(b, topic)));
    }),
    { numRuns: 1000 },
  );
});

test("a filter is among those guessed from any topic that it matches", () => {
  fc.assert(
    fc.property(filter, levels("a", "b"), (filter, topic) => {
      expect(filtersMatching(topic).includes(filter.join("/"))).toBe(capture(filter, topic) !== undefined);
    }),
    { numRuns: 1000 },
  );
});

test("cuts packets to a size, however the stream is chunked", () => {
  const packet = (size: number) =>
    Buffer.from([0x30, ...(size < 128 ? [size] : [(size & 127) | 128, size >> 7]), ...count(1, size)]);
  const sizes = fc.array(fc.nat(400), { maxLength: 6 });
  fc.assert(
    fc.property(
      sizes,
      fc.integer({ min: 1, max: 300 }),
      fc.integer({ min: 1, max: 200 }),
      (sizes, most, step) => {
        const [stream, cutter, pieces] = [Buffer.concat(sizes.map(packet)), new PacketCutter(most), []];
        for (let at = 0; at < stream.length; at += step)
          pieces.push(cutter.cut(stream.subarray(at, at + step)));
        const expected = Buffer.concat(sizes.map((size) => packet(Math.min(size, most))));
        expect(Buffer.concat(pieces).toString("hex")).toBe(expected.toString("hex"));
      },
    ),
  );
});

test("takes an equal reading for new if the broker may have used its packet id again", () => {
  const repeats = new Redeliveries();
  const message = (packetId, dup) => ({
    topic: "a",
    payload: Buffer.from("1"),
    packetId,
    dup,
    subscriptions: [],
  });
  for (const packetId of [1, 2, 1]) {
    expect(repeats.isRepeat(message(packetId, false))).toBe(false);
    repeats.acknowledged(message(packetId, false));
  }
  expect(repeats.isRepeat(message(1, true))).toBe(false);
  expect(repeats.isRepeat(message(1, true))).toBe(true);
});

test.each([
  [
    { url: "http://user:secret@127.0.0.1" },
    /^mqtt.url: expected a URL such as mqtt:\/\/broker:1883, or mqtts, ws or wss$/,
  ],
  [{ topics: [] }, "give topics to read, or publish"],
  [{ topics: ["a/#/b"] }, "mqtt.topics[0].topic: expected a topic filter"],
  [{ topics: ["sensors/*"] }, "mqtt.topics[0].topic: * is no MQTT wildcard: use + for one level, or #"],
  [{ ignore: ["a/b*"] }, "mqtt.ignore[0]: * is no MQTT wildcard"],
  [parse("topics:\n  - #"), /^mqtt.topics\[0\].*quote it, as "#"/],
  [parse("topics:\n  - topic: #"), /^mqtt.topics\[0\].topic.*quote it/],
  [parse("ignore:\n  - #"), /^mqtt.ignore\[0\].*quote it/],
  [{ topics: ["$share/g/a"] }, "shareGroup"],
  [{ topics: [{ topic: "a/+", device: "{2}" }] }, "mqtt.topics[0].device: {2} is no wildcard of a/+"],
  [{ topics: [{ topic: "a/+", device: "{name} x" }] }, "mqtt.topics[0].device: expected letters"],
  [{ publish: { topic: "out/#" } }, "mqtt.publish.topic: expected a topic with no wildcard"],
  [{ topics: [{ topic: "a", timezone: "Mars" }] }, "mqtt.topics[0].timezone: expected a name such as"],
  [{ topics: [{ topic: "a", values: "a..b" }] }, "mqtt.topics[0].values: expected a path"],
  [
    { publish: { topic: "out", homeAssistant: true } },
    "mqtt.publish.topic: Home Assistant needs a topic for each",
  ],
  [{ tls: {} }, "must start with mqtts://"],
  [{ topic: "a" }, "mqtt.topic: unknown field"],
])("refuses the settings %j", (change, message) => {
  expect(() => parseSettings({ mqtt: { url: "mqtt://127.0.0.1", topics: ["a"], ...change } })).toThrow(
    message,
  );
});
