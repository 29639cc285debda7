import { type Definition, stagesOf } from "../../protocol/definition.js";
import type { StageDefinition } from "../../protocol/filter.js";
import { enforce, type Limits } from "../../protocol/limits.js";

/** One size in a filter's definition: the limit that bounds it, its words in an error message, and its value. */
type Size = [limit: keyof Limits, field: string, size: number];

function ordersOf(stage: StageDefinition): Size[] {
  switch (stage.type) {
    case "rm":
    case "median":
      return [["maxWidth", "width is", stage.width]];
    case "adaptive":
      // Its memory and time grow with maxBurst as a median's do with width. maxWidth costs nothing.
      return [["maxWidth", "maxBurst is", stage.maxBurst]];
    case "ma":
      return [["maxFirOrder", "b has order", stage.b.length - 1]];
    case "arma":
      return [
        ["maxFirOrder", "b has order", stage.b.length - 1],
        ["maxIirOrder", "a has order", stage.a.length - 1],
      ];
    case "zpg":
      return [
        ["maxIirOrder", "zeros has order", stage.zeros.length],
        ["maxIirOrder", "poles has order", stage.poles.length],
      ];
    case "sos":
      return [["maxIirOrder", "sections has order", 2 * stage.sections.length]];
    case "butter":
    case "cheby1":
      return [["maxIirOrder", "order is", stage.order]];
    case "fir1":
      return [["maxFirOrder", "order is", stage.order]];
    case "fir2":
      return [
        ["maxFirOrder", "order is", stage.order],
        ["maxFirOrder", "f has length", stage.f.length],
      ];
    case "notch":
    case "none":
      return [];
  }
}

function sizesOf(stage: StageDefinition): Size[] {
  const lists = "init" in stage && typeof stage.init === "object" ? Object.entries(stage.init) : [];
  const starts = lists.map(
    ([name, list = []]): Size => ["maxFirOrder", `init.${name} has length`, list.length],
  );
  return [...ordersOf(stage), ...starts];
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
}
