import { DamagedData, encodeEvent } from "../codec.js";
import { cutAll } from "../logs.js";
import type { AlertUpdate, Extent, Log, SessionInfo } from "../store.js";
import type { Argument } from "./connection.js";

// The store's types as the arguments and replies of its scripts.

/** Fields of a session's hash. Those of events and alerts are absent while there are none. */
export const EXTENT_FIELDS = ["epoch", "revision", "seq", "trimmed", "event", "eventsTrimmed"];
export const INFO_FIELDS = [...EXTENT_FIELDS, "definition", "active", "dueMs", "status"];

/** The arguments that remove a session's active alerts and its due time. An empty one leaves them as they are. */
export const NO_ACTIVE = "[]";
export const NOT_DUE = "none";

const numberOf = (field: Buffer) => Number(field.toString());

/** `fields` start as `EXTENT_FIELDS` do. */
export function decodeExtent([epoch, revision, seq, trimmed, event, eventsTrimmed]: Buffer[]): Extent {
  const extent: Extent = {
    epoch: epoch.toString(),
    revision: numberOf(revision),
    seq: numberOf(seq),
    trimmed: numberOf(trimmed),
  };
  if (event) extent.event = numberOf(event);
  if (eventsTrimmed) extent.eventsTrimmed = numberOf(eventsTrimmed);
  return extent;
}

/** `fields` start as `INFO_FIELDS` do. */
export function decodeInfo(name: string, fields: Buffer[]): SessionInfo {
  const [definition, active, dueMs, status] = fields.slice(EXTENT_FIELDS.length);
  const info: SessionInfo = { name, ...decodeExtent(fields), definition: JSON.parse(definition.toString()) };
  if (active) info.active = JSON.parse(active.toString());
  if (dueMs) info.dueMs = numberOf(dueMs);
  if (status) info.status = JSON.parse(status.toString());
  return info;
}

/** The last arguments of a write that concerns alerts. `news` is what other nodes are told of its events. */
export const alertArguments = (
  { active, dueMs, status, events = [] }: AlertUpdate,
  news = "",
): Argument[] => [
  active ? JSON.stringify(active) : "",
  dueMs === null ? NOT_DUE : (dueMs ?? ""),
  status ? JSON.stringify(status) : "",
  news,
  ...events.map((event) => encodeEvent(event)),
];

/** The items of a log after `from`, up to `through` or as far as the values go. */
export function decodeLog<Entry>(log: Log<Entry>, values: Buffer[], from: number, through: number): Entry[] {
  const decoded = values.map((value) => log.decode(value));
  const entries = cutAll(log, decoded, from, through);
  const hasHole = entries.some(
    (entry, i) => log.first(entry) !== (i === 0 ? from : log.last(entries[i - 1])) + 1,
  );
  if (hasHole || (through > from && entries.length === 0))
    throw new DamagedData("Redis has lost part of its log, as by eviction");
  return entries;
}
