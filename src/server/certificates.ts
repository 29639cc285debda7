import { isRedisUrl } from "../store/redis/url.js";
import { type Certificates, type Credentials, readTlsFiles } from "../tls-files.js";
import type { Settings } from "./settings.js";
import { faultsFrom, SettingsFaults } from "./settings-faults.js";

/** Throws SettingsFaults, which names every set of files that cannot be used. */
export function readCertificates({ tls, mqtt, hl7, store, redis }: Settings): Certificates {
  const named = Object.entries({
    tls,
    "mqtt.tls": mqtt?.tls,
    ...Object.fromEntries(hl7.map((entry, i) => [`hl7[${i}].tls`, entry.tls])),
    "redis.tls": isRedisUrl(store) ? redis.tls : undefined,
  });
  const certificates = new Map<string, Credentials>();
  const faults = named.flatMap(([key, files]) =>
    faultsFrom(() => files && certificates.set(key, readTlsFiles(files, key))),
  );
  if (faults.length > 0) throw new SettingsFaults(faults);
  return certificates;
}
