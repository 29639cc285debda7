/** Starts a snapshot that is taken during a dip. No time is infinite, so no other snapshot starts with it. */
export const DIP_MARK = Number.POSITIVE_INFINITY;

/**
 * The rise per second of a running total. A fall is either a restart or a bad reading, and gives no rate. The next rise
 * tells which: if it comes back to where the total was, it counts from there.
 */
export class Counter {
  total = Number.NaN;
  timeMs = Number.NaN;
  /** The reading before a fall, until the total rises again. */
  beforeFall: [total: number, timeMs: number] | undefined;

  /** NaN if the total fell or no time passed. */
  rise(total: number, timeMs: number): number {
    if (total < this.total) this.beforeFall ??= [this.total, this.timeMs];
    else if (this.beforeFall && total > this.total) {
      if (total >= this.beforeFall[0]) [this.total, this.timeMs] = this.beforeFall;
      this.beforeFall = undefined;
    }
    const rate = ((total - this.total) * 1000) / (timeMs - this.timeMs);
    const isValid = total >= this.total && timeMs > this.timeMs && Number.isFinite(rate);
    this.total = total;
    this.timeMs = timeMs;
    return isValid ? rate : Number.NaN;
  }

  reset(): void {
    this.total = this.timeMs = Number.NaN;
    this.beforeFall = undefined;
  }
}
