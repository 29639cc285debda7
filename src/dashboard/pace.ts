/** How fast a series' samples come. */
export interface Pace {
  /** The mean step between them, leaving out pauses. */
  periodMs: number;
  /** The longest wait that is usual. Where samples come in bursts, it is the wait between those. */
  waitMs: number;
}

/** A step this many usual waits long is a pause. */
const PAUSE_WAITS = 8;
/** Samples that all come within this time are a burst, which says nothing of their rate. */
export const BURST_MS = 2000;

const sum = (values: number[]) => values.reduce((total, value) => total + value, 0);

export function median(values: number[]): number | undefined {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

/** From the steps between consecutive times. Undefined if they are too short to tell. */
export function paceOf(steps: number[]): Pace | undefined {
  const sorted = steps.toSorted((a, b) => a - b);
  const waitMs = sorted[Math.round(0.9 * (sorted.length - 1))];
  const usual = sorted.filter((step) => step <= PAUSE_WAITS * waitMs);
  if (sum(usual) >= BURST_MS) return { periodMs: sum(usual) / usual.length, waitMs };
  const betweenBursts = median(sorted.slice(usual.length));
  if (betweenBursts === undefined || betweenBursts < BURST_MS) return undefined;
  return { periodMs: sum(sorted) / sorted.length, waitMs: betweenBursts };
}

/** A longer step is drawn as a gap. Fast samples that are stamped on sending come in clumps, with no pause between. */
export const pauseMs = (pace: Pace | undefined) =>
  pace ? Math.max(250, PAUSE_WAITS * pace.waitMs) : Number.POSITIVE_INFINITY;

/** Sampled this fast, a signal is read by its shape and has no trend to speak of. */
export const isWaveform = (pace: Pace | undefined) => pace !== undefined && pace.periodMs <= 25;
