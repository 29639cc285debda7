import type { Reading, Subject } from "../protocol/reading.js";
import type { DeviceSource } from "../sessions/device-source.js";
import { DOCUMENT_PREFIX } from "../store/store.js";
import type { DeviceOptions } from "./options.js";
import { PAUSES_KEY, Pauses } from "./pauses.js";
import { Stays } from "./stays.js";

/** What spans sessions: each device's stays, and pauses. */
export class Devices implements DeviceSource {
  readonly stays: Stays;
  readonly pauses: Pauses;

  constructor(options: DeviceOptions) {
    this.stays = new Stays(options);
    this.pauses = new Pauses(options);
  }

  stateOf(device: string) {
    return this.stays.stateOf(device);
  }

  stateFor(session: string) {
    return this.stays.stateFor(session);
  }

  admit(subject: Subject, readings: Reading[]) {
    return this.stays.admit(subject, readings);
  }

  begin(device: string, timeMs: number) {
    return this.stays.begin(device, timeMs);
  }

  pauseFor(session: string) {
    return this.pauses.forSession(session);
  }

  finish(document: string): Promise<void> {
    const key = document.slice(DOCUMENT_PREFIX.length);
    return key === PAUSES_KEY ? this.pauses.finish() : this.stays.finish(key);
  }

  removed(device: string): Promise<void> {
    return this.stays.forgetIfGone(device);
  }

  recovered(): void {
    this.stays.records.forget();
    this.pauses.orders.forget();
  }
}
