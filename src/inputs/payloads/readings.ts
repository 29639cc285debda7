import { enforce } from "../../protocol/limits.js";
import { invalid } from "../../protocol/parse.js";
import type { Steps } from "../../protocol/steps.js";
import { Collector, type Payload, type ReadContext } from "./collector.js";
import { parseDeviceJson } from "./json.js";
import { isLineProtocol, type LineOptions, readLines } from "./line-protocol.js";
import type { Source } from "./mapping.js";
import { RecordReader } from "./records.js";
import { isSenml, readSenml } from "./senml.js";

const UTF_8 = new TextDecoder();
const UTF_16 = new TextDecoder("utf-16le");

/** A payload's text. PowerShell saves files as UTF-16, and firmware in C often sends its string's terminator too. */
export function textOf(bytes: Uint8Array): string {
  const decoder = bytes[0] === 0xff && bytes[1] === 0xfe ? UTF_16 : UTF_8;
  return decoder.decode(bytes).replaceAll("\0", "").trimEnd();
}

/** A payload is stored as one push for each session, so it may hold no more than a push. */
function withinOnePush(payload: Payload, { limits }: ReadContext): Payload {
  const { length } = payload.readings;
  if (length > limits.maxFieldsPerReading) {
    enforce(limits, "maxValuesPerPush", length, `the payload has ${length} samples`);
  }
  return payload;
}

/** The readings in parsed JSON: a device's own object, a list of them, a SenML pack, or one bare value. */
export function* readJson(json: unknown, source: Source, context: ReadContext): Steps<Payload> {
  if (json === undefined) {
    throw invalid('the payload is empty: send one number, or an object such as {"temperature":21.5}');
  }
  const collector = new Collector(context);
  const { devicePaths, records, values, nameBy } = source.mapping;
  const namesFields = devicePaths.length + records.length + values.length > 0 || nameBy !== undefined;
  if (!namesFields && isSenml(json)) yield* readSenml(json, source, context.nowMs, collector);
  else yield* new RecordReader(source, context.nowMs, collector).read(json);
  return withinOnePush(collector.finish(), context);
}

export function* readLineProtocol(text: string, options: LineOptions, context: ReadContext): Steps<Payload> {
  const collector = new Collector(context);
  yield* readLines(text, options, context.nowMs, collector);
  return collector.finish();
}

/** The readings in a message of unknown form: JSON, line protocol or bare text. */
export function* readMessage(bytes: Uint8Array, source: Source, context: ReadContext): Steps<Payload> {
  const text = textOf(bytes);
  // An empty payload is how a retained message is cleared.
  if (text === "") return new Collector(context).finish();
  if (/^\s*["[{]/.test(text))
    return yield* readJson(yield* parseDeviceJson(text.trimStart(), "the payload"), source, context);
  if (!isLineProtocol(text)) return yield* readJson(text, source, context);
  const { time, dropRepeats } = source.mapping;
  const options = { timestamps: time === "arrival" ? time : "guess", dropRepeats } as const;
  return withinOnePush(yield* readLineProtocol(text, options, context), context);
}
