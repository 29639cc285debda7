import type { Actor, Pause } from "../protocol/events.js";
import type { Reading, Subject } from "../protocol/reading.js";

/** How and when a stay ended: in the samples' own times, and by the server's clock. */
export interface StayEnd {
  reason: "patient" | "discharge";
  timeMs: number;
  atMs: number;
  /** Only if a person ended it. */
  actor?: Actor;
}

/** Where a device stands, as its sessions need to know it. */
export interface DeviceState {
  device: string;
  /** How often a stay has ended. A session that has counted otherwise must be reset. */
  ends: number;
  /** Absent before the first, and from a discharge until the next sample. */
  stay?: number;
  /** If the stay began by naming its patient: when that was, by their monitor's clock. */
  admittedMs?: number;
  lastEnd?: StayEnd;
}

/** A device's state when a message came. With `isLate`, the message is of a patient who has left. */
export type Admission = DeviceState & { isLate: boolean };

/** What sessions ask of all that spans them. `src/devices` answers. */
export interface DeviceSource {
  stateOf(device: string): Promise<DeviceState>;
  /** The state of the device that a new session belongs to, whose name may have dots in it. */
  stateFor(session: string): Promise<DeviceState>;
  /** Begins or ends a stay if a message's subject calls for that. */
  admit(subject: Subject, readings: Reading[]): Promise<Admission>;
  /** Begins a stay if the device is empty. */
  begin(device: string, timeMs: number): Promise<DeviceState>;
  /** The newest pause for a name, which may be over. */
  pauseFor(session: string): Promise<Pause | undefined>;
  /** Does the work of a document that has fallen due. */
  finish(document: string): Promise<void>;
  /** Hears that a session of the device was deleted. */
  removed(device: string): Promise<void>;
}
