import type { Definition } from "../protocol/definition.js";
import { isReading, LATE, MISSING } from "../protocol/flags.js";
import type { LogRecord } from "../store/store.js";

/** Angles whose mean direction is shorter than this cancel out, and have no mean. */
const MIN_RESULTANT = 1e-9;

/** What is kept of the samples in one step of time. Two summaries merge into that of all their samples. */
export class Summary {
  /** How many numbers `write` gives. */
  static readonly SIZE = 12;

  /** Its samples lie between these two in the log, perhaps among others. */
  firstSeq = Infinity;
  lastSeq = 0;
  /** Of present values, and of levels. */
  count = 0;
  levels = 0;
  levelSum = 0;
  levelMin = Infinity;
  levelMax = -Infinity;
  valueMin = Infinity;
  valueMax = -Infinity;
  /** The sum of the levels as unit vectors, if they are angles. */
  cosSum = 0;
  sinSum = 0;
  /** When its last sample arrived, in whole Unix seconds. */
  arrivalS = 0;

  /** Adds a record's sample `i`. */
  add(record: LogRecord, i: number, definition: Definition): void {
    const value = record.value[i];
    const level = record.level[i];
    const bits = record.flag?.[i] ?? LATE;
    this.firstSeq = Math.min(this.firstSeq, record.seq + i);
    this.lastSeq = Math.max(this.lastSeq, record.seq + i);
    this.arrivalS = Math.max(this.arrivalS, Math.ceil(record.arrivalMs / 1000));
    // No flag says whether a late sample is missing, nor one of an older format.
    if (bits & LATE ? isReading(value, definition) : !(bits & MISSING)) {
      this.count++;
      if (value < this.valueMin) this.valueMin = value;
      if (value > this.valueMax) this.valueMax = value;
    }
    if (!Number.isFinite(level)) return;
    this.levels++;
    this.levelSum += level;
    if (level < this.levelMin) this.levelMin = level;
    if (level > this.levelMax) this.levelMax = level;
    if (definition.wrap) this.#addAngle(level, 1, definition.wrap);
  }

  /** With `wrap`, levels that were summarised before the session had it count as that many of their mean. */
  merge(other: Summary, wrap?: number): void {
    this.firstSeq = Math.min(this.firstSeq, other.firstSeq);
    this.lastSeq = Math.max(this.lastSeq, other.lastSeq);
    this.arrivalS = Math.max(this.arrivalS, other.arrivalS);
    this.count += other.count;
    this.levels += other.levels;
    this.levelSum += other.levelSum;
    this.levelMin = Math.min(this.levelMin, other.levelMin);
    this.levelMax = Math.max(this.levelMax, other.levelMax);
    this.valueMin = Math.min(this.valueMin, other.valueMin);
    this.valueMax = Math.max(this.valueMax, other.valueMax);
    this.cosSum += other.cosSum;
    this.sinSum += other.sinSum;
    if (wrap && other.levels > 0 && other.cosSum === 0 && other.sinSum === 0)
      this.#addAngle(other.levelSum / other.levels, other.levels, wrap);
  }

  copy(): Summary {
    const copy = new Summary();
    copy.merge(this);
    return copy;
  }

  /** The mean level, or with `wrap` the circular mean. NaN if there is none. */
  mean(wrap?: number): number {
    if (this.levelMin === this.levelMax) return this.levelMin;
    // Rounding or overflow must not take a mean outside its own range.
    if (!wrap) return Math.min(this.levelMax, Math.max(this.levelMin, this.levelSum / this.levels));
    if (Math.hypot(this.cosSum, this.sinSum) <= MIN_RESULTANT * this.levels) return Number.NaN;
    return ((Math.atan2(this.sinSum, this.cosSum) / (2 * Math.PI) + 1) % 1) * wrap;
  }

  /** This order is part of the storage format. Numbers that are often equal are neighbours, as that makes them short. */
  write(into: Float64Array, at: number): void {
    into[at] = this.firstSeq;
    into[at + 1] = this.lastSeq;
    into[at + 2] = this.count;
    into[at + 3] = this.levels;
    into[at + 4] = this.levelSum;
    into[at + 5] = this.levelMin;
    into[at + 6] = this.levelMax;
    into[at + 7] = this.valueMin;
    into[at + 8] = this.valueMax;
    into[at + 9] = this.cosSum;
    into[at + 10] = this.sinSum;
    into[at + 11] = this.arrivalS;
  }

  read(from: Float64Array, at: number): this {
    this.firstSeq = from[at];
    this.lastSeq = from[at + 1];
    this.count = from[at + 2];
    this.levels = from[at + 3];
    this.levelSum = from[at + 4];
    this.levelMin = from[at + 5];
    this.levelMax = from[at + 6];
    this.valueMin = from[at + 7];
    this.valueMax = from[at + 8];
    this.cosSum = from[at + 9];
    this.sinSum = from[at + 10];
    this.arrivalS = from[at + 11];
    return this;
  }

  #addAngle(angle: number, times: number, wrap: number): void {
    const radians = (2 * Math.PI * angle) / wrap;
    this.cosSum += times * Math.cos(radians);
    this.sinSum += times * Math.sin(radians);
  }
}

/** The summary under a key, which is made if need be. */
export function summaryAt(summaries: Map<number, Summary>, key: number): Summary {
  const known = summaries.get(key);
  if (known) return known;
  const summary = new Summary();
  summaries.set(key, summary);
  return summary;
}
