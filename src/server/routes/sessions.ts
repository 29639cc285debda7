import { z } from "zod";
import { definition } from "../../protocol/definition.js";
import { actorFields } from "../../protocol/devices.js";
import { notFound, Refusal } from "../../protocol/errors.js";
import { sessionName } from "../../protocol/names.js";
import { invalid } from "../../protocol/parse.js";
import { accessView, sessionPage, sessionView } from "../../protocol/replies.js";
import { pageOfSessions } from "../../store/paging.js";
import { inspect, viewOf } from "../../subscriptions/history.js";
import type { Service } from "../service.js";
import { type App, callerOf, matchField, named, queryCount, refusals } from "./conventions.js";

const MAX_PAGE = 1000;
const VIEWS_AT_ONCE = 32;
const tags = ["Sessions"];

export function sessionRoutes(app: App, { engine: { sessions, store, deriver }, now }: Service): void {
  app.put(
    "/v1/sessions/:name",
    {
      schema: {
        tags,
        summary: "Create a session, or retune it",
        params: named,
        querystring: z.strictObject({
          replace: z
            .enum(["true", "false"])
            .optional()
            .describe("Retune: same epoch, seq and history. Needs admin."),
          until: z
            .literal("stay")
            .optional()
            .describe("With replace: only until the device's stay ends. Needs operator."),
          ...actorFields,
        }),
        body: definition,
        response: {
          200: sessionView.describe("It existed."),
          201: sessionView.describe("Created."),
          ...refusals,
        },
      },
    },
    async (request, reply) => {
      const replace = request.query.replace === "true";
      const { grant } = callerOf(request);
      const untilStay = request.query.until === "stay";
      grant.require(untilStay ? "operator" : replace ? "admin" : "write", request.params.name);
      if (untilStay && !replace)
        throw invalid("until: only a retune can end with the stay: add replace=true");
      const retune = replace && { actor: grant.actor(request.query), untilStay };
      const { info, created } = await sessions.open(request.params.name, request.body, retune);
      return reply.code(created ? 201 : 200).send(await viewOf(store, info, now()));
    },
  );

  app.get(
    "/v1/sessions",
    {
      schema: {
        tags,
        summary: "List sessions in order of name",
        querystring: z.strictObject({
          match: matchField,
          after: sessionName.optional(),
          limit: queryCount(1, MAX_PAGE).default(100),
        }),
        response: { 200: sessionPage, ...refusals },
      },
    },
    async (request) => {
      const { match, after, limit } = request.query;
      const { covers } = callerOf(request).grant;
      const { found, next } = await pageOfSessions(store, { match, after, limit }, covers);
      const views = [];
      while (found.length > 0) {
        views.push(
          ...(await Promise.all(
            found
              .splice(0, VIEWS_AT_ONCE)
              .map(async (info) => deriver.withWarnings(await viewOf(store, info, now()))),
          )),
        );
      }
      return { sessions: views, next };
    },
  );

  app.get(
    "/v1/sessions/:name",
    {
      schema: {
        tags,
        summary: "Inspect a session",
        params: named,
        response: { 200: sessionView, ...refusals },
      },
    },
    async (request) => {
      callerOf(request).grant.require("read", request.params.name);
      return deriver.withWarnings(await inspect(store, request.params.name, now()));
    },
  );

  app.get(
    "/v1/sessions/:name/rule",
    {
      schema: {
        tags,
        summary: "The definition that the server's rules give this name, whether or not the session exists",
        params: named,
        response: { 200: definition, ...refusals },
      },
    },
    async (request) => {
      const { name } = request.params;
      callerOf(request).grant.require("read", name);
      const rule = deriver.ruleFor(name) ?? sessions.ruleFor(name);
      if (!rule) throw new Refusal("not_found", `no rule matches ${name}`);
      return rule;
    },
  );

  app.post(
    "/v1/sessions/:name/reset",
    {
      schema: {
        tags,
        summary: "Restart a session's filter and clear its alerts, keeping its history",
        params: named,
        response: { 200: sessionView, ...refusals },
      },
    },
    async (request) => {
      const { name } = request.params;
      callerOf(request).grant.require("write", name);
      const info = await sessions.reset(name);
      if (!info) throw notFound(name);
      return viewOf(store, info, now());
    },
  );

  app.delete(
    "/v1/sessions/:name",
    {
      schema: {
        tags,
        summary: "Delete a session and its history",
        params: named,
        response: { 204: z.null().describe("Deleted."), ...refusals },
      },
    },
    async (request, reply) => {
      const { name } = request.params;
      callerOf(request).grant.require("admin", name);
      if (!(await sessions.remove(name))) throw notFound(name);
      return reply.code(204).send(null);
    },
  );

  app.get(
    "/v1/access",
    {
      schema: {
        tags: ["Access"],
        summary: "What the caller may do",
        response: { 200: accessView, ...refusals },
      },
    },
    async (request) => {
      const { role, name, sessions } = callerOf(request).grant;
      return { role, name, sessions, serverTime: now() };
    },
  );
}
