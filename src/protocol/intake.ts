import { z } from "zod";

const time = (what: string) => z.number().describe(`${what}, in Unix milliseconds.`);

export const intakeCause = z.object({
  kind: z.enum([
    "link",
    "unauthorized",
    "forbidden",
    "invalid",
    "no_rule",
    "limit",
    "refused",
    "test_data",
    "late",
    "duplicate",
    "ignored",
  ]),
  isFault: z.boolean().describe("False for what is usually meant to be left out, such as a state or an id."),
  message: z.string().describe("What happened, and any remedy. It never holds a value."),
  topic: z.string().optional(),
  peer: z.string().optional().describe("The sender's address."),
  device: z.string().optional(),
  session: z.string().optional(),
  field: z.string().optional().describe("A payload's key, or an HL7 row's code."),
  count: z.int(),
  firstMs: time("When it first happened"),
  lastMs: time("When it last happened"),
});

export const wayIn = z.object({
  kind: z.enum(["websocket", "http", "line-protocol", "fhir", "hl7", "mqtt"]),
  name: z.string().describe("Its kind, or for HL7 its place in the settings, such as hl7[0]."),
  address: z.string().optional().describe("A link's broker, gateway or port."),
  connected: z.boolean().optional().describe("Of a link. An HL7 port is connected while any sender is."),
  topics: z.array(z.string()).optional().describe("The filters that MQTT subscribes to."),
  lastTakenMs: time("When it last stored a sample").optional(),
  taken: z.int().describe("Samples stored."),
  leftOut: z.int().describe("Requests, messages, rows, fields and repeated samples that were not stored."),
  causes: z.array(intakeCause).describe("The latest of each kind: faults first, and then the newest first."),
  moreCauses: z.int().describe("How many more there are, older or outside the token's sessions."),
});

export const intakeView = z.object({
  sinceMs: time("When this node started to count"),
  nowMs: time("The server's clock"),
  ways: z.array(wayIn),
});

export type IntakeCause = z.infer<typeof intakeCause>;
export type WayIn = z.infer<typeof wayIn>;
export type IntakeView = z.infer<typeof intakeView>;
