import { z } from "zod";
import type { FilterType, Option } from "../dsp/stream/filter-type.js";
import { FILTER_TYPES } from "../dsp/stream/filter-types.js";
import type { FullStageSpec, StageSpec } from "../dsp/stream/spec.js";
import { listOf, numberList } from "./lists.js";

// Shapes only: the mathematics (a cutoff below Nyquist, a stable pole) is checked by building the filter.
// Defaults are filled in here and stored, so a session keeps the ones it was created with.

/** Far past any usable filter. The server's own, lower limits are settings. */
const MAX_STAGES = 32;
const MAX_PARTS = 256;

const history = numberList.optional();

const SCHEMAS: Record<Option["kind"], (option: Option) => z.ZodType> = {
  integer: ({ least = 1 }) => z.int().min(Math.min(least, 1)),
  number: () => z.number(),
  positive: () => z.number().positive(),
  flag: () => z.boolean(),
  choice: ({ choices = [] }) => z.enum(choices),
  numbers: () => numberList,
  coefficients: () => numberList,
  roots: () => listOf(z.union([z.number(), z.strictObject({ re: z.number(), im: z.number() })]), MAX_PARTS),
  sections: () => listOf(numberList, MAX_PARTS),
  cutoff: () => z.union([z.number(), listOf(z.number(), 2)]),
  init: () =>
    z
      .union([z.enum(["steady", "zero"]), z.strictObject({ zi: history, pastX: history, pastY: history })])
      .refine((init) => typeof init === "string" || !init.zi || !(init.pastX || init.pastY), {
        error: "give either zi, or pastX and pastY",
      }),
};

function optionSchema(option: Option): z.ZodType {
  let schema = SCHEMAS[option.kind](option);
  if (option.optional) schema = schema.optional();
  if (option.default !== undefined) schema = schema.default(option.default);
  // Stored only if true, so that a definition with it off equals one that never names it.
  if (option.kind === "flag") schema = schema.overwrite((on) => on || undefined);
  return option.about ? schema.describe(option.about) : schema;
}

function stageSchema({ type, options, complete }: FilterType) {
  const fields = Object.entries(options).map(([name, option]) => [name, optionSchema(option)]);
  const schema = z.strictObject({ type: z.literal(type) }).extend(Object.fromEntries(fields) as object);
  return complete ? schema.overwrite(complete) : schema;
}

const [first, ...rest] = FILTER_TYPES.map(stageSchema);
const stage = z.discriminatedUnion("type", [first, ...rest]) as z.ZodType as z.ZodType<
  FullStageSpec,
  StageSpec
>;

export const filter = z
  .union([stage, listOf(stage, MAX_STAGES)])
  .describe("One filter, or a chain in which each stage's level feeds the next.");
