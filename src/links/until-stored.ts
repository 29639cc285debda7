import { setTimeout as sleep } from "node:timers/promises";
import { Refusal } from "../protocol/errors.js";

const RETRY_MS = 250;

export const isRetryable = (error: unknown): error is Refusal => error instanceof Refusal && error.retryable;

/** Tries again while the failure is one that passes. `insist` hears of each such failure, and throws to give up. */
export async function untilStored<Result>(
  attempt: () => Promise<Result>,
  log: { warn(kind: string, message: string): void },
  insist: (error: Refusal) => void,
): Promise<Result> {
  for (;;) {
    try {
      return await attempt();
    } catch (error) {
      if (!isRetryable(error)) throw error;
      insist(error);
      log.warn("store", `holding messages back until they can be stored: ${error.message}`);
      await sleep(RETRY_MS);
    }
  }
}
