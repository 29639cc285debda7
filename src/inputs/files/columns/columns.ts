import { channelName } from "../../channel-name.js";
import { FlagNeeded, listed, quoted } from "../file-error.js";

const fold = (name: string) => name.normalize("NFKC").trim().replace(/\s+/g, " ").toLowerCase();
const squeeze = (name: string) =>
  channelName(name)
    .replace(/[_.:-]/g, "")
    .toLowerCase();

/** A column's name without its unit or remarks: `Temp, °C (probe 2)` is `Temp`. */
const shortName = (name: string): string => name.split(/[([{,]| \/ /, 1)[0].trim() || name;

/** From strict to lenient. The first that finds anything decides. */
const LIKENESS: ((name: string, wanted: string) => boolean)[] = [
  (name, wanted) => name === wanted.trim(),
  (name, wanted) => fold(name) === fold(wanted),
  (name, wanted) => squeeze(name) === squeeze(wanted),
  (name, wanted) => squeeze(shortName(name)) === squeeze(wanted),
  (name, wanted) => squeeze(name.replace(/\s*\([^(]*\)$/, "")) === squeeze(wanted),
  (name, wanted) => fold(name).endsWith(`.${fold(wanted)}`) && /^\D/.test(wanted),
];

/** The positions of the names that are `wanted`, in one spelling or another. */
export function matching(names: string[], wanted: string): number[] {
  for (const alike of LIKENESS) {
    const found = names.flatMap((name, position) => (name !== "" && alike(name, wanted) ? [position] : []));
    if (found.length > 0) return found;
  }
  return [];
}

/** The matching names, or else those that have all the words of `wanted`: `pulse` finds `Pulse Rate`. */
export function mayMean(names: string[], wanted: string): number[] {
  const named = matching(names, wanted);
  if (named.length > 0 || /^\s*#?\d+\s*$/.test(wanted)) return named;
  const words = wordsOf(wanted);
  const hasAll = (own: string[]) => words.length > 0 && words.every((word) => own.includes(word));
  return names.flatMap((name, position) => (hasAll(wordsOf(name)) ? [position] : []));
}

/** `a,b` is two columns, unless there is one of that name. */
export function splitLists(names: string[], wanted: string[]): string[] {
  const isColumn = (part: string) =>
    matching(names, part).length > 0 || findColumn(names, part, "--column") !== undefined;
  const isList = (name: string) => matching(names, name).length === 0 && name.split(",").every(isColumn);
  return wanted.flatMap((name) => (isList(name) ? name.split(",") : [name]));
}

/** A column by name, by its number from 1 (`3`, or `#3` where a column is named 3), or by words of its name. */
export function findColumn(names: string[], wanted: string, flag: string): number | undefined {
  const number = Number(/^\s*#?(\d+)\s*$/.exec(wanted)?.[1]);
  const byNumber = number >= 1 && number <= names.length ? number - 1 : undefined;
  if (byNumber !== undefined && wanted.includes("#")) return byNumber;
  const found = mayMean(names, wanted);
  if (found.length > 1) throw doubledName(names, wanted, flag, found);
  return found[0] ?? byNumber;
}

export function doubledName(names: string[], wanted: string, flag: string, found: number[]): FlagNeeded {
  const choices = found.map((position) => `${flag} '#${position + 1}' for ${quoted(names[position])}`);
  return new FlagNeeded(
    `${choices.length} columns are named ${quoted(wanted)}: pick one with ${choices.join(" or ")}`,
  );
}

export function requireColumn(names: string[], wanted: string, flag: string): number {
  const position = findColumn(names, wanted, flag);
  if (position !== undefined) return position;
  const named = names.filter((name) => name !== "");
  const known =
    named.length > 0
      ? `The columns are ${listed(named)}`
      : `The file has no header, so give a number from 1 to ${names.length}`;
  throw new FlagNeeded(`${flag} is ${quoted(wanted)}, but there is no such column. ${known}`);
}

/** A name for each column that a session name can hold: short where that is unique, and never shared. */
export function channelNames(names: string[]): string[] {
  const short = names.map((name) => channelName(shortName(name)));
  const uses = new Map<string, number>();
  for (const name of short) uses.set(name, (uses.get(name) ?? 0) + 1);
  const preferred = names.map((name, position) => {
    if (name === "") return names.length === 1 ? "value" : `column${position + 1}`;
    return uses.get(short[position]) === 1 ? short[position] : channelName(name);
  });
  const taken = new Set(preferred);
  const copies = new Map<string, number>();
  return preferred.map((name) => {
    let copy = (copies.get(name) ?? 0) + 1;
    while (copy > 1 && taken.has(`${name}_${copy}`)) copy++;
    copies.set(name, copy);
    const unique = copy === 1 ? name : `${name}_${copy}`;
    taken.add(unique);
    return unique;
  });
}

/** The lower-case words of a name: `elapsedTime_ms` and `Elapsed time (ms)` have the same. */
export function wordsOf(name: string): string[] {
  return (
    name
      .replace(/([a-z])([A-Z])(?=[a-z])/g, "$1 $2")
      .toLowerCase()
      .match(/[\p{L}\d]+/gu) ?? []
  );
}
