import type {
  FastifyBaseLogger,
  FastifyInstance,
  RawReplyDefaultExpression,
  RawRequestDefaultExpression,
  RawServerDefault,
} from "fastify";
import type { ZodTypeProvider } from "fastify-type-provider-zod";
import { z } from "zod";
import { errorBody } from "../../protocol/errors.js";
import { sessionName, sessionPattern } from "../../protocol/names.js";
import type { Grant } from "../access.js";

/** Fastify, with request and reply types taken from the zod schemas. */
export type App = FastifyInstance<
  RawServerDefault,
  RawRequestDefaultExpression,
  RawReplyDefaultExpression,
  FastifyBaseLogger,
  ZodTypeProvider
>;

/** What the API's routes know of each request. Set before its body is read. */
export interface Caller {
  grant: Grant;
  /** The sender's address. */
  peer: string | undefined;
  /** `performance.now()` when the request came. */
  receivedAt: number;
}

export const callerOf = (request: { getDecorator<T>(name: string): T }) =>
  request.getDecorator<Caller>("caller");

export const named = z.object({ name: sessionName });
/** The pattern in a query. Empty or left out, it matches all. */
export const matchField = sessionPattern
  .or(z.literal(""))
  .optional()
  .transform((match) => match || "*");
export const refusals = { default: errorBody.describe("A refusal.") };

/** A whole number in a query string. */
export const queryCount = (min: number, max = Number.MAX_SAFE_INTEGER) =>
  z.preprocess(
    (text) => (typeof text === "string" && /^-?\d+$/.test(text) ? Number(text) : text),
    z.int().min(min).max(max),
  );

/** The query for a range of a log. `item` is what `after` counts, and `limits` describes `limit`. */
export const rangeQuery = (item: string, limits: string) =>
  z.strictObject({
    after: queryCount(0).optional().describe(`Start past this ${item}.`),
    last: queryCount(0).optional().describe("Only this many of the newest."),
    limit: queryCount(1).optional().describe(limits),
  });
