// Rounding made after one section is as large as the peak gain up to there, and is then amplified by the
// peak gain of the rest. The product of the two, over the filter's own peak, is the cost of that cut.

/** An order whose worst cut costs less than this loses under 1e-12, and is left alone. */
const TOLERATED_COST = Math.log(1e3);

/** How many sections are tried for each place, which keeps a long cascade to O(n²). */
const MAX_CANDIDATES = 48;

/** cos w and sin w on an even grid, and at the angle of each pair of poles, where the peaks are. */
function probes(sections: number[][]): [number, number][] {
  const count = 2 * sections.length + 16;
  const even = Array.from({ length: count + 1 }, (_, i) => Math.cos((Math.PI * i) / count));
  const peaks = sections.map((row) => -row[4] / (2 * Math.sqrt(row[5]))).filter((cos) => Math.abs(cos) < 1);
  return [...even, ...peaks].map((cos) => [cos, Math.sqrt(1 - cos * cos)]);
}

function logGains([b0, b1, b2, a0, a1, a2]: number[], at: [number, number][]): Float32Array {
  return Float32Array.from(at, ([cos, sin]) => {
    const above = ((b0 + b2) * cos + b1) ** 2 + ((b0 - b2) * sin) ** 2;
    const below = ((a0 + a2) * cos + a1) ** 2 + ((a0 - a2) * sin) ** 2;
    // The floors keep a root on the unit circle finite.
    return Math.log((above + 1e-30) / (below + 1e-30)) / 2;
  });
}

/**
 * The sections in their given order if that is quiet enough, and otherwise with the cheapest cut taken at
 * each step. In the usual order, least resonant first, a wide 10th-order band-stop keeps only six digits and
 * a 200-tap FIR filter none.
 */
export function orderSections(sections: number[][]): number[][] {
  if (sections.length < 3) return sections;
  const at = probes(sections);
  const left = sections.map((row) => ({ row, gains: logGains(row, at) }));
  const total = new Float64Array(at.length);
  const before = new Float64Array(at.length);
  const include = (sum: Float64Array, gains: Float32Array) => {
    for (let i = 0; i < sum.length; i++) sum[i] += gains[i];
  };
  for (const { gains } of left) include(total, gains);
  const peak = total.reduce((most, gain) => Math.max(most, gain));
  const cost = (gains: Float32Array) => {
    let head = Number.NEGATIVE_INFINITY;
    let tail = Number.NEGATIVE_INFINITY;
    for (let i = 0; i < total.length; i++) {
      const gain = before[i] + gains[i];
      if (gain > head) head = gain;
      if (total[i] - gain > tail) tail = total[i] - gain;
    }
    return head + tail - peak;
  };

  let worst = 0;
  for (const { gains } of left) {
    worst = Math.max(worst, cost(gains));
    include(before, gains);
  }
  if (!(worst > TOLERATED_COST)) return sections;

  before.fill(0);
  return sections.map((_, place) => {
    const stride = Math.ceil(left.length / MAX_CANDIDATES);
    let [best, least] = [0, Number.POSITIVE_INFINITY];
    for (let i = place % stride; i < left.length; i += stride) {
      const candidate = cost(left[i].gains);
      if (candidate < least) [best, least] = [i, candidate];
    }
    const [{ row, gains }] = left.splice(best, 1);
    include(before, gains);
    return row;
  });
}
