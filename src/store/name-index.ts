import type { ListOptions } from "./store.js";

/** A map by session name that also lists in order. It sorts only when listed after a change. */
export class NameIndex<Entry> extends Map<string, Entry> {
  #sorted: string[] = [];
  #added = new Set<string>();
  #removed = new Set<string>();

  override set(name: string, entry: Entry): this {
    if (!this.has(name) && !this.#removed.delete(name)) this.#added.add(name);
    return super.set(name, entry);
  }

  override delete(name: string): boolean {
    if (this.has(name) && !this.#added.delete(name)) this.#removed.add(name);
    return super.delete(name);
  }

  page({ prefix, after = "", limit }: ListOptions): Entry[] {
    const names = this.#names();
    let low = 0;
    for (let high = names.length; low < high; ) {
      const middle = (low + high) >>> 1;
      if (names[middle] < prefix || names[middle] <= after) low = middle + 1;
      else high = middle;
    }
    const page = names.slice(low, low + limit).filter((name) => name.startsWith(prefix));
    return page.map((name) => this.get(name) as Entry);
  }

  #names(): string[] {
    if (this.#removed.size > 0) this.#sorted = this.#sorted.filter((name) => !this.#removed.has(name));
    // The sort merges runs, so a few new names cost one pass.
    if (this.#added.size > 0) this.#sorted = this.#sorted.concat([...this.#added]).sort();
    this.#added.clear();
    this.#removed.clear();
    return this.#sorted;
  }
}
