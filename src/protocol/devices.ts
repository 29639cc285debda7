import { z } from "zod";
import { sessionPattern } from "./names.js";

export const MAX_PAUSE_MS = 86_400_000;

const text = (most: number) => z.string().trim().max(most);

/** What a request says of the person who acts. */
export const actorFields = {
  by: text(100).min(1).optional().describe("Who does it. Default: the token's name."),
  note: text(500).optional(),
};

export const pauseRequest = z.strictObject({
  match: sessionPattern,
  forMs: z
    .int()
    .min(0)
    .max(MAX_PAUSE_MS, "a pause lasts at most a day, which is 86400000")
    .describe("0 ends a pause."),
  ...actorFields,
});

export const pauseAck = z.object({ sessions: z.int().describe("How many match now."), until: z.number() });

const stay = z.object({
  stay: z.int().describe("Counts the device's stays, from 1."),
  from: z.number().describe("In the samples' own times."),
  to: z.number().nullable().describe("Null for the present stay."),
});

export const stayList = z.object({ stays: z.array(stay).describe("The last 1,000, oldest first.") });

export type PauseAck = z.infer<typeof pauseAck>;
export type Stay = z.infer<typeof stay>;
export type StayList = z.infer<typeof stayList>;
