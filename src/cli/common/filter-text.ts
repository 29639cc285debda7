import { ArgumentError, createFilter, type StageSpec } from "../../dsp/index.js";
import type { FilterType } from "../../dsp/stream/filter-type.js";
import { FILTER_TYPES } from "../../dsp/stream/filter-types.js";
import { parseValue } from "../../inputs/values.js";
import { EXIT, Failure } from "./failure.js";

/** The options that are lists even with one item. */
const LISTS = FILTER_TYPES.flatMap(({ options }: FilterType) =>
  Object.keys(options).filter((name) => ["numbers", "coefficients", "roots"].includes(options[name].kind)),
);

/**
 * The stages that `--filter` flags name. Each is JSON, or `type:field=value,…` with `|` between stages.
 * A list is its values between commas: `cutoff=0.5,40`.
 */
export function parseFilters(texts: string[]): StageSpec[] {
  const stages = texts.flatMap((text) =>
    /^\s*[[{]/.test(text) ? parseJson(text, invalid) : text.split("|").map(parseStage),
  );
  // Building each stage is the check of what was typed.
  for (const stage of stages) withFilterErrors(() => createFilter(stage as StageSpec));
  if (stages.length === 0) throw invalid("the chain is empty: name a filter, such as rm:width=41");
  return stages as StageSpec[];
}

export function withFilterErrors<Result>(work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    throw error instanceof ArgumentError ? invalid(error.message) : error;
  }
}

function parseStage(text: string): unknown {
  const [, type, fields] = /^\s*([^:]*?)\s*(?::(.*))?$/s.exec(text) ?? [];
  const stage = new Map<string, unknown>([["type", type]]);
  for (const field of fields?.trim() ? fields.split(/,(?=\s*\w+\s*=)/) : []) {
    const [, key, value] = /^\s*(\w+)\s*=\s*(.*?)\s*$/s.exec(field) ?? [];
    if (key === undefined) throw invalid(`"${field}" is not field=value: write it as in rm:width=41`);
    if (stage.has(key)) throw invalid(`${key} is given twice in ${text}`);
    stage.set(key, parseField(key, value));
  }
  return Object.fromEntries(stage);
}

function parseField(key: string, text: string): unknown {
  if (/^[[{]/.test(text)) return parseJson(text, (message) => invalid(`${key}=${message}`));
  if (text === "true" || text === "false") return text === "true";
  const items = text === "" ? [] : text.split(",").map((item) => parseValue(item) ?? item.trim());
  return items.length === 1 && !LISTS.includes(key) ? items[0] : items;
}

export function parseJson(text: string, invalid: (message: string) => Error): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw invalid(`${text} is not valid JSON: put it in single quotes, so that the shell leaves it whole`);
  }
}

const invalid = (message: string) => new Failure(`--filter: ${message}`, EXIT.usage);
