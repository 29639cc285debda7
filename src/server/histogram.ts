import { Histogram, type Registry } from "prom-client";

/**
 * A histogram with no labels, for the hot path. prom-client's own validates and hashes labels at each observation,
 * which took a twentieth of the server's time. This answers the registry by a method that prom-client does not document,
 * so package.json pins it, and histogram.test.ts compares the two.
 */
export class PlainHistogram extends Histogram {
  readonly #name: string;
  readonly #bounds: number[];
  /** For each bound, and then for all above the last. */
  readonly #counts: Float64Array;
  #sum = 0;

  constructor(name: string, help: string, buckets: number[], registry: Registry) {
    super({ name, help, buckets, registers: [registry] });
    this.#name = name;
    this.#bounds = buckets;
    this.#counts = new Float64Array(buckets.length + 1);
  }

  add(value: number): void {
    const bounds = this.#bounds;
    let i = 0;
    while (i < bounds.length && value > bounds[i]) i++;
    this.#counts[i]++;
    this.#sum += value;
  }

  /** What the registry asks a histogram for at a scrape. */
  async getForPromString() {
    const row = (suffix: string, value: number, labels = {}) => ({
      metricName: `${this.#name}_${suffix}`,
      value,
      labels,
    });
    let count = 0;
    const buckets = [...this.#bounds, "+Inf"].map((le, i) => {
      count += this.#counts[i];
      return row("bucket", count, { le });
    });
    return { ...this, values: [...buckets, row("sum", this.#sum), row("count", count)] };
  }
}
