import { mdcCodeOf } from "../clinical/codes.js";
import { unitName } from "../clinical/units.js";
import { numberOf } from "./row-value.js";
import type { Segment } from "./segment.js";

/** A `gap` is a value that stands for a sample which is invalid or missing. */
export type Attribute = "rate" | "period" | "resolution" | "gap";

/** By reference id or MDC code. Some have no code here, as makers give them differing ones. */
const ATTRIBUTES = new Map<string | number | undefined, Attribute>([
  ["MDC_ATTR_SAMP_RATE", "rate"],
  ["MDC_ATTR_SAMPLE_RATE", "rate"],
  [68320, "rate"],
  ["MDC_ATTR_TIME_PD_SAMP", "period"],
  [67981, "period"],
  ["MDC_ATTR_NU_MSMT_RES", "resolution"],
  ["MDC_ATTR_SA_MSMT_RES", "resolution"],
  [67945, "resolution"],
  ["MDC_EVT_INOP", "gap"],
  ["MDC_EVT_DATA_INVALID", "gap"],
  [197376, "gap"],
  ["MDC_EVT_DATA_MISSING", "gap"],
  [197378, "gap"],
]);

/** How many of each unit of time make a second, by its symbol or MDC code. */
const PER_SECOND = new Map<string | undefined, number>(
  Object.entries({ s: 1, 264320: 1, ms: 1e3, 264338: 1e3, us: 1e6, µs: 1e6, 264339: 1e6 }),
);

/** What a row says of a waveform, if anything. */
export function attributeOf(row: Segment): Attribute | undefined {
  const [coding] = row.codings(3);
  return ATTRIBUTES.get(coding.text) ?? ATTRIBUTES.get(mdcCodeOf(coding));
}

/** The rate that a row with a sample period gives. Undefined if it has no number or no unit of time. */
export function rateHzOf(period: Segment): number | undefined {
  const [unit] = period.codings(6);
  const perSecond = PER_SECOND.get(unit.code) ?? PER_SECOND.get(unitName(unit));
  const length = numberOf(period.text(5));
  return perSecond && length ? perSecond / length : undefined;
}
