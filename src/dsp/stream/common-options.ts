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
