import type { Stay } from "../protocol/devices.js";
import { Refusal } from "../protocol/errors.js";
import type { Actor } from "../protocol/events.js";
import { deviceOf } from "../protocol/name-parts.js";
import type { Reading, Subject } from "../protocol/reading.js";
import type { Admission, DeviceState } from "../sessions/device-source.js";
import { isInStep } from "../sessions/status.js";
import { SessionClock } from "../sessions/time/session-clock.js";
import { Documents, type StoredDocument } from "../store/documents.js";
import { passDamage } from "../store/store.js";
import {
  type DeviceRecord,
  departureOf,
  hashesOf,
  hashOf,
  isEmpty,
  NO_STAYS,
  presentStay,
  stateOf,
  withStayBegun,
  withStayEnded,
} from "./device-record.js";
import { formerPatient, mapInParts, newestSample, sessionsOf, wholeOf } from "./device-sessions.js";
import type { DeviceOptions } from "./options.js";

// A device's record is the one truth about its stays. A stay begins or ends by a compare-and-set of the record, and
// then each of the device's sessions is brought in line with it, in a commit of its own. The write also falls due in
// the store, so whichever node finds it there checks every session again: a kill leaves none with the old patient.

const MAX_LATE_RUNS = 10_000;

type Stored = StoredDocument<DeviceRecord>;

/** What a change decides: a new record, or to leave it as it is, perhaps because the message is late. */
type Decision = DeviceRecord | "same" | "late";

/** Begins and ends stays. */
export class Stays {
  readonly #options: DeviceOptions;
  readonly records: Documents<DeviceRecord>;
  /** For a device whose last messages were of a patient who has left: whether they keep pace, as live ones would. */
  readonly #lateRuns = new Map<string, SessionClock>();

  constructor(options: DeviceOptions) {
    this.#options = options;
    this.records = new Documents(options.store, options.log);
  }

  async list(device: string): Promise<Stay[]> {
    return (await this.records.read(device)).value?.stays ?? [];
  }

  async stateOf(device: string): Promise<DeviceState> {
    return stateOf(device, (await this.records.read(device)).value ?? NO_STAYS);
  }

  /** Of the longest start of the name that has a record, or else of its first part. */
  async stateFor(session: string): Promise<DeviceState> {
    for (
      let dot = session.lastIndexOf(".");
      dot > session.indexOf(".");
      dot = session.lastIndexOf(".", dot - 1)
    ) {
      const device = session.slice(0, dot);
      const { value } = await this.records.read(device);
      if (value) return stateOf(device, value);
    }
    return this.stateOf(deviceOf(session));
  }

  /** Decides which stay a message's readings belong to. It costs one look at the record while the patient stays the same. */
  async admit(subject: Subject, readings: Reading[]): Promise<Admission> {
    const { device } = subject;
    const { decision, record } = await this.#change(device, (stored) =>
      this.#decideOn(subject, readings, stored),
    );
    if (decision !== "late") this.#lateRuns.delete(device);
    return { ...stateOf(device, record), isLate: decision === "late" };
  }

  /** Begins a stay with a sample that names no patient, unless one has begun. The other sessions follow in time. */
  async begin(device: string, timeMs: number): Promise<DeviceState> {
    const decide = async ({ value }: Stored) =>
      value && isEmpty(value) ? withStayBegun(value, timeMs) : "same";
    return stateOf(device, (await this.#change(device, decide, false)).record);
  }

  /** Ends the present stay, on a person's word. */
  async discharge(device: string, actor: Actor): Promise<void> {
    const { store, now } = this.#options;
    const { decision, record } = await this.#change(device, async ({ value: record = NO_STAYS }) => {
      if (isEmpty(record)) return "same";
      const sessions = await sessionsOf(store, device);
      const whole = wholeOf(device, sessions);
      if (whole) throw new Refusal("conflict", `${device} is only a part of a device: discharge ${whole}`);
      const newest = await newestSample(store, sessions);
      const [untilMs, atMs] = [newest.timeMs + 1, now()];
      // Stays are in the samples' own times, so the end is too.
      const end = {
        reason: "discharge",
        timeMs: Math.max(untilMs, atMs - newest.lagMs),
        atMs,
        actor,
      } as const;
      const { patient } = record;
      return withStayEnded(
        record,
        sessions,
        end,
        patient && untilMs > -Infinity ? { patient, untilMs } : undefined,
      );
    });
    // An earlier attempt may have been cut short.
    if (decision === "same") await this.#spread(stateOf(device, record));
  }

  /** Ends the present stay, unless it is another patient's or this message has ended one before. Gives whether it did. */
  async depart(subject: Subject): Promise<boolean> {
    const { store, now } = this.#options;
    const { device, timeMs: saidMs } = subject;
    const { decision } = await this.#change(device, async ({ head, value }) => {
      const [record, hashes] = [value ?? NO_STAYS, hashesOf(head.epoch, subject)];
      const earlier = departureOf(record, hashes);
      // Monitors need not name their patient. Then it is taken to be this one, unless they are known to have left.
      const isHere = record.patient ? hashes.includes(record.patient) : !isEmpty(record) && !earlier;
      if (!isHere || (earlier && saidMs <= (earlier.saidMs ?? earlier.untilMs))) return "same";
      const sessions = await sessionsOf(store, device);
      if (
        sessions.length === 0 ||
        (!value && (await formerPatient(store, sessions, subject))?.isSame === false)
      )
        return "same";
      const newest = await newestSample(store, sessions);
      const aheadMs = Math.max(0, -newest.lagMs);
      // Nor is it one who left before this stay began, both by the monitor's clock and by the server's.
      const sinceMs = (presentStay(record)?.from ?? -Infinity) - aheadMs;
      if (!record.patient && saidMs < sinceMs) return "same";
      // A time in another zone must not put the end in the future, where it would make live samples late.
      const timeMs = Math.max(Math.min(saidMs, now() + aheadMs), newest.timeMs + 1);
      const departure = { patient: record.patient ?? hashes[0], untilMs: timeMs, saidMs };
      return withStayEnded(record, sessions, { reason: "discharge", timeMs, atMs: now() }, departure);
    });
    return decision !== "same";
  }

  /** Checks that every session has followed the record's last change. */
  async finish(device: string): Promise<void> {
    const stored = await this.records.read(device);
    if (stored.value) await this.#spread(stateOf(device, stored.value));
    await this.records.finish(stored);
  }

  /** A device's stays go with its last session. */
  async forgetIfGone(device: string): Promise<void> {
    const stored = await this.records.read(device);
    if (stored.value && (await sessionsOf(this.#options.store, device)).length === 0)
      await this.records.remove(stored);
  }

  async #change(device: string, decide: (stored: Stored) => Promise<Decision>, spreads = true) {
    for (;;) {
      const stored = await this.records.read(device);
      const decision = await decide(stored);
      if (typeof decision === "string") return { decision, record: stored.value ?? NO_STAYS };
      if (!(await this.records.write(stored, decision, this.#options.now()))) continue;
      if (spreads) await this.#spread(stateOf(device, decision));
      return { decision, record: decision };
    }
  }

  async #decideOn(subject: Subject, readings: Reading[], { head, value }: Stored): Promise<Decision> {
    const { store, now } = this.#options;
    const { device, timeMs } = subject;
    const [record, hashes] = [value ?? NO_STAYS, hashesOf(head.epoch, subject)];
    if (record.patient && hashes.includes(record.patient)) return "same";
    // A message may give a patient a better id than the one that they were known by.
    if (subject.formerId && hashOf(head.epoch, subject.formerId) === record.patient)
      return { ...record, patient: hashes[0] };

    const sessions = await sessionsOf(store, device);
    if (sessions.length === 0 && !this.#makesSessions(readings)) return "same";
    const former = value ? undefined : await formerPatient(store, sessions, subject);
    if (former?.isSame) return withStayBegun(record, Math.min(former.sinceMs, timeMs), hashes[0]);
    const [present, departure] = [presentStay(record), departureOf(record, hashes)];
    const newestMs = (await newestSample(store, sessions)).timeMs;
    // Format 2 does not say who has left, so there anyone from before the present patient has.
    const lateUntilMs = departure
      ? Math.max(departure.untilMs, newestMs)
      : Math.min(former?.sinceMs ?? -Infinity, newestMs);
    if (timeMs < lateUntilMs && !this.#keepsPace(device, timeMs, lateUntilMs)) return "late";
    if (present && !record.patient) return { ...record, patient: hashes[0] };
    // The monitor of an empty bed may go on naming its last patient.
    if (isEmpty(record) && readings.every(({ value }) => value === null)) return "same";

    // A message may repeat an old cuff reading, which is not where the stay begins.
    const fromMs = readings.reduce(
      (least, { timeMs }) => (timeMs > newestMs ? Math.min(least, timeMs) : least),
      timeMs,
    );
    if (!present && !former) return withStayBegun(record, fromMs, hashes[0]);
    const left = record.patient ? { patient: record.patient, untilMs: fromMs + 1 } : undefined;
    const ended = withStayEnded(record, sessions, { reason: "patient", timeMs: fromMs, atMs: now() }, left);
    return withStayBegun(ended, fromMs, hashes[0]);
  }

  /** So that devices are bounded in number, as sessions are. */
  #makesSessions(readings: Reading[]): boolean {
    const { sessions } = this.#options;
    return sessions().hasRoom && readings.some(({ session }) => sessions().ruleFor(session));
  }

  /** A patient may really be back, on a monitor whose clock is behind. That must not hide their alerts for long. */
  #keepsPace(device: string, timeMs: number, lateUntilMs: number): boolean {
    const nowMs = this.#options.now();
    const clock = this.#lateRuns.get(device) ?? new SessionClock({ now: [lateUntilMs, nowMs] });
    if (this.#lateRuns.size >= MAX_LATE_RUNS) this.#lateRuns.clear();
    this.#lateRuns.set(device, clock);
    return clock.flagLate([timeMs], [0], nowMs) !== undefined;
  }

  async #spread(state: DeviceState): Promise<void> {
    const { store, sessions } = this.#options;
    const behind = (await sessionsOf(store, state.device)).filter((info) => !isInStep(info, state));
    // A damaged session has no filter to reset, and must not fail every message from its device.
    await mapInParts(behind, ({ name }) => sessions().follow(name, state).catch(passDamage));
  }
}
