import { once } from "node:events";
import { connect, createServer } from "node:net";
import { onTestFinished } from "vitest";
import { createClient } from "../../src/client/index.js";
import { startServer } from "../support/server.js";

export const MEDIAN = { filter: { type: "median", width: 3 } } as const;
export const count = (length: number, from = 1) => Array.from({ length }, (_, i) => from + i);
export const failureOf = (promise: Promise<unknown>) => promise.then(() => undefined).catch((error) => error);

/** A network between client and server that can fail in each way that a real one does. */
export async function startNetwork(port: number) {
  const links = new Set<{ ends: import("node:net").Socket[]; up: boolean; down: boolean }>();
  let refusing = false;
  const listener = createServer((near) => {
    network.connections++;
    if (refusing) return near.destroy();
    const far = connect(network.port, "127.0.0.1");
    const link = { ends: [near, far], up: true, down: true };
    links.add(link);
    near.setNoDelay().on("data", (chunk) => {
      if (!link.up) return;
      const delayMs = network.delayMs(chunk);
      if (delayMs === 0) return void far.write(chunk);
      near.pause();
      setTimeout(() => far.write(chunk, () => near.resume()), delayMs);
    });
    far.setNoDelay().on("data", (chunk) => link.down && near.write(chunk));
    near.on("error", () => {}).on("close", () => far.end());
    return far.on("error", () => {}).on("close", () => near.end());
  });
  await once(listener.listen(0, "127.0.0.1"), "listening");
  const network = {
    url: `http://127.0.0.1:${listener.address().port}`,
    port,
    connections: 0,
    /** How long a chunk from the client takes, holding up those behind it. */
    delayMs: (_chunk: Buffer) => 0,
    cut() {
      for (const { ends } of links) for (const end of ends) end.destroy();
      links.clear();
    },
    goDown() {
      refusing = true;
      network.cut();
    },
    comeBack() {
      refusing = false;
    },
    /** The open connections go on taking requests, but no answer arrives. */
    loseAnswers() {
      for (const link of links) link.down = false;
    },
    /** The open connections stay open, and carry nothing. */
    goSilent() {
      for (const link of links) link.up = link.down = false;
    },
  };
  onTestFinished(() => {
    network.cut();
    listener.close();
  });
  return network;
}

/** A client that retries quickly, and keeps the errors that it reports. */
export function startClient(url: string, options = {}) {
  const errors = [];
  const client = createClient(url, {
    minRetryMs: 2,
    maxRetryMs: 20,
    onError: (e) => errors.push(e),
    ...options,
  });
  onTestFinished(() => client.close({ timeoutMs: 0 }));
  return Object.assign(client, { errors });
}

/** `client` is connected through the network; `direct` is another, which bypasses it. */
export async function startRig(settings = {}, options = {}, parts = {}) {
  const server = await startServer(settings, parts);
  const network = await startNetwork(server.port);
  const [client, direct] = [startClient(network.url, options), startClient(server.url)];
  await client.connected();
  const stored = async (session: string) => (await direct.history(session).catch(() => undefined))?.value;
  async function goOffline() {
    const noticed = new Promise((resolve) => client.onState(resolve));
    network.goDown();
    await noticed;
  }
  return { server, network, client, direct, stored, goOffline };
}

/** A subscription that keeps its events. */
export function record(client, pattern: string, options = {}) {
  const events = [];
  const subscription = client.subscribe(pattern, (event) => events.push(event), options);
  const frames = (session: string) => events.filter((e) => e.type === "estimates" && e.session === session);
  return {
    ...subscription,
    events,
    notices: () => events.filter(({ type }) => type !== "estimates"),
    values: (session = pattern) => frames(session).flatMap(({ value }) => value),
    seqs: (session = pattern) => frames(session).flatMap(({ seq, value }) => count(value.length, seq)),
  };
}
