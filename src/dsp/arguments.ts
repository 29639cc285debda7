import { ArgumentError } from "./argument-error.js";

/** A series on its way in. Null and NaN both mean missing. */
export type Series = ArrayLike<number | null>;

function show(value: unknown): string {
  if (value === undefined) return "absent";
  if (typeof value === "string") return JSON.stringify(value.length > 40 ? `${value.slice(0, 40)}…` : value);
  if (isList(value)) return value.length === 0 ? "empty" : `a list of ${value.length}`;
  if (typeof value === "function") return "a function";
  return typeof value === "object" && value !== null ? "an object" : String(value);
}

export function refuse(name: string, value: unknown, rule: string): never {
  throw new ArgumentError(`${name} is ${show(value)}, but ${rule}`);
}

export function isList(value: unknown): value is ArrayLike<unknown> {
  if (typeof value !== "object" || value === null) return false;
  const { length } = value as ArrayLike<unknown>;
  return typeof length === "number" && length === length >>> 0;
}

export function checkFinite(name: string, value: unknown): number {
  return Number.isFinite(value) ? (value as number) : refuse(name, value, "must be a finite number");
}

export function checkPositive(name: string, value: unknown): number {
  return checkFinite(name, value) > 0 ? (value as number) : refuse(name, value, "must be above 0");
}

export function checkNonNegative(name: string, value: unknown): number {
  return checkFinite(name, value) >= 0 ? (value as number) : refuse(name, value, "must be 0 or more");
}

export function checkInteger(name: string, value: unknown, min: number, max: number): number {
  if (typeof value === "number" && Number.isInteger(value) && value >= min && value <= max) return value;
  return refuse(name, value, `must be a whole number from ${min} to ${max}`);
}

export function checkFlag(name: string, value: unknown): boolean {
  return typeof value === "boolean" ? value : refuse(name, value, "must be true or false");
}

export function checkChoice<T extends string>(name: string, value: unknown, choices: readonly T[]): T {
  if (choices.includes(value as T)) return value as T;
  return refuse(name, value, `must be one of ${choices.map((choice) => `"${choice}"`).join(", ")}`);
}

/** A copy of a list of finite numbers. */
export function checkNumbers(name: string, value: unknown, minLength = 0): number[] {
  if (!isList(value)) refuse(name, value, "must be a list of numbers");
  if (value.length < minLength) refuse(name, value, `needs at least ${minLength}`);
  return Array.from(value, (item, i) =>
    Number.isFinite(item) ? (item as number) : checkFinite(`${name}[${i}]`, item),
  );
}

export function checkObject(name: string, value: unknown): void {
  if (typeof value !== "object" || value === null || isList(value)) refuse(name, value, "must be an object");
}

/** Refuses unknown keys, so that a misspelt one cannot pass for a default. */
export function checkKeys(name: string, value: object, keys: readonly string[], prefix = ""): void {
  checkObject(name, value);
  const unknown = Object.keys(value).find((key) => !keys.includes(key));
  if (unknown !== undefined) {
    throw new ArgumentError(`${prefix}${unknown} is unknown: ${name} takes ${keys.join(", ")}`);
  }
}

/** A copy of a series, with NaN for missing. */
export function checkSeries(name: string, series: Series): Float64Array {
  if (!isList(series)) refuse(name, series, "must be a list of numbers and nulls");
  const copy = new Float64Array(series.length);
  for (let i = 0; i < copy.length; i++) {
    const value = series[i];
    if (value === null) copy[i] = Number.NaN;
    else if (typeof value === "number" && Math.abs(value) !== Number.POSITIVE_INFINITY) copy[i] = value;
    else refuse(`${name}[${i}]`, value, "must be a finite number, or null or NaN for missing");
  }
  return copy;
}
