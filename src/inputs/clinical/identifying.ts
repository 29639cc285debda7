import { type Coding, LOINC_SYSTEM, mdcCodeOf } from "./codes.js";

/** Birth date, patient's id, record number, social security, Medicare and Medicaid numbers, and postal code. */
const LOINC = new Set(["21112-8", "76435-7", "46106-1", "45396-9", "45397-7", "45400-9", "45401-7"]);
/** MDC_ATTR_PT_DOB and MDC_ATTR_PT_ID. */
const MDC = new Set([67928, 67930]);
/** Makers' own codes say what they are only in their text. */
const LABEL =
  /\b(birth ?(date|day)|date of birth|dob|mrn|ssn|(patient|pat|pt|record|account|visit|security) ?(id|identifier|number|no))\b/i;

export const IDENTIFYING = "it may identify the patient";

/** Whether any of an observation's codings says that its value tells who the patient is. */
export const isIdentifying = (codings: Coding[]): boolean =>
  codings.some(
    (coding) =>
      (LOINC.has(coding.code) && LOINC_SYSTEM.test(coding.system)) ||
      MDC.has(mdcCodeOf(coding) ?? 0) ||
      LABEL.test((coding.text || coding.code).replace(/[\W_]+/g, " ")),
  );
