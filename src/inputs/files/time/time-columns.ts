import { parseOffset } from "../../stamps.js";
import { requireColumn, wordsOf } from "../columns/columns.js";
import { FlagNeeded, quoted } from "../file-error.js";
import type { ReadOptions, TimeUnit } from "../read-options.js";
import type { Row } from "../table/delimited.js";
import type { Header } from "../table/header.js";
import { type Profile, profilesOf } from "./profiles.js";
import {
  hasTwoParts,
  isLikelyUnixTime,
  mayBeSerialDate,
  type Spelling,
  statedTwoParts,
} from "./spellings.js";
import { evenness, isOrdered, stepsOf } from "./steps.js";
import { isAxisName, isDateName, mayBeTimeName, unitOf } from "./time-names.js";

export type TimeColumns = { columns: number[]; offsetMs: number | undefined } & (
  | { form: "text"; hasDate: boolean; spellings: (Spelling | undefined)[] }
  | { form: "count"; unit: TimeUnit | undefined; first: number; isGuess: boolean }
);

/** Finds the time by the columns' contents and names. Of several, a coarse one loses to one that tells rows apart. */
export function findTimeColumns(
  header: Header,
  body: Row[],
  options: ReadOptions,
  wanted: number[],
): TimeColumns | undefined {
  const { names } = header;
  if (options.time?.length === 1 && options.time[0] === "none") return undefined;
  const stated = options.time?.map((name) => requireColumn(names, name, "--time"));
  // Times that only a few rows have, such as the durations of alarms, are not those of the table.
  const profiles = profilesOf(names, body, stated, wanted, options.timeUnit).filter(
    ({ isNamed, hasClock, cells }) => isNamed || !hasClock || cells.length * 4 > body.length,
  );
  const named = profiles.filter(({ isNamed }) => isNamed);
  const free = (profile: Profile) =>
    stated !== undefined || (!wanted.includes(profile.column) && names.length > 1);
  // A `t` that falls anywhere is a temperature.
  const isCount = ({ column, counts }: Profile) =>
    counts.length > 0 &&
    (stated !== undefined || names[column] !== "t" || stepsOf(counts).every((step) => step > 0));
  const namedCount = finest(named.filter(free).filter(isCount));

  const stamps = stampProfiles(named, profiles) ?? stampProfiles(profiles, profiles);
  if (stamps && !(namedCount && isOutdone(stamps, namedCount))) {
    const columns = stamps.map(({ column }) => column);
    const hasDate = stamps.some((profile) => profile.hasDate);
    const spellings = stamps.map(({ spelling }) => spelling);
    if (!hasDate && stamps[0].cells.some(hasTwoParts))
      spellings[0] ??= statedTwoParts(headingOf(header, columns), options.timeUnit);
    return { form: "text", columns, hasDate, spellings, offsetMs: offsetIn(header, columns) };
  }

  const hasOthers = (profile: Profile) =>
    profiles.some((other) => other !== profile && other.counts.length > 0);
  const count =
    namedCount ??
    profiles.filter(free).find((profile) => countsTime(profile, names[profile.column]) && hasOthers(profile));
  if (!count) {
    if (!stated) return undefined;
    const example = quoted(body[0]?.cells[stated[0]] ?? "");
    throw new FlagNeeded(
      `--time names a column that holds ${example}, which is no time: name another, or none`,
    );
  }
  const columns = [count.column];
  const [first] = count.counts;
  const unit = wordsOf(headingOf(header, columns)).map(unitOf).find(Boolean);
  const isSerialDate = isDateName(names[count.column]) && mayBeSerialDate(first);
  return {
    form: "count",
    columns,
    unit: options.timeUnit ?? unit ?? (isSerialDate ? "excel" : undefined),
    first,
    isGuess: count !== namedCount,
    offsetMs: offsetIn(header, columns),
  };
}

/** The first that has over half as many different times as the best. */
function finest(profiles: Profile[]): Profile | undefined {
  const most = Math.max(...profiles.map(({ distinct }) => distinct));
  return profiles.find(({ distinct }) => distinct * 2 > most);
}

/** A column of dates with times in `group`, or else a date and a time of day of which one is in it. */
function stampProfiles(group: Profile[], all: Profile[]): Profile[] | undefined {
  if (!group.some(({ hasDate, hasClock }) => hasDate || hasClock)) return undefined;
  const full = finest(group.filter(({ hasDate, hasClock }) => hasDate && hasClock));
  const date =
    group.find(({ hasDate }) => hasDate) ?? all.find(({ hasDate, hasClock }) => hasDate && !hasClock);
  const clock = finest([...group, ...all].filter(({ hasDate, hasClock }) => hasClock && !hasDate));
  return (full ? [full] : [date, clock]).filter((profile) => profile !== undefined);
}

/** Beside a count that tells the rows apart, a date that never changes is a label, and so is a coarse clock. */
function isOutdone([first, second]: Profile[], count: Profile): boolean {
  if (second) return false;
  if (first.distinct === 1 && !first.hasClock) return true;
  return (
    count.distinct >= 2 * first.distinct &&
    isOrdered(count.counts) &&
    (!first.hasDate || isLikelyUnixTime(count.counts[0]))
  );
}

/** Whether a column that is not named as a time holds dates as numbers, in order, or is an axis that rises. */
function countsTime({ column, counts }: Profile, name: string): boolean {
  const isSteady = evenness(counts) > 0.9;
  if (isOrdered(counts) && counts.every(isLikelyUnixTime))
    return column === 0 || isSteady || mayBeTimeName(name) || name === "t";
  if (isOrdered(counts) && counts.every(mayBeSerialDate) && !counts.every(Number.isInteger))
    return mayBeTimeName(name);
  const [step] = stepsOf(counts);
  if (column > 0 || !isOrdered(counts) || step < 0) return false;
  const startsAtZero = counts[0] >= 0 && counts[0] <= step;
  // Whole numbers without a name may count rows, or milliseconds.
  if (name === "") return isSteady && startsAtZero && !Number.isInteger(step);
  if (!mayBeTimeName(name)) return false;
  // A unit alone says too little: `hr` is also a heart rate, and `min` a minimum.
  const words = wordsOf(name);
  if (words.every(unitOf)) return isSteady && startsAtZero;
  return isSteady ? startsAtZero || words.some(unitOf) : counts[0] === 0 && isAxisName(name);
}

const headingOf = ({ names, units }: Header, columns: number[]) =>
  columns.map((column) => `${names[column]} ${units[column] ?? ""}`).join(" ");

/** A zone in the header, as in `Date Time, GMT-04:00`. */
function offsetIn(header: Header, columns: number[]): number | undefined {
  const zone = /(?<![a-z])(?:gmt|utc) ?(?:[+−-] ?\d{1,2}(?::?\d\d)?)?(?![a-z])/i.exec(
    headingOf(header, columns),
  );
  return zone ? parseOffset(zone[0].replaceAll(" ", "").replace("−", "-")) : undefined;
}
