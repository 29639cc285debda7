import { ArgumentError } from "../argument-error.js";
import { checkObject, isList, refuse } from "../arguments.js";
import { fullSpec } from "./filter-type.js";
import { typeOf } from "./filter-types.js";
import type { FilterSpec, StageSpec, StreamOptions } from "./spec.js";

/** A filter's state as plain data. Store it whole; every later release will open it. */
export interface FilterSnapshot {
  version: 1;
  /** Identifies the spec that the state belongs to. */
  spec: string;
  /** Numbers that JSON would lose are written as text. */
  state: (number | string)[];
}

const AS_TEXT = ["NaN", "Infinity", "-Infinity", "-0"];

/** A spec without the options that are as they would be if they were left out. */
function withoutDefaults(spec: StageSpec): object {
  const isDefault = (name: string, value: unknown) =>
    Reflect.get(fullSpec(typeOf(spec), { ...spec, [name]: undefined }), name) === value;
  return Object.fromEntries(Object.entries(spec).filter(([name, value]) => !isDefault(name, value)));
}

function sorted(_key: string, value: unknown): unknown {
  if (isList(value)) return Array.from(value);
  if (typeof value !== "object" || value === null) return value;
  const fields = Object.entries(value).filter(([, field]) => field !== false);
  return Object.fromEntries(fields.sort(([u], [v]) => (u < v ? -1 : 1)));
}

/** The spec as JSON, the same whatever the order of its keys and whether its defaults are spelt out. */
export function specKey(spec: FilterSpec, options: StreamOptions = {}): string {
  const given = JSON.stringify(options, sorted);
  return JSON.stringify([spec].flat().map(withoutDefaults), sorted) + (given === "{}" ? "" : given);
}

export function encodeSnapshot(spec: string, state: Float64Array): FilterSnapshot {
  const encode = (value: number) =>
    Object.is(value, -0) ? "-0" : Number.isFinite(value) ? value : String(value);
  return { version: 1, spec, state: Array.from(state, encode) };
}

export function decodeSnapshot(spec: string, snapshot: FilterSnapshot): Float64Array {
  checkObject("snapshot", snapshot);
  if (snapshot.version !== 1) refuse("snapshot.version", snapshot.version, "this release reads version 1");
  if (snapshot.spec !== spec) {
    throw new ArgumentError("snapshot does not fit this filter: it was taken from one with another spec");
  }
  if (!isList(snapshot.state)) refuse("snapshot.state", snapshot.state, "must be a list");
  return Float64Array.from(snapshot.state, (value, i) =>
    typeof value === "number" || AS_TEXT.includes(value)
      ? Number(value)
      : refuse(`snapshot.state[${i}]`, value, "must be a number"),
  );
}
