import { quoted } from "../file-error.js";
import { commonKind } from "../table/cell-kind.js";
import type { Row } from "../table/delimited.js";
import { isUnit, numberOf } from "../table/numbers.js";
import { medianOf } from "../time/steps.js";
import { wordsOf } from "./columns.js";

/** `itemid` is a code, and `valid` is not. */
const CODE_WORD =
  /(?:code|type|kind)$|^(?:id|(?:ch|chan|channel|sensor|device|node|probe|item|param|parameter|unit|address|addr)(?:id)?)$/;
/** Numbers under such a name count the rows within a second, or the like. */
const COUNTER_WORD =
  /^(?:ms|msec|millis|milliseconds?|us|s|sec|seconds?|minutes?|hours?|sample|seq|sequence|index|frame|packet|count|counter)$/;
const MAX_KEY_COLUMNS = 2;
/** The two states of a switch, which may alternate without naming anything. */
const STATE = /^(?:on|off|true|false|yes|no|high|low|open|closed)$/i;

/** A column whose few values each come again and again, and so may name series. */
interface Label {
  column: number;
  cells: string[];
  distinct: number;
  isText: boolean;
  isCode: boolean;
}

/**
 * The columns that split rows into series, judged by their contents alone. `keys` holds each row's time and
 * known entity, and `measures` the columns that may hold samples. A label that is left in doubt gets a note.
 */
export function findSeriesColumns(
  names: string[],
  body: Row[],
  free: number[],
  measures: number[],
  keys: string[] | undefined,
  mayAlternate: boolean,
  notes: string[],
): number[] {
  const cellsOf = (column: number) => body.map((row) => row.cells[column]?.trim() ?? "");
  const numeric = measures.filter((column) => commonKind(cellsOf(column)) === "number").slice(-8);
  // A 0 is often a dropout, and a label that goes with it a status.
  const numbers = new Map(
    numeric.map((column) => [column, cellsOf(column).map((cell) => numberOf(cell) || Number.NaN)]),
  );
  const hasOwnLevels = ({ column, cells }: Label) =>
    [...numbers].some(([other, values]) => other !== column && sortsLevels(cells, values));
  const labels = free
    .flatMap((column) => labelOf(column, names[column], cellsOf(column)) ?? [])
    .filter((label) => label.isText || numeric.some((other) => other !== label.column))
    // Of equals, a name is preferred to a code, and a code to a unit.
    .sort((a, b) => rank(b) - rank(a));

  if (keys && sharesTimes(keys)) {
    // Numbers that keep their turns are ids, unless they count the rows of each second from 0.
    const isId = ({ cells, distinct }: Label) => goesRound(cells, distinct) && !cells.includes("0");
    const isName = (label: Label) => label.isText || label.isCode || isId(label) || hasOwnLevels(label);
    const found = separating(keys, labels.filter(isName));
    if (found.length > 0) return found;
  }
  if (!mayAlternate) return [];
  let doubtful: number | undefined;
  for (const label of labels) {
    const { column, cells, distinct, isText, isCode } = label;
    const changes = cells.filter((cell, at) => at > 0 && cell !== cells[at - 1]).length / cells.length;
    if (distinct * 2 > cells.length || changes < 0.1 || cells.includes("")) continue;
    const isRound = changes >= 0.5 && goesRound(cells, distinct);
    const hasLevels = hasOwnLevels(label);
    const isFewNames = distinct <= 3 && !cells.every((cell) => STATE.test(cell));
    // Under a name such as `status`, a rare label with a level of its own may only mark outliers.
    const isFrequent = changes >= (isCode || names[column] === "" ? 0.2 : 0.5);
    // Plain numbers may be samples, and so need both signs.
    const isSeries =
      isText || isCode
        ? (hasLevels && isFrequent) || (isRound && (isCode || isFewNames))
        : isRound && hasLevels;
    if (isSeries) return [column];
    if (isText && hasLevels) doubtful ??= column;
  }
  if (doubtful !== undefined) {
    notes.push(
      `${quoted(names[doubtful] || `#${doubtful + 1}`)} has values at levels of their own; if they name series, split by it with --entity-column`,
    );
  }
  return [];
}

export const sharesTimes = (keys: string[]): boolean => new Set(keys).size <= keys.length * 0.75;

const rank = ({ cells, isText, isCode }: Label) => (isText ? (isUnit(cells[0]) ? 0 : 3) : isCode ? 2 : 1);

function labelOf(column: number, name: string, cells: string[]): Label | undefined {
  const distinct = new Set(cells).size;
  if (distinct < 2 || distinct === cells.length) return undefined;
  const words = wordsOf(name);
  const isText = commonKind(cells) === "text";
  const isWhole =
    cells.every((cell) => Number.isInteger(numberOf(cell))) && !words.some((word) => COUNTER_WORD.test(word));
  if (!isText && !(isWhole && distinct * 2 <= cells.length)) return undefined;
  return { column, cells, distinct, isText, isCode: words.some((word) => CODE_WORD.test(word)) };
}

/** The fewest labels that tell apart nearly all rows of the same key. */
function separating(sharedKeys: string[], labels: Label[]): number[] {
  const chosen: number[] = [];
  let keys = sharedKeys;
  while (chosen.length < MAX_KEY_COLUMNS && labels.length > 0) {
    const trials = labels.map(({ column, cells }) => {
      const longer = keys.map((key, at) => `${key}\n${cells[at]}`);
      return { column, keys: longer, distinct: new Set(longer).size };
    });
    const enough = trials.find(({ distinct }) => distinct >= 0.95 * keys.length);
    if (enough) return [...chosen, enough.column].sort((a, b) => a - b);
    const best = trials.reduce((a, b) => (b.distinct > a.distinct ? b : a));
    chosen.push(best.column);
    keys = best.keys;
  }
  return [];
}

/** Whether the labels keep coming in the same order. */
function goesRound(cells: string[], period: number): boolean {
  const kept = cells.filter((cell, at) => cell === cells[at - period]).length;
  return kept >= 0.9 * (cells.length - period);
}

/** Whether the values jump far more where the label changes than from one row of a label to its next. */
function sortsLevels(labels: string[], values: number[]): boolean {
  const latest = new Map<string, number>();
  const within: number[] = [];
  const across: number[] = [];
  for (const [at, label] of labels.entries()) {
    if (Number.isNaN(values[at])) continue;
    const previous = latest.get(label);
    if (previous !== undefined) within.push(Math.abs(values[at] - previous));
    if (label !== labels[at - 1] && Number.isFinite(values[at - 1]))
      across.push(Math.abs(values[at] - values[at - 1]));
    latest.set(label, values[at]);
  }
  // A label that only restates its row's value, such as `high` and `low`, never sees that value move.
  const meanWithin = within.reduce((sum, step) => sum + step, 0) / within.length;
  return meanWithin > 0 && medianOf(across) > 5 * meanWithin;
}
