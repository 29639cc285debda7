import { hash } from "node:crypto";
import type { BedReadings } from "../../inputs/hl7/bed.js";
import type { Segment } from "../../inputs/hl7/segment.js";

/** A clock that stands still gives every message the same time. */
const MAX_REMEMBERED = 256;

/** MSH-10 alone will not do, as some monitors put the kind of message there. */
const digestOf = (header: Segment, { rows }: BedReadings) =>
  hash("sha1", `${header.raw(10)}|${rows.map(({ readings }) => readings[0]?.value)}`, "base64");

/**
 * One bed's stored messages of the latest time. Under a coarse clock a value may come back within one tick, and only
 * the whole message tells that from a resend. Until one is stored, as after a restart, any message may be a resend.
 */
export class LatestMessages {
  #timeMs = Number.NaN;
  #digests: string[] = [];

  mayBeResent(header: Segment, read: BedReadings): boolean {
    if (read.timeMs === this.#timeMs) return this.#digests.includes(digestOf(header, read));
    return !(read.timeMs > this.#timeMs);
  }

  /** Notes a message that is known to be new. */
  add(header: Segment, read: BedReadings): void {
    if (read.timeMs !== this.#timeMs) [this.#timeMs, this.#digests] = [read.timeMs, []];
    if (this.#digests.push(digestOf(header, read)) > MAX_REMEMBERED) this.#digests.shift();
  }
}
