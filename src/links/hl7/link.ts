import type { Socket } from "node:net";
import { waitAtMost } from "../../sessions/scheduling/timeout.js";
import { type Certificates, readTlsFiles } from "../../tls-files.js";
import type { LinkHost } from "../host.js";
import { loadPatientKey, type PatientKeySettings } from "../patient-key.js";
import { MllpConnection } from "./connection.js";
import { MllpDialer } from "./dialer.js";
import { Hl7Intake } from "./intake.js";
import { type Endpoint, Listener } from "./listener.js";
import { Hl7Report } from "./report.js";
import type { Hl7Entry } from "./settings.js";

/** With the engine's own time to stop, this fits into the five seconds that a shutdown may take. */
const STORE_WITHIN_MS = 750;

export interface Hl7LinkSettings extends PatientKeySettings {
  hl7: Hl7Entry[];
  /** For a port that names no host of its own. */
  host: string;
}

export interface Hl7Link {
  /** Opens the ports and starts to dial. Throws StartupError if a port cannot be had. */
  start(): Promise<void>;
  /** Takes entries with the same addresses as before. Only a sender that is no longer allowed is disconnected. */
  reload(settings: Hl7LinkSettings, certificates: Certificates): void;
  /** Stores and acknowledges the messages in hand, and closes every connection. Comes before the engine stops. */
  drain(): Promise<void>;
}

/**
 * Takes HL7 v2 over MLLP, on a port or from a dialled gateway for each entry.
 * Throws StartupError if the settings cannot be used.
 */
export async function createHl7Link(host: LinkHost, settings: Hl7LinkSettings): Promise<Hl7Link> {
  const report = new Hl7Report(host);
  const patientKey = await loadPatientKey(settings, host.log);
  const shared = { host, report, intake: new Hl7Intake(host, report), patientKey };
  const connections = new Set<MllpConnection>();
  const endpoints: (Listener | MllpDialer)[] = [];
  const reloads: Hl7Link["reload"][] = [];
  for (const [i, entry] of settings.hl7.entries()) {
    const setting = `hl7[${i}]`;
    const credentials = entry.tls && readTlsFiles(entry.tls, `${setting}.tls`);
    const { listen, connect } = entry;
    const open = new Set<MllpConnection>();
    const way = host.intake.link("hl7", setting, () => ({
      address: endpoints[i].address,
      connected: open.size > 0,
    }));
    const serve = async (socket: Socket, peer: string) => {
      const connection = new MllpConnection({ ...shared, way }, socket, endpoint.entry, peer);
      connections.add(connection);
      open.add(connection);
      await connection.ended;
      open.delete(connection);
      connections.delete(connection);
    };
    const endpoint: Endpoint = { ...shared, way, setting, entry, credentials, connections, serve };
    if (listen)
      endpoints.push(new Listener(endpoint, { host: listen.host ?? settings.host, port: listen.port }));
    if (connect) endpoints.push(new MllpDialer(endpoint, connect));
    reloads.push(({ hl7 }, certificates) => {
      endpoint.entry = hl7[i];
      endpoint.credentials = certificates.get(`${setting}.tls`);
      const listener = endpoints[i] instanceof Listener ? endpoints[i] : undefined;
      listener?.configure();
      for (const connection of open) {
        if (listener && !listener.isAllowed(connection.peer)) void connection.finish();
        else connection.useEntry(hl7[i]);
      }
    });
  }
  host.metrics.gauge("hl7_connections", "Open MLLP connections.", () => connections.size);
  host.metrics.gauge(
    "hl7_gateways_disconnected",
    "Gateways that are dialled but not connected.",
    () => endpoints.filter((endpoint) => endpoint instanceof MllpDialer && !endpoint.isConnected).length,
  );

  return {
    async start() {
      for (const endpoint of endpoints) await endpoint.start();
    },
    reload(next, certificates) {
      for (const reload of reloads) reload(next, certificates);
    },
    async drain() {
      for (const endpoint of endpoints) endpoint.stop();
      await waitAtMost(
        STORE_WITHIN_MS,
        Promise.all([...connections].map((connection) => connection.finish())),
      );
      for (const connection of connections) connection.abandon();
      for (const endpoint of endpoints) endpoint.destroy();
    },
  };
}
