import type { Coding } from "../clinical/codes.js";

/** No field, component or subcomponent that is read comes later than this, so the rest are never split. */
const MAX_PARTS = 48;
/** Codes, names and numbers are cut to this length. Only a waveform, which is read raw, is longer. */
const MAX_TEXT_LENGTH = 256;

export interface Delimiters {
  field: string;
  component: string;
  repetition: string;
  escape: string;
  subcomponent: string;
}

export const USUAL_DELIMITERS: Delimiters = {
  field: "|",
  component: "^",
  repetition: "~",
  escape: "\\",
  subcomponent: "&",
};

const ESCAPED = new Map<string, keyof Delimiters>([
  ["F", "field"],
  ["S", "component"],
  ["R", "repetition"],
  ["E", "escape"],
  ["T", "subcomponent"],
]);

function before(text: string, delimiter: string): string {
  const end = text.indexOf(delimiter);
  return end < 0 ? text : text.slice(0, end);
}

/** Replaces escape sequences. One that is unknown, or a lone escape character, stays as it is. */
function unescaped(text: string, delimiters: Delimiters): string {
  const parts = text.split(delimiters.escape);
  let plain = parts[0];
  for (let i = 1; i < parts.length; i++) {
    const name = ESCAPED.get(parts[i]);
    const isHex = /^X([\da-f]{2})+$/i.test(parts[i]);
    if (i === parts.length - 1 || !(name || isHex)) plain += delimiters.escape + parts[i];
    else {
      plain += name ? delimiters[name] : Buffer.from(parts[i].slice(1), "hex").toString("latin1");
      plain += parts[++i];
    }
  }
  return plain;
}

/** One line of a message. Fields and components are numbered from 1, as the standard does. */
export class Segment {
  readonly name: string;
  readonly delimiters: Delimiters;
  readonly #fields: string[];

  constructor(line: string, delimiters: Delimiters) {
    this.#fields = line.split(delimiters.field, MAX_PARTS);
    this.name = this.#fields[0];
    this.delimiters = delimiters;
    // MSH-1 is the field separator itself.
    if (this.name === "MSH") this.#fields.splice(1, 0, delimiters.field);
  }

  /** A field as it was sent. */
  raw(field: number): string {
    return this.#fields[field] ?? "";
  }

  /** A copy with another value in one field. Not for MSH. */
  with(field: number, raw: string): Segment {
    const copy = new Segment(this.#fields.join(this.delimiters.field), this.delimiters);
    copy.#fields[field] = raw;
    return copy;
  }

  /** The first component of a field. */
  text(field: number): string {
    const raw = this.raw(field);
    if (raw === "") return raw;
    const { repetition, component, subcomponent } = this.delimiters;
    return this.#plain(before(before(before(raw, repetition), component), subcomponent));
  }

  /** The components of a field's first repetition, each cut to its first subcomponent. */
  components(field: number): string[] {
    const { subcomponent } = this.delimiters;
    return this.#split(field).map((part) => this.#plain(before(part, subcomponent)));
  }

  /** The components of a field's first repetition, each as its subcomponents. */
  subcomponents(field: number): string[][] {
    return this.#split(field).map((part) =>
      part.split(this.delimiters.subcomponent, MAX_PARTS).map((text) => this.#plain(text)),
    );
  }

  /** The first component of each repetition of a field. */
  repetitions(field: number): string[] {
    const { repetition, component } = this.delimiters;
    return this.raw(field)
      .split(repetition, MAX_PARTS)
      .map((part) => this.#plain(before(part, component)));
  }

  /** A coded field, and then its alternate coding if it has one. */
  codings(field: number): Coding[] {
    const [code, text = "", system = "", otherCode, otherText = "", otherSystem = ""] =
      this.components(field);
    const first = { code, text, system };
    return otherCode ? [first, { code: otherCode, text: otherText, system: otherSystem }] : [first];
  }

  #split(field: number): string[] {
    const { repetition, component } = this.delimiters;
    return before(this.raw(field), repetition).split(component, MAX_PARTS);
  }

  #plain(raw: string): string {
    const text = raw.trim().slice(0, MAX_TEXT_LENGTH);
    // Two quotes are HL7's null.
    if (text === '""') return "";
    return text.includes(this.delimiters.escape) ? unescaped(text, this.delimiters) : text;
  }
}
