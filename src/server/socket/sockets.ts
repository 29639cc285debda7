import { constants } from "node:buffer";
import { setTimeout as sleep } from "node:timers/promises";
import websocket from "@fastify/websocket";
import type { FastifyReply, FastifyRequest } from "fastify";
import type { WebSocket } from "ws";
import { closeCodes, Refusal } from "../../protocol/errors.js";
import { pastLimit } from "../../protocol/limits.js";
import type { Grant } from "../access.js";
import { type App, named } from "../routes/conventions.js";
import type { Service } from "../service.js";
import { SocketConnection } from "./connection.js";

/** How long a stopping server waits for peers to answer its close. */
const CLOSE_MS = 1000;
const CLOSE_POLL_MS = 10;
/** Sockets are pinged a share at a time, so that ten thousand pings do not go out in one turn. */
const HEARTBEAT_SHARES = 30;

/** Serves the WebSocket routes. On closing it commits what it has taken, answers it, and closes with 1012. */
export async function serveSockets(app: App, service: Service): Promise<void> {
  const { access, metrics, settings, engine, log } = service;
  const { limits } = settings;
  const shares = Array.from({ length: HEARTBEAT_SHARES }, () => new Set<SocketConnection>());
  const all = () => shares.flatMap((share) => [...share]);
  const count = () => shares.reduce((sum, share) => sum + share.size, 0);
  let [opened, beats] = [0, 0];

  const startHeartbeat = () =>
    setInterval(() => {
      for (const connection of shares[beats++ % HEARTBEAT_SHARES]) connection.beat();
    }, limits.heartbeatMs / HEARTBEAT_SHARES).unref();
  let heartbeat = startHeartbeat();
  // ws takes this as a 32-bit integer, and one that overflows switches its check off. A frame must also fit a string.
  const maxPayload = () => Math.min(limits.maxFrameBytes, constants.MAX_STRING_LENGTH);
  service.reloader.add({
    reload() {
      clearInterval(heartbeat);
      heartbeat = startHeartbeat();
      app.websocketServer.options.maxPayload = maxPayload();
    },
  });

  metrics.gauge("sockets", "Open WebSockets.", count);
  metrics.gauge("queued_bytes", "Bytes waiting for sockets' peers to read them.", () =>
    all().reduce((sum, { queuedBytes }) => sum + queuedBytes, 0),
  );

  await app.register(websocket, {
    options: { maxPayload: maxPayload() },
    // ws has already begun to close with the fitting code, such as 1009. Terminating would lose it.
    errorHandler(error: NodeJS.ErrnoException, _socket, { ip }) {
      log.debug({ err: error }, "a socket broke the WebSocket protocol");
      if (error.code !== "WS_ERR_UNSUPPORTED_MESSAGE_LENGTH") return;
      service.intake.websocket.refused(pastLimit(limits, "maxFrameBytes", "a frame is larger"), { peer: ip });
    },
    async preClose() {
      service.stopping = true;
      clearInterval(heartbeat);
      for (const connection of all()) connection.stopReading();
      await engine.stop();
      await new Promise(setImmediate);
      for (const connection of all()) connection.close(closeCodes.restarting, "restarting");
      for (let waitedMs = 0; count() > 0 && waitedMs < CLOSE_MS; waitedMs += CLOSE_POLL_MS)
        await sleep(CLOSE_POLL_MS);
      for (const connection of all()) connection.terminate();
      app.websocketServer.close();
    },
  });

  const grants = new WeakMap<FastifyRequest, Grant>();
  const sessionOf = (request: FastifyRequest) => (request.params as { name?: string }).name;

  async function admit(request: FastifyRequest, _reply: FastifyReply): Promise<void> {
    if (!request.ws)
      throw new Refusal("invalid", "this route is a WebSocket: connect with a WebSocket client");
    if (service.stopping) throw new Refusal("unavailable", "the server is stopping");
    if (count() >= limits.maxSockets)
      throw pastLimit(limits, "maxSockets", `this would be socket ${count() + 1}`, true);
    // A browser cannot set the header, and sends its token as the first message.
    if (!access.anonymous && request.headers.authorization === undefined) return;
    const grant = access.byHeader(request.headers.authorization);
    grant.require("read", sessionOf(request));
    grants.set(request, grant);
  }

  function accept(socket: WebSocket, request: FastifyRequest): void {
    const connection = new SocketConnection(
      service,
      socket,
      request.raw.socket,
      grants.get(request),
      sessionOf(request),
    );
    const share = shares[opened++ % HEARTBEAT_SHARES].add(connection);
    socket.on("close", () => share.delete(connection));
  }

  const route = { websocket: true, preHandler: admit } as const;
  app.get("/v1/ws", { ...route, schema: { hide: true } }, accept);
  app.get("/v1/sessions/:name/ws", { ...route, schema: { hide: true, params: named } }, accept);
}
