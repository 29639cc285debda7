/** Where samples lie on a time axis, though a few of their times may be out of order. */
export interface TimeOrder {
  /** Never falls. A stray has the place of the sample before it. */
  places: number[];
  /** The indexes of the samples that are late or out of order. */
  strays: ReadonlySet<number>;
}

/** The longest run of these indexes that ends with the last, and whose times never fall. By patience sorting. */
function longestRun(indexes: number[], time: number[]): number[] {
  const ends: number[] = [];
  const before = new Int32Array(time.length);
  for (const i of indexes) {
    let [low, high] = [time[i] >= time[ends[ends.length - 1]] ? ends.length : 0, ends.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (time[ends[middle]] <= time[i]) low = middle + 1;
      else high = middle;
    }
    before[i] = ends[low - 1] ?? -1;
    ends[low] = i;
  }
  const run: number[] = [];
  for (let i = indexes.at(-1) ?? -1; i >= 0; i = before[i]) run.push(i);
  return run.reverse();
}

/** Undefined if the times cannot serve as an axis: a third of them run backwards, or half repeat. */
export function timeOrderOf(time: number[], isLate: (index: number) => boolean): TimeOrder | undefined {
  const timely: number[] = [];
  for (let i = 0; i < time.length; i++) if (!isLate(i)) timely.push(i);
  const run = longestRun(timely, time);
  const repeats = run.filter((index, i) => time[index] === time[run[i - 1]]).length;
  if (run.length * 3 < timely.length * 2 || repeats * 2 >= run.length) return undefined;
  const strays = new Set<number>();
  let next = 0;
  const places = time.map((_, i) => {
    if (run[next] === i) return time[run[next++]];
    strays.add(i);
    return time[run[Math.max(0, next - 1)]];
  });
  return { places, strays };
}
