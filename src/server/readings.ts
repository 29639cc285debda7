import { MAX_LEFT_OUT, type Payload } from "../inputs/payloads/collector.js";
import { readJson } from "../inputs/payloads/readings.js";
import type { Way } from "../links/intake/way.js";
import { Refusal } from "../protocol/errors.js";
import type { Reading } from "../protocol/reading.js";
import type { ReadingsAck } from "../protocol/replies.js";
import { MAX_SESSIONS_AT_ONCE, storeReadings } from "../sessions/readings.js";
import type { Grant } from "./access.js";
import type { Caller } from "./routes/conventions.js";
import type { Service } from "./service.js";

const MAX_NAMED_SESSIONS = 256;

export interface DeviceReadings {
  device: string;
  /** The device's own JSON. */
  values: unknown;
  /** Overrides a time in `values`. */
  time?: number;
}

/** States and ids are named in an answer only where they explain why nothing was stored. */
function leftOutOf({ readings, leftOut }: Payload): ReadingsAck["leftOut"] {
  const named = leftOut.filter(({ isFault }) => isFault || readings.length === 0);
  return named.length > 0 ? named.map(({ field, reason }) => ({ field, reason })) : undefined;
}

/**
 * Refuses a payload with a session that the token does not cover. A field like "5 min" or true is left out instead, since a
 * token may list only the sessions of a device's plain numbers.
 */
function allowedBy(grant: Grant, { readings, leftOut }: Payload): Payload {
  const covered = readings.filter(({ session }) => grant.covers(session));
  const uncovered = readings.filter(({ session }) => !grant.covers(session));
  for (const { session, isConverted } of uncovered) {
    if (!isConverted || covered.length === 0) grant.require("write", session);
  }
  const reason = "is not covered by the token";
  const faults = [...new Set(uncovered.map(({ session }) => session))].map((field) => ({
    field,
    reason,
    isFault: true,
  }));
  return { readings: covered, leftOut: [...faults, ...leftOut].slice(0, MAX_LEFT_OUT) };
}

/**
 * Pushes each numeric field to its session. All are checked before any is pushed, but each is stored on its own.
 * A payload that is too large to push at once calls `holdBack` before this returns, as later pushes could overtake it.
 */
export async function pushReadings(
  { engine, now, sourceOf }: Service,
  way: Way,
  { grant, peer, receivedAt }: Caller,
  { device, values, time }: DeviceReadings,
  holdBack?: () => void,
): Promise<ReadingsAck> {
  grant.require("write");
  const context = { nowMs: now(), limits: engine.limits };
  const source = sourceOf(device);
  const read = engine.sessions.slicer.run(readJson(values, source, context));
  if (read instanceof Promise || read.readings.length > MAX_SESSIONS_AT_ONCE) holdBack?.();
  const payload = allowedBy(grant, read instanceof Promise ? await read : read);
  // A mapping may send the fields to any device.
  const isPlain = source.device === device && source.mapping.devicePaths.length === 0;
  way.fields(payload.leftOut, { peer, device, scope: isPlain ? `${device}.*` : "*" });

  const retime = (reading: Reading) =>
    time === undefined ? reading : { ...reading, timeMs: time, untimed: undefined };
  const outcome = await storeReadings(engine.sessions, payload.readings.map(retime), receivedAt);
  way.settled(outcome, { peer });
  const { stored, unmatched, failed } = outcome;
  if (failed.size === 0) {
    return {
      sessions: [...stored].map(([session, { seq }]) => ({ session, seq })),
      ignored: unmatched.size > 0 ? [...unmatched.keys()] : undefined,
      leftOut: leftOutOf(payload),
    };
  }
  const [failure] = failed.values();
  if (stored.size === 0 || !(failure instanceof Refusal)) throw failure;
  // Not retryable, as sending it again would store these twice.
  const more = stored.size > MAX_NAMED_SESSIONS ? ` and ${stored.size - MAX_NAMED_SESSIONS} more` : "";
  const names = [...stored.keys()].slice(0, MAX_NAMED_SESSIONS).join(", ") + more;
  throw new Refusal(failure.code, `${failure.message}; stored all the same: ${names}`, {
    retryable: false,
    cause: failure,
  });
}
