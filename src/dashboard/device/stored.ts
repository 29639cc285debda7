import type { Client, EstimatesPage } from "../../client/index.js";
import { indexAtOrPast, type Range } from "../chart/picture.js";
import type { Steps } from "../chart/steps.js";
import { MINUTE } from "../format.js";
import { type Past, Trace } from "../trace.js";

/** About as many steps as a chart can show apart. */
const STEPS = 600;
/** A session with no more samples than this in the range is drawn with the samples themselves. */
const MAX_SAMPLES = 4000;
/** With fewer minutes than this in the range, shorter steps are worked out from the samples. */
const FEW_MINUTES = 120;
const ROUND_MINUTES = [1, 2, 3, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440];

/** What is stored of one session in a range of time. */
export type Stored = { steps: Steps } | { trace: Trace };

const total = (counts: number[]) => counts.reduce((sum, count) => sum + count, 0);

function stepFor(spanMs: number): number {
  const minutes = spanMs / STEPS / MINUTE;
  return MINUTE * (ROUND_MINUTES.find((round) => round >= minutes) ?? 1440 * Math.ceil(minutes / 1440));
}

/** A trace numbers its samples without a break, so where some are left out, its past is numbered anew too. */
function traceOf(page: EstimatesPage, past: Past): Trace {
  const { seqs, seq: first } = page;
  if (!seqs) return new Trace(Number.POSITIVE_INFINITY, past).add(page);
  const anew = (seq: number) => first + indexAtOrPast(seqs, seq + 1) - 1;
  const resets = new Map([...past.resets].map(([seq, reason]) => [anew(seq), reason]));
  const changes = past.changes.map((change) => ({ ...change, seq: anew(change.seq) }));
  return new Trace(Number.POSITIVE_INFINITY, { resets, changes, knownAfterSeq: 0 }).add(page);
}

/** Something finer than whole minutes, if the range is short enough and retention has kept all its samples. */
async function refined(client: Client, steps: Steps, [from, to]: Range, past: Past): Promise<Stored> {
  const { session, count, keptFrom } = steps.series;
  // The count of a minute that the range cuts through may be of the whole minute.
  const leastCount = total(count.slice(1));
  const isWhole = (samples: number) => samples > 0 && samples >= leastCount;
  if (keptFrom === null || total(count) === 0) return { steps };
  if (total(count) <= MAX_SAMPLES) {
    const limit = 3 * MAX_SAMPLES;
    const trace = traceOf(await client.history(session, { from, to, limit, flags: true }), past);
    if (trace.length < limit && isWhole(trace.length) && trace.timeOrder) return { trace };
  }
  if (to - from >= FEW_MINUTES * MINUTE) return { steps };
  const { stepMs, time, series } = await client.steps(session, {
    from,
    to,
    stepMs: Math.ceil((to - from) / STEPS),
  });
  return isWhole(total(series[0]?.count ?? [])) ? { steps: { stepMs, time, series: series[0] } } : { steps };
}

/** Reads the sessions that have a past in `pasts`, each as finely as a chart can show it. */
export async function readStored(client: Client, match: string, range: Range, pasts: Map<string, Past>) {
  const [from, to] = range;
  const { stepMs, time, series } = await client.steps(match, { from, to, stepMs: stepFor(to - from) });
  const reads = series.flatMap((one) => {
    const past = pasts.get(one.session);
    if (!past) return [];
    return refined(client, { stepMs, time, series: one }, range, past).then(
      (stored) => [one.session, stored] as const,
    );
  });
  return new Map(await Promise.all(reads));
}
