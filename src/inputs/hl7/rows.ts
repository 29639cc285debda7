import type { Limits } from "../../protocol/limits.js";
import { type Coding, otherKind, secondaryChannel, standardChannel } from "../clinical/codes.js";
import { IDENTIFYING, isIdentifying } from "../clinical/identifying.js";
import type { Measurement } from "../clinical/measurement.js";
import { ownChannel } from "../clinical/names.js";
import { unitName } from "../clinical/units.js";
import { cachedByField } from "./field-cache.js";
import { isMarkedInvalid, isMarkedTest, rowValue } from "./row-value.js";
import type { Segment } from "./segment.js";
import type { Hl7Sender } from "./sender.js";
import type { Waveforms } from "./waveforms.js";

/** OBX-11 of a result that is withdrawn: deleted, or posted for the wrong patient. */
const WITHDRAWN = new Set(["D", "W"]);
/** Philips marks these in OBX-13. */
const SETTINGS = new Set(["SETTING", "CONFIGURATION"]);

/** The fields of a PID that hold a patient's, an account's or a social security number. */
const ID_FIELDS = [2, 3, 4, 18, 19];
/** A shorter id may equal a measured value by chance. */
const MIN_ID_DIGITS = 5;

export const TEST_DATA = "demonstration, test or calibration data, and testData is not set";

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
  const standard = standardChannel(codings);
  return {
    codings,
    coding,
    identifies: !standard && isIdentifying(codings),
    other: otherKind(coding),
    standard,
    secondary: standard ? undefined : secondaryChannel(codings),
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

/** Whether the row's value is one of the ids in the PID, or its birth date, whatever the row is called. */
function repeatsIdentity(row: Segment, identification: Segment): boolean {
  if (row.raw(5).length < MIN_ID_DIGITS || row.raw(6) !== "") return false;
  const digitsOf = (text: string) => text.replace(/^\D*0*|\D/g, "");
  const value = /^[=^]*(\d+)(\.0*)?$/.exec(row.raw(5).trim())?.[1];
  if (!value || digitsOf(value).length < MIN_ID_DIGITS) return false;
  const born = identification.text(7);
  const known = [born, born.slice(0, 8), ...ID_FIELDS.flatMap((field) => identification.repetitions(field))];
  return known.map(digitsOf).includes(digitsOf(value));
}

/** Reads one OBX. `identification` is the PID, if there is one. `waveforms` is undefined if they are not wanted. */
export function readRow(
  row: Segment,
  { options, channels }: Hl7Sender,
  identification: Segment | undefined,
  waveforms: Waveforms | undefined,
  maxSamples: number,
): Row {
  const { codings, coding, identifies, other, standard, secondary, own } = codeIn(row, 3);
  if (identifies || (!standard && identification && repeatsIdentity(row, identification)))
    return { coding, reason: IDENTIFYING };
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
    ownChannel: secondary && !chosen && periodMs === undefined ? own : undefined,
    coding,
    subId: row.text(4),
    site: row.text(20),
    values: isMarkedInvalid(row) ? values.fill(null) : values,
    timeMs: undefined,
    periodMs,
    unit,
  });
  const isUnwanted = !options.testData && isMarkedTest(row);

  if (row.text(2) === "NA") {
    const waveform = waveforms?.read(row, maxSamples);
    if (waveform === undefined) return { coding, reason: "a waveform, and waveforms is not set" };
    if (typeof waveform === "string") return { coding, fault: waveform };
    if (isUnwanted) return { coding, reason: TEST_DATA };
    const { values, unit, periodMs, start } = waveform;
    return { coding, measurement: measured(chosen, values, unit, periodMs), start };
  }
  const channel = chosen ?? standard ?? secondary;
  const sample = rowValue(row, channel !== undefined || row.text(6) !== "");
  if (typeof sample === "string") return { coding, reason: sample };
  if (isUnwanted) return { coding, reason: TEST_DATA };
  const { value, fault } = sample;
  const isMarker = value !== null && options.missingValues.includes(value);
  return {
    coding,
    measurement: measured(channel, [isMarker ? null : value], unitIn(row, 6)),
    fault,
  };
}
