import { readFileSync } from "node:fs";
import swagger from "@fastify/swagger";
import swaggerUi from "@fastify/swagger-ui";
import { jsonSchemaTransform } from "fastify-type-provider-zod";
import type { App } from "./conventions.js";

const { version }: { version: string } = JSON.parse(
  readFileSync(new URL("../../../package.json", import.meta.url), "utf8"),
);

const description = `Noisy samples in, exact level and slope out.

Streaming is by WebSocket, at \`/v1/ws\` and \`/v1/sessions/{name}/ws\`. The package's \`docs/protocol.md\` describes its messages.`;

/** Describes the routes that are added after it. The page's assets come from the package. */
export async function describeRoutes(app: App): Promise<void> {
  await app.register(swagger, {
    openapi: {
      openapi: "3.1.0",
      info: { title: "Steadyline", version, description },
      tags: ["Sessions", "Samples", "Alerts", "History", "Compute", "Access", "Operations"].map((name) => ({
        name,
      })),
      components: { securitySchemes: { token: { type: "http", scheme: "bearer" } } },
      security: [{ token: [] }, {}],
    },
    transform: jsonSchemaTransform,
  });
  await app.register(swaggerUi, {
    routePrefix: "/docs",
    theme: { title: "Steadyline API" },
    uiConfig: { layout: "BaseLayout" },
  });
}
