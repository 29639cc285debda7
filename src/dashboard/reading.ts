import type { Definition } from "../client/index.js";
import { typeOf } from "../dsp/stream/filter-types.js";
import { RESET_WORDS } from "./events/words.js";
import {
  formatAge,
  formatDuration,
  formatMoment,
  formatNumber,
  formatRate,
  formatShort,
  HOUR,
  levelUnit,
  MINUTE,
  rateUnit,
  SECOND,
  stagesOf,
} from "./format.js";
import type { IconName } from "./icons.js";
import { isWaveform, median } from "./pace.js";
import { slopeFactor } from "./slopes.js";
import { inputsOf, isMeasured, present, type Trace } from "./trace.js";

/** What to say of a session now. `level` is absent unless it is current. */
export interface Reading {
  state: "live" | "quiet" | "warming" | "missing" | "waiting" | "offline";
  level?: string;
  icon: IconName;
  note: string;
  detail?: string;
}

/** When this page saw new samples come, which for a replay is not what their times say. */
export interface Arrival {
  atMs: number;
  /** The longest recent wait between two of them, or 0 until there has been one. */
  gapMs: number;
}

export interface Moment {
  nowMs: number;
  connected: boolean;
  arrival?: Arrival;
}

const MIN_QUIET_MS = 10 * SECOND;
/** A session with no pace yet may be a spot check's first reading. It is shown with its age for this long. */
const UNPACED_QUIET_MS = HOUR;
/** Readings that come further apart are spot checks. */
const SPOT_WAIT_MS = 2 * MINUTE;
const TREND_SAMPLES = 30;
/** A trend is named once it moves the level, over that many samples, by this many times the median residual. */
const TREND_RESIDUALS = 3;

/** Three usual waits, but a slow session is overdue well before it has missed its second reading. */
const quietAfter = (waitMs: number) => Math.max(MIN_QUIET_MS, Math.min(3 * waitMs, 1.5 * (waitMs + MINUTE)));

function levelText({ level }: Trace, at: number, { wrap }: Definition): string {
  const recent = level.slice(Math.max(0, at - 1000), at + 1).filter((one) => one !== null);
  const [low, high] = [Math.min(...recent), Math.max(...recent)];
  const value = level[at] as number;
  if (wrap !== undefined) return formatNumber(value, wrap);
  // A signal that swings through zero keeps the decimals of its peaks. One that barely moves needs another.
  const scale = low < 0 && high > 0 ? Math.max(-low, high) : value;
  return formatNumber(value, scale, Math.abs(scale) >= 100 && high > low && high - low < 3 ? 1 : 0);
}

function lastLevel(trace: Trace, definition: Definition): string | undefined {
  const at = trace.level.findLastIndex(
    (level, i) => level !== null && present(trace, i, definition) !== null,
  );
  if (at < 0) return undefined;
  return `was ${levelText(trace, at, definition)} ${levelUnit(trace.definitionAt(at, definition))}`.trim();
}

function trend(trace: Trace, definition: Definition): Pick<Reading, "icon" | "note"> {
  const { pace } = trace;
  if (pace && isWaveform(pace)) return { icon: "wave", note: formatRate(pace.periodMs) };
  // A trend is judged against the samples' distance from the level, and with no filter there is none.
  if (stagesOf(definition).every(({ type }) => type === "none")) return { icon: "wave", note: "As measured" };
  const slopePer = (unitMs?: number) =>
    median(
      trace.slope.slice(-5).flatMap((stored, i, { length }) => {
        const at = trace.length - length + i;
        return stored === null
          ? []
          : stored * slopeFactor(trace, at, trace.definitionAt(at, definition), unitMs);
      }),
    ) ?? 0;
  const slope = slopePer();
  const residuals: number[] = [];
  const start = Math.max(0, trace.length - 2 * TREND_SAMPLES);
  const { wrap = Number.POSITIVE_INFINITY } = definition;
  for (const [i, value] of inputsOf(trace, definition, start, trace.length).entries()) {
    const level = trace.level[start + i];
    if (value === null || level === null) continue;
    const distance = Math.abs(value - level) % wrap;
    residuals.push(Math.min(distance, wrap - distance));
  }
  const noise = Math.max(median(residuals) ?? 0, 1e-9 * Math.abs(trace.level.at(-1) ?? 0));
  if (Math.abs(slope) * TREND_SAMPLES <= TREND_RESIDUALS * noise) return { icon: "steady", note: "Steady" };
  const unit = pace && trace.timeOrder && rateUnit(pace.periodMs);
  const rate = formatShort(Math.abs(slopePer(unit?.ms)), 2);
  const note = `${slope > 0 ? "Rising" : "Falling"} ${rate}/${unit ? unit.name : "sample"}`;
  return { icon: slope > 0 ? "rising" : "falling", note };
}

/** How many samples the filter has had since it started, if that is still too few for an estimate. */
function warmUp(trace: Trace, definition: Definition): string | undefined {
  const needed = stagesOf(definition).reduce(
    (sum, stage) => sum + (typeOf(stage).warmUp?.(stage) ?? 0),
    definition.counter ? 2 : 1,
  );
  const restart = trace.time.findLastIndex((_, i) => trace.restartsAt(i, definition));
  const had = restart < 0 ? trace.lastSeq : trace.length - restart;
  return had < needed ? `${had} of ${needed}` : undefined;
}

/** How old the reading is, where that is not obviously the present. A held one is as old as the sample that it repeats. */
function ageOf(
  trace: Trace,
  last: number,
  silentMs: number,
  waitMs = Number.POSITIVE_INFINITY,
): string | undefined {
  const sent = trace.flag.findLastIndex((flag) => flag !== "held" && flag !== "late");
  if (trace.flag[last] === "held")
    return sent < 0 ? "held" : `held, sent ${formatAge(silentMs + trace.time[last] - trace.time[sent])}`;
  return waitMs > SPOT_WAIT_MS || silentMs >= MINUTE ? formatAge(silentMs) : undefined;
}

export function readingOf(whole: Trace, definition: Definition, moment: Moment): Reading {
  const trace = whole.sinceReset;
  const { nowMs, connected, arrival } = moment;
  const last = trace.neighbour(trace.length, -1);
  const was = lastLevel(trace, definition);
  if (!connected) return { state: "offline", icon: "warning", note: "Not connected", detail: was };
  if (last < 0 && trace.length > 0) return { state: "quiet", icon: "clock", note: "Only late samples" };
  const reset = whole.length > 0 && [...whole.past.resets.values()].at(-1);
  if (last < 0 && reset) return { state: "waiting", icon: "reset", note: RESET_WORDS[reset] };
  if (last < 0) return { state: "waiting", icon: "clock", note: "No samples yet" };
  if (!trace.definitionAt(last, definition).counter !== !definition.counter)
    return { state: "waiting", icon: "clock", note: "No samples since the change" };

  const timeMs = trace.time[last];
  const waitMs = (trace.pace ?? whole.pace)?.waitMs;
  const patienceMs = waitMs === undefined ? UNPACED_QUIET_MS : quietAfter(waitMs);
  const recorded = arrival !== undefined && Math.abs(arrival.atMs - timeMs) > patienceMs;
  const silentMs = nowMs - (recorded ? arrival.atMs : Math.min(timeMs, arrival?.atMs ?? timeMs));
  if (silentMs > (recorded && arrival.gapMs > 0 ? quietAfter(arrival.gapMs) : patienceMs)) {
    return { state: "quiet", icon: "clock", note: `Quiet for ${formatDuration(silentMs)}`, detail: was };
  }
  if (-silentMs > patienceMs) {
    // Its times cannot say when it was last heard from, and none has come while this page watched.
    const dated = `dated ${formatDuration(-silentMs)} ahead`;
    return { state: "quiet", icon: "clock", note: "Quiet", detail: was ? `${was}, ${dated}` : dated };
  }

  const missing = present(trace, last, definition) === null;
  if (trace.level[last] === null || !isMeasured(trace, last, definition)) {
    if (missing) return { state: "missing", icon: "missing", note: "No reading", detail: was };
    const progress = warmUp(trace, definition);
    const note = progress ? "Warming up" : "Too few readings";
    return { state: "warming", icon: "warming", note, detail: progress };
  }
  const level = levelText(trace, last, definition);
  const detail = recorded ? `as of ${formatMoment(timeMs, nowMs)}` : ageOf(trace, last, silentMs, waitMs);
  if (missing) return { state: "missing", level, icon: "missing", note: "No reading", detail };
  return { state: "live", level, ...trend(trace, definition), detail };
}
