import type { AddressInfo } from "node:net";
import { Server as TlsServer } from "node:tls";
import type { Logger } from "pino";
import { deviceRouter } from "../inputs/payloads/mapping.js";
import { AlertmanagerLink } from "../links/alertmanager/link.js";
import { createHl7Link } from "../links/hl7/link.js";
import { Intake } from "../links/intake/intake.js";
import type { ReloadReport } from "../protocol/reload.js";
import { StartupError } from "../protocol/startup-error.js";
import { openStore } from "../store/open-store.js";
import { type Store, StoreOpenError } from "../store/store.js";
import { Access } from "./access.js";
import { buildApp } from "./app.js";
import { readCertificates } from "./certificates.js";
import { Engine } from "./engine.js";
import { createLogger } from "./logger.js";
import { Metrics } from "./metrics.js";
import { Reloader } from "./reload/reloader.js";
import type { App } from "./routes/conventions.js";
import type { Service } from "./service.js";
import { parseSettings, type ServerSettings, type Settings, warningsOf } from "./settings.js";

export interface Server {
  /** Starts listening, and gives the address, such as `http://127.0.0.1:8080`. */
  listen(): Promise<string>;
  /** Takes the settings that `reloadFrom` now gives. Throws StartupError, and changes nothing, if they cannot be used. */
  reload(): Promise<ReloadReport>;
  /** Commits and answers what it has taken, closes sockets with 1012, and closes the store. */
  close(): Promise<void>;
}

export interface ServerOptions {
  /** Gives the settings again, for `reload` and `POST /v1/reload`. */
  reloadFrom?(): ServerSettings | Promise<ServerSettings>;
}

/** Parts that may be given in place of those that the settings call for. */
export interface Parts extends ServerOptions {
  store?: Store;
  log?: Logger;
  now?(): number;
}

async function listen(app: App, { host, port, tls }: Settings): Promise<string> {
  try {
    await app.listen({ host, port, listenTextResolver: (address) => `listening on ${address}` });
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    const cause =
      code === "EADDRINUSE" ? "it is in use: stop what holds it, or give another --port" : message;
    throw new StartupError(`cannot listen on ${host} port ${port}: ${cause}`);
  }
  const bound = (app.server.address() as AddressInfo).port;
  return `${tls ? "https" : "http"}://${host.includes(":") ? `[${host}]` : host}:${bound}`;
}

/** The links that the settings call for. The MQTT library is loaded only for those who use it. */
async function openLinks(service: Service) {
  const { settings } = service;
  return {
    mqtt:
      settings.mqtt && (await (await import("../links/mqtt/link.js")).createMqttLink(service, settings.mqtt)),
    hl7: settings.hl7.length > 0 ? await createHl7Link(service, settings) : undefined,
    alertmanager: settings.alertmanager && new AlertmanagerLink(service, settings.alertmanager),
  };
}

/** As `createServer`, with its insides in reach. */
export async function assembleServer(
  input: unknown,
  parts: Parts = {},
): Promise<Server & { app: App; service: Service }> {
  const settings = parseSettings(input);
  const certificates = readCertificates(settings);
  const { log = await createLogger(settings.logLevel), now = Date.now } = parts;
  const store =
    parts.store ??
    (await openStore(settings, log).catch((error) => {
      throw error instanceof StoreOpenError ? new StartupError(error.message) : error;
    }));

  const metrics = new Metrics();
  const engine = new Engine({ ...settings, store, observer: metrics, log, now });
  const reloader = new Reloader({
    settings,
    certificates,
    source: parts.reloadFrom,
    engine,
    metrics,
    log,
    now,
  });
  const service: Service = {
    settings,
    reloader,
    engine,
    access: new Access(settings.tokens),
    metrics,
    sourceOf: deviceRouter(settings.readings),
    intake: new Intake({ log, now }),
    log,
    now,
    stopping: false,
  };
  const app = await buildApp(service, certificates.get("tls"));
  const { mqtt, hl7, alertmanager } = await openLinks(service).catch(async (error) => {
    await app.close();
    await store.close();
    throw error;
  });
  for (const part of [engine, service.access, mqtt, hl7]) if (part) reloader.add(part);
  reloader.add({
    reload({ readings }, renewed) {
      if (app.server instanceof TlsServer) app.server.setSecureContext({ ...renewed.get("tls") });
      service.sourceOf = deviceRouter(readings);
    },
  });

  let closing: Promise<void> | undefined;
  const close = async () => {
    reloader.stop();
    await Promise.all([mqtt?.drain(), hl7?.drain()]);
    const { listening } = app.server;
    await app.close();
    await Promise.all([mqtt?.close(), alertmanager?.close()]);
    await store.close();
    if (listening) log.info("stopped");
  };
  return {
    app,
    service,
    async listen() {
      // First, so that the HL7 ports are open by the time that the log says that the server listens.
      await hl7?.start();
      const url = await listen(app, settings);
      if (service.access.anonymous)
        log.info("the config has no tokens, so whoever can reach it may do anything");
      for (const warning of warningsOf(settings)) log.warn(warning);
      reloader.url = url;
      mqtt?.start(url);
      alertmanager?.start();
      return url;
    },
    reload: () => reloader.reload(),
    close() {
      closing ??= close();
      return closing;
    },
  };
}

/** Validates the settings and opens the store. Throws StartupError if either cannot be used. */
export async function createServer(
  settings: ServerSettings = {},
  { reloadFrom }: ServerOptions = {},
): Promise<Server> {
  const { listen, reload, close } = await assembleServer(settings, { reloadFrom });
  return { listen, reload, close };
}
