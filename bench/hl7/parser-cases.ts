import { readBundle } from "../../src/inputs/fhir/request.js";
import { Bed } from "../../src/inputs/hl7/bed.js";
import { Framer } from "../../src/inputs/hl7/framer.js";
import { parseFrame } from "../../src/inputs/hl7/message.js";
import { readingOptions } from "../../src/inputs/hl7/options.js";
import { Hl7Sender } from "../../src/inputs/hl7/sender.js";
import { limits as limitsSchema } from "../../src/protocol/limits.js";
import type { ParserCase } from "../parsers/case.js";

const limits = limitsSchema.parse({});
const options = readingOptions.parse({ waveforms: true });
const ruleUnits = () => undefined;
const HEAD = "\vMSH|^~\\&|||||20260301080000||ORU^R01|1|P|2.6\rPV1||I|ICU^1^A\r";

function readHl7(input: Uint8Array): unknown {
  const sender = new Hl7Sender(options, "127.0.0.1");
  return [...new Framer(limits.maxFrameBytes).push(input)]
    .flatMap((frame) => parseFrame(frame, limits))
    .flatMap((message) => sender.reportsOf(message))
    .map((report) => new Bed(report.device, limits, ruleUnits).read(report, sender, 0));
}

/** As many parts as make about that many bytes. */
const partsOf = (bytes: number, part: (i: number) => string) =>
  Array.from({ length: Math.ceil(bytes / part(1000).length) }, (_, i) => part(i));

const hl7Case = (name: string, part: (i: number) => string, before = ""): ParserCase => ({
  name: `HL7, ${name}`,
  usualBytes: 2000,
  make: (bytes) => Buffer.from(`${HEAD}${before}${partsOf(bytes, part).join("")}\x1c\r`),
  parse: readHl7,
});

const fhirCase = (name: string, entries: (bytes: number) => string[]): ParserCase => ({
  name: `FHIR, ${name}`,
  usualBytes: 2000,
  make: (bytes) => Buffer.from(`{"resourceType":"Bundle","type":"batch","entry":[${entries(bytes)}]}`),
  parse: (input) =>
    readBundle(JSON.parse(Buffer.from(input).toString()), limits, {
      ruleUnits,
      patientKey: undefined,
      arrivalMs: 0,
    }),
});

const entryWith = (value: string) =>
  `{"resource":{"resourceType":"Observation","code":{"text":"x"},"device":{"reference":"Device/a"},${value}}}`;

export const monitorCases: ParserCase[] = [
  hl7Case(
    "rows of vital signs",
    (i) => `OBX|${i}|NM|${i}^Row ${i}|1.${i}.1.1|72|/min|||||R|||20260301080000\r`,
  ),
  hl7Case("rows that all have one code", () => "OBX||NM|147842^MDC_ECG_HEART_RATE^MDC|1.1.1.1|72\r"),
  hl7Case("a waveform", () => "-1234567.891234567890^", "OBX||NA|ECG^II@500||"),
  hl7Case("a field of escapes", () => "\\X0D\\\\", "OBX||NM|"),
  hl7Case("start blocks with no end", () => "\vx"),
  fhirCase("a batch of Observations", (bytes) => partsOf(bytes, (i) => entryWith(`"valueInteger":${i}`))),
  fhirCase("a batch of faulty entries", (bytes) => partsOf(bytes, () => entryWith('"valueInteger":"?"'))),
  fhirCase("SampledData", (bytes) => [
    entryWith(
      `"valueSampledData":{"origin":{"value":0},"period":2,"dimensions":1,"data":"${partsOf(bytes, () => "-1234567.891234567890 ").join("")}"}`,
    ),
  ]),
];
