import type { Definition } from "../client/index.js";
import { typeOf } from "../dsp/stream/filter-types.js";

export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

/** Three figures of `scale`, so that a changing number keeps its decimals. */
export function formatNumber(value: number, scale = value, extraDecimals = 0): string {
  const size = Math.abs(scale);
  if (size >= 1e9 || (size > 0 && size < 1e-4)) return withMinus(value.toExponential(2 + extraDecimals));
  const decimals = size === 0 ? 0 : Math.max(0, 2 - Math.floor(Math.log10(size)));
  return withMinus(value.toFixed(decimals + extraDecimals).replace(/^-(?=[0.]*$)/, ""));
}

export const formatShort = (value: number, figures = 3) => withMinus(`${Number(value.toPrecision(figures))}`);
export const formatCount = (count: number) => count.toLocaleString("en");
export const withMinus = (text: string) => text.replace("-", "−");

export function formatDuration(ms: number): string {
  if (ms < MINUTE) return `${Math.floor(ms / SECOND)} s`;
  if (ms < HOUR) return `${Math.floor(ms / MINUTE)} min`;
  if (ms < 2 * DAY) return `${Math.floor(ms / HOUR)} h`;
  return ms < 730 * DAY ? `${Math.floor(ms / DAY)} days` : `${Math.floor(ms / DAY / 365.25)} years`;
}

export const formatAge = (ms: number) =>
  ms < MINUTE ? "just now" : `${formatLength(ms - (ms % MINUTE))} ago`;

/** A length of time that someone has set or will add up, and so is not rounded down to one unit. */
export function formatLength(ms: number): string {
  if (ms < MINUTE) return `${formatShort(ms / SECOND)} s`;
  const rest = ms % (ms < HOUR ? MINUTE : ms < 2 * DAY ? HOUR : DAY);
  const isWorthSaying = rest >= (ms < HOUR ? SECOND : ms < 2 * DAY ? MINUTE : HOUR) && ms < 730 * DAY;
  return isWorthSaying ? `${formatDuration(ms)} ${formatDuration(rest)}` : formatDuration(ms);
}

const clock = { hour: "2-digit", minute: "2-digit", hourCycle: "h23" } as const;
const date = { day: "numeric", month: "short" } as const;
const formatter = (options: Intl.DateTimeFormatOptions) => new Intl.DateTimeFormat(undefined, options).format;

export const formatTime = {
  day: formatter(date),
  minute: formatter(clock),
  second: formatter({ ...clock, second: "2-digit" }),
  fraction: formatter({ ...clock, second: "2-digit", fractionalSecondDigits: 3 }),
  date: formatter({ ...date, year: "numeric" }),
  dayAndMinute: formatter({ ...date, ...clock }),
};

/** Such as "25 Dec 2026, 08:00 to 14:00". */
export function formatRange(fromMs: number, toMs: number): string {
  const [first, last] = [formatTime.date(fromMs), formatTime.date(toMs)];
  const time = toMs - fromMs < 5 * MINUTE ? formatTime.second : formatTime.minute;
  return `${first}, ${time(fromMs)} to ${first === last ? "" : `${last}, `}${time(toMs)}`;
}

/** As briefly as leaves no doubt. */
export function formatMoment(timeMs: number, nowMs: number): string {
  if (formatTime.date(timeMs) === formatTime.date(nowMs)) return formatTime.second(timeMs);
  return (Math.abs(timeMs - nowMs) < 180 * DAY ? formatTime.dayAndMinute : formatTime.date)(timeMs);
}

/** The unit of time in which a slope reads best at this sampling period. */
export function rateUnit(periodMs: number): { ms: number; name: string } {
  if (periodMs < 200) return { ms: SECOND, name: "s" };
  if (periodMs < 30 * SECOND) return { ms: MINUTE, name: "min" };
  return periodMs < 2 * HOUR ? { ms: HOUR, name: "h" } : { ms: DAY, name: "day" };
}

export function formatRate(periodMs: number): string {
  if (periodMs < 950) return `${formatShort(SECOND / periodMs)} Hz`;
  return `every ${periodMs < 59.5 * SECOND ? `${formatShort(periodMs / SECOND, 2)} s` : formatDuration(periodMs * 1.01)}`;
}

export const stagesOf = ({ filter }: Pick<Definition, "filter">) => [filter].flat();

/** A counter's `unit` is that of its reading, and its level is the rise per second. */
export const levelUnit = ({ unit = "", counter }: Pick<Definition, "unit" | "counter">) =>
  counter ? `${unit}/s` : unit;

const BANDS = { low: "low-pass", high: "high-pass", pass: "band-pass", stop: "band-stop" };
const DESIGNS = { butter: "Butterworth", cheby1: "Chebyshev", fir1: "FIR" };

export function describeFilter(definition: Definition): string {
  const words = stagesOf(definition).map((stage) => {
    const unit = "sampleRateHz" in stage ? " Hz" : " of Nyquist";
    const within = "windowMs" in stage && stage.windowMs ? ` within ${formatLength(stage.windowMs)}` : "";
    if ("width" in stage) {
      const clamped = "clamp" in stage && stage.clamp ? ", clamped" : "";
      return `${typeOf(stage).form?.title} of ${stage.width}${within}${clamped}`;
    }
    switch (stage.type) {
      case "adaptive":
        return `Adaptive, ignoring bursts of ${stage.maxBurst}`;
      case "none":
        return "No filter";
      case "notch":
        return `Notch at ${stage.frequency}${unit}`;
      case "butter":
      case "cheby1":
      case "fir1":
        return `${DESIGNS[stage.type]} ${BANDS[stage.band]} at ${[stage.cutoff].flat().join("–")}${unit}`;
      case "ma":
        return `Moving average of ${stage.b.length}`;
      default:
        return `Linear filter (${stage.type})`;
    }
  });
  const { counter, wrap } = definition;
  return [...(counter ? ["Counter's rate"] : []), ...words].join(" → ") + (wrap ? ` · wraps at ${wrap}` : "");
}

export const messageOf = (error: unknown) => (error instanceof Error ? error.message : String(error));
