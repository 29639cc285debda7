import type { ActionEvent, AlertEvent, Definition, Pause } from "../../client/index.js";
import { type AlertRule, limitOf, type Quantity, SEVERITIES, type Severity } from "../../dsp/alerts/rule.js";
import { slopeIsPerSecond } from "../../dsp/stream/spec.js";
import { h } from "../dom.js";
import { formatLength, formatMoment, formatShort, levelUnit } from "../format.js";
import { icon } from "../icons.js";

export const SEVERITY_NAMES: Record<Severity, string> = {
  info: "Info",
  warning: "Warning",
  critical: "Critical",
};
export const QUANTITY_NAMES: Record<Quantity, string> = { level: "Level", slope: "Slope", value: "Sample" };

/** The most severe first, and among equals the one that has waited longest. */
export const byUrgency = (a: AlertEvent, b: AlertEvent) =>
  SEVERITIES.indexOf(b.severity) - SEVERITIES.indexOf(a.severity) || a.time - b.time;

/** Each severity has a shape of its own, so that colour is never the only sign. */
export const severityBadge = (severity: Severity, text = SEVERITY_NAMES[severity]) =>
  h("span", { class: "severity", "data-severity": severity }, icon(severity), h("span", {}, text));

export function unitOf(quantity: Quantity, definition: Definition): string {
  if (quantity === "value") return definition.unit ?? "";
  const per = slopeIsPerSecond(definition.filter) ? "per s" : "per sample";
  return `${levelUnit(definition)} ${quantity === "slope" ? per : ""}`.trim();
}

/** Such as "Level above 120 bpm for 15 s". */
export function describeRule(rule: AlertRule, definition: Definition): string {
  if (rule.quietMs !== undefined) return `Nothing comes for ${formatLength(rule.quietMs)}`;
  if (rule.unchangedMs !== undefined) return `The same value for ${formatLength(rule.unchangedMs)}`;
  const within = rule.withinMs ? ` within ${formatLength(rule.withinMs)}` : "";
  const wait = rule.forMs ? ` for ${formatLength(rule.forMs)}` : "";
  const limit = limitOf(rule);
  if (limit === undefined) return `No reading${wait}`;
  const { of = "level" } = rule;
  const side = rule.above === undefined ? "below" : "above";
  return (
    `${QUANTITY_NAMES[of]} ${side} ${formatShort(limit, 12)} ${unitOf(of, definition)}`.trim() + within + wait
  );
}

/** Such as "by Kim: probe off". */
export function describeActor({ by, token, note }: Pick<ActionEvent, "by" | "token" | "note">): string {
  const who = by && token && by !== token ? `${by} (${token})` : (by ?? token);
  return (who ? ` by ${who}` : "") + (note ? `: ${note}` : "");
}

export const describePause = (pause: Pause, nowMs: number) =>
  `Alerts are paused until ${formatMoment(pause.until, nowMs)}${describeActor(pause)}`;

/** A warning for each alert whose limit would be read in another unit after a retune, which keeps the number. */
export function unitChanges(before: Definition, after: Definition): string[] {
  return (before.alerts ?? []).flatMap((rule) => {
    const { name, of = "level" } = rule;
    if (limitOf(rule) === undefined || unitOf(of, before) === unitOf(of, after)) return [];
    return [`This changes the unit of the alert ${name}, which would become “${describeRule(rule, after)}”.`];
  });
}
