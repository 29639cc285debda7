import type { Patient } from "../../protocol/reading.js";
import { fixedZone, type Zone } from "../zones.js";
import type { Segment } from "./segment.js";
import { BedClock, stampIn } from "./times.js";

/** The ADT events that bear on a stay. A cancelled discharge names no bed to act on: the next sample begins a stay. */
const EVENTS = { A02: "transfer", A03: "discharge", A13: "cancelled discharge" } as const;
export type AdtEvent = (typeof EVENTS)[keyof typeof EVENTS];

/** A patient has left a bed. */
export interface Departure {
  event: "transfer" | "discharge";
  /** The bed that was left, under the name that its results have. */
  device: string;
  /** Undefined if the message gives no id. */
  patient: Patient | undefined;
  timeMs: number;
}

const named = (segments: Segment[], wanted: string) => segments.find(({ name }) => name === wanted);

export function adtEventOf(header: Segment, segments: Segment[]): AdtEvent | undefined {
  const [type, trigger] = header.components(9);
  // Version 2.1 has the event only in EVN-1.
  const code = (trigger || named(segments, "EVN")?.text(1) || "").toUpperCase();
  const isKnown = type.toUpperCase() === "ADT" && Object.hasOwn(EVENTS, code);
  return isKnown ? EVENTS[code as keyof typeof EVENTS] : undefined;
}

/** The segments as they would be if the patient were still in the prior location, PV1-6. */
export const atPriorLocation = (segments: Segment[]): Segment[] =>
  segments.map((segment) => (segment.name === "PV1" ? segment.with(3, segment.raw(6)) : segment));

/** When the event happened (EVN-6, or a discharge's PV1-45), or else was recorded (EVN-2), sent, or received. */
export function eventTimeOf(
  event: Departure["event"],
  header: Segment,
  segments: Segment[],
  senderZone: Zone,
  arrivalMs: number,
): number {
  const [details, sent] = [named(segments, "EVN"), stampIn(header, 7)];
  const discharged = event === "discharge" ? stampIn(named(segments, "PV1"), 45) : undefined;
  const stamp = stampIn(details, 6) ?? discharged ?? stampIn(details, 2) ?? sent;
  const zone = sent?.offsetMs === undefined ? senderZone : fixedZone(sent.offsetMs);
  return stamp ? new BedClock().ofMessage(stamp, zone, arrivalMs) : arrivalMs;
}
