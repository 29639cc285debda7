/** The least time in seconds that `work` takes in so many runs. The least is what noise disturbs least. */
export function bestSeconds(runs: number, work: () => unknown, nowMs = () => performance.now()): number {
  let best = Number.POSITIVE_INFINITY;
  for (let run = 0; run < runs; run++) {
    const start = nowMs();
    work();
    best = Math.min(best, nowMs() - start);
  }
  return best / 1000;
}

function cpuMs(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

/** The same in CPU time, which other programs disturb less. */
export const bestCpuSeconds = (runs: number, work: () => unknown): number => bestSeconds(runs, work, cpuMs);

export function figure(value: number): string {
  return Number(value.toPrecision(3)).toLocaleString("en-US", { maximumSignificantDigits: 3 });
}

/** A peer's time, and how many times faster we are. */
export function beside(peer: number | undefined, ours: number): string {
  return peer === undefined ? "not installed" : `${figure(peer)} (${figure(peer / ours)}×)`;
}
