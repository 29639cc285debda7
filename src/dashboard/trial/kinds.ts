import type { Definition } from "../../client/index.js";
import type { FilterSpec, StageSpec, StreamOptions } from "../../dsp/index.js";
import { width } from "../../dsp/stream/common-options.js";
import type { FilterType, FormField, Option } from "../../dsp/stream/filter-type.js";
import { FILTER_TYPES, typeOf } from "../../dsp/stream/filter-types.js";
import { SECOND, stagesOf } from "../format.js";

type Options = Pick<StreamOptions, "wrap" | "counter">;

/** A filter to try. One that looks `ahead` runs forwards and backwards, or centred, so no session can use it. */
export interface Trial extends Options {
  filter: FilterSpec;
  ahead: boolean;
}

/** The form's fields as text, by name, which is also how a link carries them. */
export type Values = Record<string, string>;

/** A form's fields by name, each with the API's name for it. */
export type Fields = Record<string, Option & { field: FormField; key: string }>;

interface Kind {
  name: string;
  about: string;
  fields: Fields;
  ahead?: true;
  filter(values: Values, current: Definition): FilterSpec;
}

const TYPES: readonly FilterType[] = FILTER_TYPES;

/** The options of a type that the form has, each with its own name and its field's. */
const formOptions = ({ options }: FilterType) =>
  Object.entries(options).flatMap(([key, option]) =>
    option.field ? [{ key, name: option.field.name ?? key, option: { ...option, field: option.field } }] : [],
  );

const UPPER: Fields[string] = {
  key: "",
  kind: "number",
  field: { label: "Upper cutoff", start: "0.3", unit: "frequency" },
};

/** The fields that every kind has, for the session's `wrap` and `counter`. */
export const OPTION_FIELDS: Fields = {
  samples: {
    key: "counter",
    kind: "choice",
    field: {
      label: "The samples are",
      start: "plain",
      words: { plain: "Plain values", angles: "Angles", counter: "A counter" },
    },
  },
  turn: { key: "wrap", kind: "positive", field: { label: "A full turn is", start: "360" } },
};

export const hasTwoEdges = ({ band }: Values) => band === "pass" || band === "stop";

/** A blank is left out, and so gets the option's default. */
function readField({ kind, field }: Fields[string], text: string, values: Values): unknown {
  if (kind === "choice") return text;
  if (kind === "flag") return text === "on" || undefined;
  if (text === "") return undefined;
  if (kind === "cutoff" && hasTwoEdges(values)) return [Number(text), Number(values.upper)];
  return Number(text) * (field.unit === "seconds" ? SECOND : 1);
}

/** Only what the form has changes. Settings such as the axis stay the session's, and a new warm-up is the quick one. */
function specOf(type: FilterType, values: Values, current: Definition): StageSpec {
  const stages = stagesOf(current);
  const spec: Record<string, unknown> = {
    ...stages.find((stage) => stage.type === type.type),
    type: type.type,
  };
  for (const { key, name, option } of formOptions(type))
    spec[key] = readField({ ...option, key }, values[name], values);
  for (const [key, { kind, field, withinWidth }] of Object.entries(type.options)) {
    if (field || (kind !== "choice" && !withinWidth)) continue;
    const own = spec[key] ?? Reflect.get(stages.find((stage) => key in stage) ?? { warmup: "grow" }, key);
    spec[key] = withinWidth && own && spec.width ? Math.min(own, Number(spec.width)) : own;
  }
  return spec as StageSpec;
}

function kindOf(type: FilterType): Kind {
  const fields = formOptions(type).flatMap(({ key, name, option }): [string, Fields[string]][] =>
    option.kind === "cutoff"
      ? [
          [name, { ...option, key }],
          ["upper", UPPER],
        ]
      : [[name, { ...option, key }]],
  );
  return {
    name: type.form?.title ?? type.type,
    about: type.form?.about ?? "",
    // The band comes first, as it decides how many cutoffs there are.
    fields: Object.fromEntries(fields.sort(([a], [b]) => Number(b === "band") - Number(a === "band"))),
    filter: (values, current) => specOf(type, values, current),
  };
}

const WIDTH: Fields = { width: { ...width, key: "width" } };

export const optionsOf = ({ samples, turn }: Values): Options => ({
  wrap: samples === "angles" ? Number(turn) : undefined,
  counter: samples === "counter" || undefined,
});

/** As wide as a server allows by default. It also keeps a shared link from freezing the page. */
export const MAX_WIDTH = 2001;

function movingAverage({ width }: Values): StageSpec {
  const taps = Number(width);
  if (Number.isInteger(taps) && taps >= 1 && taps <= MAX_WIDTH)
    return { type: "ma", b: Array(taps).fill(1 / taps) };
  throw new Error(`width is ${width || "empty"}, but must be a whole number from 1 to ${MAX_WIDTH}`);
}

export const KINDS: Record<string, Kind> = {
  ...Object.fromEntries(TYPES.filter(({ form }) => form).map((type) => [type.type, kindOf(type)])),
  ma: {
    name: "Moving average",
    about: "Smooths noise, but smears each spike across its whole width.",
    fields: WIDTH,
    filter: movingAverage,
  },
  json: {
    name: "Any filter or chain, as JSON",
    about: "The filter field of a session's definition.",
    fields: { json: { key: "filter", kind: "choice", field: { label: "JSON", start: "" } } },
    filter: ({ json }) => JSON.parse(json),
  },
  centred: {
    name: "Centred repeated median",
    about: "The estimate with hindsight, from the samples on both sides.",
    fields: WIDTH,
    ahead: true,
    filter: ({ width }) => ({ type: "rm", width: Number(width) }),
  },
  filtfilt: {
    ...kindOf(typeOf({ type: "butter" })),
    name: "Butterworth, both ways (filtfilt)",
    about: "Forwards and then backwards: no delay, and the gain squared.",
    ahead: true,
  },
};

export const FIELD_NAMES = [
  ...new Set([...Object.values(KINDS).map(({ fields }) => fields), OPTION_FIELDS].flatMap(Object.keys)),
];

/** Starts from the session's own filter, and for a waveform from frequencies in hertz. */
export function startingValues(
  fields: Fields,
  definition: Definition,
  waveformHz: number | undefined,
): Values {
  const values = Object.fromEntries(Object.entries(fields).map(([name, { field }]) => [name, field.start]));
  values.json = JSON.stringify(definition.filter, null, 1);
  const stages = stagesOf(definition);
  const tuned = stages.find((stage) => "sampleRateHz" in typeOf(stage).options && typeOf(stage).form);
  const rate = tuned ? Reflect.get(tuned, "sampleRateHz") : waveformHz;
  if (rate) {
    const hertz = (fraction: string) => String(Number(((Number(fraction) * rate) / 2).toPrecision(2)));
    Object.assign(values, { rate: String(rate), cutoff: hertz(values.cutoff), upper: hertz(values.upper) });
    values.frequency = rate > 100 ? "50" : hertz(values.frequency);
  }
  if (definition.counter) values.samples = "counter";
  if (definition.wrap) Object.assign(values, { samples: "angles", turn: String(definition.wrap) });
  for (const stage of stages) {
    if (stage.type === "ma") values.width = String(stage.b.length);
    const type = typeOf(stage);
    // Fractions of Nyquist cannot fill fields that are in hertz.
    if (rate && "sampleRateHz" in type.options && !("sampleRateHz" in stage)) continue;
    for (const { key, name, option } of formOptions(type)) {
      const [value, upper] = [Reflect.get(stage, key)].flat();
      if (value === true) values[name] = "on";
      else if (value !== undefined)
        values[name] = String(option.field.unit === "seconds" ? value / SECOND : value);
      if (upper !== undefined) values.upper = String(upper);
    }
  }
  return values;
}
