import { readWhole } from "../../inputs/files/bytes/source.js";
import type { Payload } from "../../inputs/payloads/collector.js";
import { withoutPause } from "../../protocol/steps.js";
import type { Settings } from "../../server/settings.js";
import { Failure } from "../common/failure.js";
import type { InspectFlags } from "./flags.js";
import { type Inspector, printTable } from "./inspector.js";

const DEFAULT_DEVICE = "device";
/** The start of a SenML pack, and a whole line of line protocol with its timestamp. */
const SENML = /^\s*\[\s*\{[^{}]*"bn"\s*:/;
const LINE_PROTOCOL = /^[\w.-]+(?:,[^\s=]+=\S+?)? [\w.-]+=\S+ \d{10,19}\r?(?:\n|$)/;

/** Reads the payload as the server would: as published with `--topic`, and otherwise as posted. */
async function read(
  bytes: Uint8Array,
  settings: Settings,
  { device, topic }: InspectFlags,
): Promise<Payload> {
  const { readJson, readLineProtocol, readMessage, textOf } = await import(
    "../../inputs/payloads/readings.js"
  );
  const context = { nowMs: Date.now(), limits: settings.limits };
  if (topic !== undefined) {
    const { topicRouter } = await import("../../links/mqtt/incoming/routing.js");
    const source = topicRouter(settings.mqtt ?? { topics: [], ignore: [] })(topic);
    if (source) return withoutPause(readMessage(bytes, source, context));
    throw new Failure(
      `${topic} is not read: no entry of mqtt.topics in --config matches it, or it is ignored, or it is a status topic`,
    );
  }
  const text = textOf(bytes);
  const { isLineProtocol, MAX_BATCH_PARTS } = await import("../../inputs/payloads/line-protocol.js");
  if (!/^\s*["[{]/.test(text) && isLineProtocol(text)) {
    return withoutPause(
      readLineProtocol(
        text,
        { timestamps: "guess", dropRepeats: true },
        { ...context, maxParts: MAX_BATCH_PARTS },
      ),
    );
  }
  const { enforce } = await import("../../protocol/limits.js");
  enforce(settings.limits, "maxBodyBytes", bytes.length, `it has ${bytes.length} bytes`);
  const { deviceRouter } = await import("../../inputs/payloads/mapping.js");
  const { parseDeviceJson } = await import("../../inputs/payloads/json.js");
  const source = deviceRouter(settings.readings)(device ?? DEFAULT_DEVICE);
  return withoutPause(readJson(withoutPause(parseDeviceJson(text, "the payload")), source, context));
}

/** Shows the samples that a device's payload would give under a config, and what would be left out. */
export const payloadInspector: Inspector = {
  accepts(head, { config, device, topic }) {
    const text = head.toString("utf8", 0, 4096);
    return (config ?? device ?? topic) !== undefined || SENML.test(text) || LINE_PROTOCOL.test(text);
  },

  async inspect(input, flags) {
    const { settingsIn } = await import("./preview.js");
    const { matcher } = await import("../../protocol/name-parts.js");
    const { Refusal } = await import("../../protocol/errors.js");
    const settings = await settingsIn(flags.config);
    const { maxBatchBytes } = await import("../../inputs/payloads/line-protocol.js");
    const maxBytes =
      (flags.topic !== undefined && settings.mqtt?.maxPayloadBytes) || maxBatchBytes(settings.limits);
    const bytes = await readWhole(input.chunks, maxBytes, "the server would refuse it");
    const { readings, leftOut } = await read(bytes, settings, flags).catch((error) => {
      throw error instanceof Refusal ? new Failure(`the server would refuse it: ${error.message}`) : error;
    });

    const rules = settings.rules.map(({ match }) => ({ match, matches: matcher(match) }));
    const rows = readings.map(({ session, value, unit, timeMs }) => [
      session,
      `${value ?? "missing"} ${unit ?? ""}`.trim(),
      new Date(timeMs).toISOString(),
      rules.find(({ matches }) => matches(session))?.match ?? "none: left out, unless the session exists",
    ]);
    await printTable(rows.length > 0 ? [["session", "value", "time", "rule"], ...rows] : [["No samples."]]);
    if (leftOut.length === 0) return;
    await printTable([
      [],
      ["left out", "because it"],
      ...leftOut.map(({ field, reason }) => [field, reason]),
    ]);
  },
};
