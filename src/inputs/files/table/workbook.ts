import type { SheetData } from "read-excel-file/node";
import { DAY_MS } from "../../stamps.js";
import { readWhole, type Source } from "../bytes/source.js";
import { storedZip, unzip } from "../bytes/zip.js";
import { matching } from "../columns/columns.js";
import { counted, FileError, FlagNeeded, listed, quoted } from "../file-error.js";
import type { ReadOptions } from "../read-options.js";
import { isReadable, kindOf } from "./cell-kind.js";
import { cellOf, memoryTable, type Table } from "./table.js";

const MAX_UNPACKED_BYTES = 128 * 2 ** 20;
/** The library fills the whole rectangle of each sheet, however few cells are in it. */
const MAX_CELLS = 20_000_000;
const MAX_SHEET_ROWS = 1_048_576;
/** A date cell that counts fewer days than this is a time of day or a duration. */
const MAX_DURATION_DAYS = 366;

/** One sheet of an .xlsx workbook. The library is given only what has been unpacked within the limits. */
export async function openWorkbook(source: Source, options: ReadOptions): Promise<Table> {
  const archive = await readWhole(source.chunks, MAX_UNPACKED_BYTES, "save the sheet as CSV");
  const parts = unzip(archive, /^xl\/.*\.(?:xml|rels)$/, MAX_UNPACKED_BYTES);
  if (!parts.has("xl/workbook.xml"))
    throw new FileError("it is a zip archive, but no .xlsx workbook: unpack it, or save it as .xlsx or CSV");
  refuseVastSheets(parts);
  const sheets = await readSheets(parts);
  const names = sheets.map(({ sheet }) => sheet);
  const filled = sheets.filter(({ data }) =>
    data.some((row) => row.some((cell) => isReadable(kindOf(cellOf(cell))))),
  );
  const position =
    options.sheet === undefined ? Math.max(0, sheets.indexOf(filled[0])) : findSheet(names, options.sheet);
  const { sheet, data } = sheets[position] ?? { sheet: "", data: [] };
  if (data.length === 0) throw new FileError(`the sheet ${quoted(sheet)} has no cells`);
  const hasDates = data.some((row) => row.some((cell) => cell instanceof Date));
  // The library cuts dates down to the millisecond, which makes 07:59:59.999 of 08:00. Read without their
  // formats, the same cells give the exact count of days.
  const plain = hasDates ? (await readSheets(withoutFormats(parts)))[position].data : data;
  const cellsOf = (row: number) =>
    data[row].map((cell, column) =>
      cell instanceof Date ? dateCell(cell, plain[row][column]) : cellOf(cell),
    );
  const isChoice = options.sheet === undefined && filled.length > 1;
  return {
    ...memoryTable([...data.keys()], cellsOf, undefined, options),
    notes: isChoice ? [`the sheet ${quoted(sheet)} is read; --sheet picks another of ${listed(names)}`] : [],
    findings: () => [
      ["format", "xlsx"],
      ["sheet", `${quoted(sheet)}${names.length > 1 ? `, of ${listed(names)}` : ""}`],
    ],
  };
}

async function readSheets(parts: Map<string, Buffer>): Promise<{ sheet: string; data: SheetData }[]> {
  const { default: readWorkbook } = await import("read-excel-file/node");
  try {
    // A sheet that is a chart has no data.
    return (await readWorkbook(storedZip(parts))).map(({ sheet, data = [] }) => ({ sheet, data }));
  } catch (error) {
    const cause = error instanceof Error ? error.message : String(error);
    throw new FileError(`the workbook cannot be read (${quoted(cause)}): save it again, or as CSV`);
  }
}

function findSheet(names: string[], wanted: string): number {
  const position = matching(names, wanted)[0] ?? Number(wanted) - 1;
  if (names[position] !== undefined) return position;
  throw new FlagNeeded(
    `--sheet is ${quoted(wanted)}, but there is no such sheet. The sheets are ${listed(names)}`,
  );
}

function refuseVastSheets(parts: Map<string, Buffer>): void {
  let cells = 0;
  for (const bytes of parts.values()) {
    let [rows, columns] = [0, 1];
    // An empty cell that only has a style closes itself, and takes no room.
    const addresses = /<(?:\w+:)?(?:c|row)\s(?:[^<>]{0,200}\s)?r=["']([A-Z]*)([^"'<>]*)["'][^<>]*>/g;
    for (const [tag, letters, row] of bytes.toString("latin1").matchAll(addresses)) {
      rows = Math.max(rows, Number(row) || 0);
      if (tag.endsWith("/>")) continue;
      columns = Math.max(
        columns,
        [...letters].reduce((sum, letter) => sum * 26 + letter.charCodeAt(0) - 64, 0),
      );
    }
    cells += rows * columns;
    if (cells > MAX_CELLS || rows > MAX_SHEET_ROWS)
      throw new FileError(`its sheets span over ${counted(MAX_CELLS, "cell")}: save the sheet as CSV`);
  }
}

function withoutFormats(parts: Map<string, Buffer>): Map<string, Buffer> {
  const general = (styles: Buffer) =>
    Buffer.from(
      styles.toString().replace(/(<(?:\w+:)?xf\s[^<>]*?numFmtId=["'])\d+/g, (_, start) => `${start}0`),
    );
  return new Map(
    [...parts].map(([name, bytes]) => [name, /styles\d*\.xml$/.test(name) ? general(bytes) : bytes]),
  );
}

/** A workbook's times name no zone, so neither does the text. */
function dateCell(date: Date, days: unknown): string {
  if (typeof days !== "number") return cellOf(date.toJSON()).slice(0, -1);
  const ms = Math.round(days * DAY_MS);
  if (days >= 0 && days < MAX_DURATION_DAYS)
    return `${Math.floor(ms / 3_600_000)}`.padStart(2, "0") + new Date(ms).toJSON().slice(13, -1);
  // The day from which the workbook counts, in 1899 or 1904.
  const epochMs = Math.round((date.getTime() - ms) / DAY_MS) * DAY_MS;
  return cellOf(new Date(epochMs + ms).toJSON()).replace(/(?:T00:00:00\.000)?Z$/, "");
}
