import { sameDefinition } from "../../protocol/definition.js";
import type { Actor } from "../../protocol/events.js";
import { type RetuneResult, retunePage, retuneRequest } from "../../protocol/retune.js";
import { pageOfSessions } from "../../store/paging.js";
import type { SessionInfo } from "../../store/store.js";
import { planRetune } from "../retune-plan.js";
import { refusalFor, type Service } from "../service.js";
import { type App, callerOf, refusals } from "./conventions.js";

const RETUNES_AT_ONCE = 8;

async function applyRule(
  service: Service,
  info: SessionInfo,
  dryRun: boolean,
  actor: Actor,
): Promise<RetuneResult> {
  const { sessions } = service.engine;
  const session = info.name;
  const plan = planRetune(service.engine, info);
  if (!plan) return { session, outcome: "no_rule" };
  const { wanted, from, to } = plan;
  if (sameDefinition(from, to)) return { session, outcome: "unchanged" };
  try {
    if (!dryRun && !(info.status?.afterStay && (await sessions.retuneAfterStay(session, to))))
      await sessions.open(session, wanted, { actor });
    return { session, outcome: "changed", from, to };
  } catch (error) {
    return { session, outcome: "failed", from, to, message: refusalFor(service, error).message };
  }
}

export function retuneRoutes(app: App, service: Service): void {
  app.post(
    "/v1/retune",
    {
      schema: {
        tags: ["Sessions"],
        summary: "Apply the server's present rules to existing sessions, a page at a time",
        body: retuneRequest,
        response: { 200: retunePage, ...refusals },
      },
    },
    async (request) => {
      const { dryRun } = request.body;
      const { grant } = callerOf(request);
      grant.require("admin");
      const { found, next } = await pageOfSessions(service.engine.store, request.body, grant.covers);
      const sessions: RetuneResult[] = [];
      while (found.length > 0) {
        const some = found.splice(0, RETUNES_AT_ONCE);
        sessions.push(
          ...(await Promise.all(some.map((info) => applyRule(service, info, dryRun, grant.actor({}))))),
        );
      }
      return { sessions, next };
    },
  );
}
