import { createHmac } from "node:crypto";
import type { Stay } from "../protocol/devices.js";
import type { Patient } from "../protocol/reading.js";
import type { DeviceState, StayEnd } from "../sessions/device-source.js";
import type { SessionInfo } from "../store/store.js";

const MAX_STAYS = 1000;
/** A late message is recognised if its patient is among this many who left last. */
const MAX_DEPARTURES = 8;

/** A patient who has left. */
export interface Departure {
  patient: string;
  /** Their messages from before this time are late. */
  untilMs: number;
  /** The time of the message that said so, by which a resent one is known. */
  saidMs?: number;
}

/** What is stored of a device. A patient is a hash of their id. */
export interface DeviceRecord {
  stays: Stay[];
  /** Of the present stay, if it has named one. */
  patient?: string;
  /** See `DeviceState`. */
  admittedMs?: number;
  departures: Departure[];
  /** How often a stay has ended. A device with no stay yet can be discharged too, and that counts. */
  ends: number;
  lastEnd?: StayEnd;
}

export const NO_STAYS: DeviceRecord = { stays: [], departures: [], ends: 0 };

/** Keyed by an epoch, so that what is stored cannot be matched between devices or against a ready-made table. */
export const hashOf = (epoch: string, id: string): string =>
  createHmac("sha256", epoch).update(id).digest("base64url").slice(0, 16);

/** The hashes of a patient's ids, the one to store first. */
export const hashesOf = (epoch: string, { id, otherIds = [] }: Patient): string[] =>
  [id, ...otherIds].map((each) => hashOf(epoch, each));

export const presentStay = ({ stays }: DeviceRecord): Stay | undefined =>
  stays.at(-1)?.to === null ? stays.at(-1) : undefined;

/** Whether it has been discharged, and had no sample since. */
export const isEmpty = (record: DeviceRecord): boolean => record.ends > 0 && !presentStay(record);

export const departureOf = ({ departures }: DeviceRecord, hashes: string[]): Departure | undefined =>
  departures.findLast(({ patient }) => hashes.includes(patient));

export const stateOf = (device: string, record: DeviceRecord): DeviceState => ({
  device,
  ends: record.ends,
  stay: presentStay(record)?.stay,
  admittedMs: record.admittedMs,
  lastEnd: record.lastEnd,
});

export function withStayEnded(
  record: DeviceRecord,
  sessions: SessionInfo[],
  end: StayEnd,
  departure?: Departure,
): DeviceRecord {
  // After a salvage or a partial import, sessions may have counted more ends than the record, and would miss this one.
  const ends = sessions.reduce((most, { status }) => Math.max(most, status?.ends ?? 0), record.ends);
  return {
    stays: record.stays.map((stay) =>
      stay.to === null ? { ...stay, to: Math.max(stay.from, end.timeMs) } : stay,
    ),
    departures: [...record.departures, ...(departure ? [departure] : [])].slice(-MAX_DEPARTURES),
    ends: ends + 1,
    lastEnd: end,
  };
}

/** The stay before it must have ended. Stays never overlap, so that one is cut short if need be. */
export function withStayBegun(record: DeviceRecord, timeMs: number, patient?: string): DeviceRecord {
  const last = record.stays.at(-1);
  const from = Math.max(timeMs, last?.from ?? -Infinity);
  const earlier = record.stays.map((stay) =>
    stay === last ? { ...stay, to: Math.min(stay.to ?? from, from) } : stay,
  );
  const stays = [...earlier, { stay: (last?.stay ?? 0) + 1, from, to: null }];
  return { ...record, stays: stays.slice(-MAX_STAYS), patient, admittedMs: patient ? timeMs : undefined };
}
