import { invalid } from "../../protocol/parse.js";
import type { Reading } from "../../protocol/reading.js";
import { type Coding, mdcCodeOf, otherKind, secondaryChannel, standardChannel } from "../clinical/codes.js";
import { IDENTIFYING, isIdentifying } from "../clinical/identifying.js";
import { type Measurement, type RuleUnits, readingsOf } from "../clinical/measurement.js";
import { ownChannel } from "../clinical/names.js";
import { SessionNames } from "../clinical/session-names.js";
import { unitName } from "../clinical/units.js";
import { finiteOrNull, parseValue } from "../values.js";
import { type Bundled, resolver } from "./references.js";
import type { Meta, Observation, Quantity, Valued } from "./resources.js";
import { type Source, sourceOf } from "./source.js";

const WITHDRAWN = new Set(["entered-in-error", "cancelled"]);
/** SampledData's marks for an error, and for a value below or above what can be measured. */
const GAPS = new Set(["E", "L", "U"]);

export const TEST_DATA = "demonstration, test or calibration data, and fhir.testData is not set";

/** The security label of test and demonstration data. */
export const isLabelledTest = (meta: Meta): boolean =>
  meta?.security?.some(({ code }) => code === "HTEST") ?? false;

/** As the guides for personal and point-of-care devices mark it. */
const isCalibrating = ({ interpretation = [] }: Valued) =>
  interpretation.some(({ coding }) => coding?.some(({ code }) => code === "calibration-ongoing"));

export interface Context {
  /** Whether demonstration, test and calibration data are taken. */
  testData?: boolean;
  ruleUnits: RuleUnits;
  patientKey: string | undefined;
  arrivalMs: number;
}

/** What one Observation gives. */
export interface Observed {
  /** Undefined if it has no sample. */
  source?: Source;
  timeMs: number;
  measurements: Measurement[];
  readings: Reading[];
  /** What gave no sample, and why. */
  leftOut: string[];
}

type Samples = Pick<Measurement, "values" | "periodMs" | "unit">;

export const passedOver = (...leftOut: string[]): Observed => ({
  timeMs: 0,
  measurements: [],
  readings: [],
  leftOut,
});

export const readingsUnder = (
  names: SessionNames,
  measurements: Measurement[],
  context: Context,
): Reading[] =>
  [...names.assign(measurements)].flatMap(([measurement, session]) =>
    readingsOf(measurement, session, context.ruleUnits, context.arrivalMs),
  );

const unitOf = ({ code = "", unit = "", system = "" }: Quantity) => unitName({ code, text: unit, system });

/** One series for each dimension, whose samples are interleaved in `data`. */
function sampledSeries(sampled: NonNullable<Valued["valueSampledData"]>, path: string): Samples[] {
  const { origin, factor, period, dimensions, data } = sampled;
  const points = data.match(/\S+/g) ?? [];
  if (points.length % dimensions !== 0) {
    throw invalid(
      `${path}valueSampledData.data: ${points.length} points are no multiple of dimensions, which is ${dimensions}`,
    );
  }
  const unit = unitOf(origin);
  const series = Array.from({ length: dimensions }, (): Samples => ({ values: [], periodMs: period, unit }));
  for (const [i, point] of points.entries()) {
    const raw = GAPS.has(point) ? null : parseValue(point);
    if (raw === undefined)
      throw invalid(`${path}valueSampledData.data: point ${i + 1} is not a number, E, L or U`);
    series[i % dimensions].values.push(raw === null ? null : finiteOrNull(origin.value + factor * raw));
  }
  return points.length > 0 ? series : [];
}

function samplesOf(part: Valued, path: string): Samples[] {
  const { valueQuantity: quantity, valueInteger, valueSampledData } = part;
  if (valueSampledData) return sampledSeries(valueSampledData, path);
  // "Over 300" is beyond what the device can measure, and 300 is not the value.
  if (quantity)
    return [{ values: [quantity.comparator ? null : (quantity.value ?? null)], unit: unitOf(quantity) }];
  if (valueInteger !== undefined || part.dataAbsentReason)
    return [{ values: [valueInteger ?? null], unit: undefined }];
  return [];
}

/** The measurements of an Observation's own value or of one component, or else the reason why it has none. */
function measurementsOf(
  part: Valued,
  timeMs: number | undefined,
  isPanel: boolean,
  path: string,
): Measurement[] | string {
  const codings = (part.code.coding ?? []).map(
    ({ code = "", display = "", system = "" }): Coding => ({ code, text: display, system }),
  );
  const kind = codings.map(otherKind).find(Boolean);
  if (kind) return kind;
  const standard = standardChannel(codings);
  const label = { code: "", text: part.code.text ?? "", system: "" };
  if (!standard && isIdentifying([...codings, label])) return IDENTIFYING;
  const secondary = standard ? undefined : secondaryChannel(codings);
  const samples = samplesOf(part, path);
  if (isPanel && (samples.length === 0 || (part.dataAbsentReason && !standard))) return [];
  if (samples.length === 0) return "no numeric value";
  // The same code gives the same channel as in HL7 v2, wherever it stands among the codings.
  const first = codings.find(mdcCodeOf) ?? codings.at(0);
  const coding = {
    code: first?.code ?? "",
    text: first?.text || part.code.text || "",
    system: first?.system ?? "",
  };
  if (!standard && !coding.code && !coding.text)
    throw invalid(`${path}code: give a coding or a text, which names the channel`);
  const numbered = (channel: string, i: number) => (samples.length > 1 ? `${channel}.${i + 1}` : channel);
  return samples.map((each, i) => ({
    ...each,
    channel: numbered(standard ?? secondary ?? ownChannel(coding), i),
    ownChannel: secondary && numbered(ownChannel(coding), i),
    coding,
    subId: "",
    site: "",
    timeMs,
  }));
}

/** Throws `invalid` if it cannot be read. `path` is the Observation's place in a Bundle, ending in a dot. */
export function readObservation(
  observation: Observation,
  context: Context,
  bundled: Bundled = new Map(),
  path = "",
): Observed {
  const { status = "", component, effectivePeriod: period } = observation;
  if (WITHDRAWN.has(status)) return passedOver(`its status is ${status}`);
  const isUnwanted = (part: Valued) =>
    !context.testData && (isLabelledTest(observation.meta) || isCalibrating(part));
  if (isUnwanted(observation)) return passedOver(TEST_DATA);
  const timeMs =
    observation.effectiveDateTime ??
    observation.effectiveInstant ??
    period?.start ??
    period?.end ??
    observation.issued;
  const measurements: Measurement[] = [];
  const leftOut: string[] = [];
  for (const [i, part] of [observation, ...component].entries()) {
    const place = i === 0 ? "" : `component[${i - 1}]`;
    const found = isUnwanted(part)
      ? TEST_DATA
      : measurementsOf(part, timeMs, i === 0 && component.length > 0, `${path}${place && `${place}.`}`);
    if (typeof found === "string") leftOut.push(place ? `${place}: ${found}` : found);
    else measurements.push(...found);
  }
  if (measurements.length === 0) return passedOver(...leftOut);

  const source = sourceOf(
    observation,
    resolver(bundled, observation.contained ?? []),
    context.patientKey,
    path,
  );
  for (const measurement of measurements) measurement.subId = source.metric;
  const readings = readingsUnder(new SessionNames(source.device), measurements, context);
  return { source, timeMs: timeMs ?? context.arrivalMs, measurements, readings, leftOut };
}
