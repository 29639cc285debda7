import { matcher } from "../../../protocol/name-parts.js";
import { FlagNeeded, listed, quoted } from "../file-error.js";
import { commonKind } from "../table/cell-kind.js";
import type { Row } from "../table/delimited.js";
import type { Table } from "../table/table.js";
import { requireColumn, wordsOf } from "./columns.js";
import { findSeriesColumns, sharesTimes } from "./series-columns.js";

const ENTITY_NAME =
  /^(?:entity|statistic|session|sensor|device|channel|series|metric|measurement|variable|parameter|signal|field|topic|tag|station|node|patient|subject|bed)(?: ?(id|name))?$/;
const VALUE_NAME = /^(?:value|state|val|reading|result|y)$/;

/** The one column of numbers in a long-format file says nothing about what was measured. */
export const isValueName = (name: string): boolean => VALUE_NAME.test(wordsOf(name).join(" "));

/**
 * The columns that say which series a row belongs to, in a file that has several below each other. They
 * are known by name, by telling apart rows that have the same time, or by alternating among a few values.
 */
export function findEntityColumns(
  names: string[],
  body: Row[],
  stated: string[] | undefined,
  timeColumns: number[],
  wanted: number[],
  notes: string[],
): number[] {
  if (stated?.length === 1 && stated[0] === "none") return [];
  if (stated) return stated.map((name) => requireColumn(names, name, "--entity-column"));
  const cellsOf = (column: number) => body.map((row) => row.cells[column]?.trim() ?? "");
  const free = [...names.keys()].filter(
    (column) => !timeColumns.includes(column) && !wanted.includes(column),
  );
  const repeats = (column: number) => new Set(cellsOf(column)).size < body.length;
  const isText = (column: number) => commonKind(cellsOf(column)) === "text";
  const hasValueColumn = names.some(isValueName);

  const named = free.filter((column) => {
    const name = wordsOf(names[column]).join(" ");
    const match = ENTITY_NAME.exec(name);
    if (match) return isText(column) || (match[1] === "id" && commonKind(cellsOf(column)) === "number");
    return (
      /^(?:id|name|key)$/.test(name) &&
      (hasValueColumn || name === "id") &&
      repeats(column) &&
      commonKind(cellsOf(column)) !== "missing"
    );
  });

  const timed = body.filter(({ cells }) => timeColumns.every((column) => /\d/.test(cells[column] ?? "")));
  const keys =
    timeColumns.length > 0
      ? timed.map(({ cells }) => entityOf(cells, [...timeColumns, ...named]))
      : undefined;
  const others = free.filter((column) => !named.includes(column));
  const isOneSeries = new Set(timed.map(({ cells }) => entityOf(cells, named))).size === 1;
  const measures = wanted.length > 0 ? wanted : others;
  const found = findSeriesColumns(names, timed, others, measures, keys, isOneSeries, notes);
  if (found.length > 0) {
    const shown = listed(found.map((column) => names[column] || `#${column + 1}`));
    notes.push(`the rows are split into series by ${shown}; --entity-column none reads them as one`);
  } else if (keys && timed.length > 3 && sharesTimes(keys)) {
    notes.push(
      "many rows share a time; if they belong to several series, name their column with --entity-column",
    );
  }
  return [...named, ...found];
}

export function entityOf(cells: string[], columns: number[]): string {
  return columns.map((column) => cells[column]?.trim() ?? "").join(".");
}

export interface EntityChoice {
  keepsEntity: (entity: string) => boolean;
  /** The entities to be kept: all of a file's, or the first of a pipe's. */
  entities: string[];
}

/** `found` has each entity seen so far, and whether it had a number. */
export function chooseEntities(
  table: Table,
  found: Map<string, boolean>,
  asked: string[],
  { unknownColumns, entityColumns }: { unknownColumns: string[]; entityColumns: number[] },
): EntityChoice {
  const known = [...found.keys()];
  const areAllKnown = table.reread !== undefined;
  const fold = (name: string) => name.trim().toLowerCase();
  const tests = [...asked, ...unknownColumns].map((name) => {
    const matches = matcher(fold(name));
    // Where two columns name the series, as in `7.hr`, either part will do.
    const matchesPart = (entity: string) => {
      const parts = fold(entity).split(".");
      return parts.length === entityColumns.length && parts.some(matches);
    };
    const test = (entity: string) =>
      found.has(name) ? entity === name : matches(fold(entity)) || matchesPart(entity);
    if (known.some(test) || !areAllKnown) return test;
    const absent = asked.includes(name)
      ? `--entity is ${quoted(name)}, but there is no such entity`
      : `--column is ${quoted(name)}, but there is no such column or entity. The columns are ${listed(table.header.names)}`;
    throw new FlagNeeded(`${absent}. The entities are ${listed(known)}`);
  });
  // An entity that never has a number, such as a switch, is no series.
  const isSeries = (entity: string) => !areAllKnown || found.get(entity) === true;
  const keepsEntity = (entity: string) =>
    isSeries(entity) && (tests.length === 0 || tests.some((test) => test(entity)));
  return { keepsEntity, entities: known.filter(keepsEntity) };
}
