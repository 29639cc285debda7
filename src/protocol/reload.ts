import { z } from "zod";

const keys = z.array(z.string());

export const reloadReport = z.object({
  changed: keys.describe("The settings that now have another value, such as `limits.maxSessions`."),
  needsRestart: keys.describe("Those that differ in the file, but keep their value until a restart."),
  warnings: z.array(z.string()),
  outdated: z
    .object({
      sessions: z.int().describe("How many existing sessions differ from their rule."),
      command: z.string().optional().describe("If there are any: the command that retunes them."),
    })
    .optional()
    .describe("Given if `rules` or `derive` changed, and the store can be read."),
});

export type ReloadReport = z.infer<typeof reloadReport>;
