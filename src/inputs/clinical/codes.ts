/** A code with its text, as both HL7 v2 and FHIR send it. Each part may be empty. */
export interface Coding {
  code: string;
  text: string;
  system: string;
}

/** The MDC (ISO/IEEE 11073-10101) codes of each standard channel, with their reference ids less `MDC_`. */
const MDC: Record<string, Record<number, string>> = {
  hr: { 147842: "ECG_HEART_RATE" },
  pulse: { 149530: "PULS_OXIM_PULS_RATE" },
  spo2: { 150456: "PULS_OXIM_SAT_O2" },
  rr: { 151562: "RESP_RATE", 151578: "TTHOR_RESP_RATE" },
  temp: { 150344: "TEMP", 150364: "TEMP_BODY", 150368: "TEMP_CORE" },
  etco2: { 151708: "CONC_AWAY_CO2_ET", 151712: "CONC_AWAY_CO2_EXP" },
  cvp: { 150087: "PRESS_BLD_VEN_CENT_MEAN" },
  "nibp.sys": { 150021: "PRESS_BLD_NONINV_SYS", 150301: "PRESS_CUFF_SYS" },
  "nibp.dia": { 150022: "PRESS_BLD_NONINV_DIA", 150302: "PRESS_CUFF_DIA" },
  "nibp.mean": { 150023: "PRESS_BLD_NONINV_MEAN", 150303: "PRESS_CUFF_MEAN" },
  "art.sys": { 150033: "PRESS_BLD_ART_SYS", 150037: "PRESS_BLD_ART_ABP_SYS" },
  "art.dia": { 150034: "PRESS_BLD_ART_DIA", 150038: "PRESS_BLD_ART_ABP_DIA" },
  "art.mean": { 150035: "PRESS_BLD_ART_MEAN", 150039: "PRESS_BLD_ART_ABP_MEAN" },
};

/**
 * Codes that measure a standard channel in a second way: at the airway, or from an arterial line. They yield the
 * channel's plain name to the codes above, and a session that is stored under their own text keeps their samples.
 */
const SECONDARY_MDC: typeof MDC = {
  pulse: { 149522: "BLD_PULS_RATE_INV" },
  rr: { 151570: "AWAY_RESP_RATE" },
  etco2: { 151728: "AWAY_CO2_ET" },
};

/** Philips's MDIL codes, where it uses another than the MDC codes above. */
const MDIL: Record<string, string[]> = {
  pulse: ["0002-480a", "0002-4822"],
  spo2: ["0002-f09c"],
  rr: ["0002-5000"],
};

const LOINC: Record<string, string[]> = {
  hr: ["8867-4"],
  pulse: ["8889-8"],
  spo2: ["2708-6", "59408-5", "2710-2"],
  rr: ["9279-1"],
  temp: ["8310-5"],
  etco2: ["19889-5", "60808-3"],
  cvp: ["8591-0"],
  "nibp.sys": ["8480-6", "76534-7", "8508-4"],
  "nibp.dia": ["8462-4", "76535-4", "8496-2"],
  "nibp.mean": ["8478-0", "76536-2", "8502-7"],
};

const byCode = (table: Record<string, string[]>) =>
  new Map(Object.entries(table).flatMap(([channel, codes]) => codes.map((code) => [code, channel] as const)));
/** The channel of each code, as a number, and of each reference id. */
const byTerm = (table: typeof MDC) =>
  new Map<string | number | undefined, string>(
    Object.entries(table).flatMap(([channel, terms]) =>
      Object.entries(terms).flatMap(([code, id]) =>
        [Number(code), `MDC_${id}`].map((term) => [term, channel] as const),
      ),
    ),
  );
const BY_MDC = byTerm(MDC);
const BY_SECONDARY_MDC = byTerm(SECONDARY_MDC);
const BY_MDIL = byCode(MDIL);
const BY_LOINC = byCode(LOINC);

const MDC_SYSTEM = /^(|MDC|urn:iso:std:iso:11073:10101|(urn:oid:)?2\.16\.840\.1\.113883\.6\.24)$/i;
export const LOINC_SYSTEM = /^(|LN|LOINC|https?:\/\/loinc\.org|(urn:oid:)?2\.16\.840\.1\.113883\.6\.1)$/i;
/** LOINC's usual pressure codes do not tell a cuff from an arterial line, so the label must. */
const ARTERIAL_LABEL = /^(ART|ABP|IBP|invasive)(\b|[_sdm]\b|_)/i;

/** An MDC code is a partition times this, plus a term. */
const PARTITION_SIZE = 65_536;
const PARTITION_KINDS = new Map([
  [1, "an attribute"],
  [3, "an event"],
  [8, "a container"],
  [258, "a setting"],
]);

/** The MDC code of a coding, if it has one. MDIL writes the partition and the term in hexadecimal. */
export function mdcCodeOf({ code, system }: Coding): number | undefined {
  if (/^[\da-f]{4}-[\da-f]{4}$/i.test(code) && /^(|MDIL)$/i.test(system)) {
    return Number.parseInt(code.replace("-", ""), 16);
  }
  return /^\d{5,9}$/.test(code) && MDC_SYSTEM.test(system) ? Number(code) : undefined;
}

/** Whether the text is the reference id of a standard channel. */
export const hasStandardText = ({ text }: Coding): boolean => BY_MDC.has(text);

/** The standard channel that any of these codings stands for. MDC is preferred, as it is the more exact. */
export function standardChannel(codings: Coding[]): string | undefined {
  for (const coding of codings) {
    // The reference id comes first, since some monitors send it with a mistyped code.
    const channel =
      BY_MDC.get(coding.text) ?? BY_MDC.get(mdcCodeOf(coding)) ?? BY_MDIL.get(coding.code.toLowerCase());
    if (channel) return channel;
  }
  const loinc = codings.find(({ code, system }) => BY_LOINC.has(code) && LOINC_SYSTEM.test(system));
  const channel = loinc && BY_LOINC.get(loinc.code);
  const isArterial = codings.some(({ code, text }) => ARTERIAL_LABEL.test(text || code));
  return isArterial ? channel?.replace("nibp", "art") : channel;
}

/** The standard channel that any of these codings measures in a second way. Ask only if `standardChannel` has none. */
export const secondaryChannel = (codings: Coding[]): string | undefined =>
  codings
    .map((coding) => BY_SECONDARY_MDC.get(coding.text) ?? BY_SECONDARY_MDC.get(mdcCodeOf(coding)))
    .find(Boolean);

/** What a code stands for if that is not a measurement, such as "an attribute". */
export function otherKind(coding: Coding): string | undefined {
  const { text, system } = coding;
  if (text.startsWith("MDC_DEV_")) return "a container";
  if (text.startsWith("MDC_ATTR_")) return "an attribute";
  if (text.startsWith("MDC_EVT_")) return "an event";
  if (text.endsWith("_SETTING")) return "a setting";
  // A number with no system may be a maker's own.
  if (system === "") return undefined;
  return PARTITION_KINDS.get(Math.floor((mdcCodeOf(coding) ?? 0) / PARTITION_SIZE));
}
