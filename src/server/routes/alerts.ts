import { z } from "zod";
import { activeAlerts, eventPage } from "../../protocol/events.js";
import { matcher } from "../../protocol/name-parts.js";
import { sessionName } from "../../protocol/names.js";
import { activePage, eventHistory } from "../../subscriptions/event-history.js";
import type { Service } from "../service.js";
import { type App, callerOf, matchField, named, queryCount, rangeQuery, refusals } from "./conventions.js";

const DEFAULT_PAGE = 1000;
const MAX_PAGE = 10_000;
const tags = ["Alerts"];

export function alertRoutes(app: App, { engine, metrics }: Service): void {
  const { store } = engine;
  metrics.countAlertsOf(store);
  engine.onCommit((change) => change.kind === "events" && metrics.happened(change.events));

  app.get(
    "/v1/alerts",
    {
      schema: {
        tags,
        summary: "List the active alerts",
        querystring: z.strictObject({
          match: matchField,
          after: sessionName.optional(),
          limit: queryCount(1, MAX_PAGE)
            .default(DEFAULT_PAGE)
            .describe("The last session's alerts may go past it."),
        }),
        response: { 200: activeAlerts, ...refusals },
      },
    },
    async (request) => {
      const { match, after, limit } = request.query;
      const { covers } = callerOf(request).grant;
      const page = await activePage(store, { pattern: match, mayRead: covers, after, limit });
      const matches = matcher(match);
      const paused = after ? [] : await engine.devices.pauses.list((name) => matches(name) && covers(name));
      return { ...page, paused: paused.length > 0 ? paused : undefined };
    },
  );

  app.get(
    "/v1/sessions/:name/alerts",
    {
      schema: {
        tags,
        summary: "Read a session's events: alerts, resets and actions",
        params: named,
        querystring: rangeQuery("event", `Default ${DEFAULT_PAGE} or last, at most ${MAX_PAGE}.`),
        response: { 200: eventPage, ...refusals },
      },
    },
    async (request) => {
      const { name } = request.params;
      const { after, last, limit } = request.query;
      callerOf(request).grant.require("read", name);
      return eventHistory(store, name, {
        after,
        last,
        limit: Math.min(limit ?? last ?? DEFAULT_PAGE, MAX_PAGE),
      });
    },
  );
}
