import type { FastifyRequest } from "fastify";
import { z } from "zod";
import type { Intake } from "../../links/intake/intake.js";
import type { Way } from "../../links/intake/way.js";
import { Refusal } from "../../protocol/errors.js";
import { intakeView } from "../../protocol/intake.js";
import { isSessionName } from "../../protocol/names.js";
import type { Service } from "../service.js";
import { type App, callerOf, refusals } from "./conventions.js";

/** The path is not named, as it may hold a patient's id. */
const NO_ROUTE = new Refusal(
  "invalid",
  "there is no such route: check the sender's URL and method against /docs",
);

/** The way in that a request was meant for, if it was meant to bring samples. */
function wayOf(intake: Intake, { method, url, is404 }: FastifyRequest): Way | undefined {
  const path = url.split("?", 1)[0];
  if (method === "GET") return /^\/v1\/(sessions\/[^/]+\/)?ws$/.test(path) ? intake.websocket : undefined;
  if (method !== "POST" && method !== "PUT") return undefined;
  if (/^(\/v1)?\/fhir\b/.test(path)) return intake.fhir;
  if (/^(\/api\/v\d)?\/write/.test(path)) return intake.lineProtocol;
  return is404 || /^\/v1\/(readings\/|sessions\/[^/]+\/samples$)/.test(path) ? intake.http : undefined;
}

export function noteRefusal({ intake }: Service, request: FastifyRequest, error: unknown): void {
  const params = (request.params ?? {}) as { name?: string; device?: string };
  const [session, device] = [params.name, params.device].map((name) =>
    name && isSessionName(name) ? name : undefined,
  );
  // The body of a request with no route is read too, and may be refused first.
  const isLost = request.is404 && error instanceof Refusal && ["not_found", "invalid"].includes(error.code);
  wayOf(intake, request)?.refused(isLost ? NO_ROUTE : error, { peer: request.ip, session, device });
}

export function intakeRoutes(app: App, { intake }: Service): void {
  app.get(
    "/v1/intake",
    {
      schema: {
        tags: ["Operations"],
        summary: "What each way in has taken and left out on this node, and why",
        querystring: z.strictObject({
          about: z.string().max(200).optional().describe("Only the causes that mention this text."),
        }),
        response: { 200: intakeView, ...refusals },
      },
    },
    async (request) => {
      const { grant } = callerOf(request);
      grant.require("admin");
      return intake.view(grant.covers, request.query.about);
    },
  );
}
