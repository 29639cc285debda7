/**
 * Measures the time that passes between samples whose times need not be in order. A step back counts as none. A step
 * forward counts from whichever is nearest: the sample before, the one before the latest step back, or the newest.
 * So the return from a stray old sample adds only what really passed, and after a clock is set back, time goes on.
 */
export class Elapsed {
  lastMs = Number.NaN;
  beforeStepBackMs = Number.NaN;
  newestMs = Number.NaN;

  /** The time since the sample before; 0 for the first. */
  advance(timeMs: number): number {
    let sinceMs = timeMs - this.lastMs;
    if (sinceMs < 0) this.beforeStepBackMs = this.lastMs;
    else {
      if (Math.abs(timeMs - this.beforeStepBackMs) < sinceMs) sinceMs = timeMs - this.beforeStepBackMs;
      if (Math.abs(timeMs - this.newestMs) < Math.abs(sinceMs)) sinceMs = timeMs - this.newestMs;
    }
    this.lastMs = timeMs;
    if (!(timeMs < this.newestMs)) this.newestMs = timeMs;
    return Math.max(sinceMs || 0, 0);
  }
}
