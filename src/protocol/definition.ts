import { z } from "zod";
import { sameAlert } from "../dsp/alerts/rule.js";
import type { FullStageSpec } from "../dsp/stream/spec.js";
import { alertRules } from "./alerts.js";
import { filter } from "./filter.js";
import { listOf, MAX_TIME_MS } from "./lists.js";

import { ownRetention } from "./retention.js";

const MAX_MISSING_VALUES = 64;
/** One sample is repeated at most this often. */
export const MAX_HELD = 10_000;

const hold = z
  .strictObject({
    everyMs: z.int().min(1),
    forMs: z
      .int()
      .min(1)
      .max(MAX_TIME_MS / 1000),
  })
  .check(({ value: { everyMs, forMs }, issues }) => {
    const fault = (message: string) =>
      issues.push({ code: "custom", path: ["forMs"], message, input: forMs });
    if (issues.length > 0) return;
    if (forMs < everyMs) fault(`it is less than everyMs, so nothing would be held: use ${everyMs} or more`);
    else if (forMs > MAX_HELD * everyMs) fault(`a value is held at most ${MAX_HELD} times: lengthen everyMs`);
  });

export const definitionFields = {
  filter,
  missingValues: listOf(z.number(), MAX_MISSING_VALUES)
    .optional()
    .describe("What this device sends for no reading."),
  range: z
    .tuple([z.number(), z.number()])
    .refine(([low, high]) => low <= high, "expected [low, high], with low no more than high")
    .optional()
    .describe("A value outside it counts as missing."),
  resetAfterMs: z
    .number()
    .positive()
    .optional()
    .describe("A longer pause between samples restarts the filter."),
  wrap: z.number().positive().optional().describe("Values are angles with this period, such as 360."),
  counter: z.boolean().optional().describe("Values are a running total: filter its rise per second."),
  checkTimes: z
    .boolean()
    .optional()
    .describe(
      "Samples older than the newest are late: stored, but not filtered or judged. Default: only by HL7 and FHIR.",
    ),
  hold: hold.optional().describe("Repeats each value every everyMs, for up to forMs or until the next."),
  alerts: alertRules.optional().describe("Left out, an existing session keeps those that it has."),
  retention: ownRetention
    .optional()
    .describe("In place of the server's. Left out, an existing session keeps its own."),
  label: z.string().max(200).optional(),
  unit: z.string().max(40).optional(),
};

const derived = z.strictObject({
  formula: z.string(),
  inputs: z.record(z.string(), z.string()).describe("The session for each name in the formula."),
  on: z.array(z.string()).describe("The inputs whose times give a result."),
  maxAgeMs: z.number(),
  waitMs: z.number(),
});

export const definition = z.strictObject({
  ...definitionFields,
  derived: derived.optional().describe("Of a derived session. Only the setting derive sets or changes it."),
});

export type Derived = z.infer<typeof derived>;

/** A definition as users write it. */
export type DefinitionInput = z.input<typeof definition>;
/** A definition with its defaults filled in. */
export type Definition = z.output<typeof definition>;

export const stagesOf = ({ filter }: Definition): FullStageSpec[] =>
  Array.isArray(filter) ? filter : [filter];

/** In a fixed order of keys, and as JSON, which is how definitions are stored. */
function canonical(part: object | undefined): string {
  const sorted = (_: string, value: unknown) =>
    value?.constructor === Object
      ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
      : value;
  return JSON.stringify(part, sorted);
}

const filtering = ({
  label: _label,
  unit: _unit,
  alerts: _alerts,
  retention: _retention,
  ...definition
}: Definition) =>
  canonical({ ...definition, counter: definition.counter || undefined, filter: stagesOf(definition) });

/** Whether two definitions differ at most in label, unit, alerts and retention. */
export const sameFiltering = (a: Definition, b: Definition): boolean => filtering(a) === filtering(b);

/** Whether two definitions have the same alerts, in any order. */
const sameAlerts = ({ alerts: a = [] }: Definition, { alerts: b = [] }: Definition): boolean =>
  a.length === b.length && a.every((rule) => b.some((other) => sameAlert(rule, other)));

export const sameDefinition = (a: Definition, b: Definition): boolean =>
  a.label === b.label &&
  a.unit === b.unit &&
  canonical(a.retention ?? {}) === canonical(b.retention ?? {}) &&
  sameAlerts(a, b) &&
  sameFiltering(a, b);

/** The fields in which two definitions differ, as each has them. */
export function differenceOf(before: Definition, after: Definition) {
  const fields = Object.keys({ ...before, ...after }) as (keyof Definition)[];
  const changed = fields.filter((field) => canonical([before[field]]) !== canonical([after[field]]));
  const partOf = (definition: Definition): Partial<Definition> =>
    Object.fromEntries(
      changed.flatMap((field) => (definition[field] === undefined ? [] : [[field, definition[field]]])),
    );
  return { from: partOf(before), to: partOf(after) };
}

/** What an open or a retune with `wanted` asks for: the session keeps its alerts and retention unless `wanted` gives some, or none. */
export function retuned(current: Definition, wanted: Definition): Definition {
  const { derived: _derived, alerts = current.alerts, retention = current.retention, ...rest } = wanted;
  if (current.derived) Object.assign(rest, { derived: current.derived });
  const definition: Definition = alerts?.length ? { ...rest, alerts } : rest;
  return Object.keys(retention ?? {}).length > 0 ? { ...definition, retention } : definition;
}
