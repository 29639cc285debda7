import { typeOf } from "../../dsp/stream/filter-types.js";
import type { FullStageSpec } from "../../dsp/stream/spec.js";
import { type Definition, stagesOf } from "../../protocol/definition.js";
import { enforce, type Limits } from "../../protocol/limits.js";

/** One size in a filter's definition: the limit that bounds it, its words in an error message, and its value. */
type Size = [limit: keyof Limits, words: string, size: number];

function sizesOf(stage: FullStageSpec): Size[] {
  return Object.entries(typeOf(stage).options).flatMap(([name, { kind, limit }]): Size[] => {
    const value: number | string | unknown[] | Record<string, unknown[] | undefined> = Reflect.get(
      stage,
      name,
    );
    if (!limit || typeof value === "string") return [];
    if (typeof value === "number") return [[limit, `${name} is`, value]];
    if (!Array.isArray(value))
      return Object.entries(value).map(([part, list = []]) => [
        limit,
        `${name}.${part} has length`,
        list.length,
      ]);
    if (kind === "numbers") return [[limit, `${name} has length`, value.length]];
    const order = kind === "sections" ? 2 * value.length : value.length - Number(kind === "coefficients");
    return [[limit, `${name} has order`, order]];
  });
}

const LARGE_SIZE = 256;

/** Whether building the filter may take more than a fraction of a millisecond. */
export function isLarge(definition: Definition): boolean {
  const sizes = stagesOf(definition).flatMap(sizesOf);
  // Finding and pairing roots is quadratic in the order.
  return (
    sizes.reduce((sum, [name, , size]) => sum + (name === "maxIirOrder" ? size * size : size), 0) > LARGE_SIZE
  );
}

/** Refuses a filter past the size limits. Call it first, as building an oversized one is itself too much work. */
export function enforceFilterSize(limits: Limits, definition: Definition): void {
  const stages = stagesOf(definition);
  enforce(limits, "maxChainLength", stages.length, `filter has ${stages.length} stages`);
  for (const [i, stage] of stages.entries()) {
    const path = Array.isArray(definition.filter) ? `filter[${i}]` : "filter";
    for (const [name, field, size] of sizesOf(stage)) enforce(limits, name, size, `${path}.${field} ${size}`);
  }
  // A sample passes through a whole chain with no pause, and a regression's time goes with its width squared.
  const widths = stages
    .flatMap(sizesOf)
    .flatMap(([name, , size]) => (name === "maxRegressionWidth" ? size : []));
  const combined = Math.round(Math.hypot(...widths));
  enforce(
    limits,
    "maxRegressionWidth",
    combined,
    `filter's regressions cost as much as one of width ${combined}`,
  );
}
