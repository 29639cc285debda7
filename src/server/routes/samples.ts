import { z } from "zod";
import { type SampleQuery, samplesByTime } from "../../history/samples.js";
import { eachColumn } from "../../protocol/columns.js";
import { estimateRows, estimatesCsvHeader } from "../../protocol/csv.js";
import { notFound } from "../../protocol/errors.js";
import { ack, type EstimatesPage, estimates, estimatesPage } from "../../protocol/replies.js";
import { pushBody } from "../../protocol/requests.js";
import { cutAll, SAMPLES } from "../../store/logs.js";
import { infoOf } from "../../store/paging.js";
import { joinColumn } from "../../store/records.js";
import type { LogRecord, Store } from "../../store/store.js";
import { estimatesOf, flagged, history } from "../../subscriptions/history.js";
import type { Service } from "../service.js";
import { type App, callerOf, named, rangeQuery, refusals } from "./conventions.js";
import { formatField, jsonOrCsv, sendCsv, wantsCsv } from "./long-answers.js";
import { stayField, timesOf } from "./stay-query.js";
import { rangeOf, timeFields } from "./time-query.js";

const DEFAULT_HISTORY = 1000;
const MAX_HISTORY = 10_000;
const tags = ["Samples"];

const flags = z.enum(["true", "false"]).optional().describe("Adds the column flag.");

async function* csv(first: EstimatesPage, rest: AsyncIterable<EstimatesPage>): AsyncGenerator<string> {
  yield estimatesCsvHeader(first.flag !== undefined) + estimateRows(first);
  for await (const page of rest) yield estimateRows(page);
}

/** A session's estimates in a range of time, with their seqs: at least one page, of which the last has any `next`. */
async function* byTime(
  store: Store,
  name: string,
  query: SampleQuery,
  limit: number,
  flags: boolean,
): AsyncGenerator<EstimatesPage> {
  const info = await infoOf(store, name);
  if (!info) throw notFound(name);
  let [left, last] = [limit, query.after ?? 0];
  const seqsOf = (records: LogRecord[]) => records.flatMap(({ seq, time }) => time.map((_, i) => seq + i));
  const pageOf = async (records: LogRecord[]): Promise<EstimatesPage> => ({
    ...estimatesOf(
      name,
      info.epoch,
      records[0]?.seq ?? info.seq + 1,
      flags ? await flagged(store, name, records) : records,
      flags,
    ),
    seqs: seqsOf(records),
  });
  for await (const records of samplesByTime(store, info, query)) {
    const seqs = seqsOf(records);
    last = seqs[Math.min(left, seqs.length) - 1] ?? last;
    const page = await pageOf(cutAll(SAMPLES, records, 0, last));
    if (seqs.length > left) return yield { ...page, next: last };
    left -= seqs.length;
    yield page;
  }
  if (left === limit) yield await pageOf([]);
}

/** Without `seqs` one message cannot have a hole, so then it stops where retention has overtaken the reading. */
async function join(first: EstimatesPage, rest: AsyncIterable<EstimatesPage>): Promise<EstimatesPage> {
  const pages = [first];
  let count = first.time.length;
  for await (const page of rest) {
    if (!page.seqs && page.seq !== first.seq + count) break;
    pages.push(page);
    count += page.time.length;
  }
  const flag = first.flag && pages.flatMap((page) => page.flag ?? []);
  const seqs = pages.flatMap((page) => page.seqs ?? []);
  const hasHole = seqs.some((seq, i) => seq !== first.seq + i);
  const columns = eachColumn((column) => joinColumn(pages, column));
  return {
    ...first,
    ...columns,
    flag,
    seqs: hasHole ? seqs : undefined,
    next: pages.at(-1)?.next,
  } as EstimatesPage;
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
      const receipt = await sessions.push(session, request.body, receivedAt);
      service.intake.http.took(session, receipt);
      const { epoch, seq, firstSeq, accepted, duplicates, record } = receipt;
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
        ).extend({ ...timeFields, stay: stayField, flags, format: formatField }),
        response: { 200: jsonOrCsv(estimatesPage), ...refusals },
      },
    },
    async (request, reply) => {
      const { name } = request.params;
      const { after, last, limit, format } = request.query;
      const { grant } = callerOf(request);
      grant.require("read", name);
      const { from, to } = await timesOf(service, grant, name, request.query);
      const [isCsv, withFlags] = [wantsCsv(request, reply, format), request.query.flags === "true"];
      const most = isCsv ? (limit ?? Infinity) : Math.min(limit ?? last ?? DEFAULT_HISTORY, MAX_HISTORY);
      const pages =
        from === undefined && to === undefined
          ? history(store, name, { after, last, limit: most }, withFlags)
          : byTime(store, name, { ...rangeOf({ from, to }), after, last }, most, withFlags);
      // Read before the headers go, so that an unknown session is still a 404.
      const first = (await pages.next()).value as EstimatesPage;
      return isCsv ? sendCsv(reply, name, csv(first, pages)) : join(first, pages);
    },
  );
}
