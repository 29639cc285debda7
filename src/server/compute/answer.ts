import type { z } from "zod";
import { ArgumentError } from "../../dsp/index.js";
import { type ComputeArguments, type ComputeName, computations } from "../../protocol/compute.js";
import { type ErrorBody, Refusal } from "../../protocol/errors.js";
import type { Limits } from "../../protocol/limits.js";
import { parse, parseJson } from "../../protocol/parse.js";
import { functions } from "./functions.js";
import { enforceSizes } from "./sizes.js";

/** Bodies cross between threads as bytes, so that reading and writing JSON is the worker's job too. */
export interface Question {
  name: ComputeName;
  body: Uint8Array | undefined;
}

export type Answer = { json: Uint8Array<ArrayBuffer> } | { refusal: ErrorBody };

function call<Name extends ComputeName>(name: Name, input: unknown, limits: Limits): object {
  const args = parse(computations[name].body as z.ZodType, input, "body") as ComputeArguments[Name];
  enforceSizes(limits, name, args);
  return functions[name](args, limits);
}

/** With each series as a list. A replacer would do it too, but is called for every number. */
function plain(value: unknown): unknown {
  if (value instanceof Float64Array) return Array.from(value);
  if (typeof value !== "object" || value === null || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([field, inner]) => [field, plain(inner)]));
}

function toJson(result: object): string {
  const json = JSON.stringify(plain(result));
  // In a series null is a missing sample, but a model with one is of no use.
  if (("type" in result || "poles" in result) && json.includes("null")) {
    throw new Refusal(
      "invalid",
      "body: these arguments give a model whose numbers overflow: scale them down",
    );
  }
  return json;
}

/** Throws only for a fault of ours. */
export function answer({ name, body }: Question, limits: Limits): Answer {
  try {
    const input = body?.length ? parseJson(new TextDecoder().decode(body), "body") : undefined;
    return { json: new TextEncoder().encode(toJson(call(name, input, limits))) };
  } catch (error) {
    const refusal = error instanceof ArgumentError ? new Refusal("invalid", error.message) : error;
    if (refusal instanceof Refusal) return { refusal: refusal.toJSON() };
    throw error;
  }
}
