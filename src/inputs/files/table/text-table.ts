import {
  FALLBACK_ENCODING,
  MAX_JSON_BYTES,
  readLines,
  type TextFacts,
  TOO_MUCH_JSON,
} from "../bytes/lines.js";
import type { Source } from "../bytes/source.js";
import { FileError, FlagNeeded, quoted } from "../file-error.js";
import type { ReadOptions } from "../read-options.js";
import type { Finding } from "../samples.js";
import { isComment, isReadable, kindOf } from "./cell-kind.js";
import { BLANKS, DelimitedRows, NO_DELIMITER, type Row, type RowSplitter } from "./delimited.js";
import { detectDelimiter } from "./delimiter.js";
import { Fields } from "./fields.js";
import { detectHeader } from "./header.js";
import { documentTable } from "./json-document.js";
import { isAside, JsonRows, jsonKind, parseJson } from "./json-lines.js";
import { isLog, LogRows, splitPrefix } from "./log-lines.js";
import { PairRows, pairsKind } from "./pairs.js";
import { fieldsHeader, SAMPLE_ROWS, type Table } from "./table.js";

/** How a text's lines become rows. */
interface Layout extends Pick<Table, "delimiter" | "decimal" | "numberedColumns"> {
  format: string;
  newSplitter(): RowSplitter;
}

/** How long a live pipe's first row waits for others that may show the file's form better. */
const SAMPLE_WAIT_MS = 100;
const DELIMITER_NAMES = new Map([
  [",", "comma"],
  [";", "semicolon"],
  ["\t", "tab"],
  [BLANKS, "blanks"],
  [NO_DELIMITER, "none"],
]);

/** Delimited text, JSON or `name:value` lines, told apart by the first lines. */
export async function openTextTable(source: Source, options: ReadOptions): Promise<Table> {
  const { reread } = source;
  const text: TextFacts = { encoding: "" };
  const { lines, isWhole, batches } = await peek(readLines(source.chunks, options.encoding, text), !reread);
  const first = lines.find((line) => line.trim() !== "");
  if (first === undefined) throw new FileError("it is empty");
  if (/^\s*<(?:\?xml|!doctype|html)/i.test(first))
    throw new FileError("it is XML or HTML, which is not read: export the data as CSV or .xlsx");
  const json = jsonKind(lines, isWhole);
  if (json === "document") return openDocument(batches, text, options);
  if (options.records !== undefined)
    throw new FlagNeeded("--records is given, but it is no JSON document: leave it out");
  const fields = new Fields();
  const { format, delimiter, decimal, numberedColumns, newSplitter }: Layout = json
    ? { format: "JSON Lines", delimiter: undefined, newSplitter: () => new JsonRows(fields) }
    : layoutOf(lines, fields, options);
  const splitter = newSplitter();
  const sample = splitter.push(lines);
  if (isWhole) splitter.end();
  const isGarbled = ({ line, cells }: Row) =>
    cells.length === 0 && /^\{.*[^ -~].*\},?$/.test(lines[line - 1].trim().slice(0, 4096));
  if (json && sample.some(isGarbled)) refuseOtherEncoding(text);
  if (delimiter === BLANKS) {
    for (const { cells } of sample)
      if (cells[0] === "#" && cells.length > 1) cells.splice(0, 2, `#${cells[1]}`);
  }
  const separator: Finding[] =
    delimiter === undefined ? [] : [["separator", DELIMITER_NAMES.get(delimiter) ?? quoted(delimiter)]];
  return {
    header:
      delimiter === undefined ? fieldsHeader(fields.names) : detectHeader(sample, options.columns ?? []),
    delimiter,
    decimal,
    numberedColumns,
    isJson: json !== undefined,
    sample,
    rows: split(batches, newSplitter),
    reread: reread && (() => split(readLines(reread(), options.encoding), newSplitter)),
    isUnended: (line) => line === text.unendedLine,
    notes: decimal
      ? ["each line is read as one number with a decimal comma; --delimiter comma reads two"]
      : [],
    findings: () => [["format", format], ["encoding", text.encoding], ...separator],
  };
}

function layoutOf(lines: string[], fields: Fields, options: ReadOptions): Layout {
  const pairs = options.delimiter === undefined ? pairsKind(lines) : undefined;
  if (pairs) {
    fields.reserve(pairs.wordNames);
    return {
      numberedColumns: pairs.wordNames.length,
      format: "name:value lines",
      delimiter: undefined,
      newSplitter: () => new PairRows(fields, pairs),
    };
  }
  const detect = (text: string[]) =>
    options.delimiter === undefined
      ? detectDelimiter(text, options.decimal)
      : { delimiter: options.delimiter };
  const plain = detect(lines);
  const rests = lines.map((line) => splitPrefix(line)[1]);
  const logged = rests.some((rest, at) => rest !== lines[at]) ? detect(rests) : undefined;
  if (logged && isLog(lines, plain.delimiter, logged.delimiter))
    return {
      ...logged,
      format: "delimited text behind times",
      newSplitter: () => new LogRows(logged.delimiter),
    };
  return { ...plain, format: "delimited text", newSplitter: () => new DelimitedRows(plain.delimiter) };
}

async function openDocument(
  batches: AsyncIterable<string[]>,
  text: TextFacts,
  options: ReadOptions,
): Promise<Table> {
  let whole = "";
  for await (const lines of batches) {
    whole += `${lines.filter((line) => !isAside(line)).join("\n")}\n`;
    if (whole.length > MAX_JSON_BYTES) throw new FileError(TOO_MUCH_JSON);
  }
  const document = parseJson(whole);
  if (!document) {
    refuseOtherEncoding(text);
    throw new FileError(
      "it starts like JSON, but is damaged or cut short: give one whole document, or one object on each line",
    );
  }
  const table = documentTable(document, options);
  const format = table.path === "" ? "JSON array" : `JSON array under ${quoted(table.path)}`;
  const findings = (): Finding[] => Object.entries({ format, encoding: text.encoding });
  return { ...table, findings };
}

/** In Shift JIS, GBK and Big5, half of a character may be a backslash, which breaks the JSON around it. */
function refuseOtherEncoding({ encoding }: TextFacts): void {
  if (encoding !== FALLBACK_ENCODING) return;
  throw new FlagNeeded(
    "it is JSON in an encoding other than UTF-8: name it with --encoding, such as shift_jis or gbk",
  );
}

async function* split(
  batches: AsyncIterable<string[]>,
  newSplitter: () => RowSplitter,
): AsyncGenerator<Row[]> {
  const splitter = newSplitter();
  for await (const lines of batches) yield splitter.push(lines);
  splitter.end();
}

/** The first lines, and then all batches with those lines among them. */
async function peek(source: AsyncGenerator<string[]>, isLive: boolean) {
  let seen: string[] = [];
  let isWhole = false;
  let next = source.next();
  let timer: NodeJS.Timeout | undefined;
  let deadline: Promise<undefined> = new Promise(() => {});
  try {
    for (;;) {
      const result = await Promise.race([next, deadline]);
      isWhole = result?.done === true;
      if (!result || result.done) break;
      seen = seen.concat(result.value);
      next = source.next();
      if (seen.length >= SAMPLE_ROWS) break;
      if (isLive && !timer && (result.value.some(mayBeData) || pairsKind(seen)?.repeats)) {
        deadline = new Promise((resolve) => {
          timer = setTimeout(() => resolve(undefined), SAMPLE_WAIT_MS);
        });
      }
    }
  } finally {
    clearTimeout(timer);
  }
  // Its failure is raised when the reader gets that far.
  next.catch(() => {});
  async function* batches(): AsyncGenerator<string[]> {
    yield seen;
    const result = await next;
    if (result.done) return;
    yield result.value;
    yield* source;
  }
  return { lines: seen.slice(0, SAMPLE_ROWS), isWhole, batches: batches() };
}

/** Whether a line may be data, whatever the delimiter turns out to be. A header's `SpO2 1` is not. */
function mayBeData(line: string): boolean {
  if (isComment([line])) return false;
  const cells = line.replaceAll('"', "").split(/[\t;|,]/);
  return /^\s*(?:\{|[+-]?\.?\d)/.test(line) || cells.some((cell) => isReadable(kindOf(cell)));
}
