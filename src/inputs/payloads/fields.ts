import { type Collector, fieldName } from "./collector.js";
import type { Path } from "./mapping.js";

const MAX_DEPTH = 8;
export const MAX_FIELDS = 1000;

/** An entry of a list, inside a record or another entry. It may have a time of its own. */
export interface ListEntry {
  outer: ListEntry | undefined;
}

/** A number, text, boolean or null somewhere in a record. */
export interface Field {
  path: Path;
  value: unknown;
  /** The innermost entry of a list that holds it. */
  entry: ListEntry | undefined;
}

export const isContainer = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null;

export const isObject = (value: unknown): value is Record<string, unknown> =>
  isContainer(value) && !Array.isArray(value);

export const keyOf = ({ path }: Field): string => path[path.length - 1];

export const samePath = (a: Path, b: Path): boolean =>
  a.length === b.length && a.every((key, i) => key === b[i]);

/** Undefined if there is nothing at that path. */
export function valueAt(node: unknown, path: Path): unknown {
  let found = node;
  for (const key of path) found = isContainer(found) && Object.hasOwn(found, key) ? found[key] : undefined;
  return found;
}

/** An object's or list's keys, which are counted first, as a long list's are costly to make. */
export function keysOf(node: object, collector: Collector): string[] {
  const isList = Array.isArray(node);
  if (isList) collector.count(node.length);
  const keys = Object.keys(node);
  if (!isList) collector.count(keys.length);
  return keys;
}

/** All the fields of a record, in order, or undefined if it has too many and is left out. */
export function fieldsOf(record: object, where: Path, collector: Collector): Field[] | undefined {
  const fields: Field[] = [];
  const collect = (node: Record<string, unknown>, parent: Path, outer: ListEntry | undefined) => {
    for (const key of keysOf(node, collector)) {
      if (fields.length > MAX_FIELDS) return;
      const [path, value] = [[...parent, key], node[key]];
      if (path.length > MAX_DEPTH) {
        collector.refuse(fieldName(parent), `is nested more than ${MAX_DEPTH} deep: send a flatter object`);
        return;
      }
      if (isContainer(value)) collect(value, path, Array.isArray(node) ? { outer } : outer);
      else fields.push({ path, value, entry: outer });
    }
  };
  collect(record as Record<string, unknown>, [], undefined);
  if (fields.length <= MAX_FIELDS) return fields;
  const remedy = "split it, or give its list as records in a mapping";
  collector.refuse(fieldName(where), `has more than ${MAX_FIELDS} fields: ${remedy}`);
  return undefined;
}
