import type { IClientOptions, MqttProtocol } from "mqtt";
import { StartupError } from "../../../protocol/startup-error.js";
import { readTlsFiles } from "../../../tls-files.js";
import { MAX_PACKET_BYTES, type MqttSettings } from "../settings.js";

const CONNECT_TIMEOUT_MS = 10_000;
/** Unacknowledged messages that the broker may send, and so how many can share a commit. */
const RECEIVE_MAXIMUM = 500;
const SESSION_EXPIRY_SECONDS = 7 * 24 * 3600;
/** Shorter, as a broker may go on setting aside a share of the messages for a node that is gone for good. */
const SHARED_SESSION_EXPIRY_SECONDS = 3600;

/** The library's options for these settings, all but the client id. */
export function brokerOptions(settings: MqttSettings, shared: boolean): IClientOptions {
  const url = new URL(settings.url);
  const isWebSocket = url.protocol.startsWith("ws");
  const username = settings.username ?? (decodeURIComponent(url.username) || undefined);
  const password = settings.password ?? (decodeURIComponent(url.password) || undefined);
  if (password !== undefined && username === undefined) {
    throw new StartupError("mqtt.username: required with a password");
  }
  return {
    ...(settings.tls && readTlsFiles(settings.tls, "mqtt.tls")),
    protocol: url.protocol.slice(0, -1) as MqttProtocol,
    hostname: isWebSocket ? url.hostname : url.hostname.replace(/^\[|\]$/g, ""),
    port: Number(url.port) || undefined,
    path: isWebSocket ? url.pathname + url.search : undefined,
    username,
    password,
    protocolVersion: settings.protocolVersion ?? 5,
    keepalive: settings.keepAliveSeconds,
    connectTimeout: CONNECT_TIMEOUT_MS,
    properties: {
      sessionExpiryInterval:
        settings.sessionExpirySeconds ?? (shared ? SHARED_SESSION_EXPIRY_SECONDS : SESSION_EXPIRY_SECONDS),
      receiveMaximum: RECEIVE_MAXIMUM,
      maximumPacketSize: MAX_PACKET_BYTES,
    },
  };
}
