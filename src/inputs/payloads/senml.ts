// Sensor Measurement Lists in JSON: RFC 8428, sections 4 and 5.

import { invalid } from "../../protocol/parse.js";
import type { Steps } from "../../protocol/steps.js";
import { toMs } from "../stamps.js";
import { finiteOrNull } from "../values.js";
import { LATEST_MS } from "./clocks.js";
import { type Collector, fieldName, type PayloadReading } from "./collector.js";
import { isObject, keysOf } from "./fields.js";
import type { Source } from "./mapping.js";

const VERSION = 10;
/** A smaller number of seconds counts from now. */
const FIRST_ABSOLUTE_TIME = 2 ** 28;
const MAX_UNIT_LENGTH = 40;
/** Longer than any session name, so that a name which is cut to it is still refused. */
const MAX_NAME_PART_LENGTH = 256;
const TEXT_LABELS = ["bn", "bu", "n", "u"];
const NUMBER_LABELS = ["bt", "bv", "bs", "bver", "t", "v", "s"];
const VALUE_LABELS = ["v", "vs", "vb", "vd", "s"];

type Pack = Record<string, unknown>[];
type Texts = Partial<Record<"bn" | "bu" | "n" | "u", string>>;
type Numbers = Partial<Record<"bt" | "bv" | "bs" | "bver" | "t" | "s", number>>;
/** A null `v` is not SenML, but is what a NaN from a failed sensor becomes. */
type SenmlRecord = Texts & Numbers & { v?: number | null; vb?: unknown };

/** Whether it is a list of objects in which there is a name and a value, under SenML's labels. */
export function isSenml(payload: unknown): payload is Pack {
  return (
    Array.isArray(payload) &&
    payload.every(isObject) &&
    payload.some(({ bn, n }) => typeof bn === "string" || typeof n === "string") &&
    payload.some((record) => VALUE_LABELS.some((label) => record[label] !== undefined))
  );
}

/** Why a field is not as the RFC asks, if it is not. */
function faultOf(label: string, value: unknown): string | undefined {
  if (label.endsWith("_")) return "is an extension that must be understood";
  if (TEXT_LABELS.includes(label) && typeof value !== "string") return "is not text";
  if (NUMBER_LABELS.includes(label) && typeof value !== "number" && (label !== "v" || value !== null)) {
    return "is not a number";
  }
  return label === "bver" && Number(value) > VERSION ? `is a version after ${VERSION}` : undefined;
}

/** Undefined if the record is left out. A fault in a base field would spoil later records, so it refuses the pack. */
function checked(record: Pack[number], i: number, collector: Collector): SenmlRecord | undefined {
  let isSound = true;
  for (const label of keysOf(record, collector)) {
    const fault = faultOf(label, record[label]);
    if (fault === undefined) continue;
    const field = `SenML ${fieldName([`${i}`, label])}`;
    if (label.startsWith("b") || label.endsWith("_")) throw invalid(`${field} ${fault}`);
    collector.refuse(field, fault);
    isSound = false;
  }
  return isSound ? record : undefined;
}

/** Reads a pack, in order of time. A record's sample is its value, or else its sum. */
export function* readSenml(
  pack: Pack,
  { device, mapping }: Source,
  nowMs: number,
  collector: Collector,
): Steps {
  collector.count(pack.length);
  const readings: PayloadReading[] = [];
  const units = new Map<string, string | undefined>();
  let base: SenmlRecord = {};
  for (const [i, given] of pack.entries()) {
    yield;
    const record = checked(given, i, collector);
    const { bn = base.bn, bt = base.bt, bu = base.bu, bv = base.bv, bs = base.bs } = given as SenmlRecord;
    base = { bn, bt, bu, bv, bs };
    if (!record) continue;
    const { n = "", t = 0, vb, s } = record;
    // A base value or base unit is for the pack's numbers.
    const isConverted = record.v === undefined && s === undefined && typeof vb === "boolean";
    const v = isConverted ? Number(vb) : record.v;
    const [u, offset = 0] = isConverted ? [record.u] : [record.u ?? bu, bv];
    const name = (bn ?? "").slice(0, MAX_NAME_PART_LENGTH) + n.slice(0, MAX_NAME_PART_LENGTH);
    const field = () => fieldName([name || `${i}`]);
    if (v === undefined && s === undefined) {
      if (VALUE_LABELS.some((label) => label in given)) collector.skip(field(), "is no number");
      else if (n !== "") collector.fault(field(), "has no value: give it v");
      continue;
    }
    if (v !== undefined && s !== undefined) collector.skip(`${field()}.s`, "is a sum beside a value");
    const session = collector.session(name === "" ? [device] : [device, collector.spell(name)], field);
    if (session === undefined) continue;
    const seconds = (bt ?? 0) + t;
    const sentMs = toMs(seconds, 1000) + (seconds < FIRST_ABSOLUTE_TIME ? nowMs : 0);
    const timeMs = mapping.time === "arrival" ? nowMs : sentMs;
    // A sum is an integral over time, so it is in the record's unit times seconds.
    const unit = (v === undefined && u ? `${u}·s` : u)?.slice(0, MAX_UNIT_LENGTH);
    if (!units.has(session)) units.set(session, unit);
    if (!(Math.abs(timeMs) < LATEST_MS))
      collector.refuse(field(), "has a time out of range: SenML counts seconds");
    else if (units.get(session) !== unit) {
      collector.fault(
        `${field()} in ${unit ?? "no unit"}`,
        "shares its name with another unit: give each its own n",
      );
    } else {
      const value = v === null ? null : finiteOrNull(v === undefined ? (bs ?? 0) + (s ?? 0) : offset + v);
      readings.push({ session, value, timeMs, unit, isConverted, dropRepeats: mapping.dropRepeats });
    }
  }
  for (const reading of readings.sort((a, b) => a.timeMs - b.timeMs))
    collector.add([reading], () => "a record");
}
