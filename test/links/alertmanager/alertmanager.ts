import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer, type RequestListener } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { json } from "node:stream/consumers";
import { onTestFinished } from "vitest";
import { until } from "../../support/redis.js";
import { freePort, scratchFolder } from "../../support/server.js";

/** An HTTP server on loopback, until the test ends. Gives its URL. */
export async function listen(listener: RequestListener) {
  const server = createServer(listener).listen(0, "127.0.0.1");
  onTestFinished(() => void server.close().closeAllConnections());
  await once(server, "listening");
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

/** Passes posts on to the Alertmanager at `target`, and can hold one up. */
export async function startGate(target: string) {
  let onHeld: ((release: () => Promise<void>) => void) | undefined;
  const gate = {
    answered: 0,
    url: await listen(async (request, response) => {
      const body = JSON.stringify(await json(request));
      const pass = async () => {
        const headers = { "content-type": "application/json" };
        const answer = await fetch(target + request.url, { method: "POST", headers, body }).catch(() => {});
        response.writeHead(answer?.status ?? 502).end();
        gate.answered++;
      };
      (onHeld ?? ((release) => release()))(pass);
      onHeld = undefined;
    }),
    /** Resolves when the next post has come, with the function that passes it on. */
    hold: () =>
      new Promise<() => Promise<void>>((resolve) => {
        onHeld = resolve;
      }),
  };
  return gate;
}

export const quickConfig = (webhook: string, groupWait = "0s") =>
  JSON.stringify({
    route: { receiver: "pager", group_by: ["..."], group_wait: groupWait, group_interval: "100ms" },
    receivers: [{ name: "pager", webhook_configs: [{ url: webhook }] }],
  });

/** A real Alertmanager, and the webhook that it pages. `configFor` gets the webhook's URL. */
export async function startAlertmanager(configFor = quickConfig) {
  const paged = [];
  const webhook = await listen(async (request, response) => {
    paged.push(...(await json(request)).alerts);
    response.end();
  });
  const [folder, port] = [scratchFolder(), await freePort()];
  writeFileSync(join(folder, "config.yml"), configFor(webhook));
  const url = `http://127.0.0.1:${port}`;
  let kill = async () => {};

  async function start() {
    const flags = [
      `--config.file=${join(folder, "config.yml")}`,
      `--storage.path=${folder}`,
      `--web.listen-address=127.0.0.1:${port}`,
      "--cluster.listen-address=",
    ];
    const child = spawn("prometheus-alertmanager", flags, { stdio: "ignore" });
    const closed = once(child, "close");
    kill = async () => {
      child.kill("SIGKILL");
      await closed;
    };
    await until(async () => child.exitCode !== null || (await fetch(`${url}/-/ready`)).ok);
    if (child.exitCode !== null) throw new Error("Alertmanager did not start");
  }
  onTestFinished(() => kill());
  await start();

  return {
    url,
    port,
    start,
    kill: () => kill(),
    paged,
    /** What the webhook was told, as in "firing bed-1.hr fast". */
    pages: () => paged.map(({ status, labels }) => `${status} ${labels.session} ${labels.alertname}`),
    /** The alerts that it holds as firing. */
    firing: async () => (await fetch(`${url}/api/v2/alerts`)).json(),
  };
}
