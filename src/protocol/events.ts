import { z } from "zod";
import { SEVERITIES } from "../dsp/alerts/rule.js";
import type { Definition } from "./definition.js";

const measure = z.number().nullable();

const numbered = {
  session: z.string(),
  epoch: z.string(),
  event: z.int().describe("Counts the session's events, from 1."),
};

/** Who did something, as they and their token say. */
export const actor = z.object({
  by: z.string().optional(),
  token: z.string().optional().describe("The name of the token that was used, if it has one."),
  note: z.string().optional(),
});

export const pause = actor.extend({ from: z.number(), until: z.number() });

export const alertEvent = z.object({
  type: z.literal("alert"),
  ...numbered,
  name: z.string(),
  state: z.enum(["raised", "cleared"]),
  severity: z.enum(SEVERITIES),
  seq: z.int().describe("The sample that caused it. If none did, the last sample before it."),
  time: z.number().describe("That sample's time. If none caused it, the server's clock."),
  value: measure,
  level: measure,
  slope: measure,
  reason: z
    .enum(["changed", "reset", "paused", "deleted"])
    .optional()
    .describe(
      "Why it was cleared, if not by a sample: its rule was changed or removed, or the session was reset, paused or deleted.",
    ),
  stay: z.int().optional().describe("The device's stay in which it was raised, if there was one."),
  acknowledged: actor.extend({ time: z.number() }).optional().describe("Only while it is active."),
});

export const resetEvent = z.object({
  type: z.literal("reset"),
  ...numbered,
  seq: z.int().describe("The last sample before the reset."),
  time: z.number().describe("The time of the sample that brought the change, or else the server's clock."),
  reason: z.enum(["request", "patient", "discharge", "unit"]),
});

const changedFields = z.record(z.string(), z.unknown()).optional() as z.ZodOptional<
  z.ZodType<Partial<Definition>>
>;

export const actionEvent = z.object({
  type: z.literal("action"),
  ...numbered,
  seq: z.int().describe("The last sample before it."),
  time: z.number().describe("The server's clock."),
  action: z.enum(["acknowledge", "pause", "discharge", "retune"]),
  name: z.string().optional().describe("With acknowledge: the alert."),
  ...actor.shape,
  until: z
    .number()
    .optional()
    .describe("With pause: when it ends. One that ends at once ends an earlier pause."),
  from: changedFields.describe("With retune: the fields of the definition that changed, as they were."),
  to: changedFields.describe("With retune: the same fields now. One that was removed is absent."),
});

export const historyEvent = z.discriminatedUnion("type", [alertEvent, resetEvent, actionEvent]);

export const endsStay = (event: HistoryEvent): boolean =>
  event.type === "reset" && (event.reason === "patient" || event.reason === "discharge");

export const activeAlerts = z.object({
  alerts: z.array(alertEvent).describe("The raised event of each, in order of session."),
  paused: z
    .array(pause.extend({ session: z.string() }))
    .optional()
    .describe("On the first page: the sessions whose alerts are paused, if any are."),
  next: z.string().optional().describe("Pass it as `after` for the next page. Absent on the last."),
});

export const eventPage = z.object({
  events: z.array(historyEvent),
  firstEvent: z.int().describe("The oldest event that retention has kept."),
  lastEvent: z.int().describe("The session's last event; 0 before its first."),
});

export type AlertEvent = z.infer<typeof alertEvent>;
export type ResetEvent = z.infer<typeof resetEvent>;
export type SessionEvent = AlertEvent | ResetEvent;
export type Actor = z.infer<typeof actor>;
export type Pause = z.infer<typeof pause>;
export type PausedSession = Pause & { session: string };
export type ActionEvent = z.infer<typeof actionEvent>;
/** Anything in a session's log of events. */
export type HistoryEvent = SessionEvent | ActionEvent;
export type ActiveAlerts = z.infer<typeof activeAlerts>;
export type EventPage = z.infer<typeof eventPage>;
