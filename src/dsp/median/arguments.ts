import { ArgumentError } from "../argument-error.js";

const show = (value: unknown) => (typeof value === "string" ? JSON.stringify(value) : String(value));

export function checkCount(name: string, value: number, least: number): void {
  if (!Number.isInteger(value) || value < least) {
    throw new ArgumentError(`${name} is ${show(value)}, but must be a whole number of at least ${least}`);
  }
}

export function checkChoice<T>(name: string, value: T, choices: readonly T[]): void {
  if (!choices.includes(value)) {
    throw new ArgumentError(`${name} is ${show(value)}, but must be ${choices.map(show).join(" or ")}`);
  }
}

/** A copy of the series with NaN for missing. */
export function readSeries(name: string, series: ArrayLike<number | null>): Float64Array {
  if (typeof series !== "object" || !Number.isInteger(series?.length)) {
    throw new ArgumentError(`${name} is ${show(series)}, but must be an array of numbers and nulls`);
  }
  return Float64Array.from(series, (value, i) => {
    if (value === null || Number.isNaN(value)) return Number.NaN;
    if (Number.isFinite(value)) return value;
    throw new ArgumentError(
      `${name}[${i}] is ${show(value)}, but must be a finite number, or null for missing`,
    );
  });
}
