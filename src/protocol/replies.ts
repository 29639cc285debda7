import { z } from "zod";
import { definition } from "./definition.js";
import type { ErrorBody } from "./errors.js";
import { type AlertEvent, type HistoryEvent, pause } from "./events.js";
import { FLAGS } from "./flags.js";
import type { Position, RequestId } from "./requests.js";

const estimate = z.number().nullable();
const lastSeq = z.int().describe("The session's last seq; 0 before its first sample.");
const named = { session: z.string(), epoch: z.string() };

export const estimates = z.object({
  type: z.literal("estimates"),
  ...named,
  seq: z.int().describe("The seq of the first entry."),
  time: z.array(z.number()),
  value: z.array(estimate),
  level: z.array(estimate),
  slope: z.array(estimate),
  flag: z.array(z.enum(FLAGS)).optional().describe("Only if flags were asked for."),
});

/** Stored estimates. Only those that were selected by time have the two further fields. */
export const estimatesPage = estimates.extend({
  seqs: z.array(z.int()).optional().describe("Each entry's seq, if they are not consecutive."),
  next: z
    .int()
    .optional()
    .describe("With from or to: pass it as `after` for the next page. Absent on the last."),
});

export const ack = z.object({ session: z.string(), seq: lastSeq, accepted: z.int(), duplicates: z.int() });
export const opened = z.object({ ...named, seq: lastSeq, created: z.boolean() });

export const readingsAck = z.object({
  sessions: z.array(z.object({ session: z.string(), seq: lastSeq })),
  ignored: z.array(z.string()).optional().describe("Names that no session has and no rule matches."),
  leftOut: z
    .array(z.object({ field: z.string(), reason: z.string() }))
    .optional()
    .describe("Fields that gave no sample, and why. At most 100 are named."),
});

export const sessionView = z.object({
  ...named,
  seq: lastSeq,
  firstSeq: z.int().describe("The oldest seq that retention has kept."),
  definition,
  latest: z
    .object({ seq: z.int(), time: z.number(), value: estimate, level: estimate, slope: estimate })
    .nullable()
    .describe("The last sample that is not late. Null from the end of a stay until the next present sample."),
  stay: z.int().optional().describe("Its device's present stay, if there is one."),
  afterStay: definition.optional().describe("The definition that comes back when the stay ends."),
  paused: pause.optional().describe("While its alerts are paused."),
  warnings: z
    .array(z.string())
    .optional()
    .describe("Why its latest samples give no level or alert, if they do not."),
});

export const sessionPage = z.object({
  sessions: z.array(sessionView),
  next: z.string().optional().describe("Pass it as `after` for the next page. Absent on the last."),
});

export const roles = ["read", "write", "operator", "admin"] as const;

export const accessView = z.object({
  role: z.enum(roles),
  name: z.string().optional().describe("The token's, if it has one."),
  sessions: z.array(z.string()).describe("The patterns that the role holds for."),
  serverTime: z.number().describe("The server's clock, in Unix milliseconds."),
});

export type Estimates = z.infer<typeof estimates>;
export type EstimatesPage = z.infer<typeof estimatesPage>;
export type Ack = z.infer<typeof ack>;
export type Opened = z.infer<typeof opened>;
export type ReadingsAck = z.infer<typeof readingsAck>;
export type SessionView = z.infer<typeof sessionView>;
export type SessionPage = z.infer<typeof sessionPage>;
export type AccessView = z.infer<typeof accessView>;
export type Role = AccessView["role"];

/** Delivery goes on at `seq`. */
export interface Gap {
  type: "gap";
  session: string;
  epoch: string;
  seq: number;
  /**
   * Retention removed them; the session was created anew; the store holds less than the subscriber saw;
   * what the store holds cannot be read.
   */
  reason: "expired" | "epoch" | "rewound" | "damaged";
}

/** Events were missed. Their delivery goes on at `event`. */
export interface EventGap {
  type: "event_gap";
  session: string;
  epoch: string;
  event: number;
  reason: Gap["reason"];
  /** The alerts that were raised before `event` and are still active. They replace all that the subscriber knew. */
  active: AlertEvent[];
}

export interface Deleted {
  type: "deleted";
  session: string;
}

export type Reply = { id?: RequestId } & (
  | { type: "authenticated" }
  | { type: "pong" }
  | ({ type: "opened" } & Opened)
  | ({ type: "ack" } & (Ack | ReadingsAck))
  | { type: "subscribed"; session: string; positions?: Record<string, Position> }
  | { type: "unsubscribed"; session: string }
  | ({ type: "error"; session?: string } & ErrorBody)
);

export type ServerMessage = Reply | Estimates | Gap | Deleted | HistoryEvent | EventGap;
