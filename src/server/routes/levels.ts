import { setImmediate as nextTurn } from "node:timers/promises";
import { z } from "zod";
import { channelOf, deviceOf, type Matcher } from "../../protocol/name-parts.js";
import { matching } from "../../store/paging.js";
import type { Store } from "../../store/store.js";
import { viewOf } from "../../subscriptions/history.js";
import type { Service } from "../service.js";
import { type App, callerOf, matchField, refusals } from "./conventions.js";
import { AnswerSlots, sendText } from "./long-answers.js";

const READS_AT_ONCE = 32;
const LINES_PER_CHUNK = 500;
/** Each scrape holds three numbers and a name for every session, until its answer has been read. */
const MAX_SCRAPES = 16;

const GAUGES = [
  ["level", "steadyline_level", "The latest level of a session."],
  [
    "slope",
    "steadyline_slope",
    "The latest slope of a session, for each sample, or each second on the time axis.",
  ],
  ["ageSeconds", "steadyline_sample_age_seconds", "How long ago the time of a session's latest sample is."],
] as const;

type Latest = { session: string } & Record<(typeof GAUGES)[number][0], number | null>;

/** Reads the store a few sessions at a time, which wakes none of them and lets other work go on. */
async function* latestOf(store: Store, pattern: string, covers: Matcher, now: () => number) {
  for await (const page of matching(store, pattern)) {
    const sessions = page.filter(({ name, seq }) => seq > 0 && covers(name));
    while (sessions.length > 0) {
      const views = await Promise.all(
        sessions.splice(0, READS_AT_ONCE).map((info) => viewOf(store, info, now())),
      );
      yield views.flatMap(({ session, latest }): Latest[] => {
        if (!latest) return [];
        const { level, slope, time } = latest;
        return [{ session, level, slope, ageSeconds: Math.max(0, now() - time) / 1000 }];
      });
      await nextTurn();
    }
  }
}

/** A session name has no character that a label's value must escape. */
function labelsOf(session: string): string {
  return `{session="${session}",device="${deviceOf(session)}",channel="${channelOf(session)}"}`;
}

/** Prometheus's text format, in which all the lines of one metric stand together. */
async function* exposition(all: Latest[]): AsyncGenerator<string> {
  for (const [field, metric, help] of GAUGES) {
    yield `# HELP ${metric} ${help}\n# TYPE ${metric} gauge\n`;
    for (let i = 0; i < all.length; i += LINES_PER_CHUNK) {
      const known = all.slice(i, i + LINES_PER_CHUNK).filter((latest) => Number.isFinite(latest[field]));
      yield known.map((latest) => `${metric}${labelsOf(latest.session)} ${latest[field]}\n`).join("");
      await nextTurn();
    }
  }
}

export function levelRoutes(app: App, { engine, now }: Service): void {
  const slots = new AnswerSlots(MAX_SCRAPES, "reads of the levels");

  app.get(
    "/v1/levels",
    {
      schema: {
        tags: ["Samples"],
        summary: "Each session's latest level, slope and age, for Prometheus",
        querystring: z.strictObject({ match: matchField }),
        response: {
          200: { content: { "text/plain": { schema: z.unknown().meta({ type: "string" }) } } },
          ...refusals,
        },
      },
    },
    async (request, reply) => {
      const ended = slots.take(request, reply);
      // All is read before the headers go, so that a store that fails gives an error and not half an answer.
      const all: Latest[] = [];
      const { covers } = callerOf(request).grant;
      for await (const some of latestOf(engine.store, request.query.match, covers, now)) {
        if (ended.aborted) break;
        all.push(...some);
      }
      return sendText(reply, "text/plain; version=0.0.4; charset=utf-8", exposition(all));
    },
  );
}
