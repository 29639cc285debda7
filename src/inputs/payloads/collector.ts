import { Refusal } from "../../protocol/errors.js";
import { type Limits, pastLimit } from "../../protocol/limits.js";
import { isSessionName } from "../../protocol/names.js";
import type { Reading } from "../../protocol/reading.js";
import { channelName } from "../channel-name.js";
import type { Sample } from "./samples.js";

export const MAX_NAME_LENGTH = 128;
export const MAX_LEFT_OUT = 100;
const MAX_SHOWN_KEY_LENGTH = 60;
/** Values, objects and tags in a whole payload, whether or not they give a sample. */
const MAX_PARTS = 100_000;
/** Characters in all the different keys of a payload, as they are spelled in names. */
const MAX_SPELLED_LENGTH = 2 ** 20;

/** A part of a payload that gave no sample. The reason never holds a value, so it may be logged. */
export interface LeftOut {
  field: string;
  reason: string;
  /** False for what is no measurement anyway, such as a state or an id. */
  isFault: boolean;
}

export const describeLeftOut = (fields: LeftOut[]): string =>
  fields.map(({ field, reason }) => `${field} ${reason}`).join("; ");

export type PayloadReading = Reading & Sample;

/** What a payload gave. */
export interface Payload {
  readings: PayloadReading[];
  leftOut: LeftOut[];
}

export interface ReadContext {
  /** The server's clock, in Unix milliseconds. */
  nowMs: number;
  limits: Limits;
  /** Where a payload may be larger than usual, how many parts it may have. */
  maxParts?: number;
}

type RefusalCode = "invalid" | "limit";

/** Orders a record's fields, so that a converted one never takes a plain number's session or place under the limit. */
export const plainFirst = (a: { sample: Sample }, b: { sample: Sample }): number =>
  Number(a.sample.isConverted ?? false) - Number(b.sample.isConverted ?? false);

const shorten = (key: string) =>
  key.length > MAX_SHOWN_KEY_LENGTH ? `${key.slice(0, MAX_SHOWN_KEY_LENGTH - 1)}…` : key;

/** A path as it is named to the user. */
export const fieldName = (path: string[]): string => path.map(shorten).join(".") || "the payload";

/** Collects the readings of one payload and what is left out of it, and bounds the work that it may take. */
export class Collector {
  readonly #limits: Limits;
  readonly #nowMs: number;
  readonly #maxParts: number;
  readonly #readings: PayloadReading[] = [];
  readonly #skipped = new Map<string, LeftOut>();
  readonly #faults = new Map<string, LeftOut>();
  readonly #spellings = new Map<string, string>();
  #spelledLength = 0;
  #parts = 0;
  #refusal: Refusal | undefined;

  constructor({ limits, nowMs, maxParts = MAX_PARTS }: ReadContext) {
    this.#maxParts = maxParts;
    this.#nowMs = nowMs;
    this.#limits = limits;
  }

  /** Call it before working on that many more parts. It refuses the payload when there are too many. */
  count(parts = 1): void {
    this.#parts += parts;
    if (this.#parts <= this.#maxParts) return;
    throw new Refusal(
      "limit",
      `the payload has more than ${this.#maxParts} fields in all: send smaller batches`,
    );
  }

  /** A key as a part of a session name. Each different key is worked out once. */
  spell(key: string): string {
    // A Map hashes a very long string by its length alone, and a name this long is too long already.
    const start = key.slice(0, 8 * MAX_NAME_LENGTH);
    let name = this.#spellings.get(start);
    if (name !== undefined) return name;
    name = channelName(start);
    this.#spellings.set(start, name);
    this.#spelledLength += name.length + start.length;
    if (this.#spelledLength <= MAX_SPELLED_LENGTH) return name;
    throw new Refusal("limit", "the payload has too many long names: shorten them, or send smaller batches");
  }

  /** The session whose name has these parts. If there can be none, the field is left out. */
  session(parts: string[], field: () => string): string | undefined {
    const length = parts.reduce((sum, part) => sum + 1 + part.length, -1);
    if (length > MAX_NAME_LENGTH) {
      this.refuse(field(), `makes a session name of ${length} characters: the limit is ${MAX_NAME_LENGTH}`);
      return undefined;
    }
    const session = parts.join(".");
    if (isSessionName(session)) return session;
    this.refuse(field(), "makes a session name that does not start with a letter or digit");
    return undefined;
  }

  /** Whether a record that has this many readings may take the sample too. If not, the field is left out. */
  hasRoom(taken: number, { isConverted }: Sample, field: () => string): boolean {
    const max = this.#limits.maxFieldsPerReading;
    if (!isConverted || taken < max) return true;
    this.fault(field(), `is past limits.maxFieldsPerReading, which is ${max}`);
    return false;
  }

  /** Adds the readings of one record or line. If they are more than one may have, it is refused with this code. */
  add(readings: PayloadReading[], record: () => string, code: RefusalCode = "limit"): void {
    if (readings.length <= this.#limits.maxFieldsPerReading) {
      for (const reading of readings) {
        if (reading.timeMs === this.#nowMs) reading.untimed = true;
        this.#readings.push(reading);
      }
      return;
    }
    const { message } = pastLimit(this.#limits, "maxFieldsPerReading", `has ${readings.length} fields`);
    this.refuse(record(), message, code);
  }

  /** Leaves out what is no measurement. */
  skip(field: string, reason: string): void {
    if (this.#skipped.size < MAX_LEFT_OUT) this.#skipped.set(field, { field, reason, isFault: false });
  }

  /** Leaves out what was probably meant as a measurement. */
  fault(field: string, reason: string): void {
    if (this.#faults.size < MAX_LEFT_OUT) this.#faults.set(field, { field, reason, isFault: true });
  }

  /** As `fault`, but if nothing else in the payload gives a sample, the payload is refused for this reason. */
  refuse(field: string, reason: string, code: RefusalCode = "invalid"): void {
    this.fault(field, reason);
    this.#refusal ??= new Refusal(code, `${field} ${reason}`);
  }

  finish(): Payload {
    if (this.#refusal && this.#readings.length === 0) throw this.#refusal;
    if (this.#readings.length + this.#faults.size + this.#skipped.size === 0)
      this.skip(fieldName([]), "has no value");
    const leftOut = [...this.#faults.values(), ...this.#skipped.values()].slice(0, MAX_LEFT_OUT);
    return { readings: this.#readings, leftOut };
  }
}
