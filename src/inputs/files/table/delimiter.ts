import { isTimeName } from "../time/time-names.js";
import { isBlank, isComment, isReadable, kindOf } from "./cell-kind.js";
import { BLANKS, NO_DELIMITER, splitCells } from "./delimited.js";
import { type DecimalMark, isUnit, parseNumeral } from "./numbers.js";

/** A tie goes to the earlier one, since a comma or a blank may well stand inside a cell. */
const DELIMITERS = ["\t", ";", "|", ",", BLANKS];
const LINES_TRIED = 60;

/** The delimiter that Excel's `sep=` line names, or else the one that yields most numbers and times. */
export function detectDelimiter(
  lines: string[],
  decimal: DecimalMark | undefined,
): { delimiter: string; decimal?: DecimalMark } {
  const declared = /^"?sep=(.)"?\s*$/i.exec(lines[0] ?? "");
  if (declared) return { delimiter: declared[1] };
  const filled = lines.filter((line) => /[^\s,;|]/.test(line) && !isComment([line]));
  const body = filled.filter((line) => /\d/.test(line)).slice(-LINES_TRIED);
  let best = { delimiter: NO_DELIMITER, score: 0 };
  for (const delimiter of DELIMITERS) {
    const rows = body.map((line) => splitCells(line, delimiter) ?? []).filter((cells) => cells.length > 1);
    const score = rows.flat().filter((cell) => isReadable(kindOf(cell))).length;
    // Blanks split dates from times and numbers from units, so they count only where nothing else does.
    // One number among several lines is a word of a title.
    const isWeak = delimiter === BLANKS && (best.score >= body.length || score < Math.min(2, body.length));
    if (score > best.score && !isWeak) best = { delimiter, score };
  }
  const whole = body.filter((line) => isReadable(kindOf(splitCells(line, NO_DELIMITER)?.[0])));
  if (whole.length * 2 <= body.length) return { delimiter: best.delimiter };
  if (isOneColumn(filled, whole, best.delimiter, decimal)) return { delimiter: NO_DELIMITER };
  const hasDecimalCommas =
    best.delimiter === "," &&
    decimal === undefined &&
    whole.every(isFraction) &&
    (lacksColumnNames(lines) || provesFractions(whole, filled));
  return hasDecimalCommas ? { delimiter: NO_DELIMITER, decimal: "," } : { delimiter: best.delimiter };
}

const isFraction = (line: string) => /^[+-]?(?:0|[1-9]\d*)(?:,\d+)?$/.test(line.trim());

/** No whole number is written `-0`, and without a header to say so, none is written `07`. */
function provesFractions(whole: string[], filled: string[]): boolean {
  return whole.some((line) => /^\s*-0,/.test(line) || (whole.length === filled.length && /,0\d/.test(line)));
}

/**
 * Whether lines such as `-40,123` stand below a list of properties (`Unit,uV`) and a blank line, rather than
 * below the names of two columns.
 */
function lacksColumnNames(lines: string[]): boolean {
  const start = lines.findIndex((line) => /^[+-]?\d+,\d+$/.test(line.trim()));
  const above = lines.slice(0, Math.max(0, start)).map((line) => splitCells(line, ",") ?? []);
  const properties = above.filter((cells) => cells.length === 2 && !isBlank(cells));
  const isNames = (cells: string[]) => isTimeName(cells[0]) || cells.every(isUnit);
  const lastIsNames = isNames(properties.at(-1) ?? [""]) || isNames(properties.at(-2) ?? [""]);
  return isBlank(above.at(-1) ?? ["none"]) && properties.length > 1 && !lastIsNames;
}

/** Most lines read as one value. But `1,5` is also two, unless the header or the other lines deny it. */
function isOneColumn(
  filled: string[],
  whole: string[],
  delimiter: string,
  decimal: DecimalMark | undefined,
): boolean {
  const width = (line: string) => splitCells(line, delimiter)?.length ?? 0;
  const split = whole.filter((line) => width(line) > 1);
  if (split.length === 0) return true;
  const header = filled.slice(0, filled.indexOf(whole[0])).findLast((line) => kindOf(line) === "text");
  if (header !== undefined && delimiter === "\t" && width(header) > 1) return false;
  if (header !== undefined && width(header) === width(split[0]) && !parseNumeral(split[0])?.unit)
    return delimiter === "," && decimal === "," && !header.split(",").some(isTimeName);
  return header !== undefined || decimal === "," || split.length < whole.length || delimiter === BLANKS;
}
