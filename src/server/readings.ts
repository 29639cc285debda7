import { parseReadings } from "../inputs/readings.js";
import { Refusal } from "../protocol/errors.js";
import type { ReadingsAck } from "../protocol/replies.js";
import { enforce } from "../sessions/limits.js";
import type { Grant } from "./access.js";
import type { Service } from "./service.js";

export interface DeviceReadings {
  device: string;
  /** The device's own JSON. */
  values: unknown;
  /** Overrides a time in `values`. */
  time?: number;
}

/** Pushes each numeric field to its session. All are checked before any is pushed, but each is stored on its own. */
export async function pushReadings(
  { engine, now }: Service,
  grant: Grant,
  { device, values, time }: DeviceReadings,
  receivedAt: number,
): Promise<ReadingsAck> {
  grant.require("write");
  const { timeMs, readings } = parseReadings(device, values);
  enforce(
    engine.limits,
    "maxFieldsPerReading",
    readings.length,
    `the readings have ${readings.length} fields`,
  );
  for (const { session } of readings) grant.require("write", session);

  const times = [time ?? timeMs ?? now()];
  const results = await Promise.allSettled(
    readings.map(({ session, value }) =>
      engine.sessions.push(session, { values: [value], times }, receivedAt),
    ),
  );
  const ack: ReadingsAck = { sessions: [] };
  const failures: unknown[] = [];
  for (const [i, result] of results.entries()) {
    const { session } = readings[i];
    if (result.status === "fulfilled") ack.sessions.push({ session, seq: result.value.seq });
    else if (result.reason instanceof Refusal && result.reason.code === "not_found") {
      ack.ignored ??= [];
      ack.ignored.push(session);
    } else failures.push(result.reason);
  }
  if (failures.length === 0) return ack;
  const [failure] = failures;
  if (ack.sessions.length === 0 || !(failure instanceof Refusal)) throw failure;
  // Sending it again would store these twice.
  const stored = ack.sessions.map(({ session }) => session).join(", ");
  throw new Refusal(failure.code, `${failure.message}; stored all the same: ${stored}`, { retryable: false });
}
