import { Readable } from "node:stream";
import { z } from "zod";
import { COLUMNS, eachColumn } from "../../protocol/columns.js";
import { ack, type Estimates, estimates } from "../../protocol/replies.js";
import { pushBody } from "../../protocol/requests.js";
import { cutAll, SAMPLES } from "../../store/logs.js";
import { joinColumn } from "../../store/records.js";
import { estimatesOf, history } from "../../subscriptions/history.js";
import type { Service } from "../service.js";
import { type App, callerOf, named, rangeQuery, refusals } from "./conventions.js";

const DEFAULT_HISTORY = 1000;
const MAX_HISTORY = 10_000;
const tags = ["Samples"];

const flags = z.enum(["true", "false"]).optional().describe("Adds the column flag.");

function csvRows(page: Estimates): string {
  const cell = (value: number | null) => (Number.isFinite(value) ? value : "");
  const flag = (i: number) => (page.flag ? `,${page.flag[i]}` : "");
  return page.time
    .map((_, i) => `${page.seq + i},${COLUMNS.map((column) => cell(page[column][i]))}${flag(i)}\n`)
    .join("");
}

async function* csv(first: Estimates, rest: AsyncIterable<Estimates>): AsyncGenerator<string> {
  yield `seq,${COLUMNS}${first.flag ? ",flag" : ""}\n${csvRows(first)}`;
  for await (const page of rest) yield csvRows(page);
}

/** Stops where retention has overtaken the reading, as one message cannot have a hole. */
async function join(first: Estimates, rest: AsyncIterable<Estimates>): Promise<Estimates> {
  const pages = [first];
  let next = first.seq + first.time.length;
  for await (const page of rest) {
    if (page.seq !== next) break;
    pages.push(page);
    next += page.time.length;
  }
  const flag = first.flag && pages.flatMap((page) => page.flag ?? []);
  return { ...first, ...eachColumn((column) => joinColumn(pages, column)), flag } as Estimates;
}

export function sampleRoutes(app: App, service: Service): void {
  const { sessions, store } = service.engine;

  app.post(
    "/v1/sessions/:name/samples",
    {
      schema: {
        tags,
        summary: "Push samples, and get their estimates",
        params: named,
        querystring: z.object({ flags }),
        body: pushBody,
        response: { 200: ack.extend({ estimates }), ...refusals },
      },
    },
    async (request) => {
      const session = request.params.name;
      const { grant, receivedAt } = callerOf(request);
      grant.require("write", session);
      const { epoch, seq, firstSeq, accepted, duplicates, record } = await sessions.push(
        session,
        request.body,
        receivedAt,
      );
      const records = cutAll(SAMPLES, [record], firstSeq - 1, seq);
      const own = estimatesOf(session, epoch, firstSeq, records, request.query.flags === "true");
      return { session, seq, accepted, duplicates, estimates: own };
    },
  );

  app.get(
    "/v1/sessions/:name/estimates",
    {
      schema: {
        tags,
        summary: "Read history, as JSON or CSV",
        params: named,
        querystring: rangeQuery(
          "seq",
          `JSON: default ${DEFAULT_HISTORY} or last, at most ${MAX_HISTORY}.`,
        ).extend({ flags }),
        response: {
          200: {
            content: {
              "application/json": { schema: estimates },
              "text/csv": { schema: z.unknown().meta({ type: "string" }) },
            },
          },
          ...refusals,
        },
      },
    },
    async (request, reply) => {
      const { name } = request.params;
      const { after, last, limit } = request.query;
      callerOf(request).grant.require("read", name);
      const wantsCsv = /\btext\/csv\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))/i.test(request.headers.accept ?? "");
      const most = wantsCsv ? (limit ?? Infinity) : Math.min(limit ?? last ?? DEFAULT_HISTORY, MAX_HISTORY);
      const pages = history(store, name, { after, last, limit: most }, request.query.flags === "true");
      // Read before the headers go, so that an unknown session is still a 404.
      const first = (await pages.next()).value as Estimates;
      reply.header("vary", "accept, origin");
      if (!wantsCsv) return join(first, pages);
      reply
        .type("text/csv; charset=utf-8")
        .header("content-disposition", `attachment; filename="${name}.csv"`);
      return reply.send(Readable.from(csv(first, pages), { objectMode: false }));
    },
  );
}
