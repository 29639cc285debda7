import { createHash } from "node:crypto";
import type { Message } from "../broker/connection.js";

/** More than can be in flight, and far fewer than the 65,535 after which packet ids come round again. */
const RECENT_MESSAGES = 16_384;

interface Seen {
  fingerprint: string;
  number: number;
  acknowledged: boolean;
}

/**
 * Tells when the broker hands over a message that this process already has. A sensor may well send one value
 * twice, so equal content alone never makes a repeat; in doubt, a message is new.
 */
export class Redeliveries {
  readonly #byPacketId = new Map<number, Seen>();
  #count = 0;
  /** Some brokers use an id again once it is acknowledged. Then only an unacknowledged id names one message. */
  #reusesIds = false;
  #run = { fingerprint: "", subscriptions: new Set<number>() };

  /** The broker has a new session, and will send nothing again. */
  forget(): void {
    this.#byPacketId.clear();
    this.#reusesIds = false;
  }

  acknowledged({ packetId }: Message): void {
    const seen = packetId && this.#byPacketId.get(packetId);
    if (seen) seen.acknowledged = true;
  }

  /** Call it once for each message, in order of arrival. */
  isRepeat(message: Message): boolean {
    const hash = createHash("sha256").update(`${message.topic}\0`).update(message.payload);
    const fingerprint = hash.digest("base64");
    return this.#isRedelivered(message, fingerprint) || this.#isCopy(message, fingerprint);
  }

  /** Sent again because the connection broke before the broker had the acknowledgement. */
  #isRedelivered({ packetId, dup }: Message, fingerprint: string): boolean {
    if (packetId === undefined) return false;
    const seen = this.#byPacketId.get(packetId);
    if (seen && this.#count - seen.number < RECENT_MESSAGES) {
      const countsUp = !this.#reusesIds && this.#byPacketId.size > 1;
      if (dup && seen.fingerprint === fingerprint && (countsUp || !seen.acknowledged)) return true;
      this.#reusesIds = true;
    }
    this.#byPacketId.set(packetId, { fingerprint, number: ++this.#count, acknowledged: false });
    return false;
  }

  /** Where subscriptions overlap, a broker may send one copy for each, one after the other. */
  #isCopy({ subscriptions, retained }: Message, fingerprint: string): boolean {
    if (retained || subscriptions.length === 0) return false;
    const run = this.#run;
    const isCopy = run.fingerprint === fingerprint && !subscriptions.some((id) => run.subscriptions.has(id));
    this.#run = {
      fingerprint,
      subscriptions: new Set([...(isCopy ? run.subscriptions : []), ...subscriptions]),
    };
    return isCopy;
  }
}
