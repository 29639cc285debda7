import { type FilterSpec, slopeIsPerSecond } from "../dsp/stream/spec.js";
import { SECOND } from "./format.js";
import type { Trace } from "./trace.js";

/**
 * What a slope that this filter gave at this sample is multiplied by to be per `unitMs`, or with none per sample.
 * It goes by the pace at which the samples really came just then.
 */
export function slopeFactor(
  trace: Trace,
  index: number,
  { filter }: { filter: FilterSpec },
  unitMs?: number,
): number {
  const periodMs = trace.paceAt(index)?.periodMs ?? SECOND;
  return (unitMs ?? periodMs) / (slopeIsPerSecond(filter) ? SECOND : periodMs);
}
