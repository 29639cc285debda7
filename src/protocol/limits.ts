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

/** Every bound on what a client can make the server do or hold. docs/configuration.md explains each. */
export const limits = z.strictObject({
  maxFrameBytes: limit(MIB),
  maxBodyBytes: limit(MIB),
  maxValuesPerPush: limit(10_000),
  maxFieldsPerReading: limit(256),
  maxWidth: limit(2001),
  maxRegressionWidth: limit(151),
  maxIirOrder: limit(40),
  maxFirOrder: limit(4096),
  maxChainLength: limit(8),
  maxSessions: limit(100_000),
  maxFilterBytes: limit(2048 * MIB),
  maxSockets: limit(10_000),
  maxRequests: limit(1000),
  maxSubscriptions: limit(10_000),
  maxPatterns: limit(100),
  maxFollowed: limit(2_000_000),
  maxPendingBytes: limit(MIB),
  maxBacklogValues: limit(10_000_000),
  maxQueuedBytes: limit(8 * MIB),
  maxHl7Connections: limit(2000),
  maxHl7Segments: limit(5000),
  maxSamplesPerMessage: limit(100_000),
  maxHistorySteps: limit(100_000),
  maxComputeLength: limit(200_000),
  maxComputeOrder: limit(4096),
  maxComputeJobs: limit(64),
  maxComputeAnswerBytes: limit(64 * MIB),
  maxComputeMs: duration(10_000),
  idleMs: duration(600_000),
  authTimeoutMs: duration(5000),
  heartbeatMs: duration(30_000),
});

export type Limits = z.infer<typeof limits>;

/** Refuses an `amount` past the limit. `what` says what was counted, as in "values has 12 entries". */
export function enforce(limits: Limits, name: keyof Limits, amount: number, what: string): void {
  if (amount > limits[name]) throw pastLimit(limits, name, what);
}

export function pastLimit(limits: Limits, name: keyof Limits, what: string, retryable = false): Refusal {
  return new Refusal("limit", `${what}, but limits.${name} is ${limits[name]}`, { retryable });
}
