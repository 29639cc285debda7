import type { Definition } from "../client/index.js";
import { typeOf } from "../dsp/stream/filter-types.js";
import { slopeIsPerSecond } from "../dsp/stream/spec.js";
import {
  formatDuration,
  formatMoment,
  formatNumber,
  formatRate,
  formatShort,
  levelUnit,
  MINUTE,
  rateUnit,
  SECOND,
  stagesOf,
} from "./format.js";
import type { IconName } from "./icons.js";
import { inputsOf, isMeasured, isWaveform, median, present, type Trace } from "./trace.js";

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

const QUIET_PERIODS = 3;
const MIN_QUIET_MS = 10 * SECOND;
const TREND_SAMPLES = 30;
/** A trend is named once it moves the level, over that many samples, by this many times the median residual. */
const TREND_RESIDUALS = 3;

const quietAfter = (periodMs: number) => Math.max(MIN_QUIET_MS, QUIET_PERIODS * periodMs);

/** What a stored slope is multiplied by to be per sample. */
export function slopeToPerSample(definition: Definition, periodMs: number): number {
  return slopeIsPerSecond(definition.filter) ? periodMs / SECOND : 1;
}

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
  // What came before a reset may be another patient's.
  const isPast = [...trace.resets].some((seq) => seq >= trace.firstSeq + at);
  return at < 0 || isPast
    ? undefined
    : `was ${levelText(trace, at, definition)} ${levelUnit(definition)}`.trim();
}

function trend(trace: Trace, definition: Definition): Pick<Reading, "icon" | "note"> {
  const { periodMs } = trace;
  if (periodMs !== undefined && isWaveform(periodMs)) return { icon: "wave", note: formatRate(periodMs) };
  // A trend is judged against the samples' distance from the level, and with no filter there is none.
  if (stagesOf(definition).every(({ type }) => type === "none")) return { icon: "wave", note: "As measured" };
  const stored = median(trace.slope.slice(-5).filter((slope) => slope !== null)) ?? 0;
  const slope = stored * slopeToPerSample(definition, periodMs ?? SECOND);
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
  const unit = periodMs !== undefined && trace.inTimeOrder && rateUnit(periodMs);
  const rate = formatShort(Math.abs(slope) * (unit ? unit.ms / periodMs : 1), 2);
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

export function readingOf(trace: Trace, definition: Definition, moment: Moment): Reading {
  const { nowMs, connected, arrival } = moment;
  const last = trace.neighbour(trace.length, -1);
  const was = lastLevel(trace, definition);
  if (!connected) return { state: "offline", icon: "warning", note: "Not connected", detail: was };
  if (last < 0 && trace.length > 0) return { state: "quiet", icon: "clock", note: "Only late samples" };
  if (last < 0) return { state: "waiting", icon: "clock", note: "No samples yet" };

  const timeMs = trace.time[last];
  const patienceMs = quietAfter(trace.periodMs ?? MINUTE / QUIET_PERIODS);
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

  if ([...trace.resets].some((seq) => seq >= trace.firstSeq + last && seq <= trace.lastSeq))
    return { state: "waiting", icon: "reset", note: "Reset" };

  const missing = present(trace, last, definition) === null;
  if (trace.level[last] === null || !isMeasured(trace, last, definition)) {
    if (missing) return { state: "missing", icon: "missing", note: "No reading", detail: was };
    const progress = warmUp(trace, definition);
    const note = progress ? "Warming up" : "Too few readings";
    return { state: "warming", icon: "warming", note, detail: progress };
  }
  const level = levelText(trace, last, definition);
  const detail = recorded ? `as of ${formatMoment(timeMs, nowMs)}` : undefined;
  if (missing) return { state: "missing", level, icon: "missing", note: "No reading", detail };
  return { state: "live", level, ...trend(trace, definition), detail };
}
