import { FlagNeeded } from "../file-error.js";
import type { Row } from "../table/delimited.js";
import { type DecimalMark, isMissing, markOf, parseNumeral } from "../table/numbers.js";
import { StampSurvey } from "../time/stamp-survey.js";
import type { StampCells } from "../time/time-reader.js";
import { entityOf } from "./entities.js";

interface ColumnFacts {
  numbers: number;
  texts: number;
  /** The decimal mark that a cell proved. */
  mark: DecimalMark | undefined;
  /** Some cell, like `1,234`, has a comma that may be a thousands separator. */
  hasOpenComma: boolean;
  hasOpenPoint: boolean;
  /** Some cell is a whole number like `987`, beside which `1.053` may well be the next. */
  hasHundreds: boolean;
}

const MAX_ENTITIES = 100_000;

/** What a file's rows prove about how it is to be read. */
export class Survey {
  readonly #stamps: StampCells | undefined;
  readonly #entityColumns: number[];
  readonly #tableColumn: number;
  readonly #tables = new Map<string, string>();
  readonly #columns: ColumnFacts[] = [];
  /** Some entity has rows in two of the tables that a column numbers, as in InfluxDB's exports. */
  mixesTables = false;
  /** The decimal marks that the columns have proved. */
  readonly marks = new Set<DecimalMark>();
  /** Each entity, and whether it has a number. */
  readonly entities = new Map<string, boolean>();
  readonly times = new StampSurvey();

  constructor(stamps: StampCells | undefined, entityColumns: number[], tableColumn: number) {
    this.#tableColumn = tableColumn;
    this.#stamps = stamps;
    this.#entityColumns = entityColumns;
  }

  facts(column: number): ColumnFacts {
    this.#columns[column] ??= {
      numbers: 0,
      texts: 0,
      mark: undefined,
      hasOpenComma: false,
      hasOpenPoint: false,
      hasHundreds: false,
    };
    return this.#columns[column];
  }

  /** Looks at `columns`, or at all of them. */
  add({ cells }: Row, columns?: number[]): void {
    if (this.#stamps) {
      const stamp = this.#stamps.stamp(cells);
      if (!stamp) return;
      this.times.add(stamp, this.#stamps.text(cells));
    }
    let hasNumber = false;
    for (const column of columns ?? Object.keys(cells).map(Number)) {
      const cell = cells[column] ?? "";
      if (this.#entityColumns.includes(column) || isMissing(cell)) continue;
      const facts = this.facts(column);
      const numeral = parseNumeral(cell);
      if (!numeral) {
        facts.texts++;
        continue;
      }
      hasNumber = true;
      facts.numbers++;
      const mark = markOf(numeral);
      if (mark === undefined) facts.hasHundreds ||= /^\D*\d{3}\D*$/.test(cell);
      else if (mark !== "either") {
        facts.mark ??= mark;
        this.marks.add(facts.mark);
      } else if (cell.includes(",")) facts.hasOpenComma = true;
      else facts.hasOpenPoint = true;
    }
    const [entity, table] = [entityOf(cells, this.#entityColumns), cells[this.#tableColumn]?.trim()];
    if (/^\d+$/.test(table)) {
      this.mixesTables ||= (this.#tables.get(entity) ?? table) !== table;
      this.#tables.set(entity, table);
    }
    if (this.#entityColumns.length === 0) return;
    if (!this.entities.get(entity)) this.entities.set(entity, hasNumber);
    if (this.entities.size > MAX_ENTITIES) {
      throw new FlagNeeded(
        `there are over ${MAX_ENTITIES} entities: name the right --entity-column, or none`,
      );
    }
  }
}
