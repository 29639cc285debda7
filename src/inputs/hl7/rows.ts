import type { Limits } from "../../protocol/limits.js";
import { type Coding, otherKind, standardChannel } from "../clinical/codes.js";
import type { Measurement } from "../clinical/measurement.js";
import { ownChannel } from "../clinical/names.js";
import { unitName } from "../clinical/units.js";
import { cachedByField } from "./field-cache.js";
import { isMarkedInvalid, rowValue } from "./row-value.js";
import type { Segment } from "./segment.js";
import type { Hl7Sender } from "./sender.js";
import type { Waveforms } from "./waveforms.js";

/** OBX-11 of a result that is withdrawn: deleted, or posted for the wrong patient. */
const WITHDRAWN = new Set(["D", "W"]);
/** Philips marks these in OBX-13. */
const SETTINGS = new Set(["SETTING", "CONFIGURATION"]);

export type RowLimits = Pick<Limits, "maxSamplesPerMessage">;

/** What an OBX gives. A row with a `fault` was meant as a sample; one with only a `reason` was not. */
export interface Row {
  coding: Coding;
  /** Its time is still to be filled in. Undefined if the row is left out. */
  measurement?: Measurement;
  /** The row of type TS that gives a waveform's start. */
  start?: Segment;
  reason?: string;
  fault?: string;
}

const codeIn = cachedByField((row, field) => {
  const codings = row.codings(field);
  const coding = codings.find(({ code, text }) => code || text) ?? codings[0];
  return {
    codings,
    coding,
    other: otherKind(coding),
    standard: standardChannel(codings),
    own: ownChannel(coding),
  };
});
const unitIn = cachedByField((row, field) => unitName(row.codings(field)[0]));

function chosenChannel(codings: Coding[], channels: Hl7Sender["channels"]): string | undefined {
  for (const { code, text } of codings) {
    const channel = channels.get(code) ?? channels.get(text);
    if (channel) return channel;
  }
  return undefined;
}

/** Reads one OBX. `waveforms` is undefined if they are not wanted. */
export function readRow(
  row: Segment,
  { options, channels }: Hl7Sender,
  waveforms: Waveforms | undefined,
  maxSamples: number,
): Row {
  const { codings, coding, other, standard, own } = codeIn(row, 3);
  const chosen = chosenChannel(codings, channels);
  // A row that the settings name is wanted, whatever its kind.
  const kind = chosen ? undefined : SETTINGS.has(row.text(13)) ? "a setting" : other;
  if (kind) return { coding, reason: kind };
  if (WITHDRAWN.has(row.text(11))) return { coding, reason: "withdrawn by its status" };
  if (!coding.code && !coding.text) return { coding, fault: "it has no code in OBX-3" };
  const measured = (
    channel: string | undefined,
    values: Measurement["values"],
    unit?: string,
    periodMs?: number,
  ) => ({
    channel: channel ?? own,
    coding,
    subId: row.text(4),
    site: row.text(20),
    values: isMarkedInvalid(row) ? values.fill(null) : values,
    timeMs: undefined,
    periodMs,
    unit,
  });

  if (row.text(2) === "NA") {
    const waveform = waveforms?.read(row, maxSamples);
    if (waveform === undefined) return { coding, reason: "a waveform, and waveforms is not set" };
    if (typeof waveform === "string") return { coding, fault: waveform };
    const { values, unit, periodMs, start } = waveform;
    return { coding, measurement: measured(chosen, values, unit, periodMs), start };
  }
  const channel = chosen ?? standard;
  const sample = rowValue(row, channel !== undefined || row.text(6) !== "");
  if (typeof sample === "string") return { coding, reason: sample };
  const { value, fault } = sample;
  const isMarker = value !== null && options.missingValues.includes(value);
  return {
    coding,
    measurement: measured(channel, [isMarker ? null : value], unitIn(row, 6)),
    fault,
  };
}
