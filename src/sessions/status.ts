import { type Definition, sameFiltering } from "../protocol/definition.js";
import { Refusal } from "../protocol/errors.js";
import type { Actor, AlertEvent, Pause } from "../protocol/events.js";
import { isReading, LATE } from "../protocol/flags.js";
import { deviceOf } from "../protocol/name-parts.js";
import type { SessionInfo, Status } from "../store/store.js";
import type { NewRecord } from "./batch.js";
import type { Context } from "./context.js";
import type { DeviceState } from "./device-source.js";
import type { SessionState } from "./session-state.js";

// How a session follows its device's stays and its pauses, and what people do to its alerts. Each of these runs in the
// session's turn.

export const deviceOfSession = ({ name, status }: SessionInfo): string => status?.device ?? deviceOf(name);

/** A pause that is over for this session. It is kept, so that it is not given again. */
const ended = (pause: Pause | undefined) => pause && { from: pause.from, until: pause.from };

const isOfEndedStay = ({ from }: Pause, { lastEnd }: DeviceState) => from <= (lastEnd?.atMs ?? -Infinity);

const placeIn = ({ device, ends, stay }: DeviceState): Status => ({
  device: device.includes(".") ? device : undefined,
  ends: ends || undefined,
  stay,
});

/** Gives a session that is about to be created the stay and the pause that are in force. */
export async function join(
  { devices, now }: Context,
  state: SessionState,
  known?: DeviceState,
): Promise<void> {
  const { name } = state.info;
  const [device, pause] = await Promise.all([known ?? devices.stateFor(name), devices.pauseFor(name)]);
  if (device.ends > 0 || device.stay)
    state.setStatus({ ...placeIn(device), vacant: (device.ends > 0 && !device.stay) || undefined });
  if (!pause || pause.until <= now()) return;
  if (isOfEndedStay(pause, device)) state.setStatus({ pause: ended(pause) });
  else startPause(state, pause, now());
}

/** Whether the session has all that it needs of a device's state, which is so for all but one message in a stay. */
export const isInStep = ({ status }: SessionInfo, { ends, stay }: DeviceState): boolean =>
  (status?.ends ?? 0) === ends && status?.stay === stay;

/** Brings a session in line with its device, and commits that. If a stay has ended meanwhile, the session is reset. */
export async function follow(
  { devices, now }: Context,
  state: SessionState,
  known: DeviceState,
): Promise<void> {
  const { status = {}, definition } = state.info;
  const owner = deviceOfSession(state.info);
  if (owner.length > known.device.length) return state.commit();
  const ends = owner === known.device ? (status.ends ?? 0) : 0;
  // What was read before a later change must not undo it.
  const isOlder = known.ends < ends || (known.ends === ends && !known.stay);
  const device = isOlder ? await devices.stateOf(known.device) : known;
  if (isInStep(state.info, device)) return state.commit();
  if (device.ends === ends) {
    state.setStatus(placeIn(device));
    if (status.vacant) followMonitor(state, device, now());
    state.revise();
    return state.commit();
  }
  const { reason = "patient", timeMs = now(), actor } = device.lastEnd ?? {};
  if (actor) state.alerts.events().act({ action: "discharge", ...actor }, now());
  state.reset(timeMs, reason);
  followMonitor(state, device, now());
  state.note({ subject: undefined, subjectMs: undefined });
  state.setStatus({ ...placeIn(device), vacant: true, pause: ended(status.pause), afterStay: undefined });
  const { afterStay } = status;
  return afterStay ? state.redefine(afterStay, !sameFiltering(definition, afterStay), {}) : state.commit();
}

/** A new patient may come with another monitor, whose clock is behind. Their samples must not be late for that. */
function followMonitor(
  { timeline: { clock } }: SessionState,
  { admittedMs = Infinity }: DeviceState,
  nowMs: number,
): void {
  if (clock && admittedMs < clock.timeMs) clock.advance(admittedMs, nowMs, true);
}

/** On a device that was discharged, the first present sample begins a stay. Call it before the record is filtered. */
export async function beginStay({ devices }: Context, state: SessionState, record: NewRecord): Promise<void> {
  const { definition } = state.info;
  const first = record.value.findIndex(
    (value, i) => !(record.flag[i] & LATE) && isReading(value, definition),
  );
  if (first < 0) return;
  const device = deviceOfSession(state.info);
  // A formula may give a result with nobody there.
  const { stay } = await (definition.derived
    ? devices.stateOf(device)
    : devices.begin(device, record.time[first]));
  state.setStatus({ stay });
}

function startPause(state: SessionState, pause: Pause, nowMs: number): void {
  const { from: _from, ...details } = pause;
  state.alerts.events().act({ action: "pause", ...details }, nowMs);
  state.alerts.pause(nowMs);
  state.setStatus({ pause });
}

/** Clears the alerts and raises none for a while, unless the session has had a later one, or its stay has ended since. */
export async function pause({ devices, now }: Context, state: SessionState, order: Pause): Promise<void> {
  const { status } = state.info;
  const isStale = status?.ends && isOfEndedStay(order, await devices.stateOf(deviceOfSession(state.info)));
  if (!isStale && (status?.pause?.from ?? 0) < order.from) startPause(state, order, now());
  return state.commit();
}

/** Gives the alert as it then is. */
export async function acknowledge({ now }: Context, state: SessionState, name: string, actor: Actor) {
  const find = (): AlertEvent | undefined => state.info.active?.find((alert) => alert.name === name);
  if (find()) state.alerts.events().acknowledge(name, actor, now());
  // With nothing to store, this checks that no other node has raised it.
  await state.commit();
  const { name: session, definition } = state.info;
  const cause = definition.alerts?.some((rule) => rule.name === name)
    ? "is not active"
    : "does not exist, so it is not active";
  return find() ?? new Refusal("conflict", `the alert ${name} of ${session} ${cause}`);
}

/** Changes the definition that comes back when the stay ends. False if the session has none. */
export async function retuneAfterStay(state: SessionState, definition: Definition): Promise<boolean> {
  const isTailored = state.info.status?.afterStay !== undefined;
  if (isTailored) {
    state.setStatus({ afterStay: definition });
    state.revise();
  }
  await state.commit();
  return isTailored;
}
