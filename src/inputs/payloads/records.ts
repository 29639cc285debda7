import type { Reading } from "../../protocol/reading.js";
import type { Steps } from "../../protocol/steps.js";
import { type Clock, chooseClocks, clockOf, instantOf, UNREADABLE_TIME } from "./clocks.js";
import { type Collector, fieldName, plainFirst } from "./collector.js";
import { type Field, fieldsOf, isContainer, isObject, keyOf, keysOf, samePath, valueAt } from "./fields.js";
import { type Mapping, type Path, PLACEHOLDER, type Source } from "./mapping.js";
import { type Sample, sampleOf } from "./samples.js";

/** Where a record is in its payload. */
interface Place {
  path: Path;
  /** The objects that hold it, innermost first. A field that the record lacks is looked for in these. */
  holders: object[];
  /** The best time in the nearest of them that has one. */
  clock: Clock | undefined;
}

/** Reads a device's own JSON: finds its records, and makes a reading of each numeric field. */
export class RecordReader {
  readonly #device: string;
  readonly #mapping: Mapping;
  readonly #nowMs: number;
  readonly #collector: Collector;
  /** The fields that give the device or the time, and so no session. */
  readonly #usedPaths: Path[];

  constructor({ device, mapping }: Source, nowMs: number, collector: Collector) {
    this.#device = device;
    this.#mapping = mapping;
    this.#nowMs = nowMs;
    this.#collector = collector;
    this.#usedPaths = Array.isArray(mapping.time)
      ? [...mapping.devicePaths, mapping.time]
      : mapping.devicePaths;
  }

  *read(payload: unknown): Steps {
    const place = { path: [], holders: [], clock: undefined };
    if (isContainer(payload)) yield* this.#descend(payload, this.#mapping.records, place);
    else this.#readBare(payload, place);
  }

  #readBare(value: unknown, place: Place): void {
    const sample = sampleOf(undefined, value);
    if ("reason" in sample) {
      this.#collector[sample.isFault ? "fault" : "skip"](fieldName([]), sample.reason);
      return;
    }
    const { records, values } = this.#mapping;
    if (records.length + values.length > 0) {
      this.#collector.fault(fieldName([]), "is one bare value, but the mapping expects an object");
      return;
    }
    const device = this.#deviceOf({}, place);
    const session = device && this.#collector.session([device], () => fieldName([]));
    if (session) this.#collector.add([{ session, ...sample, timeMs: this.#nowMs }], () => fieldName([]));
  }

  /** Follows the rest of the `records` path. A list on the way stands for each of its entries. */
  *#descend(node: unknown, steps: Path, place: Place): Steps {
    const collector = this.#collector;
    const [step, ...rest] = steps;
    if (Array.isArray(node) && !/^\d+$/.test(step ?? "")) {
      collector.count(node.length);
      for (let i = 0; i < node.length; i++) {
        yield;
        const path = [...place.path, `${i}`];
        if (isObject(node[i])) yield* this.#descend(node[i], steps, { ...place, path });
        else
          collector.refuse(
            `entry ${fieldName(path)}`,
            'is no record: send objects such as {"temperature":21.5}',
          );
      }
    } else if (step === undefined && isObject(node)) this.#readRecord(node, place);
    else if (step !== undefined && isContainer(node) && isContainer(valueAt(node, [step]))) {
      const clock = this.#readHolder(node, step) ?? place.clock;
      yield* this.#descend(node[step], rest, {
        path: [...place.path, step],
        holders: [node, ...place.holders],
        clock,
      });
    } else
      collector.fault(fieldName([...place.path, ...steps]), "is not there, but records names it as a list");
  }

  /** Of an object that holds records, gives the time, and leaves out the other fields. */
  #readHolder(holder: Record<string, unknown>, step: string): Clock | undefined {
    const clocks: Clock[] = [];
    for (const key of keysOf(holder, this.#collector)) {
      if (key === step || this.#usedPaths.some(([first]) => first === key)) continue;
      const value = holder[key];
      const clock = isContainer(value) ? undefined : this.#clockOf({ path: [key], value, entry: undefined });
      if (clock) clocks.push(clock);
      else this.#collector.skip(fieldName([key]), "is outside records");
    }
    return chooseClocks(clocks).get(undefined);
  }

  #readRecord(record: object, place: Place): void {
    const collector = this.#collector;
    const fields = fieldsOf(record, place.path, collector);
    const device = fields && this.#deviceOf(record, place);
    if (!fields || device === undefined) return;
    const { values, nameBy, dropRepeats } = this.#mapping;
    if (valueAt(record, values) === undefined) {
      collector.fault(fieldName([...place.path, ...values]), "is not there, but values names it");
      return;
    }
    const clocks: Clock[] = [];
    const measured = fields.filter((field) => {
      if (this.#usedPaths.some((path) => samePath(path, field.path))) return false;
      if (field.path.length > 1 && keyOf(field) === nameBy) return false;
      const clock = samePath(field.path, values) ? undefined : this.#clockOf(field);
      if (clock) clocks.push(clock);
      if (clock?.isFar) collector.skip(fieldName(field.path), "is too far from now to be a time");
      return !clock;
    });
    const timeOf = this.#timer(record, clocks, place);
    if (!timeOf) return;

    const sampled = measured.flatMap((field) => this.#sampleOf(field) ?? []);
    const readings: Reading[] = [];
    const owners = new Map<string, Field>();
    for (const { field, sample } of sampled.sort(plainFirst)) {
      const name = () => fieldName(field.path);
      if (!collector.hasRoom(readings.length, sample, name)) continue;
      const keys = this.#namesAlong(field.path, record).slice(values.length);
      const session = collector.session([device, ...keys.map((key) => collector.spell(key))], name);
      if (session === undefined) continue;
      const owner = owners.get(session);
      if (owner) {
        collector.refuse(
          name(),
          `would share the session ${session} with ${fieldName(owner.path)}: rename one`,
        );
        continue;
      }
      owners.set(session, field);
      readings.push({ session, ...sample, timeMs: timeOf(field), dropRepeats });
    }
    collector.add(readings, () => fieldName(place.path));
  }

  /** A path's keys, with each that leads to an object with the field `nameBy` replaced by that field's value. */
  #namesAlong(path: Path, record: object): string[] {
    const { nameBy } = this.#mapping;
    if (nameBy === undefined) return path;
    return path.map((key, i) => nameIn(valueAt(record, [...path.slice(0, i + 1), nameBy])) ?? key);
  }

  /** Undefined if the field is left out. */
  #sampleOf(field: Field): { field: Field; sample: Sample } | undefined {
    const parting = this.#mapping.values.findIndex((key, i) => key !== field.path[i]);
    if (parting >= 0) {
      this.#collector.skip(fieldName(field.path.slice(0, parting + 1)), "is outside values");
      return undefined;
    }
    const sample = sampleOf(keyOf(field), field.value);
    if (!("reason" in sample)) return { field, sample };
    this.#collector[sample.isFault ? "fault" : "skip"](fieldName(field.path), sample.reason);
    return undefined;
  }

  #clockOf(field: Field): Clock | undefined {
    return clockOf(field, this.#mapping.zone, this.#nowMs);
  }

  /** What gives each field of a record its time. Undefined if the record's time is unreadable, so it is left out. */
  #timer(record: object, clocks: Clock[], place: Place): ((field: Field) => number) | undefined {
    const { time, zone } = this.#mapping;
    const nowMs = this.#nowMs;
    if (time === "arrival") return () => nowMs;
    const chosen = chooseClocks(time === "payload" ? clocks : []);
    const clock = chosen.get(undefined) ?? place.clock;
    let [timeMs, path] = [clock?.timeMs, clock?.field.path ?? []];
    if (time !== "payload") {
      const value = lookUp(time, record, place);
      if (value === undefined)
        this.#collector.fault(fieldName(time), "is not there, so the server's clock is used");
      [timeMs, path] = [instantOf(value ?? null, zone, nowMs), time];
    }
    if (Number.isNaN(timeMs)) {
      // With a clock further down, the record is worth keeping.
      const isKept = time === "payload" && clocks.some(({ field }) => field.path.length > 1);
      this.#collector[isKept ? "fault" : "refuse"](fieldName([...place.path, ...path]), UNREADABLE_TIME);
      if (!isKept) return undefined;
      timeMs = undefined;
    }
    return (field) => {
      let { entry } = field;
      while (entry && !chosen.has(entry)) entry = entry.outer;
      return (entry ? chosen.get(entry)?.timeMs : timeMs) ?? nowMs;
    };
  }

  /** The start of a record's session names. Undefined if it lacks a field for that, so it is left out. */
  #deviceOf(record: object, place: Place): string | undefined {
    if (this.#mapping.devicePaths.length === 0) return this.#device;
    let lacking: string | undefined;
    const device = this.#device.replace(PLACEHOLDER, (_, path: string) => {
      const name = nameIn(lookUp(path.split("."), record, place));
      if (name !== undefined) return this.#collector.spell(name);
      lacking ??= path;
      return "";
    });
    if (lacking === undefined) return device;
    this.#collector.fault(fieldName(place.path), `has no text or number at ${lacking}, which device needs`);
    return undefined;
  }
}

/** Undefined for a value that cannot name anything. */
function nameIn(value: unknown): string | undefined {
  return typeof value === "number" || (typeof value === "string" && value !== "") ? String(value) : undefined;
}

function lookUp(path: Path, record: object, { holders }: Place): unknown {
  return [record, ...holders].map((node) => valueAt(node, path)).find((value) => value !== undefined);
}
