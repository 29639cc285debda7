import { joinColumn, lastSeq, recordOf } from "../records.js";
import type { LogRecord } from "../store.js";

const MAX_SAMPLES = 1000;
/** A joined record counts as having arrived with its last part, so retention keeps some this much longer. */
const MAX_SPAN_MS = 600_000;

/**
 * Joins consecutive records. A live log has one for each push, and importing those one by one
 * would cost a synced write for each sample.
 */
export class Joiner {
  readonly #snapshotSeq: number;
  readonly #lastJoinedSeq: number;
  #parts: LogRecord[] = [];

  /** No record may run across the snapshot. With `keepsArrivals`, those after it, which recovery replays, stay apart. */
  constructor(snapshotSeq: number, keepsArrivals: boolean) {
    this.#snapshotSeq = snapshotSeq;
    this.#lastJoinedSeq = keepsArrivals ? snapshotSeq : Infinity;
  }

  /** Gives the joined record that this one does not fit in, if any. */
  add(record: LogRecord): LogRecord | undefined {
    const first = this.#parts[0] ?? record;
    const fits =
      record.seq !== this.#snapshotSeq + 1 &&
      record.seq <= this.#lastJoinedSeq &&
      !record.flag === !first.flag &&
      lastSeq(record) - first.seq < MAX_SAMPLES &&
      Math.abs(record.arrivalMs - first.arrivalMs) <= MAX_SPAN_MS;
    const full = fits ? undefined : this.flush();
    this.#parts.push(record);
    return full;
  }

  flush(): LogRecord | undefined {
    const parts = this.#parts.splice(0);
    if (parts.length <= 1) return parts[0];
    const offsets = new Map<string, number>();
    for (const [producer, next] of parts.flatMap((part) => part.offsets)) {
      offsets.delete(producer);
      offsets.set(producer, next);
    }
    const arrivalMs = Math.max(...parts.map((part) => part.arrivalMs));
    const flag = parts[0].flag && parts.flatMap((part) => part.flag ?? []);
    return recordOf(parts[0].seq, arrivalMs, [...offsets], (column) => joinColumn(parts, column), flag);
  }
}
