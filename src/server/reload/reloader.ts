import { isDeepStrictEqual } from "node:util";
import type { Logger } from "pino";
import { Turns } from "../../links/turns.js";
import type { ReloadReport } from "../../protocol/reload.js";
import { StartupError } from "../../protocol/startup-error.js";
import type { Certificates } from "../../tls-files.js";
import { readCertificates } from "../certificates.js";
import type { Engine } from "../engine.js";
import type { Metrics } from "../metrics.js";
import { parseSettings, refuseConflicts, type Settings, warningsOf } from "../settings.js";
import { faultsFrom, faultsIn, SettingsFaults } from "../settings-faults.js";
import { differences, overwrite, takenLive } from "./changes.js";
import { findOutdated } from "./outdated.js";

/** A part of the server that does not simply read the settings at each use. */
export interface Reloadable {
  /** Throws StartupError if it could not take these settings. It changes nothing. */
  checkReload?(settings: Settings): void;
  /** Takes settings that every part has checked. It must not throw. */
  reload(settings: Settings, certificates: Certificates): void;
}

export interface ReloaderOptions {
  /** Those in force. A reload changes them in place. */
  settings: Settings;
  /** Those that the server starts with. */
  certificates: Certificates;
  /** Reads the settings again. */
  source: (() => unknown) | undefined;
  engine: Engine;
  metrics: Metrics;
  log: Logger;
  /** Unix milliseconds. */
  now(): number;
}

/** The store keeps the certificates that it was opened with. */
const FIXED_CERTIFICATES = "redis.tls";

/** Gives a running server new settings, all or nothing. */
export class Reloader {
  readonly #options: ReloaderOptions;
  readonly #parts: Reloadable[] = [];
  readonly #turns = new Turns();
  #certificates: Certificates;
  #succeeded = true;
  #succeededAtMs: number;
  #stopped = false;
  /** Where the server listens, once it does. */
  url: string | undefined;

  constructor(options: ReloaderOptions) {
    const { certificates, metrics, now } = options;
    this.#options = options;
    this.#certificates = certificates;
    this.#succeededAtMs = now();
    metrics.gauge("config_last_reload_successful", "1 unless the last reload was refused.", () =>
      Number(this.#succeeded),
    );
    metrics.gauge(
      "config_last_reload_success_timestamp_seconds",
      "When the settings were last read with success, by a reload or at the start.",
      () => this.#succeededAtMs / 1000,
    );
  }

  add(part: Reloadable): void {
    this.#parts.push(part);
  }

  stop(): void {
    this.#stopped = true;
  }

  /** Logs the outcome. Throws StartupError, and changes nothing, if the settings cannot be read or used. */
  async reload(): Promise<ReloadReport> {
    const { engine, log } = this.#options;
    // One at a time, so that an earlier reading of the file never replaces a later one.
    const report = await this.#turns.run("", () => this.#attempt());
    const { changed, needsRestart, warnings } = report;
    log.info(`reloaded the settings: ${changed.length > 0 ? `changed ${changed.join(", ")}` : "no change"}`);
    if (needsRestart.length > 0) log.warn(`only a restart can change ${needsRestart.join(", ")}`);
    for (const warning of warnings) log.warn(warning);
    if (!changed.some((path) => /^(rules|derive)\b/.test(path))) return report;

    // The settings are in force whether or not the store can be read, and it logs its own outages.
    const outdated = await findOutdated(engine, this.url).catch(() => undefined);
    if (outdated?.command) {
      const some = outdated.sessions === 1 ? "1 session differs" : `${outdated.sessions} sessions differ`;
      log.info(`${some} from the rules; to update them, run: ${outdated.command}`);
    }
    return { ...report, outdated };
  }

  async #attempt(): Promise<ReloadReport> {
    const { source, log, now } = this.#options;
    try {
      if (!source) throw new StartupError("the server was started with no config file to read again");
      const report = this.#apply(parseSettings(await source()));
      this.#succeeded = true;
      this.#succeededAtMs = now();
      return report;
    } catch (error) {
      // With nothing to read, no later reload could set it again.
      if (source) this.#succeeded = false;
      for (const fault of faultsIn(error)) log.error(`the reload changed nothing: ${fault}`);
      throw error;
    }
  }

  /** It never waits, so no request or message sees a part of the change. */
  #apply(wanted: Settings): ReloadReport {
    const { settings, log } = this.#options;
    if (this.#stopped) throw new StartupError("the server is stopping");
    const next = takenLive(settings, wanted);
    // The file may be safe only with a key that waits for a restart, as when it drops both `host` and `tokens`.
    refuseConflicts(next);
    const certificates = new Map(readCertificates(next));
    const faults = this.#parts.flatMap((part) => faultsFrom(() => part.checkReload?.(next)));
    if (faults.length > 0) throw new SettingsFaults(faults);

    const changed = differences(settings, next);
    const needsRestart = differences(next, wanted);
    for (const [key, credentials] of this.#certificates) {
      if (isDeepStrictEqual(credentials, certificates.get(key))) continue;
      const list = key === FIXED_CERTIFICATES ? needsRestart : changed;
      if (!list.some((path) => path.startsWith(key))) list.push(key);
      if (key === FIXED_CERTIFICATES) certificates.set(key, credentials);
    }
    const warnings = warningsOf(next);
    if (next.tokens.length === 0 && settings.tokens.length > 0)
      warnings.push("the config has no tokens any more, so whoever can reach it may do anything");

    if (next.logLevel !== settings.logLevel) log.level = next.logLevel;
    overwrite(settings, next);
    this.#certificates = certificates;
    for (const part of this.#parts) part.reload(settings, certificates);
    return { changed, needsRestart, warnings };
  }
}
