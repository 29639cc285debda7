import { mappingOf } from "../../../src/inputs/payloads/mapping.js";
import { readJson, readMessage } from "../../../src/inputs/payloads/readings.js";
import { limits } from "../../../src/protocol/limits.js";
import { withoutPause } from "../../../src/protocol/steps.js";

export const NOW = Date.UTC(2026, 11, 21, 12);
export const context = { nowMs: NOW, limits: limits.parse({}) };

/** Reads parsed JSON, or a Buffer as a message, from the device `d`. */
export function read(payload, mapping = {}) {
  const source = { device: mapping.device ?? "d", mapping: mappingOf(mapping) };
  return withoutPause((Buffer.isBuffer(payload) ? readMessage : readJson)(payload, source, context));
}

export const rows = (payload, mapping?) =>
  read(payload, mapping).readings.map(({ session, value, timeMs }) => [session, value, timeMs]);
export const samples = (payload, mapping?) => Object.fromEntries(rows(payload, mapping));
export const leftOut = (payload, mapping?) =>
  read(payload, mapping).leftOut.map(({ field, reason }) => `${field} ${reason}`);
