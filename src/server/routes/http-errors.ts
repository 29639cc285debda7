import { finished, PassThrough } from "node:stream";
import type { FastifyError, FastifyReply } from "fastify";
import { type ErrorCode, Refusal } from "../../protocol/errors.js";
import { pastLimit } from "../../protocol/limits.js";
import { refusalFor, type Service } from "../service.js";
import { noteRefusal } from "./intake.js";

const STATUS: Record<ErrorCode, number> = {
  invalid: 400,
  unauthorized: 401,
  forbidden: 403,
  not_found: 404,
  conflict: 409,
  offset_gap: 409,
  limit: 413,
  unavailable: 503,
};

/** How much of a refused request's body is read and thrown away, before its connection is cut. */
const MAX_DISCARDED_BYTES = 64 * 2 ** 20;

/**
 * A lingering close: the answer goes out at once, but ends only when the rest of the request has come. Most clients
 * and proxies send the whole body before they read, and a connection closed under them would hide the answer.
 */
function lingering(reply: FastifyReply, text: string): string | PassThrough {
  const { raw, headers } = reply.request;
  if (raw.complete !== false || !(headers["content-length"] ?? headers["transfer-encoding"])) return text;
  const answer = new PassThrough();
  answer.write(text);
  reply.header("content-length", Buffer.byteLength(text));
  let discardedBytes = 0;
  raw.on("data", (chunk: Buffer) => {
    discardedBytes += chunk.length;
    if (discardedBytes > MAX_DISCARDED_BYTES) raw.destroy();
  });
  finished(raw.resume(), () => answer.end());
  return answer;
}

/** Fastify's own complaints about a request, as refusals. */
function translate({ settings }: Service, error: FastifyError): unknown {
  if (error instanceof Refusal || !error.statusCode || error.statusCode >= 500) return error;
  if (error.statusCode === 413) return pastLimit(settings.limits, "maxBodyBytes", "the body is larger");
  if (error.statusCode === 403 || error.statusCode === 404)
    return new Refusal("not_found", "there is no such file");
  return new Refusal("invalid", error.code === "FST_ERR_BAD_URL" ? "url: not valid" : error.message);
}

export const statusOf = ({ code, retryable }: Refusal): number =>
  code === "limit" && retryable ? 429 : STATUS[code];

const asJson = (refusal: Refusal): { type: string; body: unknown } => ({
  type: "application/json",
  body: refusal,
});

/** `format` is for routes whose protocol has its own shape of error. */
export function sendError(
  service: Service,
  error: FastifyError | Refusal,
  reply: FastifyReply,
  format = asJson,
): void {
  const cause = translate(service, error as FastifyError);
  const refusal = refusalFor(service, cause);
  noteRefusal(service, reply.request, cause);
  const { type, body } = format(refusal);
  if (refusal.code === "unauthorized") reply.header("www-authenticate", "Bearer");
  if (refusal.retryable) reply.header("retry-after", "1");
  reply
    .code(cause instanceof Refusal ? statusOf(refusal) : 500)
    .type(type)
    .send(lingering(reply, JSON.stringify(body)));
}
