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
  /** Drops the sample if its time and value equal the session's latest, or those of a recent one that is older. */
  dropRepeats?: boolean;
  /** Whether its time is checked, where the session does not say. */
  checkTimes?: boolean;
}

/** Who a device measures. When that changes, every session named `{device}.*` is reset. */
export interface Subject {
  device: string;
  /** Only a keyed hash of it is stored. */
  id: string;
  /** The time of the message, by the clock that timed its readings. */
  timeMs: number;
  /** The device is known to have measured someone else before. A session that was never told who is then reset too. */
  replacesAnother?: boolean;
}
