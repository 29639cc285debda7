// The image's health check: exits with 0 if the server answers /healthz. It finds the server as
// `steadyline serve` does, by the variables and then the config file, but cannot see flags.
import { readFileSync } from "node:fs";

const { STEADYLINE_CONFIG, STEADYLINE_HOST, STEADYLINE_PORT } = process.env;

/** Not the server's own reader, which loads all its schemas: this runs every few seconds. */
async function readConfig(path) {
  const { parseDocument } = await import("yaml");
  const bytes = readFileSync(path);
  const encoding = { 255: "utf-16le", 254: "utf-16be" }[bytes[0]] ?? "utf-8";
  const text = new TextDecoder(encoding).decode(bytes).replace(/\r\n?/g, "\n");
  return parseDocument(text, { merge: true }).toJS() ?? {};
}

function finish(healthy, text) {
  console.log(text);
  process.exit(healthy ? 0 : 1);
}

const config = STEADYLINE_CONFIG ? await readConfig(STEADYLINE_CONFIG) : {};
const target = {
  // The image always sets the host.
  host: { "0.0.0.0": "127.0.0.1", "::": "::1" }[STEADYLINE_HOST] ?? STEADYLINE_HOST,
  port: STEADYLINE_PORT ?? config.port ?? 8080,
  path: "/healthz",
  headers: { host: "localhost" },
  // The certificate is for the server's public name, and nothing secret is sent.
  rejectUnauthorized: false,
};

const { get } = await import(config.tls ? "node:https" : "node:http");
const request = get(target, ({ statusCode }) =>
  finish(statusCode === 200, `/healthz answered ${statusCode}`),
);
request.on("error", (error) => finish(false, error.message));
