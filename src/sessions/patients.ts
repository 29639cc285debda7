import { createHmac } from "node:crypto";
import { hasId, type Subject } from "../protocol/reading.js";
import { latestRecord } from "../store/latest.js";
import { matching } from "../store/paging.js";
import { type Notes, passDamage, type SessionInfo, type Store } from "../store/store.js";
import type { Receipt } from "./batch.js";

// A change of patient. A message names its subject, and each session that it has samples for compares that with the
// hash in its notes (`SessionSubject`). If they differ, the session is reset in the commit that stores those samples.
// The device's other sessions are then told, each in a commit of its own (`DeviceSubjects`).

/** What a change of patient needs of a session in memory. */
interface Measured {
  readonly info: SessionInfo;
  readonly notes: Notes | undefined;
  note(notes: Notes): void;
  reset(timeMs: number, reason: "patient"): void;
  /** Makes the next commit move the head, so that other nodes notice it. */
  revise(): void;
  commit(): Promise<void>;
}

/** Who one session measures. */
export class SessionSubject {
  readonly #session: Measured;
  /** The id that the noted hash is of, once it has been seen. */
  #id: string | undefined;

  constructor(session: Measured) {
    this.#session = session;
  }

  is(subject: Subject): boolean {
    this.#id ??= [subject.id, ...(subject.otherIds ?? [])].find((id) => this.#isNoted(id));
    return this.#id !== undefined && hasId(subject, this.#id);
  }

  /** Notes the subject, and says whether the session measured someone else before. */
  take(subject: Subject): boolean {
    if (this.is(subject)) return false;
    const hadAnother =
      this.#session.notes?.subject === undefined
        ? subject.replacesAnother === true
        : !this.#isNoted(subject.formerId);
    this.#id = subject.id;
    this.#session.note({ subject: this.#hashOf(subject.id), subjectMs: subject.timeMs });
    if (subject.device.includes(".")) this.#session.note({ subjectDevice: subject.device });
    return hadAnother;
  }

  /**
   * Stores a subject that came with no sample for this session. Unless its message is known to be `fresh`, it may be a
   * resent one: then the session keeps a subject that came later, and the answer is false.
   */
  async commit(store: Store, subject: Subject, fresh: boolean): Promise<boolean> {
    const session = this.#session;
    if (session.notes?.subjectDevice?.startsWith(`${subject.device}.`)) return true;
    if (!this.is(subject) && (fresh || (await this.#isNews(store, subject.timeMs)))) {
      if (this.take(subject)) session.reset(subject.timeMs, "patient");
      // There is no event to move the head.
      else session.revise();
    }
    await session.commit();
    return this.is(subject);
  }

  /** Whether a message of this time came after the one that brought the present subject, and the latest sample. */
  async #isNews(store: Store, timeMs: number): Promise<boolean> {
    const latest = await latestRecord(store, this.#session.info);
    return timeMs > (this.#session.notes?.subjectMs ?? -Infinity) && timeMs >= (latest?.time[0] ?? -Infinity);
  }

  #isNoted(id: string | undefined): boolean {
    return id !== undefined && this.#hashOf(id) === this.#session.notes?.subject;
  }

  /** Keyed by the epoch, so that what is stored cannot be matched between sessions or against a ready-made table. */
  #hashOf(id: string): string {
    return createHmac("sha256", this.#session.info.epoch).update(id).digest("base64url").slice(0, 16);
  }
}

/** Runs `work` in a session's turn. Undefined if there is no such session. */
type InTurn = (
  name: string,
  work: (subject: SessionSubject) => Promise<boolean>,
) => Promise<boolean | undefined>;

/** Takes a change of patient to all of a device's sessions. */
export class DeviceSubjects {
  readonly #store: Store;
  readonly #maxDevices: number;
  readonly #inTurn: InTurn;
  /** For each device, the subject that this node last gave to all of its sessions. */
  readonly #given = new Map<string, string>();

  constructor(store: Store, maxDevices: number, inTurn: InTurn) {
    this.#store = store;
    this.#maxDevices = maxDevices;
    this.#inTurn = inTurn;
  }

  /** Adds to a message's subject whether this node last gave its device another. */
  compare(subject: Subject): Subject {
    return { ...subject, replacesAnother: !hasId(subject, this.#given.get(subject.device) ?? subject.id) };
  }

  /**
   * Gives a message's subject to the rest of its device's sessions, given the receipts of those that it pushed to.
   * It costs nothing while the subject stays the same. Calls for one device must not overlap.
   */
  async spread(subject: Subject, receipts: Map<string, Receipt>): Promise<void> {
    const { device, id } = subject;
    const pushed = [...receipts.values()];
    // Another node may have given the device another subject meanwhile, which the receipts then show.
    const given = this.#given.get(device);
    if (given !== undefined && hasId(subject, given) && !pushed.some(({ newSubject }) => newSubject)) return;
    this.#given.delete(device);
    const fresh = pushed.some(({ accepted }) => accepted > 0);
    // A damaged session has no filter to reset, and must not fail every message from its device.
    const give = ({ name }: SessionInfo) =>
      this.#inTurn(name, (own) => own.commit(this.#store, subject, fresh)).catch(passDamage);
    let allTookIt = true;
    for await (const page of matching(this.#store, `${device}.*`)) {
      const rest = page.filter(({ name }) => !receipts.get(name)?.accepted);
      if ((await Promise.all(rest.map(give))).includes(false)) allTookIt = false;
    }
    if (this.#given.size >= this.#maxDevices) this.forget();
    if (allTookIt) this.#given.set(device, id);
  }

  forget(): void {
    this.#given.clear();
  }
}
