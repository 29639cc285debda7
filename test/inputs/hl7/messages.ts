import { Bed } from "../../../src/inputs/hl7/bed.js";
import { parseFrame } from "../../../src/inputs/hl7/message.js";
import { readingOptions } from "../../../src/inputs/hl7/options.js";
import { Hl7Sender } from "../../../src/inputs/hl7/sender.js";
import { limits as limitsSchema } from "../../../src/protocol/limits.js";

export const limits = limitsSchema.parse({});
export const HR = "147842^MDC_ECG_HEART_RATE^MDC";
export const TEMP = "150344^MDC_TEMP^MDC";
export const CUFF = "150021^MDC_PRESS_BLD_NONINV_SYS^MDC";
export const ARRIVAL_MS = Date.UTC(2030, 0, 1);

/** A segment with the given fields, by number. */
export function segment(name: string, fields: Record<number, unknown>) {
  const parts = [name];
  for (const [at, value] of Object.entries(fields)) parts[Number(at) - (name === "MSH" ? 1 : 0)] = `${value}`;
  return parts.join("|");
}

export const msh = (fields = {}) =>
  segment("MSH", { 2: "^~\\&", 9: "ORU^R01", 10: "1", 11: "P", 12: "2.6", ...fields });
export const obx = (code: string, value: unknown, fields = {}) =>
  segment("OBX", { 2: "NM", 3: code, 5: value, ...fields });

/** The given second of 1 March 2026, as HL7 writes it. */
export const stamp = (second: number) => new Date(msAt(second)).toISOString().replace(/\D/g, "").slice(0, 14);
export const msAt = (second: number) => Date.UTC(2026, 2, 1, 8, 0, second);

export function oru(rows: string[], { bed = "ICU^3^B", time = stamp(0), patient = "", header = {} } = {}) {
  const pid = `PID|||${patient}||Quillfeather^Ottoline||19470203`;
  return `${[msh(header), pid, `PV1||I|${bed}`, segment("OBR", { 7: time }), ...rows].join("\r")}\r`;
}

export const parse = (text: string | Buffer, charset?: string) =>
  parseFrame({ bytes: Buffer.from(text) }, limits, charset);

/** Reads messages as one connection would. */
export function reader(options = {}, ruleUnit?: string, known: string[] = []) {
  const sender = new Hl7Sender(readingOptions.parse(options), "10.0.0.7");
  const beds = new Map<string, Bed>();
  const rows = (text: string | Buffer, arrivalMs = ARRIVAL_MS) =>
    parse(text, sender.options.charset)
      .flatMap((message) => sender.reportsOf(message))
      .flatMap((report) => {
        const bed = beds.get(report.device) ?? new Bed(report.device, limits, () => ruleUnit);
        for (const session of known) bed.names.learn(session);
        beds.set(report.device, bed);
        return bed.read(report, sender, arrivalMs).rows;
      });
  const readings = (text: string | Buffer, arrivalMs?: number) =>
    rows(text, arrivalMs).flatMap((row) => row.readings);
  /** The value of each session, less the usual bed's name. */
  const values = (text: string | Buffer) =>
    Object.fromEntries(readings(text).map(({ session, value }) => [session.replace("ICU-3-B.", ""), value]));
  return { sender, rows, readings, values };
}
