import { z } from "zod";
import { duration } from "./limits.js";

const days = z.number().positive();
const count = z.int().min(1);

/** A session's own limits. Those that it leaves out are the server's. */
export const ownRetention = z.strictObject({
  maxAgeDays: days.optional(),
  maxEstimates: count.optional(),
  maxSummaryAgeDays: days.optional().describe("Default: maxAgeDays."),
  maxEventAgeDays: days.optional(),
  maxEvents: count.optional(),
});

export const retentionSettings = ownRetention.extend({
  maxAgeDays: days.default(7),
  maxEstimates: count.default(100_000),
  maxEventAgeDays: days.default(90),
  maxEvents: count.default(10_000),
  sweepMs: duration(60_000),
});

export type RetentionSettings = z.infer<typeof retentionSettings>;
