import { randomBytes } from "node:crypto";
import type { Logger } from "pino";
import { readExtent } from "./paging.js";
import { DOCUMENT_PREFIX, type Head, passDamage, type Store, sameHead } from "./store.js";

const MAX_CACHED = 100_000;
/** How long after a write its work falls due. Its writer is usually done by then, and the rest only check that. */
const FINISH_AFTER_MS = 1000;
const definition = { filter: { type: "none" } } as const;

/** A document as it was read. One that does not exist has no `value`, and the epoch that it would get. */
export interface StoredDocument<Value> {
  name: string;
  head: Head;
  value: Value | undefined;
}

/**
 * Small JSON values that belong to no one session, changed by compare-and-set. Each is stored as a session with no
 * samples, under a name that no session may have. So every store, export and salvage carries them as it is, and each
 * change falls due in the store's index, where any node finds it and can finish the work that it calls for.
 */
export class Documents<Value> {
  readonly #store: Store;
  readonly #log: Logger;
  readonly #cache = new Map<string, StoredDocument<Value>>();

  constructor(store: Store, log: Logger) {
    this.#store = store;
    this.#log = log;
  }

  /** After an outage the store may have another version under the same head. */
  forget(): void {
    this.#cache.clear();
  }

  async read(key: string): Promise<StoredDocument<Value>> {
    const [store, name] = [this.#store, DOCUMENT_PREFIX + key];
    const [extent, cached] = [await readExtent(store, name), this.#cache.get(name)];
    if (extent && cached && sameHead(extent, cached.head)) return cached;
    const stored = extent && (await store.load(name).catch(passDamage));
    if (stored && stored !== "damaged") {
      const document = {
        name,
        head: stored.info,
        value: stored.snapshot.notes?.document as Value | undefined,
      };
      if (this.#cache.size >= MAX_CACHED) this.#cache.clear();
      this.#cache.set(name, document);
      if (document.value !== undefined) return document;
    }
    if (extent && stored) {
      // It must not stop the samples that depend on it.
      this.#log.error(`the stored document ${name} is damaged, and starts again empty`);
      await store.remove(name, extent.epoch);
    }
    return {
      name,
      head: { epoch: randomBytes(9).toString("base64url"), revision: 0, seq: 0 },
      value: undefined,
    };
  }

  /** False if it has changed since it was read. */
  write({ name, head, value: before }: StoredDocument<Value>, value: Value, nowMs: number): Promise<boolean> {
    const snapshot = { seq: 0, state: new Float64Array(), offsets: [], notes: { document: value } };
    const dueMs = nowMs + FINISH_AFTER_MS;
    // A new definition is what moves a head.
    if (before !== undefined) return this.#store.append(name, head, { definition, snapshot, dueMs });
    return this.#store.create({ ...head, name, trimmed: 0, definition }, snapshot, undefined, { dueMs });
  }

  /** Says that the work of this version is done. A later version stays due. */
  async finish({ name, head }: StoredDocument<Value>): Promise<void> {
    await this.#store.append(name, head, { dueMs: null });
  }

  async remove({ name, head }: StoredDocument<Value>): Promise<void> {
    this.#cache.delete(name);
    await this.#store.remove(name, head.epoch);
  }
}
