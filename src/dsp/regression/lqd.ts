import { select } from "../numeric/select.js";
import { type Fitter, type Line, majorityOf, type Points, pairsOf } from "./fitter.js";

// At slope b, the residuals of a pair are |rise − b·run| apart, which is less than d on an interval of b. So a slope beats d
// where k = C(h, 2) of these intervals overlap (Bernholt, Nunkesser and Schettlinger 2007). The search takes turns: it descends
// to a local minimum d, and jumps to where the most intervals overlap. When fewer than k do, d is the global minimum.
// Each turn sorts the intervals' ends, and drops the pairs and slopes that cannot matter any more.

/** Intervals are narrowed by these shares of their width and their centre, so that rounding cannot feign an overlap. */
const WIDTH_MARGIN = 2 ** -42;
const CENTRE_MARGIN = 4 * Number.EPSILON;

/** It lasts for one fit, so all filters share it. */
class Search {
  readonly capacity: number;
  /** The best slope so far, and its k-th smallest distance or a bound on that. */
  slope = 0;
  #distance = 0;
  /** Any better slope is between these. */
  #low = 0;
  #high = 0;
  /** The pairs that may be among the k closest there. */
  #count = 0;
  readonly #rises: Float64Array;
  readonly #runs: Float64Array;
  readonly #starts: Float64Array;
  readonly #ends: Float64Array;

  constructor(capacity: number) {
    this.capacity = capacity;
    this.#rises = new Float64Array(capacity);
    this.#runs = new Float64Array(capacity);
    this.#starts = new Float64Array(capacity);
    this.#ends = new Float64Array(capacity);
  }

  fit({ count, x, y }: Points, line: Line): void {
    const k = pairsOf(majorityOf(count));
    let pairs = 0;
    for (let newer = 1; newer < count; newer++) {
      for (let older = 0; older < newer; older++) {
        this.#rises[pairs] = y[newer] - y[older];
        this.#runs[pairs] = x[newer] - x[older];
        this.#starts[pairs] = this.#rises[pairs] / this.#runs[pairs];
        pairs++;
      }
    }
    this.#count = pairs;
    this.#low = -Infinity;
    this.#high = this.#distance = Infinity;
    // The median of the pairs' slopes is usually near the answer.
    let from = select(this.#starts, pairs, pairs >> 1);
    while (!Number.isNaN(from) && this.#descend(from, k)) from = this.#mostOverlapped(k);

    const residuals = this.#starts;
    for (let i = 0; i < count; i++) residuals[i] = y[i] - this.slope * x[i];
    line.slope = this.slope;
    line.level = select(residuals, count, count >> 1);
  }

  /** Finds the slope that is best for the k pairs closest at `from`, and returns whether it is the best so far. */
  #descend(from: number, k: number): boolean {
    const [rises, runs, count] = [this.#rises, this.#runs, this.#count];
    const distances = this.#starts;
    for (let i = 0; i < count; i++) distances[i] = Math.abs(rises[i] - from * runs[i]);
    const kth = select(distances, count, k - 1);
    const [closeRises, closeRuns] = [this.#starts, this.#ends];
    for (let i = 0, taken = 0, ties = k - countBelow(distances, k, kth); taken < k; i++) {
      const distance = Math.abs(rises[i] - from * runs[i]);
      if (distance > kth || (distance === kth && ties-- <= 0)) continue;
      closeRises[taken] = rises[i];
      closeRuns[taken++] = runs[i];
    }
    // The distance is raised until the interval that starts last meets the one that ends first.
    let slope = from;
    let distance = -1;
    for (let raised = 0; raised > distance; ) {
      distance = raised;
      let [last, first, lastStart, firstEnd] = [0, 0, -Infinity, Infinity];
      for (let i = 0; i < k; i++) {
        const start = (closeRises[i] - distance) / closeRuns[i];
        const end = (closeRises[i] + distance) / closeRuns[i];
        if (start > lastStart) {
          lastStart = start;
          last = i;
        }
        if (end < firstEnd) {
          firstEnd = end;
          first = i;
        }
      }
      const run = closeRuns[last] + closeRuns[first];
      slope = (closeRises[last] + closeRises[first]) / run;
      raised = (closeRises[last] * closeRuns[first] - closeRises[first] * closeRuns[last]) / run;
    }
    if (distance >= this.#distance) return false;
    this.slope = slope;
    this.#distance = distance;
    return distance > 0;
  }

  /** The slope at which the most pairs are closer than the best distance, or NaN if that is fewer than k. */
  #mostOverlapped(k: number): number {
    const [rises, runs, starts, ends, low, high] = [
      this.#rises,
      this.#runs,
      this.#starts,
      this.#ends,
      this.#low,
      this.#high,
    ];
    const distance = this.#distance * (1 - WIDTH_MARGIN);
    let [kept, open, startCount, endCount] = [0, 0, 0, 0];
    for (let i = 0; i < this.#count; i++) {
      const reach = distance - CENTRE_MARGIN * Math.abs(rises[i]);
      const start = (rises[i] - reach) / runs[i];
      const end = (rises[i] + reach) / runs[i];
      if (start >= end || start >= high || end <= low) continue;
      rises[kept] = rises[i];
      runs[kept++] = runs[i];
      if (start > low) starts[startCount++] = start;
      else open++;
      if (end < high) ends[endCount++] = end;
    }
    this.#count = kept;
    starts.subarray(0, startCount).sort();
    ends.subarray(0, endCount).sort();

    let best = Number.NaN;
    let most = k - 1;
    for (let started = 0, ended = 0; ended <= endCount; ended++) {
      const end = ended < endCount ? ends[ended] : high;
      while (started < startCount && starts[started] < end) started++;
      const overlap = open + started - ended;
      if (overlap < k) continue;
      // The overlap reached k at the start of this rank.
      const reached = k - 1 - open + ended;
      if (most < k && reached >= 0) this.#low = starts[reached];
      this.#high = end;
      if (overlap <= most) continue;
      most = overlap;
      best = ((started > 0 ? starts[started - 1] : low) + end) / 2;
    }
    return best;
  }
}

function countBelow(values: Float64Array, count: number, limit: number): number {
  let below = 0;
  for (let i = 0; i < count; i++) below += Number(values[i] < limit);
  return below;
}

let search: Search | undefined;

export const LEAST_QUARTILE_DIFFERENCE: Fitter = {
  bytes: 0,
  fit(points, line) {
    const capacity = Math.max(points.count, pairsOf(points.x.length));
    if (!search || search.capacity < capacity) search = new Search(capacity);
    search.fit(points, line);
  },
};
