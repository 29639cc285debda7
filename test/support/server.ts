import { spawn } from "node:child_process";
import { randomInt } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { onTestFinished } from "vitest";
import { readConfigFile } from "../../src/server/config-file.js";
import { assembleServer, type Parts } from "../../src/server/server.js";
import type { ServerSettings } from "../../src/server/settings.js";

// Call these inside a test: what they start or make is gone when it ends.

export const CLI = fileURLToPath(new URL("../../dist/cli/main.js", import.meta.url));

export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), "steadyline-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Below the range that the system hands out, where no other socket takes it before it is used. */
export async function freePort() {
  for (;;) {
    const port = randomInt(7000, 10_000);
    const probe = createServer().listen(port, "127.0.0.1");
    try {
      await once(probe, "listening");
    } catch (error) {
      if (error.code === "EADDRINUSE") continue;
      throw error;
    }
    await once(probe.close(), "close");
    return port;
  }
}

function reach(url: string) {
  /** An HTTP call, with its JSON answer parsed. */
  async function call(method: string, path: string, body?: unknown, headers = {}) {
    const text = typeof body === "string" ? body : JSON.stringify(body);
    const response = await fetch(url + path, { method, headers, body: text });
    const answer = await response.text();
    const isJson = response.headers.get("content-type")?.includes("json") && answer;
    return { status: response.status, headers: response.headers, body: isJson ? JSON.parse(answer) : answer };
  }
  /** The value of one series of /metrics, given with its labels. */
  async function metric(series: string) {
    const lines = (await call("GET", "/metrics")).body.split("\n");
    return Number(lines.find((line) => line.startsWith(`${series} `))?.slice(series.length));
  }
  return { url, port: Number(new URL(url).port), wsUrl: `${url.replace("http", "ws")}/v1/ws`, call, metric };
}

/** A server in this process, by default on the memory store and a free port. */
export async function startServer(settings: ServerSettings = {}, parts: Parts = {}) {
  const store = settings.dataDir ? "level" : "memory";
  const server = await assembleServer({ port: 0, store, logLevel: "silent", ...settings }, parts);
  onTestFinished(() => server.close());
  return { ...server, ...reach(await server.listen()) };
}

/** `steadyline serve` from the build, as a process of its own. */
export async function spawnServer(settings: ServerSettings = {}) {
  const config = join(scratchFolder(), "config.json");
  writeFileSync(
    config,
    JSON.stringify({ port: 0, store: settings.dataDir ? "level" : "memory", ...settings }),
  );
  const child = spawn(process.execPath, [CLI, "serve", "--config", config], {
    stdio: ["ignore", "ignore", "pipe"],
  });
  const exited = once(child, "close");
  /** Resolves with the exit code once the process has ended. */
  const stop = async (signal: NodeJS.Signals = "SIGTERM") => {
    child.kill(signal);
    return (await exited)[0];
  };
  onTestFinished(async () => void (await stop("SIGKILL")));
  let log = "";
  const url = await new Promise<string>((resolve, reject) => {
    child.stderr.on("data", (chunk) => {
      log += chunk;
      const address = /listening on ([^"]+)"/.exec(log);
      if (address) resolve(address[1]);
    });
    void exited.then(() => reject(new Error(`the server did not start: ${log}`)));
  });
  return { ...reach(url), config, child, stop, log: () => log };
}

export const exampleSettings = (name: string) =>
  readConfigFile(fileURLToPath(new URL(`../../examples/${name}`, import.meta.url)), {});
