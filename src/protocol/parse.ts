import type { z } from "zod";
import { Refusal } from "./errors.js";

type Issue = z.core.$ZodIssue;
const MAX_PATH_LENGTH = 400;

/** `["filter", 1, "width"]` as `filter[1].width`. */
function formatPath(path: PropertyKey[]): string {
  const steps = path.map((key) => (typeof key === "number" ? `[${key}]` : `.${String(key)}`));
  return steps.join("").replace(/^\./, "");
}

const isOtherKind = ([first]: Issue[]) =>
  first.path.length === 0 && (first.code === "invalid_type" || first.code === "invalid_value");

const expectation = (issue: Issue): string[] => {
  if (issue.code === "invalid_value") return issue.values.map((value) => JSON.stringify(value));
  return issue.code === "invalid_type" ? [issue.expected === "int" ? "a whole number" : issue.expected] : [];
};

/** A misspelt key also shows as a missing one, and is the more useful of the two to hear of. */
const mostUseful = (issues: Issue[]) => issues.find(({ code }) => code === "unrecognized_keys") ?? issues[0];

function explain(issue: Issue, parent: PropertyKey[]): [path: PropertyKey[], cause: string] {
  const path = [...parent, ...issue.path];
  if (issue.code === "unrecognized_keys") return [[...path, issue.keys[0]], issue.message];
  if (issue.code === "invalid_key") return explain(issue.issues[0], path);
  if (issue.code === "invalid_union" && issue.errors.length > 0) {
    // The sender meant the alternative that is of the kind they sent.
    const meant = issue.errors.find((issues) => !isOtherKind(issues));
    if (meant) return explain(mostUseful(meant), path);
    const kinds = new Set(issue.errors.flatMap(([first]) => expectation(first)));
    const absent = issue.errors.some(([first]) => first.message.endsWith("received undefined"));
    return [path, `${absent ? "required; " : ""}expected ${[...kinds].join(" or ")}`];
  }
  const cause = issue.message
    .replace(/^(Invalid (input|option)|Too (big|small)): /, "")
    .replace("Invalid discriminator value. Expected", "expected one of")
    .replace(/expected int\b.*/, "expected a whole number")
    .replace(/^(expected .*), received undefined$/, "required; $1");
  return [path, cause];
}

export const invalid = (message: string): Error => new Refusal("invalid", message);

function listFields(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.code !== "unrecognized_keys") return undefined;
  return `unknown field; those known are ${Object.keys((issue.inst as z.ZodObject).shape).join(", ") || "none"}`;
}

/** Parses again for the wording, as options would slow every valid message. */
const issuesOf = (schema: z.ZodType, input: unknown) =>
  schema.safeParse(input, { error: listFields }).error?.issues ?? [];

function describe(issue: Issue, whole: string): string {
  const [path, cause] = explain(issue, []);
  return `${formatPath(path).slice(0, MAX_PATH_LENGTH) || whole}: ${cause}`;
}

/**
 * The input as the schema types it, or else an error, by default `invalid`, that gives the first fault as `field: cause`.
 * `whole` names the input where the fault is in no one field.
 */
export function parse<Schema extends z.ZodType>(
  schema: Schema,
  input: unknown,
  whole: string,
  refuse = invalid,
) {
  const result = schema.safeParse(input);
  if (result.success) return result.data;
  throw refuse(describe(mostUseful(issuesOf(schema, input)), whole));
}

/** Every fault of an input, worded as `parse` words one, and with that one first. */
export function faultsOf(schema: z.ZodType, input: unknown, whole: string): string[] {
  const issues = issuesOf(schema, input).flatMap((issue): Issue[] =>
    issue.code === "unrecognized_keys" ? issue.keys.map((key) => ({ ...issue, keys: [key] })) : [issue],
  );
  if (issues.length === 0) return [];
  return [...new Set([mostUseful(issues), ...issues].map((issue) => describe(issue, whole)))];
}

export function parseJson(text: string, whole: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw invalid(`${whole}: not valid JSON`);
  }
}
