// The image's health check: exits with 0 if the server answers /healthz. It finds the server as
// `steadyline serve` does, by the variables and then the config file, but cannot see flags.
const { STEADYLINE_CONFIG, STEADYLINE_HOST, STEADYLINE_PORT } = process.env;

const config = STEADYLINE_CONFIG
  ? await (await import("./dist/server/config-file.js")).readConfigFile(STEADYLINE_CONFIG, process.env)
  : {};
const host = STEADYLINE_HOST ?? config.host ?? "127.0.0.1";
const target = {
  host: { "0.0.0.0": "127.0.0.1", "::": "::1" }[host] ?? host,
  port: STEADYLINE_PORT ?? config.port ?? 8080,
  path: "/healthz",
  headers: { host: "localhost" },
  // The certificate is for the server's public name, and nothing secret is sent.
  rejectUnauthorized: false,
};

function finish(healthy, text) {
  console.log(text);
  process.exit(healthy ? 0 : 1);
}

const { get } = await import(config.tls ? "node:https" : "node:http");
get(target, ({ statusCode }) => finish(statusCode === 200, `/healthz answered ${statusCode}`)).on(
  "error",
  (error) => finish(false, error.message),
);
