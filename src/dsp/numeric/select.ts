/** The value of this rank, from 0, among the first `count`, by Hoare's quickselect. It reorders them. None may be NaN. */
export function select(values: Float64Array, count: number, rank: number): number {
  let low = 0;
  let high = count - 1;
  // Pivots from scattered places keep ordered and periodic data from taking quadratic time.
  for (let seed = 1; low < high; ) {
    seed = (Math.imul(seed, 1664525) + 1013904223) | 0;
    const pivot = values[low + ((seed >>> 8) % (high - low + 1))];
    let i = low;
    let j = high;
    while (i <= j) {
      while (values[i] < pivot) i++;
      while (values[j] > pivot) j--;
      if (i > j) break;
      const value = values[i];
      values[i++] = values[j];
      values[j--] = value;
    }
    if (j < rank) low = i;
    if (rank < i) high = j;
  }
  return values[rank];
}
