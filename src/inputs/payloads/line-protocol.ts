// InfluxDB's line protocol: `measurement,tag=value field=1.5,other=2i 1797850800000000000`, one point on each line.

import { createHash } from "node:crypto";
import { type Limits, limits } from "../../protocol/limits.js";
import type { Steps } from "../../protocol/steps.js";
import { unixUnitMs } from "../stamps.js";
import { finiteOrNull } from "../values.js";
import { LATEST_MS } from "./clocks.js";
import { type Collector, fieldName, type PayloadReading, plainFirst } from "./collector.js";
import { MAX_FIELDS } from "./fields.js";
import { AMBIGUOUS, type Sample, sampleOf } from "./samples.js";

export const PRECISIONS = { ns: 1n, us: 1000n, ms: 1_000_000n, s: 1_000_000_000n };
export type Precision = keyof typeof PRECISIONS;

const USUAL_BODY_BYTES = limits.parse({}).maxBodyBytes;
/** InfluxDB advises batches of 5,000 points, which are larger than other bodies. */
const BATCH_BYTES = 8 * 2 ** 20;
export const MAX_BATCH_PARTS = 500_000;

/** The largest batch over HTTP. A `maxBodyBytes` that someone has lowered holds for it too. */
export const maxBatchBytes = ({ maxBodyBytes }: Limits): number =>
  maxBodyBytes < USUAL_BODY_BYTES ? maxBodyBytes : Math.max(maxBodyBytes, BATCH_BYTES);

export interface LineOptions {
  /** The unit of timestamps. `guess` lets their size tell it, and `arrival` does not use them. */
  timestamps: Precision | "guess" | "arrival";
  /** For points that have a timestamp. */
  dropRepeats: boolean;
}

interface Point {
  measurement: string;
  tags: [key: string, value: string][];
  fields: [key: string, value: number | null | string | boolean][];
  timestamp: string;
}

const MAX_SERIES_PART_LENGTH = 256;
const BOOLEAN = /^(?:(t|T|true|True|TRUE)|f|F|false|False|FALSE)$/;
const FLOAT = /^-?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?$/;
const INTEGER = /^-?\d{1,20}[iu]$/;
/** Not in the protocol, but what C's printf writes for a failed reading. */
const NOT_A_NUMBER = /^-?(?:nan|inf)$/i;
const BLANK_OR_COMMENT = /[ \t\r\n]*(?:#[^\n]*)?/y;

/** Reads points in one pass. A method that gives text in place of a point gives the cause of a fault. */
class Scanner {
  readonly #text: string;
  readonly #collector: Collector;
  #at = 0;
  #countedTo = 0;
  #line = 1;

  constructor(text: string, collector: Collector) {
    this.#text = text;
    this.#collector = collector;
  }

  /** Moves to the start of the next point, and gives its line number, or undefined at the end. */
  nextLine(): number | undefined {
    for (let from = -1; from !== this.#at; this.#collector.count()) {
      from = BLANK_OR_COMMENT.lastIndex = this.#at;
      BLANK_OR_COMMENT.test(this.#text);
      this.#at = BLANK_OR_COMMENT.lastIndex;
      if (this.#text[this.#at] !== "\n") break;
    }
    for (; this.#countedTo < this.#at; this.#countedTo++)
      if (this.#text[this.#countedTo] === "\n") this.#line++;
    return this.#at < this.#text.length ? this.#line : undefined;
  }

  /** Skips the first line of a malformed point, so that a string which is never closed takes no other line with it. */
  skipLine(): void {
    const end = this.#text.indexOf("\n", this.#countedTo);
    this.#at = end < 0 ? this.#text.length : end;
  }

  point(): Point | string {
    const point: Point = { measurement: this.#until(", "), tags: [], fields: [], timestamp: "" };
    if (point.measurement === "") return "missing measurement";
    while (this.#take(",")) {
      const key = this.#until(",= ");
      if (key === "") return "missing tag key";
      const value = this.#take("=") ? this.#until(",= ") : "";
      if (value === "") return "missing tag value";
      if (this.#take("=")) return "an = in a tag value needs a backslash";
      if (point.tags.push([key, value]) > MAX_FIELDS) return `more than ${MAX_FIELDS} tags`;
    }
    point.tags.sort(([a], [b]) => (a < b ? -1 : Number(a > b)));
    if (point.tags.some(([key], i) => key === point.tags[i - 1]?.[0])) return "duplicate tags";
    this.#skipSpaces();
    do {
      const key = this.#until(",= ");
      if (key === "" || !this.#take("=")) return "missing fields: expected key=value";
      const value = this.#fieldValue();
      if (value === undefined) return `invalid value of the field ${fieldName([key])}`;
      if (point.fields.push([key, value]) > MAX_FIELDS) return `more than ${MAX_FIELDS} fields`;
    } while (this.#take(","));
    const isApart = this.#skipSpaces();
    point.timestamp = this.#until(" ");
    this.#skipSpaces();
    this.#take("\r");
    const isSound = point.timestamp === "" || (isApart && /^-?\d{1,19}$/.test(point.timestamp));
    return isSound && (this.#text[this.#at] ?? "\n") === "\n" ? point : "bad timestamp";
  }

  #fieldValue(): Point["fields"][number][1] | undefined {
    const text = this.#text;
    if (this.#take('"')) {
      const start = this.#at;
      // A string may hold line breaks.
      while (this.#at < text.length && text[this.#at] !== '"') this.#at += text[this.#at] === "\\" ? 2 : 1;
      return this.#take('"') ? text.slice(start, this.#at - 1) : undefined;
    }
    const word = this.#until(", ");
    if (FLOAT.test(word)) return finiteOrNull(Number(word)) ?? undefined;
    if (INTEGER.test(word)) {
      const whole = BigInt(word.slice(0, -1));
      const fitted = word.endsWith("i") ? BigInt.asIntN(64, whole) : BigInt.asUintN(64, whole);
      return fitted === whole ? Number(whole) : undefined;
    }
    if (NOT_A_NUMBER.test(word)) return null;
    const truth = BOOLEAN.exec(word);
    return truth ? truth[1] !== undefined : undefined;
  }

  /**
   * The text up to one of these characters, where it has no backslash before it, or the line's end. The backslashes
   * stay in it, as a session name has `_` for them and for what they escape alike.
   */
  #until(stops: string): string {
    // A tag or field is two of these.
    this.#collector.count(0.5);
    const [text, start] = [this.#text, this.#at];
    let at = start;
    for (; at < text.length; at++) {
      const character = text[at];
      if (character === "\n" || character === "\r" || stops.includes(character)) break;
      if (character === "\\" && "\\,= ".includes(text[at + 1] ?? "\n")) at++;
    }
    this.#at = at;
    return text.slice(start, at);
  }

  #take(character: string): boolean {
    if (this.#text[this.#at] !== character) return false;
    this.#at++;
    return true;
  }

  #skipSpaces(): boolean {
    const start = this.#at;
    while (this.#take(" "));
    return this.#at > start;
  }
}

/** To the microsecond. Nanoseconds since 1970 have more digits than a double holds. */
function timeOf(timestamp: string, precision: Precision | "guess"): number {
  const unitNs =
    precision === "guess" ? BigInt(Math.round(unixUnitMs(Number(timestamp)) * 1e6)) : PRECISIONS[precision];
  return Number((BigInt(timestamp) * unitNs) / 1000n) / 1000;
}

/** Whether one of the first lines, which is no comment, has a word and then `key=`. */
export function isLineProtocol(text: string): boolean {
  const lines = text.slice(0, 4096).split("\n");
  return lines.some((line) => /^(?!#)(?:[^\\ ]|\\.)+ +(?:[^\\ =]|\\.)+=/.test(line.trim()));
}

/** A part of a series' name, which is stored with its session. A long one is replaced by its hash. */
const brief = (text: string) =>
  text.length > MAX_SERIES_PART_LENGTH ? createHash("sha256").update(text).digest("base64url") : text;

/** A point's fields that give a sample, plain numbers first. */
function samplesOf({ measurement, fields }: Point, collector: Collector): { key: string; sample: Sample }[] {
  const sampled = [];
  for (const [key, value] of fields) {
    const sample = value === null ? { value } : sampleOf(key, value);
    if (typeof value !== "string") sampled.push({ key, sample: sample as Sample });
    else if (sample === AMBIGUOUS) collector.fault(fieldName([measurement, key]), AMBIGUOUS.reason);
    // Strings are the protocol's type for states, so one that is no number is neither a fault nor a missing sample.
    else if ("reason" in sample || sample.value === null)
      collector.skip(fieldName([measurement, key]), "is text");
    else sampled.push({ key, sample: { ...sample, isConverted: true } });
  }
  return sampled.sort(plainFirst);
}

/** A malformed line costs only itself. A field goes to `{measurement}.{tag values, in order of key}.{field}`. */
export function* readLines(text: string, options: LineOptions, nowMs: number, collector: Collector): Steps {
  const { timestamps, dropRepeats } = options;
  const scanner = new Scanner(text, collector);
  for (let line = scanner.nextLine(); line !== undefined; line = scanner.nextLine()) {
    yield;
    const point = scanner.point();
    const isTimed = typeof point !== "string" && point.timestamp !== "" && timestamps !== "arrival";
    const timeMs = isTimed ? timeOf(point.timestamp, timestamps) : nowMs;
    if (typeof point === "string" || Math.abs(timeMs) >= LATEST_MS) {
      const cause = typeof point === "string" ? point : "the timestamp is out of range: check its precision";
      collector.refuse(`line ${line}`, `is not line protocol: ${cause}`);
      scanner.skipLine();
      continue;
    }
    const start = [point.measurement, ...point.tags.map(([, value]) => value)];
    const prefix = start.map((part) => collector.spell(part)).join(".");
    const tagged = brief([point.measurement, ...point.tags.map((tag) => tag.join("="))].join(","));
    const readings = new Map<string, PayloadReading>();
    for (const { key, sample } of samplesOf(point, collector)) {
      const field = () => fieldName([point.measurement, key]);
      if (!collector.hasRoom(readings.size, sample, field)) continue;
      const session = collector.session([prefix, collector.spell(key)], field);
      if (session === undefined) continue;
      const series = `${tagged} ${brief(key)}`;
      if (readings.has(session)) collector.refuse(field(), `would share the session ${session}: rename it`);
      else readings.set(session, { session, series, ...sample, timeMs, dropRepeats: dropRepeats && isTimed });
    }
    // Not "limit", after which Telegraf would halve the batch and try again for ever.
    collector.add([...readings.values()], () => `line ${line}`, "invalid");
  }
}
