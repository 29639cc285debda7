/** The widest running median. */
export const MAX_WIDTH = 10_000_001;

/** The mean of two numbers, also where their sum overflows. */
export function midpoint(a: number, b: number): number {
  const sum = a + b;
  return Number.isFinite(sum) ? sum / 2 : a / 2 + b / 2;
}

/** A multiset kept in order by binary search and one block move. NaN is never a member. */
export class SortedValues {
  readonly #values: Float64Array;
  #size = 0;

  constructor(capacity: number) {
    this.#values = new Float64Array(capacity);
  }

  get size(): number {
    return this.#size;
  }

  clear(): void {
    this.#size = 0;
  }

  /** Takes out `leaving` and puts in `entering`; NaN for either means none. */
  replace(leaving: number, entering: number): void {
    const values = this.#values;
    const hole = Number.isNaN(leaving) ? this.#size++ : this.#countBelow(leaving, this.#size);
    if (Number.isNaN(entering)) {
      values.copyWithin(hole, hole + 1, this.#size--);
      return;
    }
    let place = this.#countBelow(entering, Number.isNaN(leaving) ? hole : this.#size);
    if (place > hole) values.copyWithin(hole, hole + 1, place--);
    else values.copyWithin(place + 1, place, hole);
    values[place] = entering;
  }

  /** NaN when empty, and never −0: which of two zeros sorts first depends on their history. */
  median(): number {
    const values = this.#values;
    const size = this.#size;
    return size === 0 ? Number.NaN : midpoint(values[(size - 1) >> 1], values[size >> 1]) + 0;
  }

  /** The lower of the middle two, where `median` takes their mean. */
  lowMedian(): number {
    return this.#size === 0 ? Number.NaN : this.#values[(this.#size - 1) >> 1] + 0;
  }

  /** The median of the distances from `centre`; NaN when empty. */
  medianDistance(centre: number): number {
    const size = this.#size;
    if (size === 0) return Number.NaN;
    return midpoint(this.#distance(centre, (size - 1) >> 1), this.#distance(centre, size >> 1));
  }

  /** The distance of this rank, from 0. The nearest values are neighbours, so a binary search finds the first of them. */
  #distance(centre: number, rank: number): number {
    const values = this.#values;
    let first = 0;
    for (let high = this.#size - 1 - rank; first < high; ) {
      const middle = (first + high) >>> 1;
      if (centre - values[middle] > values[middle + rank + 1] - centre) first = middle + 1;
      else high = middle;
    }
    return Math.max(centre - values[first], values[first + rank] - centre);
  }

  #countBelow(value: number, end: number): number {
    let low = 0;
    for (let high = end; low < high; ) {
      const middle = (low + high) >>> 1;
      if (this.#values[middle] < value) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
