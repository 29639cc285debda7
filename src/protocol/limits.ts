import { z } from "zod";
import { Refusal } from "./errors.js";

const MIB = 2 ** 20;
const limit = (byDefault: number) => z.int().min(1).default(byDefault);
/** The longest delay that a timer can hold. */
export const duration = (byDefault: number) =>
  z
    .int()
    .min(1)
    .max(2 ** 31 - 1)
    .default(byDefault);

/** Every bound on what a client can make the server do or hold. */
export const limits = z.strictObject({
  maxFrameBytes: limit(MIB).describe(
    "A WebSocket or MLLP frame, up to 512 MiB. Past it a socket is closed with 1009.",
  ),
  maxBodyBytes: limit(MIB).describe("An HTTP body. Line protocol may be larger."),
  maxValuesPerPush: limit(10_000).describe("Values in one push, or in one HL7 row."),
  maxFieldsPerReading: limit(256).describe("Numeric fields in one device's JSON."),
  maxWidth: limit(2001).describe("The width of rm, median and hampel, and adaptive's maxBurst."),
  maxRegressionWidth: limit(151).describe(
    "The width of lms, lts, lqd and dr. In a chain, the root of the sum of their squared widths.",
  ),
  maxIirOrder: limit(40).describe("The order of a recursive filter."),
  maxFirOrder: limit(4096).describe("The order of an FIR filter, and the lists in init."),
  maxChainLength: limit(8).describe("Stages in a chain, which can never have more than 32."),
  maxSessions: limit(100_000).describe(
    "Sessions in the store. Several nodes creating at once can pass it slightly.",
  ),
  maxFilterBytes: limit(2048 * MIB).describe(
    "Memory held by this node's filters. Sessions unused for 10 s make room first.",
  ),
  maxSockets: limit(10_000).describe("Open WebSockets. Past it the handshake gets 429."),
  maxRequests: limit(1000).describe("API requests under way over HTTP."),
  maxSubscriptions: limit(10_000).describe("Subscriptions on one socket."),
  maxPatterns: limit(100).describe("Subscriptions on one socket that have a *."),
  maxFollowed: limit(2_000_000).describe(
    "Sessions followed, summed over sockets. Following both estimates and alerts counts twice.",
  ),
  maxPendingBytes: limit(MIB).describe(
    "One socket's or MLLP connection's unanswered requests. At the limit, reading pauses.",
  ),
  maxBacklogValues: limit(10_000_000).describe(
    "Values waiting on this node to be filtered. One session may have a tenth.",
  ),
  maxQueuedBytes: limit(8 * MIB).describe(
    "What one socket's peer has yet to read. Past it the socket is closed with 4008.",
  ),
  maxHl7Connections: limit(2000).describe("Open MLLP connections."),
  maxHl7Segments: limit(5000).describe("Segments in one HL7 frame."),
  maxSamplesPerMessage: limit(100_000).describe(
    "Samples for one bed in an HL7 message, or in one FHIR request.",
  ),
  maxHistorySteps: limit(100_000).describe("Steps times sessions in one answer of history."),
  maxComputeLength: limit(200_000).describe("Each list and length in a computation over HTTP."),
  maxComputeOrder: limit(4096).describe("The order of a model or design in a computation."),
  maxComputeJobs: limit(64).describe("Computations running or waiting."),
  maxComputeAnswerBytes: limit(64 * MIB).describe("One computation's answer, and all that are unread."),
  maxComputeMs: duration(10_000).describe("How long a computation may run, and how long it may wait."),
  idleMs: duration(600_000).describe("How long an unused session stays in memory. It comes back on demand."),
  authTimeoutMs: duration(5000).describe(
    "How long a socket may take to authenticate before it is closed with 4001.",
  ),
  heartbeatMs: duration(30_000).describe(
    "The time between pings. A peer silent from one to the next is dropped.",
  ),
});

export type Limits = z.infer<typeof limits>;

/** Refuses an `amount` past the limit. `what` says what was counted, as in "values has 12 entries". */
export function enforce(limits: Limits, name: keyof Limits, amount: number, what: string): void {
  if (amount > limits[name]) throw pastLimit(limits, name, what);
}

export function pastLimit(limits: Limits, name: keyof Limits, what: string, retryable = false): Refusal {
  return new Refusal("limit", `${what}, but limits.${name} is ${limits[name]}`, { retryable });
}
