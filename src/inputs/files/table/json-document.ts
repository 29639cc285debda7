import { FileError, FlagNeeded, listed, quoted } from "../file-error.js";
import type { ReadOptions } from "../read-options.js";
import { Fields, MAX_COLUMNS, MAX_NAME_LENGTH, tooManyColumns } from "./fields.js";
import { leavesOf, MAX_JSON_DEPTH } from "./json-lines.js";
import { cellOf, memoryTable, type Table } from "./table.js";

/** An array in a document, with the object that holds it. */
interface List {
  path: string;
  key: string;
  parent: object | undefined;
  items: unknown[];
}

const isNested = (value: unknown): value is object => typeof value === "object" && value !== null;

/** The table in a JSON document: an array of objects, of arrays or of values, at the top or under a key. */
export function documentTable(
  document: object,
  options: ReadOptions,
): Omit<Table, "findings"> & { path: string } {
  const lists = listsIn(document).sort((a, b) => b.items.length - a.items.length);
  const paths = listed(lists.map(({ path }) => path));
  const list = lists.find(({ path }) => options.records === undefined || path === options.records);
  if (lists.length === 0) throw new FileError("it is JSON, but holds no array of samples");
  if (!list)
    throw new FlagNeeded(`--records is ${quoted(options.records ?? "")}, but the arrays are ${paths}`);
  const { path, parent, items } = list;
  // Arrays of values side by side, such as `time` and `temperature`, are the columns of one table.
  const isColumn = (other: List) =>
    other.parent === parent && other.items.length === items.length && !other.items.some(isNested);
  const columns = isColumn(list) ? lists.filter(isColumn) : [list];
  const rival = lists.find((other) => other !== list && !(columns.length > 1 && isColumn(other)));
  if (options.records === undefined && rival && rival.items.length * 2 > items.length)
    throw new FlagNeeded(`it holds several arrays: pick one with --records. They are ${paths}`);
  const notes =
    options.records === undefined && rival
      ? [`the array ${quoted(path)} is read; --records picks another of ${paths}`]
      : [];
  if (!isColumn(list)) return { ...recordsTable(items, options), notes, path };
  if (columns.length > MAX_COLUMNS) throw tooManyColumns();
  const names = columns.map(({ key }) => key || "value");
  const cellsOf = (row: number) => columns.map((column) => cellOf(column.items[row]) || "null");
  return { ...memoryTable([...items.keys()], cellsOf, names, options), notes, path };
}

function recordsTable(items: unknown[], options: ReadOptions): Omit<Table, "findings"> {
  const isRow = (item: unknown): item is unknown[] => Array.isArray(item) && !item.some(isNested);
  if (items.every(isRow))
    return memoryTable(items, (row) => (row.length > 0 ? row.map(cellOf) : [""]), undefined, options);
  const fields = new Fields();
  const cellsOf = (record: unknown) => (isNested(record) ? fields.cellsOf(leavesOf(record)) : [""]);
  return memoryTable(items.flatMap(withIds), cellsOf, fields.names, options);
}

/** Where each series has an array of its own, as in Home Assistant's history, only its first record may name it. */
function withIds(item: unknown): unknown[] {
  if (!Array.isArray(item)) return [item];
  const ids = Object.fromEntries(Object.entries(item[0] ?? {}).filter(([name]) => name.endsWith("_id")));
  return item.map((record) => (isNested(record) ? { ...ids, ...record } : record));
}

function listsIn(document: object): List[] {
  const lists: List[] = [];
  const visit = (node: object, path: string, key: string, parent: object | undefined, depth: number) => {
    const before = lists.length;
    // An array of one record may only wrap the one that matters, as in `results.0.values`.
    if (depth < MAX_JSON_DEPTH && !(Array.isArray(node) && node.length > 1)) {
      for (const [name, value] of Object.entries(node)) {
        const short = name.slice(0, MAX_NAME_LENGTH);
        if (isNested(value)) visit(value, path === "" ? short : `${path}.${short}`, short, node, depth + 1);
      }
    }
    if (Array.isArray(node) && node.length > 0 && lists.length === before)
      lists.push({ path, key, parent, items: node });
  };
  visit(document, "", "", undefined, 0);
  return lists;
}
