/** One sample for a named session. Every input that is not a plain push is turned into a list of these. */
export interface Reading {
  session: string;
  /** Null is a missing sample. */
  value: number | null;
  /** Unix milliseconds. */
  timeMs: number;
  /** The sender gave no time, so `timeMs` is by the server's clock. */
  untimed?: boolean;
  /** A new session takes it if its rule gives none. When it changes, the session is reset before the sample. */
  unit?: string;
  /**
   * Drops the sample if its time and value equal the session's latest, or those of a recent one of another time.
   * `resent` says that its message may have come before, so that earlier samples of the latest time count too.
   */
  dropRepeats?: boolean | "resent";
  /** Whether its time is checked, where the session does not say. */
  checkTimes?: boolean;
  /** The sender's own name for the series, of which `session` keeps only a part. A session takes only its first. */
  series?: string;
}

/** What a message calls its patient. Only a keyed hash of `id` is stored. */
export interface Patient {
  id: string;
  /** The patient's further ids. Another message may list them in another order, and so give any of them as `id`. */
  otherIds?: string[];
  /** What format 2 stored a hash of instead. Patients may share it, so a hash of it is replaced by one of `id`. */
  formerId?: string;
}

/** Whether `id` is one of the patient's. */
export const hasId = (patient: Patient, id: string): boolean =>
  patient.id === id || (patient.otherIds?.includes(id) ?? false);

/** Who a device measures. When that changes, a stay ends and another begins. */
export interface Subject extends Patient {
  device: string;
  /** The time of the message, by the clock that timed its readings. */
  timeMs: number;
}
