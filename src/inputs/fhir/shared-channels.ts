import type { Steps } from "../../protocol/steps.js";
import type { Measurement } from "../clinical/measurement.js";
import { SessionNames } from "../clinical/session-names.js";
import { type Context, type Observed, readingsUnder } from "./observation.js";

// An Observation is named on its own as a rule. That will not do for a device that may measure one channel in
// several ways, by DeviceMetrics or by a secondary code: its names depend on the whole request and on the store.

/** The Observations of each such device. */
export function devicesSharingChannels(entries: Observed[]): Map<string, Observed[]> {
  const devices = new Map<string, Observed[]>();
  for (const { source, measurements } of entries) {
    if (source && measurements.some(({ subId, ownChannel }) => subId || ownChannel))
      devices.set(source.device, []);
  }
  for (const entry of entries) if (entry.source) devices.get(entry.source.device)?.push(entry);
  return devices;
}

/** Gives the Observations of one device new readings, named as the rows of one HL7 message are. */
export function* nameTogether(
  device: string,
  entries: Observed[],
  stored: string[],
  context: Context,
): Steps {
  const names = new SessionNames(device);
  for (const session of stored) names.learn(session);
  // One of each series is enough to settle which of them need a tag.
  const series = new Map<string, Measurement>();
  for (const { measurements } of entries) {
    for (const each of measurements) series.set(`${each.channel}|${each.subId}|${each.coding.code}`, each);
  }
  yield* names.assigning([...series.values()]);
  for (const entry of entries) {
    entry.readings = readingsUnder(names, entry.measurements, context);
    yield;
  }
}
