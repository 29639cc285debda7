import { z } from "zod";
import { matcher } from "../../protocol/name-parts.js";
import { isSessionName, sessionPattern } from "../../protocol/names.js";
import { parseZone, type Zone } from "../zones.js";

/** In `device`: `{1}` is a topic's wildcard, and anything else in braces is the path of a field. */
export const PLACEHOLDER = /\{([^{}]+)\}/g;
export const isNumbered = (placeholder: string): boolean => /^\d+$/.test(placeholder);

const PATH_RULE = "expected a path of keys with dots between them, such as uplink_message.decoded_payload";
const isPath = (text: string) => /^[^.{}]+(?:\.[^.{}]+)*$/.test(text);
const path = z.string().max(1024).refine(isPath, PATH_RULE);

const isTemplate = (device: string) =>
  isSessionName(device.replace(PLACEHOLDER, (whole, inside) => (isPath(inside) ? "x" : whole)));

/** The keys that an entry of `mqtt.topics` and one of `readings` share. docs/readings.md explains each. */
export const mappingFields = {
  device: z
    .string()
    .max(1024)
    .refine(
      isTemplate,
      "expected letters, digits and . _ : -, with {path} for a field, or {1} for a topic's first wildcard",
    )
    .optional(),
  records: path.optional(),
  values: path.optional(),
  nameBy: z.string().min(1).max(1024).optional(),
  time: path.default("payload"),
  timezone: z
    .string()
    .refine(
      (name) => parseZone(name) !== undefined,
      "expected a name such as Europe/Berlin, or an offset such as +02:00",
    )
    .optional(),
  dropRepeats: z.boolean().default(false),
};

export const placeholdersOf = (device = ""): string[] =>
  [...device.matchAll(PLACEHOLDER)].map(([, inside]) => inside);

/** The setting `readings`: mappings for payloads that come over HTTP or a socket. */
export const readingsSettings = z
  .array(
    z
      .strictObject({ match: sessionPattern, ...mappingFields })
      .refine(({ device }) => !placeholdersOf(device).some(isNumbered), {
        path: ["device"],
        error: "a number in braces is a wildcard of an MQTT topic: here, give the path of a field",
      }),
  )
  .default([]);

export type MappingSettings = z.output<z.ZodObject<typeof mappingFields>>;
export type ReadingsSettings = z.output<typeof readingsSettings>;

export type Path = string[];

/** How to read a payload: the settings, with their paths split and their time zone loaded. */
export interface Mapping {
  /** The fields that `device` names. */
  devicePaths: Path[];
  records: Path;
  values: Path;
  nameBy: string | undefined;
  time: "payload" | "arrival" | Path;
  zone: Zone | undefined;
  dropRepeats: boolean;
}

/** Where a payload came from. `device` may still hold `{path}`, which each record fills in. */
export interface Source {
  device: string;
  mapping: Mapping;
}

export function mappingOf(settings: Partial<MappingSettings> = {}): Mapping {
  const { device, records, values, nameBy, time = "payload", timezone, dropRepeats = false } = settings;
  return {
    devicePaths: placeholdersOf(device).flatMap((inside) => (isNumbered(inside) ? [] : [inside.split(".")])),
    records: records?.split(".") ?? [],
    values: values?.split(".") ?? [],
    nameBy,
    time: time === "payload" || time === "arrival" ? time : time.split("."),
    zone: timezone === undefined ? undefined : parseZone(timezone),
    dropRepeats,
  };
}

/** Gives the source of a request's payload, by the first entry of `readings` that matches its device. */
export function deviceRouter(entries: ReadingsSettings): (device: string) => Source {
  const routes = entries.map((entry) => ({
    matches: matcher(entry.match),
    template: entry.device,
    mapping: mappingOf(entry),
  }));
  const plain = mappingOf();
  return (device) => {
    const route = routes.find(({ matches }) => matches(device));
    return { device: route?.template ?? device, mapping: route?.mapping ?? plain };
  };
}
