import { z } from "zod";

// zod reports every bad element, and a megabyte of them holds the event loop for a second.
// These schemas stop at the first, and refuse an overlong list before looking inside.

function listWhere<Item>(accepts: (item: unknown) => item is Item, expected: string, items: object) {
  const schema = z.unknown().check(({ value, issues }) => {
    const at = Array.isArray(value) ? value.findIndex((item) => !accepts(item)) : -1;
    if (!Array.isArray(value)) issues.push({ code: "invalid_type", expected: "array", input: value });
    else if (at >= 0) issues.push({ code: "custom", path: [at], message: expected, input: value[at] });
  });
  return schema.meta({ type: "array", items }) as z.ZodType as z.ZodType<Item[], Item[]>;
}

/** The range of a JavaScript date, so that every stored time can be shown. */
export const MAX_TIME_MS = 8.64e15;
const TIME_RULE = "expected a time in Unix milliseconds";

const isNumber = (item: unknown): item is number => Number.isFinite(item);
const isSample = (item: unknown): item is number | null => item === null || isNumber(item);
const isTime = (item: unknown): item is number => isNumber(item) && Math.abs(item) <= MAX_TIME_MS;

export const numberList = listWhere(isNumber, "expected a number", { type: "number" });
export const sampleList = listWhere(isSample, "expected a number or null", { type: ["number", "null"] });
export const timeList = listWhere(isTime, TIME_RULE, { type: "number" });
export const time = z.number(TIME_RULE).min(-MAX_TIME_MS, TIME_RULE).max(MAX_TIME_MS, TIME_RULE);

export function listOf<Item extends z.ZodType>(item: Item, most: number) {
  const guard = (input: z.input<Item>[], context: z.core.$RefinementCtx) => {
    if (!Array.isArray(input)) return input;
    if (input.length > most) context.addIssue(`expected at most ${most} entries`);
    const bad = input.length > most ? -1 : input.findIndex((entry) => !item.safeParse(entry).success);
    return bad < 0 ? input : input.slice(0, bad + 1);
  };
  return z.preprocess(guard, z.array(item));
}
