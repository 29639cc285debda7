import type { Patient } from "../protocol/reading.js";
import { deviceOfSession } from "../sessions/status.js";
import { latestRecord } from "../store/latest.js";
import { infoOf, matching } from "../store/paging.js";
import { type LogRecord, passDamage, type SessionInfo, type Store } from "../store/store.js";
import { hashesOf } from "./device-record.js";

// What a device's sessions tell of it.

const SESSIONS_AT_ONCE = 64;

/** Calls `work` for each item, a bounded number at a time. */
export async function mapInParts<Item, Result>(items: Item[], work: (item: Item) => Promise<Result>) {
  const results: Result[] = [];
  for (let from = 0; from < items.length; from += SESSIONS_AT_ONCE)
    results.push(...(await Promise.all(items.slice(from, from + SESSIONS_AT_ONCE).map(work))));
  return results;
}

/** Whether a session belongs to a device of a longer name. A sender's template can put a dot in a bed's name. */
const isOfAnother = (device: string, owner: string | undefined) => owner?.startsWith(`${device}.`) ?? false;

export async function sessionsOf(store: Store, device: string): Promise<SessionInfo[]> {
  const named = await infoOf(store, device);
  const sessions = named ? [named] : [];
  for await (const page of matching(store, `${device}.*`)) sessions.push(...page);
  const owners = await mapInParts(sessions, async ({ name, status }) => {
    // Format 2 had the owner in the snapshot.
    const hasRoom = name.includes(".", device.length + 1);
    return status || !hasRoom ? status?.device : (await notesOf(store, name))?.subjectDevice;
  });
  return sessions.filter((_, i) => !isOfAnother(device, owners[i]));
}

/** The device that a name is only a session or a branch of. With stays of its own, that part would miss the device's. */
export function wholeOf(name: string, sessions: SessionInfo[]): string | undefined {
  return sessions
    .filter((info) => info.name === name || info.status?.stay || info.status?.ends)
    .map(deviceOfSession)
    .find((owner) => owner.length < name.length);
}

async function notesOf(store: Store, name: string) {
  const stored = await store.load(name).catch(passDamage);
  return stored === "damaged" ? undefined : stored?.snapshot.notes;
}

/** The time of the sessions' newest sample, and how far its sender's clock is behind the server's. */
export async function newestSample(store: Store, sessions: SessionInfo[]) {
  const records = await mapInParts(sessions, (info) => latestRecord(store, info));
  const newest = records.reduce(
    (a: LogRecord | undefined, b) => (b && (!a || b.time[0] > a.time[0]) ? b : a),
    undefined,
  );
  return { timeMs: newest?.time[0] ?? -Infinity, lagMs: newest ? newest.arrivalMs - newest.time[0] : 0 };
}

/**
 * Format 2 kept a hash of the patient in each session, and nothing for the device. This says whether the sessions
 * measure that patient, and since when they have measured whoever it is. Undefined if none of them knows.
 */
export async function formerPatient(store: Store, sessions: SessionInfo[], patient: Patient) {
  const { formerId, otherIds = [] } = patient;
  const ids = { ...patient, otherIds: formerId ? [...otherIds, formerId] : otherIds };
  const known = await mapInParts(sessions, async ({ name, epoch }) => {
    const { subject, subjectMs = Infinity } = (await notesOf(store, name)) ?? {};
    return subject ? [{ isSame: hashesOf(epoch, ids).includes(subject), sinceMs: subjectMs }] : [];
  });
  if (known.flat().length === 0) return undefined;
  const sinceMs = known.flat().reduce((earliest, { sinceMs }) => Math.min(earliest, sinceMs), Infinity);
  return { isSame: known.flat().every(({ isSame }) => isSame), sinceMs };
}
