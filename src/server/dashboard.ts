import { sep } from "node:path";
import { fileURLToPath } from "node:url";
import fastifyStatic from "@fastify/static";
import type { FastifyInstance } from "fastify";

const POLICY = [
  "default-src 'none'",
  // The filters' kernels are WebAssembly. This allows compiling that, and no eval of JavaScript.
  "script-src 'self' 'wasm-unsafe-eval'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
].join("; ");

/** Serves the built dashboard at `/`. */
export async function dashboard(app: FastifyInstance): Promise<void> {
  const root = fileURLToPath(new URL("../../dist/dashboard", import.meta.url));
  app.addHook("onRequest", async (_request, reply) => {
    reply.headers({ "content-security-policy": POLICY, "referrer-policy": "same-origin" });
  });
  await app.register(fastifyStatic, {
    root,
    wildcard: false,
    cacheControl: false,
    setHeaders(response, path) {
      // An asset's name holds a hash of its content.
      const lasting = path.startsWith(`${root}${sep}assets${sep}`);
      response.setHeader("cache-control", lasting ? "public, max-age=31536000, immutable" : "no-cache");
    },
  });
}
