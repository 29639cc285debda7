import type { Measurement } from "../clinical/measurement.js";
import { parseOffset } from "../stamps.js";
import type { Zone } from "../zones.js";
import type { Segment } from "./segment.js";

/** Mindray sends milliseconds with no dot. A date with no hour is too coarse to be a sample's time. */
const STAMP = /^(\d{4})(\d\d)(\d\d)(\d\d)(?:(\d\d)(?:(\d\d)(?:\.(\d{1,9})|(\d{3}))?)?)?([+-]\d\d:?\d\d|Z)?$/;
/** How far a monitor's clock may be from the server's, or a message from the one before, in the repeated hour. */
const SLACK_MS = 10 * 60_000;
const HOUR_MS = 3_600_000;
const MAX_REMEMBERED_ROWS = 1000;

/** A time as it is written. */
export interface Stamp {
  wallMs: number;
  offsetMs: number | undefined;
}

// The rows of a message mostly have one time.
let lastText = "";
let lastStamp: Stamp | undefined;

/** Reads HL7's `YYYYMMDDHH[MM[SS[.SSSS]]][+ZZZZ]`. */
function parseTime(text: string): Stamp | undefined {
  if (text !== lastText) [lastText, lastStamp] = [text, stampOf(text)];
  return lastStamp;
}

export const stampIn = (segment: Segment | undefined, field: number): Stamp | undefined =>
  segment?.raw(field) ? parseTime(segment.text(field)) : undefined;

function stampOf(text: string): Stamp | undefined {
  const match = STAMP.exec(text);
  if (!match) return undefined;
  const [year, month, day, hour, minute, second] = match.slice(1, 7).map((digits = "0") => Number(digits));
  const midnight = new Date(Date.UTC(year, month - 1, day));
  if (midnight.getUTCFullYear() !== year || midnight.getUTCMonth() !== month - 1) return undefined;
  const offsetMs = match[9] ? parseOffset(match[9]) : undefined;
  if (hour > 23 || minute > 59 || second > 60 || (match[9] && offsetMs === undefined)) return undefined;
  const fractionMs = Number((match[7] ?? match[8] ?? "").padEnd(9, "0")) / 1e6;
  return { wallMs: midnight.getTime() + ((hour * 60 + minute) * 60 + second) * 1000 + fractionMs, offsetMs };
}

/**
 * The stamp that says when a message was made: the first, of its headers' and then its rows', that is within an hour of
 * the newest row's. The newest itself will not do, as 02:50 may come before 02:10 in the hour that autumn repeats.
 */
export function messageStamp(headers: (Stamp | undefined)[], rows: (Stamp | undefined)[]): Stamp | undefined {
  const newestMs = rows.reduce((ms, stamp) => Math.max(ms, stamp?.wallMs ?? ms), -Infinity);
  const isNear = ({ wallMs }: Stamp) => newestMs === -Infinity || Math.abs(wallMs - newestMs) < HOUR_MS;
  return [...headers, ...rows].find((stamp) => stamp && isNear(stamp));
}

/** The first and the last moment that a stamp can mean. They differ only in the hour that autumn repeats. */
function passesOf({ wallMs, offsetMs }: Stamp, zone: Zone): [number, number] {
  if (offsetMs !== undefined) return [wallMs - offsetMs, wallMs - offsetMs];
  return [zone(wallMs, -Infinity), zone(wallMs, Infinity)];
}

/** Turns one bed's stamps into Unix times. What it remembers serves only to tell the passes of a repeated hour apart. */
export class BedClock {
  #latestMs = -Infinity;
  readonly #rowTimes = new Map<string, number>();

  /** The time of a message: the pass that is now, or else the first that does not set the bed's clock back. */
  ofMessage(stamp: Stamp, zone: Zone, arrivalMs: number): number {
    const passes = passesOf(stamp, zone);
    const [first, second] = passes;
    const live = passes.find((ms) => Math.abs(ms - arrivalMs) <= SLACK_MS);
    const hasPassed = this.#latestMs > first + SLACK_MS && this.#latestMs <= second + (second - first);
    this.#latestMs = live ?? (hasPassed ? second : first);
    return this.#latestMs;
  }

  /** The time of a row, which may be older than its message: the last pass that is not still to come. */
  ofRow(stamp: Stamp, zone: Zone, { coding, subId }: Measurement, messageMs: number): number {
    const [first, second] = passesOf(stamp, zone);
    if (first === second) return first;
    // A cuff pressure that is sent again and again keeps the time that it was first given.
    const row = `${coding.code}|${subId}`;
    const isRepeat = this.#rowTimes.get(row) === first;
    const timeMs = !isRepeat && second <= messageMs + SLACK_MS ? second : first;
    if (this.#rowTimes.size >= MAX_REMEMBERED_ROWS) this.#rowTimes.clear();
    this.#rowTimes.set(row, timeMs);
    return timeMs;
  }
}
