import { z } from "zod";
import { type Definition, type StageDefinition, stagesOf } from "../protocol/definition.js";
import { Refusal } from "../protocol/errors.js";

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

type Size = [limit: keyof Limits, field: string, size: number];

function ordersOf(stage: StageDefinition): Size[] {
  switch (stage.type) {
    case "rm":
    case "median":
      return [["maxWidth", "width is", stage.width]];
    case "ma":
      return [["maxFirOrder", "b has order", stage.b.length - 1]];
    case "arma":
      return [
        ["maxFirOrder", "b has order", stage.b.length - 1],
        ["maxIirOrder", "a has order", stage.a.length - 1],
      ];
    case "zpg":
      return [
        ["maxIirOrder", "zeros has order", stage.zeros.length],
        ["maxIirOrder", "poles has order", stage.poles.length],
      ];
    case "sos":
      return [["maxIirOrder", "sections has order", 2 * stage.sections.length]];
    case "butter":
    case "cheby1":
      return [["maxIirOrder", "order is", stage.order]];
    case "fir1":
      return [["maxFirOrder", "order is", stage.order]];
    case "fir2":
      return [
        ["maxFirOrder", "order is", stage.order],
        ["maxFirOrder", "f has length", stage.f.length],
      ];
    case "notch":
      return [];
  }
}

function sizesOf(stage: StageDefinition): Size[] {
  const lists = "init" in stage && typeof stage.init === "object" ? Object.entries(stage.init) : [];
  const starts = lists.map(
    ([name, list = []]): Size => ["maxFirOrder", `init.${name} has length`, list.length],
  );
  return [...ordersOf(stage), ...starts];
}

const LARGE_SIZE = 256;

/** Whether building the filter may take more than a fraction of a millisecond. */
export function isLarge(definition: Definition): boolean {
  const sizes = stagesOf(definition).flatMap(sizesOf);
  // Finding and pairing roots is quadratic in the order.
  return (
    sizes.reduce((sum, [name, , size]) => sum + (name === "maxIirOrder" ? size * size : size), 0) > LARGE_SIZE
  );
}

/** Comes before the filter is built, as building an oversized one is itself too much work. */
export function enforceFilterSize(limits: Limits, definition: Definition): void {
  const stages = stagesOf(definition);
  enforce(limits, "maxChainLength", stages.length, `filter has ${stages.length} stages`);
  for (const [i, stage] of stages.entries()) {
    const path = Array.isArray(definition.filter) ? `filter[${i}]` : "filter";
    for (const [name, field, size] of sizesOf(stage)) enforce(limits, name, size, `${path}.${field} ${size}`);
  }
}
