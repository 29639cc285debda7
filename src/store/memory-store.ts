import { NameIndex } from "./name-index.js";
import { cutAll, lastSeq } from "./records.js";
import {
  type Append,
  afterAppend,
  extentOf,
  type Head,
  type ListOptions,
  type LogRecord,
  type SessionInfo,
  type Snapshot,
  type Store,
  sameHead,
} from "./store.js";

interface Entry {
  info: SessionInfo;
  snapshot: Snapshot;
  log: LogRecord[];
}

/** The index of the first record with an entry after `seq`. */
function firstAfter(log: LogRecord[], seq: number): number {
  let low = 0;
  for (let high = log.length; low < high; ) {
    const middle = (low + high) >>> 1;
    if (lastSeq(log[middle]) <= seq) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Keeps everything in this process, and nothing past its end. */
export class MemoryStore implements Store {
  readonly shared = false;
  readonly fault = undefined;
  readonly #entries = new NameIndex<Entry>();

  get size(): number {
    return this.#entries.size;
  }

  async create(info: SessionInfo, snapshot: Snapshot, record?: LogRecord) {
    if (this.#entries.has(info.name)) return false;
    const log = record ? [record] : [];
    this.#entries.set(info.name, { info: afterAppend(info, { record }), snapshot, log });
    return true;
  }

  async append(name: string, expected: Head, append: Append) {
    const entry = this.#entries.get(name);
    if (!entry || !sameHead(entry.info, expected)) return false;
    entry.info = afterAppend(entry.info, append);
    if (append.record) entry.log.push(append.record);
    if (append.snapshot) entry.snapshot = append.snapshot;
    return true;
  }

  async load(name: string) {
    const entry = this.#entries.get(name);
    return entry && { info: entry.info, snapshot: entry.snapshot };
  }

  async read(name: string, after: number, limit: number) {
    const entry = this.#entries.get(name);
    if (!entry) return undefined;
    const { info, log } = entry;
    const from = Math.max(after, info.trimmed);
    const records = log.slice(firstAfter(log, from), firstAfter(log, from + limit) + 1);
    return { extent: extentOf(info), records: cutAll(records, from, from + limit) };
  }

  async list(options: ListOptions) {
    return this.#entries.page(options).map(({ info }) => info);
  }

  async trim(name: string, epoch: string, through: number) {
    const entry = this.#entries.get(name);
    if (entry?.info.epoch !== epoch) return;
    const trimmed = Math.min(through, entry.snapshot.seq, entry.info.seq);
    if (trimmed <= entry.info.trimmed) return;
    entry.info = { ...entry.info, trimmed };
    entry.log.splice(0, firstAfter(entry.log, trimmed));
  }

  async remove(name: string, epoch: string) {
    return this.#entries.get(name)?.info.epoch === epoch && this.#entries.delete(name);
  }

  async watch() {
    return () => {};
  }

  onRecovery(): void {}

  async close() {}
}
