import { pastLimit } from "../../protocol/limits.js";
import { computeRoutes } from "../compute/routes.js";
import type { Service } from "../service.js";
import { actionRoutes } from "./actions.js";
import { alertRoutes } from "./alerts.js";
import type { App, Caller } from "./conventions.js";
import { exportRoutes } from "./export.js";
import { fhirRoutes } from "./fhir.js";
import { historyRoutes } from "./history.js";
import { influxRoutes } from "./influx.js";
import { intakeRoutes } from "./intake.js";
import { levelRoutes } from "./levels.js";
import { onEnd } from "./long-answers.js";
import { readingRoutes } from "./readings.js";
import { reloadRoutes } from "./reload.js";
import { retuneRoutes } from "./retune.js";
import { sampleRoutes } from "./samples.js";
import { sessionRoutes } from "./sessions.js";

/** The routes that need a token. It is checked before the body is read; each route then checks role and session. */
export function apiRoutes(app: App, service: Service): void {
  const { limits } = service.settings;
  const underWay = new Set<object>();

  app.decorateRequest("caller", null);
  app.addHook("onRequest", async (request, reply) => {
    const grant = service.access.byHeader(request.headers.authorization);
    if (underWay.size >= limits.maxRequests) {
      throw pastLimit(limits, "maxRequests", `${underWay.size} requests are already under way`, true);
    }
    underWay.add(request);
    // An export or a long history must not outlast the right to read it.
    const unwatch = request.method === "GET" ? grant.onLoss(() => reply.raw.destroy()) : undefined;
    onEnd(request, reply, () => {
      underWay.delete(request);
      unwatch?.();
    });
    request.setDecorator<Caller>("caller", { grant, peer: request.ip, receivedAt: performance.now() });
    reply.header("cache-control", "no-store");
  });

  sessionRoutes(app, service);
  retuneRoutes(app, service);
  reloadRoutes(app, service);
  sampleRoutes(app, service);
  historyRoutes(app, service);
  alertRoutes(app, service);
  actionRoutes(app, service);
  readingRoutes(app, service);
  influxRoutes(app, service);
  fhirRoutes(app, service);
  intakeRoutes(app, service);
  levelRoutes(app, service);
  exportRoutes(app, service);
  computeRoutes(app, service);
}
