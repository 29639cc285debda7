import { z } from "zod";
import { parseDeviceJson } from "../../inputs/payloads/json.js";
import { textOf } from "../../inputs/payloads/readings.js";
import { sessionName } from "../../protocol/names.js";
import { readingsAck } from "../../protocol/replies.js";
import { pushReadings } from "../readings.js";
import type { Service } from "../service.js";
import { type App, callerOf, refusals } from "./conventions.js";

export function readingRoutes(app: App, service: Service): void {
  // A scope of its own, for a body parser that takes a bare NaN.
  void app.register(async (scope: App) => {
    scope.removeAllContentTypeParsers();
    scope.addContentTypeParser("*", { parseAs: "buffer" }, async (_request: unknown, body: Buffer) =>
      body.length === 0
        ? undefined
        : service.engine.sessions.slicer.run(parseDeviceJson(textOf(body), "body")),
    );
    scope.post(
      "/v1/readings/:device",
      {
        schema: {
          tags: ["Samples"],
          summary: "Push a device's own JSON or SenML: each numeric field goes to {device}.{field}",
          params: z.object({ device: sessionName }),
          body: z.unknown().meta({ type: "object", example: { Temperature: 21.5, Humidity: "48" } }),
          response: { 200: readingsAck, ...refusals },
        },
      },
      async (request) => {
        const readings = { device: request.params.device, values: request.body };
        return pushReadings(service, service.intake.http, callerOf(request), readings);
      },
    );
  });
}
