import { isDeepStrictEqual } from "node:util";
import type { Settings } from "../settings.js";

/** The keys whose whole value a running server can change. */
const LIVE_KEYS = [
  "logLevel",
  "allowAnonymous",
  "allowedHosts",
  "allowedOrigins",
  "tokens",
  "rules",
  "derive",
  "readings",
  "fhir",
] as const satisfies (keyof Settings)[];

const addressesOf = ({ hl7 }: Settings) => hl7.map(({ listen, connect }) => ({ listen, connect }));

/** What a running server can take of the `wanted` settings. Any key that is not named here waits for a restart. */
export function takenLive(running: Settings, wanted: Settings): Settings {
  const { mqtt } = wanted;
  return {
    ...running,
    ...Object.fromEntries(LIVE_KEYS.map((key) => [key, wanted[key]])),
    tls: running.tls && (wanted.tls ?? running.tls),
    // Fastify and the sweep's timer take these two once.
    limits: { ...wanted.limits, maxBodyBytes: running.limits.maxBodyBytes },
    retention: { ...wanted.retention, sweepMs: running.retention.sweepMs },
    hl7: isDeepStrictEqual(addressesOf(running), addressesOf(wanted)) ? wanted.hl7 : running.hl7,
    // Topics and certificates that were written for another broker are not used on this one.
    mqtt:
      mqtt && mqtt.url === running.mqtt?.url
        ? {
            ...running.mqtt,
            topics: mqtt.topics,
            ignore: mqtt.ignore,
            maxPayloadBytes: mqtt.maxPayloadBytes,
            tls: mqtt.tls,
          }
        : running.mqtt,
  };
}

const hasFields = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null;

/** The paths at which two settings differ, such as `rules[2].unit`. It gives no values, as some are secret. */
export function differences(a: unknown, b: unknown, path = ""): string[] {
  if (!hasFields(a) || !hasFields(b)) return a === b ? [] : [path];
  if (!Array.isArray(a) && !Array.isArray(b)) {
    return Object.keys({ ...a, ...b }).flatMap((key) =>
      differences(a[key], b[key], path ? `${path}.${key}` : key),
    );
  }
  if (!Array.isArray(a) || !Array.isArray(b) || a.length !== b.length) return [path];
  return a.flatMap((item, i) => differences(item, b[i], `${path}[${i}]`));
}

function replaceFields<Fields extends object>(target: Fields, source: Fields): Fields {
  for (const key of Object.keys(target)) if (!(key in source)) Reflect.deleteProperty(target, key);
  return Object.assign(target, source);
}

/** Changes the settings in place, and so their `limits` and `retention`, which many parts hold and read at each use. */
export function overwrite(running: Settings, next: Settings): void {
  replaceFields(running, {
    ...next,
    limits: replaceFields(running.limits, next.limits),
    retention: replaceFields(running.retention, next.retention),
  });
}
