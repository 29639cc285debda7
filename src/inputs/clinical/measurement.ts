import type { Reading } from "../../protocol/reading.js";
import { channelName } from "../channel-name.js";
import { finiteOrNull } from "../values.js";
import type { Coding } from "./codes.js";
import { sessionOf } from "./names.js";
import { conversion } from "./units.js";

/** One number or one stretch of a waveform: an OBX row of HL7, or a value of a FHIR Observation. */
export interface Measurement {
  channel: string;
  /** Only for a secondary code of a standard channel: the channel that its own text would give. */
  ownChannel?: string;
  coding: Coding;
  /** Which of a monitor's modules measured it (OBX-4), and where on the body (OBX-20). Each may be empty. */
  subId: string;
  site: string;
  values: (number | null)[];
  /** Of the first value. Undefined if the message gives no time. */
  timeMs: number | undefined;
  /** Only a waveform has one. */
  periodMs?: number;
  unit: string | undefined;
}

/** Gives the unit that the rules set for a session, if they set one. */
export type RuleUnits = (session: string) => string | undefined;

/**
 * The readings of a measurement. Where the session's rule names a unit, they are converted to it. A unit that
 * cannot be converted, such as % for mmHg, gets a session of its own, so that no limit is held against it by mistake.
 */
export function readingsOf(
  measurement: Measurement,
  named: string,
  ruleUnits: RuleUnits,
  arrivalMs: number,
): Reading[] {
  const { values, timeMs, periodMs = 0 } = measurement;
  let [session, unit] = [named, measurement.unit];
  const wanted = unit && ruleUnits(session);
  const convert = unit && wanted && unit !== wanted ? conversion(unit, wanted) : undefined;
  if (convert === "incompatible")
    session = sessionOf(named, channelName(unit?.replace("%", "percent") ?? ""));
  else if (convert) unit = wanted;
  const startMs = timeMs ?? arrivalMs - (values.length - 1) * periodMs;
  return values.map((value, i) => ({
    session,
    value: value !== null && typeof convert === "function" ? finiteOrNull(convert(value)) : value,
    timeMs: startMs + i * periodMs,
    unit,
    // Without a time, an equal value is a new reading.
    dropRepeats: timeMs !== undefined,
    untimed: timeMs === undefined || undefined,
    checkTimes: true,
  }));
}
