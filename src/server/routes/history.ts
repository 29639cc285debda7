import { z } from "zod";
import { listDevices } from "../../history/devices.js";
import { type EventPlace, type EventQuery, eventsByTime } from "../../history/events.js";
import { chooseStep, keptStep } from "../../history/step-choice.js";
import { countSteps, readSteps, stepStarts } from "../../history/steps.js";
import { EVENTS_CSV_HEADER, eventLine, stepLines } from "../../protocol/csv.js";
import { unlessGone } from "../../protocol/errors.js";
import type { HistoryEvent } from "../../protocol/events.js";
import {
  devicePage,
  type StepPage,
  type StepSeries,
  stepPage,
  timedEventPage,
} from "../../protocol/history.js";
import { MAX_TIME_MS } from "../../protocol/lists.js";
import { sessionName } from "../../protocol/names.js";
import { invalid } from "../../protocol/parse.js";
import { pageOfSessions } from "../../store/paging.js";
import type { Store } from "../../store/store.js";
import type { Service } from "../service.js";
import { type App, callerOf, matchField, queryCount, refusals } from "./conventions.js";
import {
  AnswerSlots,
  formatField,
  inChunks,
  jsonOrCsv,
  sendCsv,
  sendText,
  wantsCsv,
} from "./long-answers.js";
import { stayField, timesOf } from "./stay-query.js";
import { rangeOf, timeFields } from "./time-query.js";

const DAY_MS = 86_400_000;
const MAX_READS = 64;
const SESSIONS_AT_ONCE = 4;
const MAX_SESSIONS = 1000;
const DEFAULT_EVENTS = 1000;
const MAX_EVENTS = 10_000;
const NUMBERS_PER_PIECE = 4000;
/** Without it, spreadsheets misread users' text that is not ASCII. */
const BYTE_ORDER_MARK = "\uFEFF";
const tags = ["History"];

/** `JSON.stringify`, in pieces that are each quick to make. */
function* jsonPieces(value: unknown): Generator<string> {
  if (typeof value !== "object" || value === null) return yield JSON.stringify(value);
  if (!Array.isArray(value)) {
    for (const [i, [key, field]] of Object.entries(value)
      .filter(([, field]) => field !== undefined)
      .entries()) {
      yield `${i === 0 ? "{" : ","}"${key}":`;
      yield* jsonPieces(field);
    }
    return yield "}";
  }
  yield "[";
  const size = typeof value[0] === "object" && value[0] !== null ? 1 : NUMBERS_PER_PIECE;
  for (let i = 0; i < value.length; i += size) {
    if (i > 0) yield ",";
    if (size === 1) yield* jsonPieces(value[i]);
    else yield JSON.stringify(value.slice(i, i + size)).slice(1, -1);
  }
  yield "]";
}

const cursorOf = ({ time, session, event }: EventPlace) => `${time}~${session}~${event}`;

const cursor = z
  .string()
  .regex(/^-?\d+(\.\d+)?(e-\d+)?~[^~]+~\d+$/, "expected the next of an earlier answer")
  .transform((text): EventPlace => {
    const [time, session, event] = text.split("~");
    return { time: Number(time), session, event: Number(event) };
  });

function* linesOf(events: HistoryEvent[]): Generator<string> {
  for (const event of events) yield eventLine(event);
}

/** `first` is the page that `query` gives. The later ones follow, up to `most` events in all. */
async function* eventsCsv(store: Store, query: EventQuery, first: HistoryEvent[], most: number) {
  yield BYTE_ORDER_MARK + EVENTS_CSV_HEADER;
  for (let [page, left] = [first, most]; page.length > 0; ) {
    yield* inChunks(linesOf(page));
    left -= page.length;
    if (page.length < query.limit || left === 0) return;
    page = await eventsByTime(store, { ...query, after: page.at(-1), limit: Math.min(query.limit, left) });
  }
}

export function historyRoutes(app: App, service: Service): void {
  const { store } = service.engine;
  const slots = new AnswerSlots(MAX_READS, "reads of history");

  app.get(
    "/v1/history",
    {
      schema: {
        tags,
        summary: "Read the matching sessions in steps of time, by default for the last 24 hours",
        querystring: z.strictObject({
          match: matchField,
          ...timeFields,
          stay: stayField,
          stepMs: queryCount(1, MAX_TIME_MS)
            .optional()
            .describe("Default: a round one that gives about 1,000 steps."),
          after: sessionName.optional(),
          limit: queryCount(1, MAX_SESSIONS).optional().describe("Of sessions. Default: as many as fit."),
          format: formatField,
        }),
        response: { 200: jsonOrCsv(stepPage), ...refusals },
      },
    },
    async (request, reply) => {
      const { limits } = service.settings;
      const { match, after, limit, format, stepMs: asked } = request.query;
      const { grant } = callerOf(request);
      const { from, to = Math.max(service.now() + 1, from ?? -Infinity) } = await timesOf(
        service,
        grant,
        match,
        request.query,
      );
      const times = rangeOf({ from: from ?? to - DAY_MS, to });
      const range = { ...times, stepMs: chooseStep(times, asked, 1, limits) };
      const isCsv = wantsCsv(request, reply, format);
      const ended = slots.take(request, reply);
      // CSV has no next page, so all of its sessions must fit.
      const room = isCsv ? Infinity : Math.floor(limits.maxHistorySteps / countSteps(range));
      const wanted = { match, after, limit: Math.min(limit ?? MAX_SESSIONS, room) };
      const { found, next } = await pageOfSessions(store, wanted, grant.covers);
      if (isCsv && next && !limit)
        throw invalid(`match: over ${MAX_SESSIONS} sessions, which is too wide a table: narrow it`);
      if (isCsv) range.stepMs = chooseStep(times, asked, found.length || 1, limits);
      if (asked === undefined) range.stepMs = await keptStep(store, found, range);

      const series: StepSeries[] = [];
      while (found.length > 0 && !ended.aborted) {
        const reads = found
          .splice(0, SESSIONS_AT_ONCE)
          .map((info) => readSteps(store, info, range).catch(unlessGone));
        for (const one of await Promise.all(reads)) if (one) series.push(one);
      }
      const page: StepPage = { stepMs: range.stepMs, time: stepStarts(range), series, next };
      if (isCsv) return sendCsv(reply, "history", inChunks(stepLines(page)));
      return sendText(reply, "application/json; charset=utf-8", inChunks(jsonPieces(page)));
    },
  );

  app.get(
    "/v1/events",
    {
      schema: {
        tags,
        summary: "List the events of the matching sessions, in order of time",
        querystring: z.strictObject({
          match: matchField,
          ...timeFields,
          stay: stayField,
          after: cursor.optional(),
          last: queryCount(1, MAX_EVENTS).optional().describe("Only this many of the newest, in one page."),
          limit: queryCount(1, MAX_EVENTS).optional().describe(`Default: ${DEFAULT_EVENTS}, and all as CSV.`),
          format: formatField,
        }),
        response: { 200: jsonOrCsv(timedEventPage), ...refusals },
      },
    },
    async (request, reply) => {
      const { match, after, last, limit, format } = request.query;
      const { grant } = callerOf(request);
      const { covers } = grant;
      const times = rangeOf(await timesOf(service, grant, match, request.query));
      const isCsv = wantsCsv(request, reply, format);
      const most = last ?? limit ?? (isCsv ? Infinity : DEFAULT_EVENTS);
      // One more than a page shows whether another follows.
      const size = isCsv || last ? Math.min(most, MAX_EVENTS) : most + 1;
      const query = {
        ...times,
        match,
        covers,
        after,
        newest: last !== undefined,
        limit: size,
      };
      slots.take(request, reply);
      const events = await eventsByTime(store, query);
      if (isCsv) return sendCsv(reply, "events", eventsCsv(store, query, events, most));
      return {
        events: events.slice(0, most),
        next: events.length > most ? cursorOf(events[most - 1]) : undefined,
      };
    },
  );

  app.get(
    "/v1/devices",
    {
      schema: {
        tags,
        summary: "List devices, with their sessions",
        querystring: z.strictObject({
          match: matchField.describe("Of a device, or of a session's whole name."),
          after: sessionName.optional(),
          limit: queryCount(1, MAX_SESSIONS).default(MAX_SESSIONS),
        }),
        response: { 200: devicePage, ...refusals },
      },
    },
    async (request) => listDevices(store, { ...request.query, covers: callerOf(request).grant.covers }),
  );
}
