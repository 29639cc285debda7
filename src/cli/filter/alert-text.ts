import {
  type AlertRule,
  checkAlert,
  checkAlerts,
  checkForecasts,
  suggestedName,
} from "../../dsp/alerts/rule.js";
import { ArgumentError, type FilterSpec } from "../../dsp/index.js";
import { parseValue } from "../../inputs/values.js";
import { EXIT, Failure } from "../common/failure.js";
import { parseJson } from "../common/filter-text.js";

const invalid = (message: string) => new Failure(`--alert: ${message}`, EXIT.usage);

/** The rules that `--alert` flags give, each as `field=value,…` or as JSON. A rule with no name gets one. */
export function parseAlerts(texts: string[], filter: FilterSpec): AlertRule[] {
  const given = texts.flatMap((text) =>
    /^\s*[[{]/.test(text) ? parseJson(text, invalid) : parseFields(text),
  );
  const rules = given as AlertRule[];
  try {
    for (const rule of rules) checkAlert({ ...{ name: "unnamed" }, ...rule });
    for (const rule of rules) rule.name ??= suggestedName(rule, rules);
    checkAlerts(rules);
    checkForecasts(rules, filter);
  } catch (error) {
    throw error instanceof ArgumentError ? invalid(error.message) : error;
  }
  return rules;
}

function parseFields(text: string): unknown {
  const fields = new Map<string, unknown>();
  for (const field of text.split(",")) {
    const [, key, value] = /^\s*(\w+)\s*(?:=\s*(.*?)\s*)?$/s.exec(field) ?? [];
    if (key === undefined || (value === undefined && key !== "missing")) {
      throw invalid(`"${field}" is not field=value: write it as in below=90,forMs=15000`);
    }
    if (fields.has(key)) throw invalid(`${key} is given twice in ${text}`);
    if (key === "missing" && (value ?? "true") === "true") fields.set(key, true);
    else fields.set(key, key === "name" ? value : (parseValue(value) ?? value));
  }
  return Object.fromEntries(fields);
}
