import { z } from "zod";
import { checkAlerts, MAX_ALERTS, QUANTITIES, SEVERITIES } from "../dsp/alerts/rule.js";
import { ArgumentError } from "../dsp/argument-error.js";
import { listOf } from "./lists.js";

const TEN_YEARS_MS = 3650 * 86_400_000;

const alertRule = z.strictObject({
  name: z.string(),
  of: z.enum(QUANTITIES).optional().describe("What the limit is for. Default: level."),
  above: z.number().optional(),
  below: z.number().optional(),
  withinMs: z
    .number()
    .max(TEN_YEARS_MS)
    .optional()
    .describe("Judges the level as the slope forecasts it this far ahead."),
  missing: z.literal(true).optional().describe("Samples come, but are missing."),
  quietMs: z
    .number()
    .max(TEN_YEARS_MS)
    .optional()
    .describe("Nothing comes for this long, by the server's clock."),
  unchangedMs: z.number().optional().describe("The present values are all equal for this long."),
  clearAt: z.number().optional().describe("Where a raised alert clears. Default: the limit."),
  forMs: z.number().optional().describe("How long the condition must hold. Default: 0."),
  clearForMs: z.number().optional().describe("How long it must be over before the alert clears. Default: 0."),
  severity: z.enum(SEVERITIES).optional().describe("Default: warning."),
});

export const alertRules = listOf(alertRule, MAX_ALERTS).check(({ value, issues }) => {
  try {
    if (issues.length === 0) checkAlerts(value);
  } catch (error) {
    if (!(error instanceof ArgumentError)) throw error;
    // The message starts with the field, as in "alerts[1].clearAt is 125, but …".
    const [, index, field, message = error.message] =
      /^alerts\[(\d+)\]\.(\w+)( .*)$/s.exec(error.message) ?? [];
    issues.push({
      code: "custom",
      path: field ? [Number(index), field] : [],
      message: field ? `it${message}` : message,
      input: value,
    });
  }
});
