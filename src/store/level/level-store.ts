import { randomBytes } from "node:crypto";
import type { Logger } from "pino";
import { endOf, rangeOf, trimmedOf } from "../logs.js";
import { AlertIndex, NameIndex } from "../name-index.js";
import {
  type AlertUpdate,
  type Append,
  afterAppend,
  type Closing,
  extentOf,
  type Head,
  type ListOptions,
  type Log,
  type LogRecord,
  type PageRange,
  type SessionInfo,
  type Snapshot,
  type Store,
  type SummaryPage,
  sameHead,
} from "../store.js";
import { deleteInfo, readCatalog, replaceInfo } from "./catalog.js";
import { openDataFolder, openFailure } from "./data-folder.js";
import { Database } from "./database.js";
import { Entry } from "./entry.js";
import { HeadsWriter, readHeads } from "./heads.js";
import type { Level } from "./keys.js";
import { garbageKey, recordsOf, seriesOf } from "./keys.js";
import { Reclaimer } from "./reclaimer.js";
import { findLastSeq, readLog } from "./scans.js";

import { readPages, replacePages } from "./summary-pages.js";

const SEEKS_AT_ONCE = 32;

/** The embedded store, on LevelDB. One process owns the folder, so an append's compare-and-set is done in memory. */
export class LevelStore implements Store {
  readonly shared = false;
  readonly #database: Database;
  readonly #reclaimer: Reclaimer;
  readonly #heads: HeadsWriter;
  #entries = new NameIndex<Entry>();
  #alerts = new AlertIndex();
  readonly #creating = new Map<string, Promise<unknown>>();

  static async open(folder: string, log: Logger): Promise<LevelStore> {
    const level = await openDataFolder(folder, true, log);
    const store = new LevelStore(level, folder, log);
    try {
      await store.#scan(level, folder, log);
      return store;
    } catch (error) {
      await store.close();
      throw openFailure(folder, error);
    }
  }

  private constructor(level: Level, folder: string, log: Logger) {
    this.#database = new Database(level, folder, log, (reopened) => this.#scan(reopened, folder, log));
    this.#reclaimer = new Reclaimer(this.#database, log);
    this.#heads = new HeadsWriter(folder, () => this.#entries.values(), log);
  }

  get fault(): string | undefined {
    return this.#database.fault;
  }

  get size(): number {
    return this.#entries.sessions + this.#creating.size;
  }

  async create(info: SessionInfo, snapshot: Snapshot, record?: LogRecord, alerts?: AlertUpdate) {
    const { name } = info;
    for (let rival = this.#creating.get(name); rival; rival = this.#creating.get(name)) await rival;
    if (this.#entries.has(name)) return false;
    const entry = new Entry({ info, log: randomBytes(9).toString("base64url"), version: 0 });
    const created = this.#write(entry, { ...alerts, record, snapshot });
    this.#creating.set(name, created);
    try {
      return await created;
    } finally {
      this.#creating.delete(name);
    }
  }

  append(name: string, expected: Head, append: Append): Promise<boolean> {
    const entry = this.#entries.get(name);
    if (!entry) return Promise.resolve(false);
    if (!entry.isFree) return this.#whenFree(entry, () => this.append(name, expected, append));
    if (append.snapshot && entry.snapshotVersion === undefined) {
      const found = this.#runExclusively(name, () =>
        this.#database.read((level) => entry.findSnapshot(level), name),
      );
      return found.then(() => this.append(name, expected, append));
    }
    return sameHead(entry.info, expected) ? this.#write(entry, append) : Promise.resolve(false);
  }

  load(name: string) {
    return this.#runExclusively(name, async (entry) => ({
      info: entry.info,
      snapshot: await this.#snapshot(entry),
    }));
  }

  read<Item>(log: Log<Item>, name: string, after: number, limit: number) {
    return this.#withLastSeq(name, async (entry) => {
      const { from, through } = rangeOf(log, entry.info, after, limit);
      const extent = extentOf(entry.info);
      const read = (level: Level) => readLog(level, log, entry.log, from, through);
      const entries = through > from ? await this.#database.read(read, name) : [];
      // So an idle session's last sample is read from the disk only once.
      if (log.name === "samples" && entries.length > 0 && through === entry.info.seq)
        entry.noteLast(entries[entries.length - 1] as LogRecord);
      return { extent, entries };
    });
  }

  readSummaries(name: string, range: PageRange) {
    return this.#withLastSeq(name, async ({ info, stamp, log }) => {
      const pages = await this.#database.read((level) => readPages(level, log, range), name);
      return { extent: extentOf(info), stamp, pages };
    });
  }

  async writeSummaries(name: string, epoch: string, stamp: number, pages: SummaryPage[]) {
    const written = await this.#runExclusively(name, async (entry) => {
      if (entry.info.epoch !== epoch || entry.stamp !== stamp) return false;
      await this.#database.commit(replacePages(entry.log, pages));
      entry.stamp++;
      return true;
    });
    return written ?? false;
  }

  list(options: ListOptions) {
    return this.#infosOf(this.#entries.page(options));
  }

  async listLatest(options: ListOptions) {
    return this.#entries.page(options).map(({ info, latest }) => ({ name: info.name, latest }));
  }

  listActive(options: ListOptions) {
    return this.#infosOf(this.#alerts.active(options).map((name) => this.#entries.get(name) as Entry));
  }

  async due(nowMs: number, limit: number) {
    return this.#alerts.due(nowMs, limit);
  }

  trim(log: Log, name: string, epoch: string, through: number) {
    return this.#runExclusively(name, async (entry) => {
      const { info } = entry;
      if (info.epoch !== epoch) return;
      const needed = log.isReplayed ? (entry.snapshotSeq ?? (await this.#snapshot(entry)).seq) : Infinity;
      const trimmed = Math.min(through, endOf(log, info), needed);
      const count = trimmed - trimmedOf(log, info);
      if (count <= 0) return;
      await this.#replaceInfo(entry, { ...info, [log.trimmedField]: trimmed });
      this.#reclaimer.trim(seriesOf(log, entry.log), count, trimmed);
    });
  }

  async remove(name: string, epoch: string, closing?: Closing) {
    const removed = await this.#runExclusively(name, async (entry) => {
      const { info, log } = entry;
      const { event = 0, eventsTrimmed = 0 } = info;
      if (info.epoch !== epoch || (closing && closing.event !== event)) return false;
      await this.#database.commit([
        ...deleteInfo(entry),
        { type: "put", key: garbageKey(log), value: Buffer.alloc(0) },
      ]);
      this.#entries.delete(name);
      this.#alerts.update(name);
      this.#heads.hasMoved = true;
      this.#reclaimer.remove(log, info.seq - info.trimmed, event - eventsTrimmed);
      return true;
    });
    return removed ?? false;
  }

  async watch() {
    return () => {};
  }

  onRecovery(listener: () => void): void {
    this.#database.onRecovery = listener;
  }

  async close() {
    await Promise.allSettled([...this.#entries.values()].flatMap(({ busy }) => busy ?? []));
    await this.#heads.close();
    await this.#database.close();
  }

  #whenFree<Result>(entry: Entry, again: () => Promise<Result>): Promise<Result> {
    return entry.busy ? entry.busy.then(again, again) : this.#findLastSeq(entry).then(again);
  }

  /** Runs `act` on the session, if there is one, with no other write to it under way. */
  #runExclusively<Result>(name: string, act: (entry: Entry) => Promise<Result>): Promise<Result | undefined> {
    const entry = this.#entries.get(name);
    if (!entry) return Promise.resolve(undefined);
    if (!entry.isFree) return this.#whenFree(entry, () => this.#runExclusively(name, act));
    const result = act(entry).finally(() => {
      entry.busy = undefined;
    });
    entry.busy = result;
    return result;
  }

  /** An iterator takes its snapshot synchronously, so no trim or removal can come between `read`'s info and its scan. */
  async #withLastSeq<Page>(name: string, read: (entry: Entry) => Promise<Page>): Promise<Page | undefined> {
    let entry = this.#entries.get(name);
    for (; entry && !entry.hasLastSeq; entry = this.#entries.get(name)) await this.#findLastSeq(entry);
    return entry && read(entry);
  }

  async #infosOf(page: Entry[]): Promise<SessionInfo[]> {
    const withoutLastSeq = page.filter((entry) => !entry.hasLastSeq);
    // A few at a time, as commits share the threads that these reads run on.
    while (withoutLastSeq.length > 0) {
      await Promise.all(withoutLastSeq.splice(0, SEEKS_AT_ONCE).map((entry) => this.#findLastSeq(entry)));
    }
    return page.map(({ info }) => info);
  }

  /** Adds an append to the next group commit. This is the hot path, so it allocates only one promise. */
  #write(entry: Entry, append: Append): Promise<true> {
    const info = afterAppend(entry.info, append);
    const written = this.#database.commit(entry.operationsFor(append, info)).then(
      (): true => {
        const { version } = entry;
        entry.stored(append, info);
        if (version === 0) this.#entries.set(info.name, entry);
        if (entry.version > version) this.#alerts.update(info.name, info);
        this.#heads.hasMoved = true;
        entry.busy = undefined;
        return true;
      },
      (error) => {
        entry.busy = undefined;
        throw error;
      },
    );
    entry.busy = written;
    return written;
  }

  async #replaceInfo(entry: Entry, info: SessionInfo): Promise<void> {
    await this.#database.commit(replaceInfo(entry, info));
    entry.info = info;
    entry.version++;
  }

  #snapshot(entry: Entry): Promise<Snapshot> {
    return this.#database.read((level) => entry.readSnapshot(level), entry.info.name);
  }

  /** Finds the last seq in a session's log. It is done on first use, so that start-up reads no log. */
  async #findLastSeq(entry: Entry): Promise<void> {
    const { info, log } = entry;
    const seq = await this.#database.read((level) => findLastSeq(level, recordsOf(log), info.seq), info.name);
    if (!entry.hasLastSeq && seq > info.seq) {
      entry.info = { ...info, seq };
      this.#heads.hasMoved = true;
    }
    entry.hasLastSeq = true;
  }

  async #scan(level: Level, folder: string, logger: Logger): Promise<void> {
    const heads = await readHeads(folder, logger);
    const { listings, garbage } = await readCatalog(level, heads, logger);
    this.#entries = new NameIndex();
    this.#alerts = new AlertIndex();
    for (const listing of listings) {
      const { info, log } = listing;
      info.seq = Math.max(info.seq, heads.get(log) ?? 0);
      this.#entries.set(info.name, new Entry(listing));
      this.#alerts.update(info.name, info);
    }
    for (const log of garbage) this.#reclaimer.remove(log);
  }
}
