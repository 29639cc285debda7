import { Readable } from "node:stream";
import { setImmediate as nextTurn } from "node:timers/promises";
import type { FastifyReply, FastifyRequest } from "fastify";
import { z } from "zod";
import { Refusal } from "../../protocol/errors.js";

/** Making this much text takes about a millisecond. */
const CHUNK_LENGTH = 2 ** 16;

/** Calls back once, when a request has been answered or its sender has gone. */
export function onEnd(
  { raw: { socket } }: FastifyRequest,
  { raw }: FastifyReply,
  listener: () => void,
): void {
  // The socket too, since a pipelined request's reply never closes if the connection ends before its turn.
  const end = () => {
    raw.off("close", end);
    socket.off?.("close", end);
    listener();
  };
  raw.once("close", end);
  socket.once?.("close", end);
  if (socket.destroyed) end();
}

/** Bounds the requests that hold a whole answer in memory until it has been read. */
export class AnswerSlots {
  readonly #most: number;
  readonly #what: string;
  #taken = 0;

  constructor(most: number, what: string) {
    this.#most = most;
    this.#what = what;
  }

  /** Takes a slot until the request ends, which the signal then tells. */
  take(request: FastifyRequest, reply: FastifyReply): AbortSignal {
    if (this.#taken >= this.#most)
      throw new Refusal("limit", `${this.#taken} ${this.#what} are already under way`, { retryable: true });
    const ended = new AbortController();
    this.#taken++;
    onEnd(request, reply, () => {
      this.#taken--;
      ended.abort();
    });
    return ended.signal;
  }
}

/** Joins pieces of text into chunks. Other work gets a turn after each. */
export async function* inChunks(pieces: Iterable<string>): AsyncGenerator<string> {
  let chunk = "";
  for (const piece of pieces) {
    chunk += piece;
    if (chunk.length < CHUNK_LENGTH) continue;
    yield chunk;
    chunk = "";
    await nextTurn();
  }
  yield chunk;
}

/** Sends text no faster than it is read. */
export const sendText = (reply: FastifyReply, type: string, text: AsyncIterable<string>): FastifyReply =>
  reply.type(type).send(Readable.from(text, { objectMode: false }));

export const sendCsv = (reply: FastifyReply, fileName: string, text: AsyncIterable<string>): FastifyReply =>
  sendText(
    reply.header("content-disposition", `attachment; filename="${fileName}.csv"`),
    "text/csv; charset=utf-8",
    text,
  );

export const formatField = z
  .enum(["json", "csv"])
  .optional()
  .describe("Default: json, unless Accept asks for text/csv.");

export function wantsCsv(
  { headers }: FastifyRequest,
  reply: FastifyReply,
  format: string | undefined,
): boolean {
  reply.header("vary", "accept, origin");
  return format ? format === "csv" : /\btext\/csv\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))/i.test(headers.accept ?? "");
}

/** The schema of an answer that may be CSV. */
export const jsonOrCsv = <Schema extends z.ZodType>(schema: Schema) => ({
  content: { "application/json": { schema }, "text/csv": { schema: z.unknown().meta({ type: "string" }) } },
});
