import type { Logger } from "pino";
import type { Source } from "../inputs/payloads/mapping.js";
import type { Intake } from "../links/intake/intake.js";
import { reasonOf } from "../links/intake/way.js";
import { Refusal } from "../protocol/errors.js";
import type { Access } from "./access.js";
import type { Engine } from "./engine.js";
import type { Metrics } from "./metrics.js";
import type { Reloader } from "./reload/reloader.js";
import type { Settings } from "./settings.js";

/** What routes, sockets and the MQTT link work with. */
export interface Service {
  /** A reload changes them in place. */
  settings: Settings;
  reloader: Reloader;
  engine: Engine;
  access: Access;
  metrics: Metrics;
  /** The mapping for a device's payloads, by the setting `readings`. */
  sourceOf(device: string): Source;
  intake: Intake;
  log: Logger;
  /** Unix milliseconds. */
  now(): number;
  stopping: boolean;
}

/** What the client is told of a failure, which is counted. A fault of ours is logged and not shown. */
export function refusalFor({ metrics, log }: Service, error: unknown): Refusal {
  if (!(error instanceof Refusal)) log.error({ err: error }, "a request failed unexpectedly");
  const refusal =
    error instanceof Refusal ? error : new Refusal("unavailable", reasonOf(error), { retryable: false });
  metrics.refused(refusal.code);
  return refusal;
}
