import type { Summariser } from "../history/summariser.js";
import type { Definition } from "../protocol/definition.js";
import type { Limits } from "../protocol/limits.js";
import type { Append, Change, SessionInfo, Store } from "../store/store.js";
import type { DeviceSource } from "./device-source.js";
import type { Formulas } from "./formulas.js";
import type { Slicer } from "./scheduling/slicer.js";
import type { DeviceClocks } from "./time/device-clocks.js";
import type { Warnings } from "./warnings.js";

/** Receives counts and timings, for metrics. */
export interface Observer {
  /** One record was filtered and stored, whose samples have these flags. */
  stored(flags: number[], filterMs: number, commitMs: number): void;
  /** A push's estimates were handed to the subscribers, this long after it was received. */
  delivered(latencyMs: number): void;
}

/** The dependencies that all sessions share. */
export interface Context {
  store: Store;
  limits: Limits;
  slicer: Slicer;
  summariser: Summariser;
  observer: Observer;
  warnings: Warnings;
  devices: DeviceSource;
  deviceClocks: DeviceClocks;
  /** Unix milliseconds. */
  now(): number;
  /** The number of values queued in all sessions together. */
  backlog: { values: number };
  /** The definition that a push to an unknown name creates, if any. */
  ruleFor(name: string): Definition | undefined;
  /** Undefined while there are no derive rules. */
  formulas?: Formulas;
  /** Tells subscribers and links of a change, once it is stored. */
  publish(change: Change): void;
  /** Counts a filter's memory against `maxFilterBytes`, or throws if it is full. A negative amount releases it. */
  reserveFilterBytes(bytes: number): void;
}

/** Tells subscribers and links what a stored append holds, given the session as it was before. */
export function announce({ publish }: Context, before: SessionInfo, append: Append): void {
  const { name, epoch, definition: previous } = before;
  const { definition, record, events } = append;
  if (definition) publish({ kind: "redefined", name, epoch, definition, previous });
  if (record) publish({ kind: "appended", name, epoch, record });
  if (events) publish({ kind: "events", name, epoch, events: events.map(({ message }) => message) });
}
