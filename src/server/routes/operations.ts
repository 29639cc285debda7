import { z } from "zod";
import { errorBody, Refusal } from "../../protocol/errors.js";
import type { Service } from "../service.js";
import type { App } from "./conventions.js";

const open = { tags: ["Operations"], security: [] };
const status = z.object({ status: z.string() });
const influxHealth = z.object({ name: z.string(), status: z.enum(["pass", "fail"]), message: z.string() });

export function operationRoutes(app: App, service: Service): void {
  const { metrics } = service;
  const { store, sessions, feed } = service.engine;
  function fault(): string | undefined {
    if (service.stopping) return "the server is stopping";
    // The cause may name the store's address, and this route needs no token.
    return service.access.anonymous
      ? store.fault
      : store.fault && "the store cannot take writes: see the log";
  }

  metrics.gauge("sessions", "Sessions in the store.", () => store.size);
  metrics.gauge("active_sessions", "Sessions in this node's memory.", () => sessions.inMemory);
  metrics.gauge("filter_bytes", "Memory held by filters.", () => sessions.filterBytes);
  metrics.gauge("followed_sessions", "Sessions followed, added up over subscribers.", () => feed.followed);
  metrics.gauge("ready", "1 if this node can take pushes, else 0.", () => (fault() ? 0 : 1));

  app.get(
    "/healthz",
    { schema: { ...open, summary: "Whether the process is alive", response: { 200: status } } },
    async () => ({ status: "ok" }),
  );

  app.get(
    "/readyz",
    { schema: { ...open, summary: "Whether it can take pushes", response: { 200: status, 503: errorBody } } },
    async (_request, reply) => {
      const reason = fault();
      return reason ? reply.code(503).send(new Refusal("unavailable", reason).toJSON()) : { status: "ready" };
    },
  );

  // InfluxDB's clients ask these two before they write. The version is that of the API.
  app.get(
    "/ping",
    { schema: { ...open, summary: "As /healthz, for InfluxDB's clients", response: { 204: z.null() } } },
    async (_request, reply) =>
      reply
        .code(204)
        .headers({ "x-influxdb-build": "Steadyline", "x-influxdb-version": "v2.0.0" })
        .send(null),
  );

  app.get(
    "/health",
    {
      schema: {
        ...open,
        summary: "As /readyz, for InfluxDB's clients",
        response: { 200: influxHealth, 503: influxHealth },
      },
    },
    async (_request, reply) => {
      const reason = fault();
      return reply.code(reason ? 503 : 200).send({
        name: "steadyline",
        status: reason ? "fail" : "pass",
        message: reason ?? "ready for writes",
      });
    },
  );

  app.get("/metrics", { schema: { ...open, summary: "Prometheus metrics" } }, async (_request, reply) =>
    reply.type(metrics.registry.contentType).send(await metrics.text()),
  );
}
