import { once } from "node:events";
import { connect } from "node:net";
import { listOf, post, type StallCase } from "./case.js";

const observation = (i: number) => ({
  resourceType: "Observation",
  code: { coding: [{ code: "8867-4" }] },
  device: { reference: `Device/d${i}` },
  subject: { reference: `Patient/p${i}` },
  valueInteger: 72,
});

const hl7Case = (name: string, code: (i: number) => string): StallCase => ({
  name: `HL7: ${name}`,
  settings: (port) => ({ hl7: [{ listen: { port } }] }),
  body: () =>
    [
      "MSH|^~\\&|||||20260301080000||ORU^R01|1|P|2.6\rPID|||4711007\rPV1||I|ICU^1^A",
      ...listOf(4900, (i) => `OBX|${i}|NM|${code(i)}|1.${i}.1.1|72|/min|||||R|||20260301080000`),
    ].join("\r"),
  async send(body, { port }) {
    const socket = connect(port, "127.0.0.1");
    socket.write(`\v${body}\x1c\r`);
    const [ack] = await once(socket, "data");
    socket.destroy();
    if (!`${ack}`.includes("MSA|AA")) throw new Error(`the message got ${JSON.stringify(`${ack}`)}`);
  },
});

export const clinicalCases: StallCase[] = [
  {
    name: "FHIR: a transaction of 5,000 new devices",
    body: () =>
      JSON.stringify({
        resourceType: "Bundle",
        type: "transaction",
        entry: listOf(5000, (i) => ({ resource: observation(i) })),
      }),
    send: post("/v1/fhir"),
  },
  hl7Case("4,900 rows, each a new session", (i) => `${i}^Row ${i}`),
  hl7Case("4,900 rows of one code", () => "147842^MDC_ECG_HEART_RATE^MDC"),
];
