import type { Option } from "./filter-type.js";

// Options that several types of filter have.

export const axis = {
  kind: "choice",
  choices: ["index", "time"],
  default: "index",
} as const satisfies Option;

export const width = {
  kind: "integer",
  limit: "maxWidth",
  field: { label: "Width, in samples", start: "21" },
} as const satisfies Option;

export const windowMs = {
  kind: "positive",
  optional: true,
  about: "Leaves out samples whose time is further than this from the latest sample's.",
  field: { name: "window", label: "No older than (s)", start: "", unit: "seconds" },
} as const satisfies Option;

// What the filters that fit a line to a window have in common.

export const DEFAULT_MIN_NON_NAS = 5;

export const minNonNAs = {
  kind: "integer",
  optional: true,
  withinWidth: true,
  about: `Default ${DEFAULT_MIN_NON_NAS}, or width if that is smaller.`,
} as const satisfies Option;

export const warmup = {
  kind: "choice",
  choices: ["full", "grow"],
  default: "full",
} as const satisfies Option;

export const clamp = {
  kind: "flag",
  optional: true,
  about: "Limits the level to the range of the window's present samples.",
  field: { label: "Clamp the level", start: "off", words: { off: "No", on: "To its samples" } },
} as const satisfies Option;

export interface LineOptions {
  width: number;
  minNonNAs?: number;
  warmup: "full" | "grow";
  clamp?: boolean;
}

/** How many samples it takes to give the first estimate. */
export const firstFitOf = ({ width, minNonNAs = 1, warmup }: LineOptions): number =>
  warmup === "full" ? width : minNonNAs;

export const LINE_TRAITS = {
  complete: <Spec extends LineOptions>(spec: Spec): Spec => ({
    ...spec,
    minNonNAs: spec.minNonNAs === undefined ? Math.min(DEFAULT_MIN_NON_NAS, spec.width) : spec.minNonNAs,
  }),
  warmUp: (spec: LineOptions): number => firstFitOf(spec) - 1,
};
