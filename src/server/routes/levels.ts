import { setImmediate as nextTurn } from "node:timers/promises";
import { z } from "zod";
import { sampleAt } from "../../protocol/columns.js";
import { channelOf, deviceOf, type Matcher } from "../../protocol/name-parts.js";
import { latestRecord, showsNoSample } from "../../store/latest.js";
import { infoOf, pagesMatching } from "../../store/paging.js";
import type { ListedLatest, Store } from "../../store/store.js";
import type { Service } from "../service.js";
import { type App, callerOf, matchField, refusals } from "./conventions.js";
import { AnswerSlots, sendText } from "./long-answers.js";

const READS_AT_ONCE = 32;
const LINES_PER_CHUNK = 500;
/** Each scrape holds three numbers and the labels of every session, until its answer has been read. */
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

type Latest = { labels: string } & Record<(typeof GAUGES)[number][0], number>;

/** For the few sessions that the store's list cannot tell of, such as those whose last sample is late. */
async function readLatest(store: Store, listed: ListedLatest): Promise<void> {
  const info = await infoOf(store, listed.name);
  const record = info && !showsNoSample(info) ? await latestRecord(store, info) : undefined;
  listed.latest = record && sampleAt(record, 0);
}

/** A page at a time, which wakes no session and lets other work go on. */
async function* latestOf(store: Store, pattern: string, covers: Matcher, now: () => number) {
  for await (const page of pagesMatching((options) => store.listLatest(options), pattern)) {
    const sessions = page.filter(({ name }) => covers(name));
    for (
      const unknown = sessions.filter(({ latest }) => latest === undefined);
      unknown.length > 0;
      await nextTurn()
    )
      await Promise.all(unknown.splice(0, READS_AT_ONCE).map((listed) => readLatest(store, listed)));
    const [nowMs, found] = [now(), [] as Latest[]];
    for (const { name, latest } of sessions) {
      if (!latest) continue;
      const ageSeconds = Math.max(0, nowMs - latest.time) / 1000;
      found.push({ labels: labelsOf(name), level: latest.level, slope: latest.slope, ageSeconds });
    }
    yield found;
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
      yield known.map((latest) => `${metric}${latest.labels} ${latest[field]}\n`).join("");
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
