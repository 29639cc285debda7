import { promisify } from "node:util";
import { gunzip } from "node:zlib";
import type { FastifyError } from "fastify";
import { z } from "zod";
import {
  describeLeftOut,
  type LeftOut,
  MAX_LEFT_OUT,
  type PayloadReading,
} from "../../inputs/payloads/collector.js";
import {
  MAX_BATCH_PARTS,
  maxBatchBytes,
  PRECISIONS,
  type Precision,
} from "../../inputs/payloads/line-protocol.js";
import { readLineProtocol, textOf } from "../../inputs/payloads/readings.js";
import { Refusal } from "../../protocol/errors.js";
import { type Limits, pastLimit } from "../../protocol/limits.js";
import { invalid } from "../../protocol/parse.js";
import { storeReadings } from "../../sessions/readings.js";
import type { Service } from "../service.js";
import { type App, type Caller, callerOf } from "./conventions.js";
import { sendError, statusOf } from "./http-errors.js";

/** A batch is stored this many samples at a time, so that it does not hold up other clients. */
const SAMPLES_PER_STEP = 1000;

/** InfluxDB's error code for each status. */
const CODES: Record<number, string> = {
  400: "invalid",
  401: "unauthorized",
  403: "forbidden",
  413: "request too large",
  422: "unprocessable entity",
  429: "too many requests",
  503: "unavailable",
};

const influxError = z
  .object({ code: z.string(), message: z.string() })
  .describe("A refusal, as InfluxDB words it.");

const asInfluxError = (refusal: Refusal) => ({
  type: "application/json",
  body: { code: CODES[statusOf(refusal)] ?? "internal error", message: refusal.message },
});

function tooLarge(limits: Limits, what: string): Refusal {
  const maxBytes = maxBatchBytes(limits);
  if (maxBytes === limits.maxBodyBytes) return pastLimit(limits, "maxBodyBytes", what);
  return new Refusal("limit", `${what}, but a batch may have ${maxBytes} bytes: send smaller ones`);
}

async function decompress(body: Buffer, encoding: string, limits: Limits): Promise<Buffer> {
  if (encoding === "identity") return body;
  if (!/^(x-)?gzip$/.test(encoding)) throw invalid("Content-Encoding: expected gzip or identity");
  return promisify(gunzip)(body, { maxOutputLength: maxBatchBytes(limits) }).catch((error) => {
    throw error.code === "ERR_BUFFER_TOO_LARGE"
      ? tooLarge(limits, "the body is larger once unpacked")
      : invalid(`body: not valid gzip (${error.message})`);
  });
}

/** Gives what was refused for good, and throws what a second try may mend. */
async function store(
  { engine: { sessions }, intake }: Service,
  { grant, peer, receivedAt }: Caller,
  readings: PayloadReading[],
): Promise<LeftOut[]> {
  const refused = new Map<string, LeftOut>();
  const leaveOut = (field: string, reason: string, isFault = true) => {
    if (refused.size < MAX_LEFT_OUT || isFault) refused.set(field, { field, reason, isFault });
  };
  const step = Math.min(SAMPLES_PER_STEP, sessions.maxValuesPerPush);
  for (let i = 0; i < readings.length; i += step) {
    if (i > 0) await sessions.slicer.next("long");
    const covered = readings.slice(i, i + step).filter(({ session, isConverted }) => {
      if (grant.covers(session)) return true;
      // A token may list only the sessions of a sender's plain numbers.
      const uncovered = { field: session, reason: "is not covered by the token", isFault: !isConverted };
      if (!refused.has(session)) intake.lineProtocol.fields([uncovered], { peer });
      leaveOut(session, uncovered.reason, uncovered.isFault);
      return false;
    });
    const outcome = await storeReadings(sessions, covered, receivedAt);
    intake.lineProtocol.settled(outcome, { peer });
    for (const [session, error] of outcome.failed) {
      if (!(error instanceof Refusal) || error.retryable) throw error;
      leaveOut(session, `is refused: ${error.message}`);
    }
  }
  return [...refused.values()];
}

/** InfluxDB's write API, version 2, so that Telegraf and InfluxDB's clients need only a URL. */
export function influxRoutes(app: App, service: Service): void {
  const { limits } = service.engine;

  void app.register(async (scope: App) => {
    scope.removeAllContentTypeParsers();
    scope.addContentTypeParser("*", { parseAs: "buffer" }, async (_request: unknown, body: Buffer) => body);
    scope.setErrorHandler<FastifyError>((error, _request, reply) =>
      sendError(
        service,
        error.statusCode === 413 ? tooLarge(limits, "the body is larger") : error,
        reply,
        asInfluxError,
      ),
    );

    scope.post(
      "/api/v2/write",
      {
        bodyLimit: maxBatchBytes(limits),
        schema: {
          tags: ["Samples"],
          summary: "Push InfluxDB's line protocol: a field goes to {measurement}.{tag values}.{field}",
          consumes: ["text/plain"],
          // Not strict: clients send an org and a bucket, which mean nothing here.
          querystring: z.object({
            precision: z
              .enum(Object.keys(PRECISIONS) as Precision[])
              .or(z.literal(""))
              .optional(),
          }),
          body: z.unknown().meta({ type: "string", example: "room,floor=1 temperature=21.5" }),
          response: { 204: z.null().describe("Stored."), default: influxError },
        },
      },
      async (request, reply) => {
        const caller = callerOf(request);
        caller.grant.require("write");
        const encoding = request.headers["content-encoding"]?.toLowerCase() || "identity";
        const body = Buffer.isBuffer(request.body) ? request.body : Buffer.alloc(0);
        const text = textOf(await decompress(body, encoding, limits));
        // To InfluxDB, a point that is sent again is the same point.
        const options = { timestamps: request.query.precision || "ns", dropRepeats: true } as const;
        const context = { nowMs: service.now(), limits, maxParts: MAX_BATCH_PARTS };
        const payload = await service.engine.sessions.slicer.run(readLineProtocol(text, options, context));
        service.intake.lineProtocol.fields(payload.leftOut, { peer: caller.peer });
        const leftOut = [...payload.leftOut, ...(await store(service, caller, payload.readings))];
        const faults = leftOut.filter(({ isFault }) => isFault);
        const named = faults.slice(0, MAX_LEFT_OUT);
        if (faults.length === 0) return reply.code(204).send(null);
        // Clients do not send a batch again after a 422. After a 403 Telegraf would, for ever.
        const more = faults.length > named.length ? `; and ${faults.length - named.length} more` : "";
        return reply
          .code(422)
          .send({ code: CODES[422], message: `partial write: ${describeLeftOut(named)}${more}` });
      },
    );
  });
}
