import type { SecureContextOptions } from "node:tls";
import cors from "@fastify/cors";
import Fastify, { type FastifyBaseLogger, type FastifyError, LogController } from "fastify";
import type { z } from "zod";
import { Refusal } from "../protocol/errors.js";
import { parse, parseJson } from "../protocol/parse.js";
import { browserGuard } from "./browser-guard.js";
import { dashboard } from "./dashboard.js";
import { apiRoutes } from "./routes/api.js";
import type { App } from "./routes/conventions.js";
import { sendError } from "./routes/http-errors.js";
import { describeRoutes } from "./routes/openapi.js";
import { operationRoutes } from "./routes/operations.js";
import type { Service } from "./service.js";
import { serveSockets } from "./socket/sockets.js";
import { SocketRoutesUpgrade } from "./socket/upgrades.js";

const REQUEST_TIMEOUT_MS = 30_000;
const SILENT_CONNECTION_MS = 120_000;

function speakJson(app: App): void {
  // Devices and `curl -d` seldom set the content type, so every body is read as JSON. Pages cannot abuse
  // that, as they always send Origin.
  app.removeAllContentTypeParsers();
  app.addContentTypeParser("*", { parseAs: "buffer" }, async (_request: unknown, body: Buffer) =>
    body.length === 0 ? undefined : parseJson(new TextDecoder().decode(body), "body"),
  );
  app.setValidatorCompiler<z.ZodType>(({ schema, httpPart = "body" }) => (input) => {
    try {
      return { value: parse(schema, input, httpPart) };
    } catch (error) {
      return { error: error as Error };
    }
  });
  // Reply schemas give types and OpenAPI. Checking our own replies against them is the tests' job.
  app.setSerializerCompiler(() => (reply) => JSON.stringify(reply));
}

/** The whole HTTP and WebSocket surface, not yet listening. */
export async function buildApp(service: Service, https?: SecureContextOptions): Promise<App> {
  const { settings } = service;
  const http = { IncomingMessage: SocketRoutesUpgrade };
  const app: App = Fastify({
    ...(https ? ({ https: { ...https, ...http } } as object) : { http }),
    loggerInstance: service.log as FastifyBaseLogger,
    logController: new LogController({ disableRequestLogging: true }),
    bodyLimit: settings.limits.maxBodyBytes,
    requestTimeout: REQUEST_TIMEOUT_MS,
    connectionTimeout: SILENT_CONNECTION_MS,
    // Sessions refuse work themselves while stopping, in the shape of every other error.
    return503OnClosing: false,
    forceCloseConnections: true,
    routerOptions: { maxParamLength: 16_384 },
    frameworkErrors(error, { raw }, reply) {
      // No hook runs for a bad URL, so nothing else would end a socket that Node has given up for upgrading.
      if ((raw as SocketRoutesUpgrade).upgrade) reply.raw.once("finish", () => raw.socket.destroy());
      sendError(service, error, reply);
    },
  });

  speakJson(app);
  app.setErrorHandler<FastifyError>((error, _request, reply) => sendError(service, error, reply));
  app.setNotFoundHandler(async ({ method, url }) => {
    throw new Refusal("not_found", `there is no route ${method} ${url.split("?")[0]}: see /docs`);
  });

  await describeRoutes(app);
  await serveSockets(app, service);
  const guard = browserGuard(service);
  app.addHook("onRequest", async (request, reply) => {
    reply.header("x-content-type-options", "nosniff");
    guard(request.headers);
  });
  await app.register(cors, {
    // The guard has refused every other page by now.
    origin: (origin, answer) =>
      answer(null, origin !== undefined && settings.allowedOrigins.includes(origin)),
    methods: ["GET", "PUT", "POST", "DELETE"],
    maxAge: 600,
  });

  operationRoutes(app, service);
  await app.register(async (scope: App) => apiRoutes(scope, service));
  await app.register(dashboard);
  await app.ready();
  return app;
}
