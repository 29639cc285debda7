import { MAX_ALERTS } from "../dsp/alerts/rule.js";
import { Refusal } from "../protocol/errors.js";
import type { Reading, Subject } from "../protocol/reading.js";
import { MIN_EVENT_LIMIT } from "./alerts/session-alerts.js";
import type { Receipt, SessionPush } from "./batch.js";
import type { Admission } from "./device-source.js";
import type { Sessions } from "./sessions.js";
import { TooManyHeld } from "./time/holding.js";

/** What became of a list of readings, by session, in the order of the list. */
export interface ReadingsOutcome {
  /** A session whose readings were all repeats is here too, with none accepted. */
  stored: Map<string, Receipt>;
  /** Sessions that do not exist and that no rule creates. Rules that pick some fields leave out the others so. */
  unmatched: Map<string, Refusal>;
  failed: Map<string, Error>;
}

/** Where readings go: `Sessions`, or something that wraps its `push`. */
type Destination = Pick<Sessions, "push" | "slicer"> &
  Partial<Pick<Sessions, "maxValuesPerPush" | "devices">>;

const MAX_UNIT_LENGTH = 40;
/** A device cannot be told to send less at once, so its samples go in pushes that never give too many events. */
const MAX_VALUES_PER_PUSH = Math.floor(MIN_EVENT_LIMIT / (MAX_ALERTS + 1));

/** Pushes that start together also end together, in one turn of the event loop. More than this many wait their turn. */
export const MAX_SESSIONS_AT_ONCE = 500;

/**
 * Each series' readings as one push, or as several where the unit changes or a push is full. Two series of one session
 * are kept apart, so that the one which is refused does not stop the other.
 */
function pushesOf(readings: Reading[], maxValues: number, admission?: Admission) {
  const bySeries = new Map<string, (SessionPush & { session: string; times: number[] })[]>();
  for (const reading of readings) {
    const { session, value, timeMs, dropRepeats, untimed, checkTimes, series } = reading;
    const unit = reading.unit?.slice(0, MAX_UNIT_LENGTH) || undefined;
    const pushes = bySeries.get(series ?? session);
    const last = pushes?.[pushes.length - 1];
    const isAlike =
      last && last.unit === unit && last.dropRepeats === dropRepeats && last.untimed === untimed;
    if (isAlike && last.values.length < maxValues) {
      last.values.push(value);
      last.times.push(timeMs);
      continue;
    }
    const push = {
      session,
      series,
      values: [value],
      times: [timeMs],
      unit,
      dropRepeats,
      untimed,
      checkTimes,
      admission,
    };
    if (pushes) pushes.push(push);
    else bySeries.set(series ?? session, [push]);
  }
  return [...bySeries.values()];
}

/** Halves a push whose pauses need too many held samples. */
export function pushInParts(
  sessions: Destination,
  name: string,
  push: SessionPush,
  receivedAt: number,
): Promise<Receipt> {
  return sessions.push(name, push, receivedAt).catch((error) => {
    if (!(error instanceof TooManyHeld)) throw error;
    const half = push.values.length >> 1;
    const part = (from: number, to?: number) => ({
      ...push,
      values: push.values.slice(from, to),
      times: push.times?.slice(from, to),
    });
    return pushInTurn(sessions, name, [part(0, half), part(half)], receivedAt);
  });
}

/** One push after another, so that a failure leaves no hole. The receipt counts them all. */
async function pushInTurn(sessions: Destination, name: string, pushes: SessionPush[], receivedAt: number) {
  let total = await pushInParts(sessions, name, pushes[0], receivedAt);
  for (const push of pushes.slice(1)) {
    const receipt = await pushInParts(sessions, name, push, receivedAt);
    total = {
      ...receipt,
      accepted: total.accepted + receipt.accepted,
      duplicates: total.duplicates + receipt.duplicates,
    };
  }
  return total;
}

/**
 * Stores a list of readings. Sessions are stored independently, so one that fails does not stop the others.
 * `receivedAt` is `performance.now()` when the readings came. Never rejects. A later call may overtake one that has
 * more than `MAX_SESSIONS_AT_ONCE` sessions.
 *
 * A `subject` may first end its device's stay. If that fails nothing is stored, and `failed` has `{device}.*` too.
 */
export async function storeReadings(
  sessions: Destination,
  readings: Reading[],
  receivedAt: number,
  subject?: Subject,
): Promise<ReadingsOutcome> {
  let admission: Admission | undefined;
  try {
    if (subject) admission = await sessions.devices?.admit(subject, readings);
  } catch (error) {
    const names = [`${subject?.device}.*`, ...readings.map(({ session }) => session)];
    return {
      stored: new Map(),
      unmatched: new Map(),
      failed: new Map(names.map((name) => [name, error as Error])),
    };
  }
  const maxValues = Math.min(sessions.maxValuesPerPush ?? Infinity, MAX_VALUES_PER_PUSH);
  const all = pushesOf(readings, maxValues, admission);
  const outcome: ReadingsOutcome = { stored: new Map(), unmatched: new Map(), failed: new Map() };
  for (let from = 0; from < all.length; from += MAX_SESSIONS_AT_ONCE) {
    // If the server is stopping, each push is refused for that.
    if (from > 0) await sessions.slicer.next("long").catch(() => {});
    const group = all.slice(from, from + MAX_SESSIONS_AT_ONCE);
    const work = group.map((pushes) => {
      const name = pushes[0].session;
      // Most sessions have one sample, and a ward makes tens of thousands of them a second.
      return pushes.length === 1 && pushes[0].values.length === 1
        ? sessions.push(name, pushes[0], receivedAt)
        : pushInTurn(sessions, name, pushes, receivedAt);
    });
    (await Promise.allSettled(work)).forEach((result, i) => {
      const name = group[i][0].session;
      if (result.status === "fulfilled") outcome.stored.set(name, result.value);
      else if (result.reason instanceof Refusal && result.reason.code === "not_found") {
        outcome.unmatched.set(name, result.reason);
      } else outcome.failed.set(name, result.reason);
    });
  }
  return outcome;
}
