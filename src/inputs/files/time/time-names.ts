import { DAY_MS } from "../../stamps.js";
import { wordsOf } from "../columns/columns.js";
import type { TimeUnit } from "../read-options.js";

const TIME_WORD =
  /^(?:times?|timestamps?|stamps?|ts|datetimes?|dates?|elapsed|elapsedtime|epoch|unix|unixtime|uptime|millis|micros|seconds|secs|zeit|uhrzeit|zeitstempel|datum|temps|heure|tiempo|hora|fecha|tijd|tid)$/;
const FILLER_WORD =
  /^(?:t|in|of|since|from|start|utc|gmt|local|rel|relative|sample|offset|posix|yyyy|dd|hh|mm|ss|hhmm|hhmmss|\d+)$/;
const UNITS: { unit: TimeUnit; ms: number; name: string; words: RegExp }[] = [
  { unit: "ns", ms: 1e-6, name: "nanoseconds", words: /^(?:ns|nanos|nanoseconds?)$/ },
  { unit: "us", ms: 1e-3, name: "microseconds", words: /^(?:[uµμ]s|usec|micros|microseconds?)$/ },
  { unit: "ms", ms: 1, name: "milliseconds", words: /^(?:ms|msec|millis|milliseconds?)$/ },
  { unit: "s", ms: 1000, name: "seconds", words: /^(?:s|secs?|seconds?)$/ },
  { unit: "min", ms: 60_000, name: "minutes", words: /^(?:mins?|minutes?)$/ },
  { unit: "h", ms: 3_600_000, name: "hours", words: /^(?:h|hrs?|hours?)$/ },
  { unit: "d", ms: DAY_MS, name: "days", words: /^(?:d|days)$/ },
];

export const unitOf = (word: string) => UNITS.find(({ words }) => words.test(word))?.unit;
/** A spreadsheet's dates count days. */
export const msIn = (unit: TimeUnit): number => UNITS.find((one) => one.unit === unit)?.ms ?? DAY_MS;
export const unitName = (unitMs: number) => UNITS.find(({ ms }) => ms === unitMs)?.name;

const DATE_WORD = /^(?:dates?|datum|fecha|day|datetime)$/;

export const isDateName = (name: string): boolean => wordsOf(name).some((word) => DATE_WORD.test(word));

export const isAxisName = (name: string): boolean => /^x (?:value|axis)s?$/.test(wordsOf(name).join(" "));

/** Too little to go by alone: `X_Value`, `min`, `Response time`, `charttime`. */
export function mayBeTimeName(name: string): boolean {
  const words = wordsOf(name);
  return (
    isAxisName(name) ||
    (words.length === 1 && unitOf(words[0]) !== undefined) ||
    words.some((word) => TIME_WORD.test(word) || word.endsWith("time"))
  );
}

/** `Time (ms)` and `t_s` are; `Response time` is not, nor is `T`, a temperature. */
export function isTimeName(name: string): boolean {
  const words = wordsOf(name);
  const isT = name === "t" || (words[0] === "t" && words.some(unitOf));
  return (
    (isT || words.some((word) => TIME_WORD.test(word))) &&
    words.every((word) => TIME_WORD.test(word) || FILLER_WORD.test(word) || unitOf(word))
  );
}
