import { HELD } from "../dsp/stream/flags.js";
import { COLUMNS } from "../protocol/columns.js";
import { Refusal } from "../protocol/errors.js";
import { MAX_TIME_MS } from "../protocol/lists.js";
import type { Reading } from "../protocol/reading.js";
import type { Push } from "../protocol/requests.js";
import { recordOf } from "../store/records.js";
import type { JoinNotes, LogRecord, Offsets } from "../store/store.js";
import type { Admission } from "./device-source.js";
import { expectedOffset, remember } from "./resends/producers.js";
import type { RepeatedSamples } from "./resends/repeats.js";

/** A push, with what only readings say of their samples. `dropRepeats` needs `times`. */
export type SessionPush = Push &
  Pick<Reading, "unit" | "dropRepeats" | "untimed" | "checkTimes" | "series"> & {
    admission?: Admission;
    /** Only a formula's results have it. It is stored with them. */
    join?: JoinNotes;
  };

/** A record on its way to the store. */
export type NewRecord = LogRecord & { flag: number[] };

/** Where a push's times come from. With `period` the sender gave their spacing, and the server's clock the rest. */
export function timingOf({ times, startTime, periodMs, untimed }: SessionPush): "own" | "period" | "arrival" {
  if (untimed) return "arrival";
  if (times || startTime !== undefined) return "own";
  return periodMs === undefined ? "arrival" : "period";
}

/** Whether two pushes may share a record. A reset comes only between records. */
export const sameSource = (a: SessionPush, b: SessionPush): boolean =>
  a.unit === b.unit &&
  a.admission === b.admission &&
  a.series === b.series &&
  a.checkTimes === b.checkTimes &&
  timingOf(a) === timingOf(b);

/** A push, and the server's clock when it came. */
export interface Arrival {
  push: SessionPush;
  arrivalMs: number;
}

/** The result of one push. `seq` is that of its last accepted sample. */
export interface Receipt {
  epoch: string;
  seq: number;
  /** Of its first accepted sample. Held samples may lie between the two. */
  firstSeq: number;
  accepted: number;
  duplicates: number;
  /** Holds the accepted samples, and perhaps those of other pushes. */
  record: LogRecord;
}

function timeOf({ push, arrivalMs }: Arrival, i: number): number {
  const { times, periodMs, startTime, values } = push;
  if (times) return times[i];
  if (periodMs === undefined) return arrivalMs;
  return startTime === undefined ? arrivalMs - (values.length - 1 - i) * periodMs : startTime + i * periodMs;
}

function refusalOf(arrival: Arrival, expected: number): Refusal | undefined {
  const { offset = 0, periodMs, values } = arrival.push;
  if (offset > expected) {
    return new Refusal("offset_gap", `offset is ${offset}, but this producer's next is ${expected}`, {
      expected,
    });
  }
  if (periodMs && Math.max(-timeOf(arrival, 0), timeOf(arrival, values.length - 1)) > MAX_TIME_MS) {
    return new Refusal("invalid", `periodMs is ${periodMs}, which takes the times out of range`);
  }
  return undefined;
}

/**
 * Joins pushes into the record that follows `seq`, leaving out resent samples and refused pushes, and advances
 * `offsets`. The estimates are still to be filled in.
 */
export function gather(
  arrivals: Arrival[],
  epoch: string,
  seq: number,
  offsets: Offsets,
  repeats?: RepeatedSamples,
) {
  const { arrivalMs } = arrivals[arrivals.length - 1];
  let room = 0;
  for (const { push } of arrivals) room += push.values.length;
  // Allocate the exact size: V8 gives a growing array room for 17, and most records have one sample.
  const record = recordOf(
    seq + 1,
    arrivalMs,
    [],
    () => new Array<number>(room),
    new Array<number>(room),
  ) as NewRecord;
  const { time, value } = record;
  let count = 0;
  const outcomes = arrivals.map((arrival): Receipt | Refusal => {
    const { values, producer, offset = 0, dropRepeats } = arrival.push;
    const expected = producer === undefined ? 0 : expectedOffset(offsets, producer);
    const refusal = refusalOf(arrival, expected);
    if (refusal) return refusal;
    const resent = Math.min(expected - offset, values.length);
    const before = count;
    const last = values.length - 1;
    const looksResent =
      dropRepeats === "resent" ||
      (repeats?.isLatest(timeOf(arrival, last), values[last] ?? Number.NaN) ?? false);
    for (let i = resent; i < values.length; i++) {
      time[count] = timeOf(arrival, i);
      value[count] = values[i] ?? Number.NaN;
      if (dropRepeats && repeats?.has(time[count], value[count], looksResent && count === before)) continue;
      repeats?.add(time[count], value[count]);
      record.flag[count++] = 0;
    }
    const accepted = count - before;
    if (producer !== undefined && resent < values.length) {
      remember(offsets, producer, offset + values.length);
      remember(record.offsets, producer, offset + values.length);
    }
    return {
      epoch,
      seq: seq + count,
      firstSeq: seq + before + 1,
      accepted,
      duplicates: values.length - accepted,
      record,
    };
  });
  if (count < room) for (const column of [...COLUMNS, "flag"] as const) record[column].length = count;
  return { record, outcomes };
}

/** Corrects the receipts' seqs for the held samples that were put into their record. */
export function renumber({ seq, flag }: NewRecord, outcomes: (Receipt | Refusal)[]): void {
  const seqs = flag.flatMap((bits, i) => (bits & HELD ? [] : seq + i));
  for (const receipt of outcomes) {
    if (receipt instanceof Refusal) continue;
    receipt.seq = seqs[receipt.seq - seq] ?? receipt.seq;
    receipt.firstSeq = receipt.accepted > 0 ? seqs[receipt.firstSeq - seq] : receipt.seq + 1;
  }
}
