import { invalid } from "../../protocol/parse.js";
import { reloadReport } from "../../protocol/reload.js";
import type { Service } from "../service.js";
import { faultsIn } from "../settings-faults.js";
import { type App, callerOf, refusals } from "./conventions.js";

export function reloadRoutes(app: App, { reloader }: Service): void {
  app.post(
    "/v1/reload",
    {
      schema: {
        tags: ["Operations"],
        summary: "Read this node's config file again, and take all of it or nothing",
        response: { 200: reloadReport, ...refusals },
      },
    },
    async (request) => {
      // It acts on every session, so a token for some of them is not enough.
      callerOf(request).grant.require("admin", "*");
      return reloader.reload().catch((error) => {
        throw invalid(`the reload changed nothing: ${faultsIn(error).join("; ")}`);
      });
    },
  );
}
