import { ArgumentError } from "../argument-error.js";
import {
  checkChoice,
  checkFinite,
  checkKeys,
  checkNonNegative,
  checkPositive,
  refuse,
} from "../arguments.js";
import { type FilterSpec, slopeIsPerSecond } from "../stream/spec.js";

export const MAX_ALERTS = 16;
export const SEVERITIES = ["info", "warning", "critical"] as const;
export const QUANTITIES = ["level", "slope", "value"] as const;

export type Severity = (typeof SEVERITIES)[number];
export type Quantity = (typeof QUANTITIES)[number];

/** One alert of a session. It has exactly one condition: `above`, `below`, `missing`, `quietMs` or `unchangedMs`. */
export interface AlertRule {
  name: string;
  /** Default `warning`. */
  severity?: Severity;
  /** What `above` or `below` is compared with. Default `level`. */
  of?: Quantity;
  above?: number;
  below?: number;
  /** Compares the level as the slope forecasts it this far ahead. */
  withinMs?: number;
  /** Samples come, but are missing. */
  missing?: true;
  /** No sample comes for this long, by the server's clock. */
  quietMs?: number;
  /** The present values are all equal for this long. */
  unchangedMs?: number;
  /** Where a raised alert clears. Default the limit. */
  clearAt?: number;
  /** How long the condition must hold before the alert is raised. Default 0. */
  forMs?: number;
  /** How long it must be over before the alert clears. Default 0. */
  clearForMs?: number;
}

const CONDITIONS = ["above", "below", "missing", "quietMs", "unchangedMs"] as const;
const FIELDS = [
  "name",
  ...CONDITIONS,
  "of",
  "withinMs",
  "clearAt",
  "forMs",
  "clearForMs",
  "severity",
] as const;

/** A name becomes part of an MQTT topic, a label and a CSV cell, so it has the characters of a session's name. */
const NAME = /^[A-Za-z0-9][A-Za-z0-9._:-]{0,63}$/;

export const severityOf = (rule: AlertRule): Severity => rule.severity ?? "warning";

/** The number that an `above` or `below` alert compares with, or undefined for any other alert. */
export const limitOf = (rule: Partial<AlertRule>): number | undefined => rule.above ?? rule.below;

export const watchesLevel = (rule: AlertRule): boolean =>
  limitOf(rule) !== undefined && (rule.of ?? "level") === "level" && rule.withinMs === undefined;

/** A name such as `below-90` or `quiet`, which none of `others` has. */
export function suggestedName(rule: Partial<AlertRule>, others: readonly Partial<AlertRule>[]): string {
  const { above, below, of = "level", missing, withinMs, unchangedMs } = rule;
  const side = `${of === "level" ? "" : `${of}-`}${above === undefined ? "below" : "above"}`;
  const limit = String(above ?? below)
    .replace(/^-/, "minus-")
    .replace("+", "");
  const other = missing ? "missing" : unchangedMs === undefined ? "quiet" : "unchanged";
  const stem =
    limitOf(rule) === undefined ? other : `${withinMs === undefined ? "" : "soon-"}${side}-${limit}`;
  let name = stem;
  for (let n = 2; others.some((other) => other.name === name); n++) name = `${stem}_${n}`;
  return name;
}

function withDefaults(rule: AlertRule): AlertRule {
  const { of = "level", clearAt = limitOf(rule), forMs = 0, clearForMs = 0 } = rule;
  return { ...rule, severity: severityOf(rule), of, clearAt, forMs, clearForMs };
}

/** Whether two rules are one alert, whether or not their defaults are spelt out. */
export function sameAlert(a: AlertRule, b: AlertRule): boolean {
  const [first, second] = [withDefaults(a), withDefaults(b)];
  return FIELDS.every((field) => first[field] === second[field]);
}

function checkLimit(rule: AlertRule, side: "above" | "below"): void {
  const limit = checkFinite(side, rule[side]);
  if (rule.of !== undefined) checkChoice("of", rule.of, QUANTITIES);
  if (rule.withinMs !== undefined) {
    checkPositive("withinMs", rule.withinMs);
    if ((rule.of ?? "level") !== "level")
      refuse("of", rule.of, "withinMs forecasts the level: leave out one of the two");
  }
  if (rule.clearAt === undefined) return;
  const clearAt = checkFinite("clearAt", rule.clearAt);
  if (side === "above" ? clearAt > limit : clearAt < limit) {
    const remedy = `use ${limit} or ${side === "above" ? "less" : "more"}`;
    refuse("clearAt", clearAt, `an alert ${side} ${limit} would then clear while it still holds: ${remedy}`);
  }
}

/** Refuses a bad rule with an `ArgumentError` whose message starts with the field at fault. */
export function checkAlert(rule: AlertRule): void {
  checkKeys("an alert", rule, FIELDS);
  if (typeof rule.name !== "string" || !NAME.test(rule.name)) {
    refuse("name", rule.name, "must be 1 to 64 letters, digits or . _ : -, starting with a letter or digit");
  }
  if (rule.severity !== undefined) checkChoice("severity", rule.severity, SEVERITIES);
  if (rule.missing !== undefined && rule.missing !== true) {
    refuse("missing", rule.missing, "must be true, or be left out");
  }
  for (const wait of ["forMs", "clearForMs"] as const) {
    if (rule[wait] !== undefined) checkNonNegative(wait, rule[wait]);
  }

  const [condition, second] = CONDITIONS.filter((field) => rule[field] !== undefined);
  if (!condition)
    refuse(
      "above",
      undefined,
      "an alert needs a condition: give above, below, missing, quietMs or unchangedMs",
    );
  if (second) {
    refuse(
      second,
      rule[second],
      `an alert has one condition, and this one has ${condition}: make two alerts`,
    );
  }
  if (condition === "above" || condition === "below") {
    checkLimit(rule, condition);
    return;
  }
  const onlyForLimits = "goes only with above or below: leave it out";
  if (rule.clearAt !== undefined) refuse("clearAt", rule.clearAt, onlyForLimits);
  if (rule.withinMs !== undefined) refuse("withinMs", rule.withinMs, onlyForLimits);
  if ((rule.of ?? "level") !== "level") refuse("of", rule.of, onlyForLimits);
  if (condition === "missing") return;
  checkPositive(condition, rule[condition]);
  if (rule.forMs) refuse("forMs", rule.forMs, `${condition} is already a wait: add it to ${condition}`);
  const ending =
    condition === "quietMs" ? "the next sample ends a silence" : "the next change of value clears it";
  if (rule.clearForMs) refuse("clearForMs", rule.clearForMs, `${ending}: leave it out`);
}

/** Refuses a forecast by a slope that is not per second. */
export function checkForecasts(rules: readonly AlertRule[], filter: FilterSpec): void {
  const i = rules.findIndex(({ withinMs }) => withinMs !== undefined);
  if (i < 0 || slopeIsPerSecond(filter)) return;
  const remedy = 'end the filter with adaptive or rm, and give it the axis "time"';
  refuse(`alerts[${i}].withinMs`, rules[i].withinMs, `a forecast needs a slope per second: ${remedy}`);
}

/** Refuses a bad list with an `ArgumentError` such as `alerts[1].clearAt is 125, but …`. */
export function checkAlerts(rules: readonly AlertRule[]): void {
  if (rules.length > MAX_ALERTS) refuse("alerts", rules, `a session has at most ${MAX_ALERTS}`);
  for (const [i, rule] of rules.entries()) {
    try {
      checkAlert(rule);
      if (rules.findIndex(({ name }) => name === rule.name) < i) {
        refuse("name", rule.name, "an earlier alert has that name: give each its own");
      }
    } catch (error) {
      throw error instanceof ArgumentError ? new ArgumentError(`alerts[${i}].${error.message}`) : error;
    }
  }
}
