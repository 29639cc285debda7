import { markOf, parseNumeral } from "../files/table/numbers.js";
import { parseValue } from "../values.js";
import type { Segment } from "./segment.js";

/** IHE's flags in OBX-8 for a value that is invalid, not available, or still being measured. */
const INVALID_FLAGS = new Set(["INV", "NAV", "BUSY"]);
/** Its flags for a value that was not measured on a patient. */
const TEST_FLAGS = new Set(["DEMO", "TEST", "CAL"]);

/** A sample, perhaps with a fault that made it a missing one, or else the reason why the row is none. */
export type RowValue = { value: number | null; fault?: string } | string;

const hasFlag = (row: Segment, flags: Set<string>) =>
  row.raw(8) !== "" && row.repetitions(8).some((flag) => flags.has(flag.toUpperCase()));

export const isMarkedInvalid = (row: Segment): boolean => row.text(11) === "X" || hasFlag(row, INVALID_FLAGS);
export const isMarkedTest = (row: Segment): boolean => hasFlag(row, TEST_FLAGS);

function numberIn(text: string): Exclude<RowValue, string> {
  const value = parseValue(text);
  if (value !== undefined) return { value };
  // HL7 allows only a decimal point, but some senders write the comma of their locale.
  const numeral = text.includes(",") ? parseNumeral(text) : undefined;
  if (numeral && markOf(numeral) === "either")
    return { value: null, fault: "its comma may mark decimals or thousands" };
  if (numeral?.unit === "") return { value: numeral.withPoint ?? numeral.withComma ?? null };
  // Stars, dashes and question marks are how a monitor's screen shows that it has no value.
  return /[\p{L}\d]/u.test(text) ? { value: null, fault: "its value is not a number" } : { value: null };
}

export const numberOf = (text = ""): number | undefined => numberIn(text).value ?? undefined;

/** A structured numeric is comparator^number^separator^number. */
function structuredNumber(row: Segment): RowValue {
  const [comparator, first, separator, second] = row.components(5);
  if (first === undefined) return numberIn(comparator);
  if (separator || second) return "a ratio or a range";
  // "Over 300" is beyond what the monitor can measure, and 300 is not the value.
  return comparator === "" || comparator === "=" ? numberIn(first) : { value: null };
}

/** The number in an OBX. `isMeasured` says that the row has a unit or a known code, which text rows lack. */
export function rowValue(row: Segment, isMeasured: boolean): RowValue {
  const type = row.text(2).toUpperCase();
  const { component, repetition } = row.delimiters;
  const raw = row.raw(5);
  if (type === "SN") return structuredNumber(row);
  if (type === "NM") {
    const isList =
      raw.includes(repetition) || (raw.includes(component) && row.components(5).slice(1).some(Boolean));
    return isList ? { value: null, fault: "it has several values" } : numberIn(row.text(5));
  }
  if (type !== "" && type !== "ST")
    return /^[A-Z]{2,3}$/.test(type) ? `of type ${type}` : "of an unknown type";
  // Dräger changes a row's type to ST while it has no value, and IHE leaves the type out.
  if (isMeasured && !/\p{L}/u.test(raw)) return numberIn(row.text(5));
  return type === "" && raw === "" ? "a container" : "text";
}
