/** The least time in seconds that `work` takes in so many runs. The least is what noise disturbs least. */
export function bestSeconds(runs: number, work: () => unknown): number {
  let best = Number.POSITIVE_INFINITY;
  for (let run = 0; run < runs; run++) {
    const start = performance.now();
    work();
    best = Math.min(best, performance.now() - start);
  }
  return best / 1000;
}

export function figure(value: number): string {
  return Number(value.toPrecision(3)).toLocaleString("en-US", { maximumSignificantDigits: 3 });
}

/** A peer's time, and how many times faster we are. */
export function beside(peer: number | undefined, ours: number): string {
  return peer === undefined ? "not installed" : `${figure(peer)} (${figure(peer / ours)}×)`;
}
