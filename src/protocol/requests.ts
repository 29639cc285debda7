import { z } from "zod";
import { MAX_ALERTS } from "../dsp/alerts/rule.js";
import { definitionFields } from "./definition.js";
import { listOf, sampleList, time, timeList } from "./lists.js";
import { sessionName, sessionPattern } from "./names.js";

export const MAX_INTERVAL_MS = 60_000;

export const requestId = z.union([z.string().max(256), z.number()]);
export const position = z.object({
  epoch: z.string().max(64),
  seq: z.int().min(0),
  /** The last event seen. Without it, a subscriber to alerts starts as a new one does. */
  event: z.int().min(0).optional(),
  /** The `raised` events, up to `event`, that a new subscriber is still to be sent. */
  pending: listOf(z.int().min(1), MAX_ALERTS).optional(),
});

const id = requestId.optional();

const pushFields = {
  values: sampleList.describe("Finite numbers, and null for a missing sample."),
  times: timeList.optional().describe("Unix milliseconds, one for each value. Default: the server's clock."),
  periodMs: z.number().positive().max(1e10).optional().describe("Even spacing, in place of times."),
  startTime: time.optional().describe("With periodMs, the first value's time. Default: the last is now."),
  producer: z
    .string()
    .regex(/^[ -~]{1,128}$/, "expected 1 to 128 printable ASCII characters")
    .optional()
    .describe("An id that the sender picks, to make resends harmless."),
  offset: z
    .int()
    .min(0)
    .optional()
    .describe("How many samples this producer sent to this session before this push."),
};

const pushShape = z.strictObject(pushFields);
export type Push = z.infer<typeof pushShape>;

function disagreement(push: Push): [field: keyof Push, cause: string] | undefined {
  const { values, times, periodMs, startTime, producer, offset } = push;
  if (times && times.length !== values.length) {
    return ["times", `expected ${values.length} times, one for each value, but there are ${times.length}`];
  }
  if (times && periodMs !== undefined) return ["periodMs", "give either times or periodMs"];
  if (startTime !== undefined && periodMs === undefined) return ["periodMs", "required with startTime"];
  if (producer !== undefined && offset === undefined) return ["offset", "required with producer"];
  if (offset !== undefined && producer === undefined) return ["producer", "required with offset"];
  return undefined;
}

function checkPush({ value, issues }: z.core.ParsePayload<Push>): void {
  const fault = issues.length === 0 ? disagreement(value) : undefined;
  if (fault) issues.push({ code: "custom", path: [fault[0]], message: fault[1], input: value });
}

export const pushBody = pushShape.check(checkPush);

/** Checked one at a time, so that the first bad entry ends the work. */
const positions = z.custom<Record<string, Position>>().check(({ value, issues }) => {
  if (typeof value !== "object" || value === null || Array.isArray(value)) {
    issues.push({ code: "invalid_type", expected: "object", input: value });
    return;
  }
  const bad = Object.keys(value).find((name) => !position.safeParse(value[name]).success);
  if (bad === undefined) return;
  const hasBasics = position.pick({ epoch: true, seq: true }).safeParse(value[bad]).success;
  const message = hasBasics
    ? "expected event as a whole number, and pending as a list of them"
    : "expected {epoch, seq}";
  issues.push({ code: "custom", path: [bad], message, input: value });
});

export const pushRequest = z
  .strictObject({ type: z.literal("push"), id, session: sessionName, ...pushFields })
  .check(checkPush);

export const request = z.discriminatedUnion("type", [
  pushRequest,
  z.strictObject({ type: z.literal("auth"), id, token: z.string() }),
  z.strictObject({ type: z.literal("open"), id, session: sessionName, ...definitionFields }),
  z.strictObject({
    type: z.literal("readings"),
    id,
    device: sessionName,
    values: z.unknown().refine((values) => values !== undefined, "required"),
    time: time.optional(),
  }),
  z.strictObject({
    type: z.literal("subscribe"),
    id,
    session: sessionPattern,
    /** That many recent estimates of each session not named in `resume`; "all" announces a gap for any that expired. */
    last: z.union([z.int().min(0), z.literal("all")]).optional(),
    resume: positions.optional(),
    intervalMs: z.number().min(0).max(MAX_INTERVAL_MS).optional(),
    /** Asks for alert and reset events, beside the estimates or without them. */
    alerts: z.union([z.boolean(), z.literal("only")]).optional(),
    /** Asks for each sample's flag. */
    flags: z.boolean().optional(),
    /** Asks that the reply say where each matching session's delivery starts. */
    positions: z.boolean().optional(),
  }),
  z.strictObject({ type: z.literal("unsubscribe"), id, session: sessionPattern }),
  z.strictObject({ type: z.literal("ping"), id }),
]);

export type RequestId = z.infer<typeof requestId>;
export type Position = z.infer<typeof position>;
export type Request = z.output<typeof request>;
export type RequestOf<Type extends Request["type"]> = Extract<Request, { type: Type }>;
