import { parseNumeral } from "../files/table/numbers.js";
import { finiteOrNull, parseExpectedValue, parseValue } from "../values.js";

const ID_KEY = /(?:^|[\W_])(?:id|uid|uuid|mac|sn|serial|address|addr|version)$/i;
const CAMEL_ID_KEY = /[a-z\d](?:Id|ID|Mac|Serial|SerialNumber|Address|Addr|Version)$/;
/** Hexadecimal that happens to be a decimal too: `030597946803`, `2816E279`. */
const HEX_ID = /^(?=.{8})(?:0\d+|\d{3,}e\d+)$/i;
/** Hexadecimal that ends in the letter of a unit: `12345A`, `07F`. */
const HEX_ID_WITH_UNIT = /^(?:0\d+|\d{5,})[ACF]$/;
/** Digits and one more word. Other text is a state and no fault. */
const NUMBER_AND_WORD = /^([+−-]?\d+(?:[.,\s'’]\d+)*)\s*((?:[^\d\s.,:-][^\d\s]{0,15}[23]?)?)$/;
/** It ends in a decimal mark that it has only once, which a list (`255,128,100`) or an address does not. */
const HAS_FRACTION = /^(?:[^.]*\.|[^,]*,)\d+$/;
const MAX_QUANTITY_LENGTH = 64;

/** Letter case counts: `5G` and `4k` are not measurements. */
const UNITS = new Set(
  `C F °C °F ℃ ℉ degC degF K % %RH %rH ° deg rad ppm ppb µg/m³ μg/m³ µg/m3 ug/m3 mg/m³ mg/m3 mg/L mg/dL mmol/L pH
  V mV kV A mA W mW kW MW Wh kWh MWh VA kVA var kvar Ah mAh Ω ohm Hz kHz MHz dB dBm dBA lx lux W/m² W/m2 µS/cm uS/cm
  Pa hPa kPa bar mbar psi mmHg inHg mm cm m km in ft mi m/s km/h mph kn kt mm/h mg g kg lb L l mL ml m³ m3 gal
  L/min l/min L/h l/h m³/h m3/h ms s min h rpm bpm`.split(/\s+/),
);

export interface Sample {
  value: number | null;
  unit?: string;
  /** It was no plain number, but a boolean or text such as `21,5 °C`. It never costs a plain number its place. */
  isConverted?: boolean;
}

/** Why a value gives no sample. */
export interface NoSample {
  reason: string;
  isFault: boolean;
}

const TEXT: NoSample = { reason: "is text", isFault: false };
const ID: NoSample = { reason: "is an id", isFault: false };
export const AMBIGUOUS: NoSample = {
  reason: "has a comma that may mark decimals or thousands: send it like 1.016 or 1016",
  isFault: true,
};
const NEARLY_A_NUMBER: NoSample = {
  reason: "is not a plain number: send it like 21.5, alone or with a common unit such as °C",
  isFault: true,
};

function quantityOf(text: string): Sample | NoSample {
  const match = text.length <= MAX_QUANTITY_LENGTH && NUMBER_AND_WORD.exec(text.trim());
  if (!match) return TEXT;
  const [, digits, unit] = match;
  const plain = parseValue(digits) ?? undefined;
  const { withPoint, withComma } = plain === undefined ? (parseNumeral(digits) ?? {}) : { withPoint: plain };
  const value = withPoint ?? withComma;
  if (value === undefined || (unit === "" && !HAS_FRACTION.test(digits))) return TEXT;
  if (unit !== "" && !UNITS.has(unit)) return NEARLY_A_NUMBER;
  if (value !== (withComma ?? value)) return AMBIGUOUS;
  return { value, unit: unit || undefined, isConverted: true };
}

/** The sample in a JSON value. `key` is undefined for a bare value, where a number is known to be meant. */
export function sampleOf(key: string | undefined, value: unknown): Sample | NoSample {
  if (typeof value === "number") return { value: finiteOrNull(value) };
  if (value === true || value === "true") return { value: 1, isConverted: true };
  if (value === false || value === "false") return { value: 0, isConverted: true };
  if (key !== undefined && (ID_KEY.test(key) || CAMEL_ID_KEY.test(key))) return ID;
  if (typeof value !== "string") return { value: null };
  if (key !== undefined && (HEX_ID.test(value) || HEX_ID_WITH_UNIT.test(value))) return ID;
  const parsed = key === undefined ? parseExpectedValue(value) : parseValue(value);
  return parsed === undefined ? quantityOf(value) : { value: parsed };
}
