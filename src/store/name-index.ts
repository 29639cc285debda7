import { isDocument, type ListOptions, type SessionInfo } from "./store.js";

/** Binary search: the index of the first item that passes `test`, or else the length. All after it must pass too. */
export function firstWhere<Item>(items: Item[], test: (item: Item) => boolean): number {
  let low = 0;
  for (let high = items.length; low < high; ) {
    const middle = (low + high) >>> 1;
    if (test(items[middle])) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** Sorting this many new names in among 100,000 takes a few milliseconds. */
const MAX_UNSORTED = 4000;
/** This many are quicker to insert one by one. */
const MAX_INSERTED = 32;

/** A map by session name that also lists in order. It sorts when it is listed after a change, or has grown much. */
export class NameIndex<Entry> extends Map<string, Entry> {
  #sorted: string[] = [];
  #added = new Set<string>();
  #removed = new Set<string>();

  #documents = 0;

  /** How many of its names are not those of documents. */
  get sessions(): number {
    return this.size - this.#documents;
  }

  override set(name: string, entry: Entry): this {
    if (!this.has(name) && isDocument(name)) this.#documents++;
    if (!this.has(name) && !this.#removed.delete(name)) this.#added.add(name);
    if (this.#added.size >= MAX_UNSORTED) this.#names();
    return super.set(name, entry);
  }

  override delete(name: string): boolean {
    if (this.has(name) && isDocument(name)) this.#documents--;
    if (this.has(name) && !this.#added.delete(name)) this.#removed.add(name);
    return super.delete(name);
  }

  page({ prefix, after = "", limit }: ListOptions): Entry[] {
    const names = this.#names();
    const low = firstWhere(names, (name) => name >= prefix && name > after);
    const page = names
      .slice(low, low + limit)
      .filter((name) => name.startsWith(prefix) && isDocument(name) === isDocument(prefix));
    return page.map((name) => this.get(name) as Entry);
  }

  #names(): string[] {
    if (this.#removed.size > 0) this.#sorted = this.#sorted.filter((name) => !this.#removed.has(name));
    // The sort merges runs, so many new names cost one pass.
    if (this.#added.size > MAX_INSERTED) this.#sorted = this.#sorted.concat([...this.#added]).sort();
    else {
      for (const name of this.#added)
        this.#sorted.splice(
          firstWhere(this.#sorted, (other) => other > name),
          0,
          name,
        );
    }
    this.#added.clear();
    this.#removed.clear();
    return this.#sorted;
  }
}

const SLOT_MS = 250;
const slotOf = (timeMs: number) => Math.floor(timeMs / SLOT_MS);

/** For a store that holds its sessions' infos in memory: finds those with active alerts, and those that are due. */
export class AlertIndex {
  readonly #active = new NameIndex<string>();
  readonly #dueMs = new Map<string, number>();
  /** The sessions that are due in each slot of time, and the slots in use in ascending order. */
  readonly #slots = new Map<number, Set<string>>();
  readonly #order: number[] = [];

  /** Call it after each write, with no `info` if the session was removed. It costs little if nothing changed. */
  update(name: string, info?: Pick<SessionInfo, "active" | "dueMs">): void {
    if (info?.active) this.#active.set(name, name);
    else this.#active.delete(name);
    const before = this.#dueMs.get(name);
    if (before === info?.dueMs) return;
    if (before !== undefined) this.#unschedule(name, before);
    if (info?.dueMs !== undefined) this.#schedule(name, info.dueMs);
  }

  /** The names for `Store.listActive`. */
  active(options: ListOptions): string[] {
    return this.#active.page(options);
  }

  /** As `Store.due`. */
  due(nowMs: number, limit: number): string[] {
    const names: string[] = [];
    for (const slot of this.#order) {
      if (slot > slotOf(nowMs)) break;
      for (const name of this.#slots.get(slot) ?? []) {
        if (names.length === limit) return names;
        if ((this.#dueMs.get(name) as number) <= nowMs) names.push(name);
      }
    }
    return names;
  }

  #schedule(name: string, dueMs: number): void {
    const slot = slotOf(dueMs);
    const names = this.#slots.get(slot) ?? new Set();
    if (names.size === 0) this.#order.splice(this.#placeOf(slot), 0, slot);
    this.#slots.set(slot, names.add(name));
    this.#dueMs.set(name, dueMs);
  }

  #unschedule(name: string, dueMs: number): void {
    const slot = slotOf(dueMs);
    const names = this.#slots.get(slot);
    this.#dueMs.delete(name);
    if (!names?.delete(name) || names.size > 0) return;
    this.#slots.delete(slot);
    this.#order.splice(this.#placeOf(slot), 1);
  }

  #placeOf(slot: number): number {
    return firstWhere(this.#order, (other) => other >= slot);
  }
}
