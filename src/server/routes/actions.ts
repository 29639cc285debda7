import { z } from "zod";
import { sessionsOf } from "../../devices/device-sessions.js";
import { actorFields, pauseAck, pauseRequest, stayList } from "../../protocol/devices.js";
import { notFound, Refusal } from "../../protocol/errors.js";
import { type Actor, alertEvent } from "../../protocol/events.js";
import { isWildcard } from "../../protocol/name-parts.js";
import { sessionName } from "../../protocol/names.js";
import { invalid } from "../../protocol/parse.js";
import type { Grant } from "../access.js";
import type { Service } from "../service.js";
import { type App, callerOf, named, refusals } from "./conventions.js";

const ofDevice = z.object({ device: sessionName });
const actorBody = z.strictObject(actorFields).nullish();

function namedActor(grant: Grant, given: Actor | null | undefined): Actor {
  const actor = grant.actor(given ?? {});
  if (actor.by === undefined) throw invalid("by: required, unless the token has a name; say who does this");
  return actor;
}

/** Refuses unless the token covers `some` or `every` one of the device's sessions. */
export async function requireDevice(
  { engine }: Service,
  grant: Grant,
  device: string,
  which: "some" | "every",
) {
  const sessions = await sessionsOf(engine.store, device);
  const isCovered = grant.covers(`${device}.*`) && sessions[0]?.name !== device;
  if (!isCovered && !(sessions.length > 0 && sessions[which](({ name }) => grant.covers(name))))
    throw new Refusal("forbidden", `the token does not cover ${which === "every" ? "all of " : ""}${device}`);
  if (sessions.length === 0) throw new Refusal("not_found", `there is no device ${device}`);
}

/** What people do to alerts and stays. */
export function actionRoutes(app: App, service: Service): void {
  const { sessions, devices } = service.engine;

  app.post(
    "/v1/sessions/:name/alerts/:alert/acknowledge",
    {
      schema: {
        tags: ["Alerts"],
        summary: "Mark an active alert as seen. It stays active.",
        params: named.extend({ alert: z.string().max(200) }),
        body: actorBody,
        response: { 200: alertEvent, ...refusals },
      },
    },
    async (request) => {
      const { name, alert } = request.params;
      const { grant } = callerOf(request);
      grant.require("operator", name);
      const active = await sessions.acknowledge(name, alert, namedActor(grant, request.body));
      if (!active) throw notFound(name);
      return active;
    },
  );

  app.post(
    "/v1/pause",
    {
      schema: {
        tags: ["Alerts"],
        summary: "Clear the matching sessions' alerts, and raise none for a while",
        body: pauseRequest,
        response: { 200: pauseAck, ...refusals },
      },
    },
    async (request) => {
      const { match, forMs, ...given } = request.body;
      const { grant } = callerOf(request);
      grant.require("operator", isWildcard(match) ? undefined : match);
      return devices.pauses.pause(match, grant.sessions, forMs, namedActor(grant, given));
    },
  );

  app.get(
    "/v1/devices/:device/stays",
    {
      schema: {
        tags: ["History"],
        summary: "List a device's stays",
        params: ofDevice,
        response: { 200: stayList, ...refusals },
      },
    },
    async (request) => {
      await requireDevice(service, callerOf(request).grant, request.params.device, "some");
      return { stays: await devices.stays.list(request.params.device) };
    },
  );

  app.post(
    "/v1/devices/:device/discharge",
    {
      schema: {
        tags: ["Sessions"],
        summary: "End a device's present stay, and reset all of its sessions",
        params: ofDevice,
        body: actorBody,
        response: { 200: stayList, ...refusals },
      },
    },
    async (request) => {
      const { device } = request.params;
      const { grant } = callerOf(request);
      grant.require("operator");
      await requireDevice(service, grant, device, "every");
      await devices.stays.discharge(device, grant.actor(request.body ?? {}));
      return { stays: await devices.stays.list(device) };
    },
  );
}
