import { checkChoice, checkFlag, checkInteger, checkKeys, checkPositive, refuse } from "../arguments.js";
import type { Root } from "../models/model.js";
import type { Stage } from "./stage.js";

// A filter type declares its options once. From that follow the type of its spec, the library's checks, the server's
// schema and limits, the parsing of `--filter`, and the dashboard's form.

/** How a linear filter starts. `pastX` and `pastY` are newest first. */
export type Init = "steady" | "zero" | { zi: number[] } | { pastX?: number[]; pastY?: number[] };

interface ValueOfKind {
  integer: number;
  number: number;
  positive: number;
  flag: boolean;
  choice: string;
  numbers: number[];
  /** Of a polynomial. */
  coefficients: number[];
  roots: Root[];
  sections: number[][];
  /** One frequency, or two for a band. */
  cutoff: number | number[];
  init: Init;
}

/** An option's place in the dashboard's form. */
export interface FormField {
  /** What a link to the form calls it, if not by the option's name. Fields of one name share their value. */
  name?: string;
  label: string;
  /** Its text at first, unless the session has a value. */
  start: string;
  /** The words for each choice, or for `off` and `on`. */
  words?: Record<string, string>;
  /** Seconds stand for milliseconds, and a frequency is in hertz if the form has a sample rate. */
  unit?: "seconds" | "frequency";
}

export interface Option {
  kind: keyof ValueOfKind;
  /** For OpenAPI. */
  about?: string;
  /** An option is required unless it has one of these two. A default is stored with the session. */
  default?: number | string;
  optional?: true;
  /** The range of an integer, whose `least` is by default 1. With no `most`, the filter's design checks it. */
  least?: number;
  most?: number;
  /** Whether it counts samples of the window, and so may be no more than `width`. */
  withinWidth?: true;
  /** The server's limit on its size. */
  limit?: "maxWidth" | "maxRegressionWidth" | "maxFirOrder" | "maxIirOrder";
  choices?: readonly string[];
  field?: FormField;
}

type Options = Record<string, Option>;
type ValueOf<O extends Option> = O extends { choices: readonly (infer Choice)[] }
  ? Choice
  : ValueOfKind[O["kind"]];
type Flat<Fields> = { [Name in keyof Fields]: Fields[Name] } & {};
type Shape<Type, O extends Options, Absent> = Flat<
  { type: Type } & {
    -readonly [Name in keyof O as O[Name] extends Absent ? never : Name]: ValueOf<O[Name]>;
  } & {
    -readonly [Name in keyof O as O[Name] extends Absent ? Name : never]?: ValueOf<O[Name]>;
  }
>;

/** A spec as users write it. */
export type SpecOf<T> = T extends { type: infer Type; options: infer O extends Options }
  ? Shape<Type, O, { optional: true } | { default: unknown }>
  : never;

/** A spec with its defaults filled in. */
export type FullSpecOf<T> = T extends { type: infer Type; options: infer O extends Options }
  ? Shape<Type, O, { optional: true }>
  : never;

export interface FilterType<Type = string, O extends Options = Options, Spec = { type: string }> {
  type: Type;
  /** Its name and merits, for the dashboard. A type with none is offered there only as JSON. */
  form?: { title: string; about: string };
  options: O;
  /** Fills in the defaults that depend on other options. */
  complete?(spec: Spec): Spec;
  /** How many samples come before the first estimate, if any do. */
  warmUp?(spec: Spec): number;
  /** About how long a sample takes, for a type that does more than a few passes over its memory. */
  stepMicros?(spec: Spec): number;
  /** Each option has been checked against its declaration, where that says enough. */
  create(spec: Spec): Stage;
}

/** Declares a filter type, and infers its spec from its options. */
export const filterType = <const Type extends string, const O extends Options>(
  type: FilterType<Type, O, Shape<Type, O, { optional: true }>>,
) => type;

function checkOption(name: string, option: Option, value: unknown, width: number): void {
  if (option.withinWidth && Number(value) > width)
    refuse(name, value, `the window holds only ${width} samples: use at most ${width}`);
  const most = option.withinWidth ? width : option.most;
  if (most !== undefined) checkInteger(name, value, option.least ?? 1, most);
  if (option.choices) checkChoice(name, value, option.choices);
  if (option.kind === "flag") checkFlag(name, value);
  if (option.kind === "positive") checkPositive(name, value);
}

/** A spec with its defaults filled in. */
export function fullSpec(type: FilterType, spec: { type: string }): { type: string } {
  const full: { type: string } & Record<string, unknown> = { ...spec };
  for (const [name, option] of Object.entries(type.options))
    if (full[name] === undefined) full[name] = option.default;
  return type.complete?.(full) ?? full;
}

/** Checks a spec of this type, and builds its stage. An error starts with the option at fault. */
export function buildStage(type: FilterType, spec: { type: string }): Stage {
  checkKeys(type.type, spec, ["type", ...Object.keys(type.options)]);
  const full: { type: string } & Record<string, unknown> = fullSpec(type, spec);
  for (const [name, option] of Object.entries(type.options)) {
    if (full[name] !== undefined || !option.optional)
      checkOption(name, option, full[name], Number(full.width));
  }
  return type.create(full);
}
