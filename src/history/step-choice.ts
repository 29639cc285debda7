import { Refusal, unlessGone } from "../protocol/errors.js";
import type { Limits } from "../protocol/limits.js";
import { MAX_TIME_MS } from "../protocol/lists.js";
import type { SessionInfo, Store } from "../store/store.js";
import { MINUTE_MS } from "./pages.js";
import { type TimeRange, TimeReader } from "./seek.js";
import { countSteps, type StepRange } from "./steps.js";

const USUAL_STEPS = 1000;
const DAY_MS = 86_400_000;

const multiples = (unitMs: number, counts: number[]) => counts.map((count) => count * unitMs);
const ROUND_STEPS = [
  ...multiples(1, [1, 2, 5, 10, 20, 50, 100, 200, 500]),
  ...multiples(1000, [1, 2, 5, 10, 15, 30]),
  ...multiples(60_000, [1, 2, 5, 10, 15, 30]),
  ...multiples(3_600_000, [1, 2, 3, 6, 12]),
  ...multiples(DAY_MS, [1, 2, 7, 14, 30]),
];
for (let stepMs = 100 * DAY_MS; stepMs < MAX_TIME_MS; stepMs *= 10)
  ROUND_STEPS.push(...multiples(stepMs, [1, 2, 5]));

const fittingSteps = (range: TimeRange, most: number) =>
  ROUND_STEPS.filter((stepMs) => countSteps({ ...range, stepMs }) <= most);

/**
 * The step that was asked for, or else the round one that comes closest to 1,000 steps.
 * It is refused if the steps of this many sessions do not fit in one answer.
 */
export function chooseStep(
  range: TimeRange,
  asked: number | undefined,
  sessions: number,
  limits: Limits,
): number {
  const most = Math.floor(limits.maxHistorySteps / sessions);
  const fitting = fittingSteps(range, most);
  const distance = (stepMs: number) => Math.abs(Math.log((range.toMs - range.fromMs) / stepMs / USUAL_STEPS));
  const stepMs = asked ?? fitting.reduce((a, b) => (distance(b) < distance(a) ? b : a), fitting[0] ?? DAY_MS);
  const steps = countSteps({ ...range, stepMs });
  if (steps <= most) return stepMs;
  const what = `${steps} steps${sessions > 1 ? ` for each of ${sessions} sessions` : ""}`;
  const remedy =
    fitting.length > 0 ? `use a stepMs of ${fitting[0]} or more, or a shorter range` : "match fewer sessions";
  throw new Refusal(
    "limit",
    `stepMs ${stepMs} gives ${what}, but limits.maxHistorySteps is ${limits.maxHistorySteps}: ${remedy}`,
  );
}

/** A chosen step under a minute needs samples. If any session has only summaries of part of the range, it is a minute. */
export async function keptStep(store: Store, sessions: SessionInfo[], range: StepRange): Promise<number> {
  if (range.stepMs >= MINUTE_MS) return range.stepMs;
  for (const info of sessions.filter(({ trimmed }) => trimmed > 0)) {
    const incomplete = TimeReader.open(store, info).then((reader) => reader.seek(range));
    if (await incomplete.catch(unlessGone)) return MINUTE_MS;
  }
  return range.stepMs;
}
