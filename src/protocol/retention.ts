import { z } from "zod";
import { duration } from "./limits.js";

const days = z.number().positive();
const count = z.int().min(1);

const maxAgeDays = days.describe(
  "A sample's age since it arrived, whatever its own time. Fractions are allowed.",
);
const maxEstimates = count.describe("Samples kept for each session.");
const maxSummaryAgeDays = days.describe(
  "The age of each minute's summary. Default: maxAgeDays. Summaries go a quarter of an hour at a time, up to 5% late, and never before their samples.",
);
const maxEventAgeDays = days.describe("An event's age. An active alert is kept however old it is.");
const maxEvents = count.describe("Events kept for each session.");

/** A session's own limits. Those that it leaves out are the server's. */
export const ownRetention = z
  .strictObject({ maxAgeDays, maxEstimates, maxSummaryAgeDays, maxEventAgeDays, maxEvents })
  .partial();

export const retentionSettings = ownRetention.extend({
  maxAgeDays: maxAgeDays.default(7),
  maxEstimates: maxEstimates.default(100_000),
  maxEventAgeDays: maxEventAgeDays.default(90),
  maxEvents: maxEvents.default(10_000),
  sweepMs: duration(60_000).describe(
    "The pause between sweeps. History can be over its bounds for that long.",
  ),
});

export type RetentionSettings = z.infer<typeof retentionSettings>;
