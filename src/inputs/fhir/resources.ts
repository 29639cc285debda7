import { z } from "zod";
import { listOf } from "../../protocol/lists.js";

// The parts of FHIR R4 resources that are read. All else is dropped unseen.

const MAX_CODINGS = 32;
const MAX_COMPONENTS = 256;
export const MAX_ENTRIES = 5000;

const text = z.string().max(1024).optional();
const TIME = /^\d{4}(-\d\d(-\d\d(T\d\d:\d\d(:\d\d(\.\d{1,9})?)?(Z|[+-]\d\d:\d\d))?)?)?$/;

/** Unix milliseconds, or NaN. A date with no time of day is its midnight in UTC. */
function timeOf(written: string): number {
  const date = written.slice(0, 10);
  const midnightMs = TIME.test(written) ? Date.parse(date) : Number.NaN;
  // Date.parse would take 30 February for a day in March, and takes no leap second.
  if (Number.isNaN(midnightMs) || !new Date(midnightMs).toISOString().startsWith(date)) return Number.NaN;
  const withoutLeap = written.replace(/(?<=T\d\d:\d\d):60/, ":59");
  return Date.parse(withoutLeap) + (withoutLeap === written ? 0 : 1000);
}

const time = z
  .string()
  .transform(timeOf)
  .refine(Number.isFinite, "expected a date, or a time with its zone such as 2026-03-01T08:30:00+01:00")
  .optional();

const codings = listOf(z.object({ system: text, code: text, display: text }), MAX_CODINGS).optional();
const concept = z.object({ coding: codings, text });
/** For what only adds to an Observation, which is not refused for a fault there. */
const ifSound = <Schema extends z.ZodType>(schema: Schema) => schema.optional().catch(undefined);
const identifier = z.object({ system: ifSound(text), value: text });
const reference = z
  .object({ reference: text, type: text, identifier: identifier.optional(), display: ifSound(text) })
  .optional();
const meta = ifSound(z.object({ security: codings }));

/** A Patient, Device or DeviceMetric, as far as it tells which one it is. */
const resource = z.object({
  resourceType: z.string().max(100),
  id: text,
  identifier: ifSound(listOf(identifier, MAX_CODINGS)),
  name: ifSound(
    listOf(z.object({ text, family: text, given: listOf(text, MAX_CODINGS).optional() }), MAX_CODINGS),
  ),
  birthDate: ifSound(text),
  serialNumber: ifSound(text),
  deviceName: ifSound(listOf(z.object({ name: text }), MAX_CODINGS)),
  source: ifSound(reference),
  parent: ifSound(reference),
});
const quantity = z.object({
  value: z.number().optional(),
  comparator: text,
  unit: text,
  system: text,
  code: text,
});

const valued = z.object({
  code: concept,
  valueQuantity: quantity.optional(),
  valueInteger: z.number().optional(),
  valueSampledData: z
    .object({
      origin: quantity.extend({ value: z.number() }),
      period: z.number().positive().max(1e9),
      factor: z.number().default(1),
      dimensions: z.int().min(1).max(MAX_COMPONENTS).default(1),
      data: z.string().default(""),
    })
    .optional(),
  dataAbsentReason: z.object({}).optional(),
  interpretation: ifSound(listOf(concept, MAX_CODINGS)),
});

export const observation = z.object({
  resourceType: z.literal("Observation"),
  meta,
  contained: ifSound(listOf(resource, MAX_COMPONENTS)),
  status: text,
  ...valued.shape,
  device: reference,
  subject: reference,
  effectiveDateTime: time,
  effectiveInstant: time,
  effectivePeriod: z.object({ start: time, end: time }).optional(),
  issued: time,
  component: listOf(valued, MAX_COMPONENTS).default([]),
});

/** Each entry is read on its own, so that a batch can refuse one and take the others. */
export const bundle = z.object({
  resourceType: z.literal("Bundle", 'expected "Bundle": post a single Observation to /v1/fhir/Observation'),
  meta,
  type: z.enum(["transaction", "batch"]),
  entry: z.array(z.unknown()).max(MAX_ENTRIES).default([]),
});

/** An entry as far as other entries may refer to it. */
export const entry = z.object({
  fullUrl: text,
  request: z.object({ method: text, url: ifSound(text) }).optional(),
  resource: resource.optional(),
});

export type Observation = z.output<typeof observation>;
export type Valued = z.output<typeof valued>;
export type Quantity = z.output<typeof quantity>;
export type Reference = NonNullable<z.output<typeof reference>>;
export type Resource = z.output<typeof resource>;
export type Identifier = z.output<typeof identifier>;
export type Meta = z.output<typeof meta>;
