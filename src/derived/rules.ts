import { z } from "zod";
import { type Definition, type Derived, definitionFields } from "../protocol/definition.js";
import { Refusal } from "../protocol/errors.js";
import type { Limits } from "../protocol/limits.js";
import { isWildcard, matcher } from "../protocol/name-parts.js";
import { isSessionName, sessionPattern } from "../protocol/names.js";
import { invalid } from "../protocol/parse.js";
import { checkDefinition } from "../sessions/sessions.js";
import { type Formula, FormulaError, parseFormula } from "./formula.js";
import { CONSTANTS } from "./operations.js";

const MAX_INPUTS = 64;
const MAX_WAIT_MS = 3_600_000;

const pattern = sessionPattern.refine((text) => text.split("*").length <= 2, "a name may have only one *");

const inputName = z
  .string()
  .regex(
    /^[A-Za-z]\w*$/,
    "a formula calls an input by this name, so use letters, digits and _, and a letter first",
  )
  .refine((name) => !CONSTANTS.has(name), "formulas use this word already: choose another");

/** The setting `derive`. */
export const deriveSettings = z
  .array(
    z.strictObject({
      session: pattern.describe(
        "The result's name, with at most one *. The first rule that matches a name makes it.",
      ),
      inputs: z
        .record(inputName, pattern)
        .refine((inputs) => Object.keys(inputs).length > 0, 'name at least one, as in { hr: "*.hr" }')
        .refine((inputs) => Object.keys(inputs).length <= MAX_INPUTS, `expected at most ${MAX_INPUTS}`)
        .describe(
          `Up to ${MAX_INPUTS} sessions, each under the name that the formula uses. They may be derived themselves, but not in a circle.`,
        ),
      formula: z.string().describe("Up to 2,000 characters. It is parsed, never run as code."),
      on: z
        .array(z.string())
        .min(1)
        .optional()
        .describe(
          "The result gets one sample for each distinct time at which one of these inputs has one. Default: those with a *, or else all.",
        ),
      maxAgeMs: z
        .number()
        .min(0)
        .default(60_000)
        .describe("An input whose newest sample is older than this is null."),
      waitMs: z
        .number()
        .min(0)
        .max(MAX_WAIT_MS)
        .default(500)
        .describe(
          "How long a time waits for the other inputs to reach it. Time that their samples spend queued in this node does not count.",
        ),
      ...definitionFields,
      filter: definitionFields.filter.prefault({ type: "none" }),
    }),
  )
  .default([]);

export type DeriveSettings = z.output<typeof deriveSettings>;

/** All that is needed to make one derived session. */
export interface Plan {
  session: string;
  /** Its rule's `session`, which tells that rule from the others. */
  rule: string;
  definition: Definition & { derived: Derived };
  formula: Formula;
}

const endsOf = (pattern: string) => pattern.split("*") as [before: string, after?: string];

/** What `*` stands for in a name that matches: nothing if the pattern has none, and undefined if it does not match. */
function starIn(name: string, pattern: string): string | undefined {
  const [before, after = ""] = endsOf(pattern);
  return matcher(pattern)(name) ? name.slice(before.length, name.length - after.length) : undefined;
}

/** Whether some name matches both. */
function overlap(a: string, b: string): boolean {
  if (!isWildcard(a) || !isWildcard(b)) return matcher(a)(b) || matcher(b)(a);
  const [[startA, endA = ""], [startB, endB = ""]] = [endsOf(a), endsOf(b)];
  return (
    (startA.startsWith(startB) || startB.startsWith(startA)) && (endA.endsWith(endB) || endB.endsWith(endA))
  );
}

class Rule {
  readonly session: string;
  readonly inputs: string[];
  readonly #definition: Plan["definition"];
  readonly #formula: Formula;

  /** Its refusals start with the field at fault. */
  constructor(settings: DeriveSettings[number], limits: Limits) {
    const { session, inputs, formula, on: given, maxAgeMs, waitMs, ...definition } = settings;
    const names = Object.keys(inputs);
    const starred = names.filter((name) => isWildcard(inputs[name]));
    if (isWildcard(session) && starred.length === 0)
      throw invalid(
        `session: ${session} has a * that no input has: put one in an input, or name one session`,
      );
    if (!isWildcard(session) && starred.length > 0) {
      const [name] = starred;
      throw invalid(
        `inputs.${name}: ${inputs[name]} has a *, but session has none: put one there too, or list each input by name`,
      );
    }
    const unknown = given?.find((name) => !names.includes(name));
    if (unknown !== undefined) throw invalid(`on: ${unknown} is no input: use some of ${names.join(", ")}`);
    try {
      this.#formula = parseFormula(formula, names);
    } catch (error) {
      throw error instanceof FormulaError ? invalid(`formula: ${error.message}`) : error;
    }
    checkDefinition(limits, definition);
    const on = given ?? (starred.length > 0 ? starred : names);
    this.session = session;
    this.inputs = Object.values(inputs);
    this.#definition = { ...definition, derived: { formula, inputs, on, maxAgeMs, waitMs } };
  }

  planFor(session: string): Plan {
    const star = starIn(session, this.session) ?? "";
    const { derived } = this.#definition;
    const inputs = Object.entries(derived.inputs).map(([name, input]) => [name, input.replace("*", star)]);
    const definition = { ...this.#definition, derived: { ...derived, inputs: Object.fromEntries(inputs) } };
    return { session, rule: this.session, definition, formula: this.#formula };
  }
}

/** The rules of `derive`, checked. The first whose `session` matches a name makes that session. */
export class DeriveRules {
  /** Each starts with its place in the settings. The rules are of no use unless there are none. */
  readonly faults: string[] = [];
  readonly #rules: Rule[] = [];

  constructor(settings: DeriveSettings, limits: Limits) {
    for (const [i, rule] of settings.entries()) {
      try {
        if (settings.findIndex(({ session }) => session === rule.session) < i)
          throw invalid(`session: an earlier rule makes ${rule.session} already: remove one, or rename it`);
        this.#rules.push(new Rule(rule, limits));
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        this.faults.push(`derive[${i}].${error.message}`);
      }
    }
    const searched = new Set<Rule>();
    if (this.faults.length === 0) for (const rule of this.#rules) this.#findCircles([rule], searched);
  }

  get isEmpty(): boolean {
    return this.#rules.length === 0;
  }

  planFor(session: string): Plan | undefined {
    return this.#ruleFor(session)?.planFor(session);
  }

  /** The `session` of each rule that has this input. */
  reading(input: string): string[] {
    const reads = ({ inputs }: Rule) => inputs.some((pattern) => matcher(pattern)(input));
    return this.#rules.filter(reads).map(({ session }) => session);
  }

  /** The derived sessions that this input calls for. One with no `*`, in a rule that has one, calls for none. */
  sessionsFrom(input: string): string[] {
    const sessions = this.#rules.flatMap((rule) =>
      rule.inputs
        .filter((pattern) => isWildcard(pattern) === isWildcard(rule.session))
        .flatMap((pattern) => starIn(input, pattern) ?? [])
        .map((star) => rule.session.replace("*", star))
        .filter((session) => isSessionName(session) && this.#ruleFor(session) === rule),
    );
    return [...new Set(sessions)];
  }

  #ruleFor(name: string): Rule | undefined {
    return this.#rules.find(({ session }) => matcher(session)(name));
  }

  /** Searches depth first from the last of `path`, in which each rule may read the next. */
  #findCircles(path: Rule[], searched: Set<Rule>): void {
    const reader = path[path.length - 1];
    if (searched.has(reader)) return;
    for (const source of this.#rules) {
      const input = reader.inputs.find((pattern) => overlap(pattern, source.session));
      if (input === undefined) continue;
      if (path.includes(source)) {
        const circle = [...path.slice(path.indexOf(source)), source].map(({ session }) => session);
        this.faults.push(
          `derive[${this.#rules.indexOf(reader)}].inputs: ${input} closes a circle, in which ${circle.join(" reads ")}: change the start or end of a name, so that no result matches its own inputs`,
        );
      } else this.#findCircles([...path, source], searched);
    }
    searched.add(reader);
  }
}
