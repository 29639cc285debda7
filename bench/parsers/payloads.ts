import { mappingOf } from "../../src/inputs/payloads/mapping.js";
import { readLineProtocol, readMessage, textOf } from "../../src/inputs/payloads/readings.js";
import { topicRouter } from "../../src/links/mqtt/incoming/routing.js";
import { mqttSettings } from "../../src/links/mqtt/settings.js";
import { limits } from "../../src/protocol/limits.js";
import { parse, parseJson } from "../../src/protocol/parse.js";
import { request } from "../../src/protocol/requests.js";
import { withoutPause } from "../../src/protocol/steps.js";
import type { ParserCase } from "./case.js";

/** So that the largest input is just under the default limit of a body. */
const USUAL_BYTES = 10_000;
const context = { nowMs: 1_797_850_800_000, limits: limits.parse({}) };
const source = { device: "d", mapping: mappingOf() };
const route = topicRouter(mqttSettings.parse({ url: "mqtt://127.0.0.1", topics: ["#"] }));

const message = (input: Uint8Array) => withoutPause(readMessage(input, source, context));
const lines = (input: Uint8Array) =>
  withoutPause(readLineProtocol(textOf(input), { timestamps: "ns", dropRepeats: true }, context));
const socketMessage = (input: Uint8Array) => parse(request, parseJson(textOf(input), "message"), "message");

/** `start`, then as many items as fill the size, then `end`. */
function repeated(
  name: string,
  parse: ParserCase["parse"],
  start: string,
  item: (i: number) => string,
  end = "",
): ParserCase {
  const make = (bytes: number) => {
    const items: string[] = [];
    for (let size = 0; size < bytes; size += Buffer.byteLength(items[items.length - 1]))
      items.push(item(items.length));
    return Buffer.from(start + items.join("") + end);
  };
  return { name, usualBytes: USUAL_BYTES, make, parse };
}

const record = (i: number) =>
  `{"time":"2026-12-21T11:00:00Z","model":"Nexus-TH","note":"${"-".repeat(40)}","t":${i}},`;
const pack = (i: number) =>
  `{"n":"urn:dev:ow:10e2073a01080063:${"-".repeat(50)}:current","u":"A","t":${-i},"v":1.2},`;

export const payloadCases: ParserCase[] = [
  repeated("JSON: records", message, "[", record, "{}]"),
  repeated(
    "JSON: one key of combining marks",
    message,
    '{"a',
    () => "\u0301\u0323",
    `":[${Array(40).fill(1)}]}`,
  ),
  repeated(
    "JSON: keys that grow when normalised",
    message,
    "[",
    (i) => `{"${i}${"\ufdfa".repeat(14)}":1},`,
    "{}]",
  ),
  repeated("JSON: empty objects", message, '{"a":[', () => "{},", "{}]}"),
  repeated("JSON: many keys", message, "{", (i) => `"k${i}":1,`, '"t":1}'),
  repeated("JSON: unreadable times", message, "[", (i) => `{"time":"soon ${i}"},`, "{}]"),
  repeated("JSON: NaN", message, '{"a":[', () => "NaN,", "1]}"),
  repeated("JSON: brackets never closed", message, "", () => "["),
  repeated("JSON: escapes in a string never closed", message, '{"a":"', () => '\\"'),
  repeated("bare text: digits and a letter", message, "", () => "1", "x"),
  repeated("SenML", message, "[", pack, "{}]"),
  repeated(
    "line protocol: points",
    lines,
    "",
    (i) => `cpu,host=pi,cpu=cpu${i % 4} user=1.5,idle=97i 1797850800${i}\n`,
  ),
  repeated("line protocol: many tags", lines, "m", (i) => `,k${i}=v`, " f=1"),
  repeated("line protocol: bad lines", message, "m f=1\n", () => "x\n"),
  repeated("line protocol: comments", lines, "", () => "#\n"),
  repeated("socket: a push", socketMessage, '{"type":"push","session":"a","values":[', () => "72.5,", "1]}"),
  repeated("socket: unknown keys", socketMessage, '{"type":"ping"', (i) => `,"k${i}":1`, "}"),
  {
    ...repeated(
      "MQTT topic",
      (input) => route(textOf(input)),
      "",
      () => "\ufdfa\ufdfa/",
    ),
    usualBytes: 650,
  },
];
