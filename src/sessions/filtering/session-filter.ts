import { checkForecasts } from "../../dsp/alerts/rule.js";
import { ArgumentError } from "../../dsp/argument-error.js";
import { createStage } from "../../dsp/stream/create-filter.js";
import { SeriesFilter } from "../../dsp/stream/series-filter.js";
import type { Definition } from "../../protocol/definition.js";
import { Refusal } from "../../protocol/errors.js";
import type { Lane } from "../scheduling/slicer.js";

// A sample's cost grows with the filter's size, so work is estimated as samples times bytes of state: a million
// is about 0.2 ms. A large filter always uses the long queue, as its first fit alone takes milliseconds.
// A filter that declares its time counts as one of the size that would take as long.
const BYTES_PER_MICRO = 5000;
const SMALL_FILTER_BYTES = 64_000;
const INLINE_WORK_LIMIT = 100_000;
const SHORT_WORK_LIMIT = 5_000_000;

/** Builds something, and turns the library's complaint about an argument into a refusal. */
function orInvalid<Built>(build: () => Built, reword = (message: string) => message): Built {
  try {
    return build();
  } catch (error) {
    throw error instanceof ArgumentError ? new Refusal("invalid", reword(error.message)) : error;
  }
}

/** A session's filter behind its options. Refuses one whose mathematics is wrong. */
export function buildFilter(definition: Definition): SeriesFilter {
  const { filter } = definition;
  const stage = orInvalid(
    () => createStage(filter),
    (message) => {
      const separator = message.startsWith("[") ? "" : Array.isArray(filter) ? ": " : ".";
      return `filter${separator}${message}`;
    },
  );
  return orInvalid(() => new SeriesFilter(stage, filter, definition));
}

/** Refuses alerts that the filter cannot serve. */
export const checkAlertsFit = ({ alerts = [], filter }: Definition): void =>
  orInvalid(() => checkForecasts(alerts, filter));

/** The queue in which to filter this many samples, or undefined if they are cheap enough to filter at once. */
export function laneFor(filter: SeriesFilter, samples: number): Lane | undefined {
  const bytes = filter.bytes + BYTES_PER_MICRO * filter.stepMicros;
  const work = samples * bytes;
  if (bytes > SMALL_FILTER_BYTES || work > SHORT_WORK_LIMIT) return "long";
  return work > INLINE_WORK_LIMIT ? "short" : undefined;
}
