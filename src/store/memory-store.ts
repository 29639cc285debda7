import { listedLatest, showsNoSample } from "./latest.js";
import { cutAll, endOf, rangeOf, trimmedOf } from "./logs.js";
import { AlertIndex, firstWhere, NameIndex } from "./name-index.js";
import { isRemoval } from "./page-codec.js";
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
} from "./store.js";

interface StoredSession {
  info: SessionInfo;
  snapshot: Snapshot;
  logs: Record<Log["name"], unknown[]>;
  /** In order of id. */
  pages: SummaryPage[];
  stamp: number;
}

/** The index of the first entry with an item after `after`. */
const firstAfter = (log: Log, entries: unknown[], after: number) =>
  firstWhere(entries, (entry) => log.last(entry) > after);

const placeOf = (pages: SummaryPage[], id: number) => firstWhere(pages, (page) => page.id >= id);

/** Keeps everything in this process, and nothing past its end. */
export class MemoryStore implements Store {
  readonly shared = false;
  readonly fault = undefined;
  readonly #sessions = new NameIndex<StoredSession>();
  readonly #alerts = new AlertIndex();

  get size(): number {
    return this.#sessions.sessions;
  }

  async create(info: SessionInfo, snapshot: Snapshot, record?: LogRecord, alerts?: AlertUpdate) {
    if (this.#sessions.has(info.name)) return false;
    const session = { info, snapshot, logs: { samples: [], events: [] }, pages: [], stamp: 0 };
    this.#sessions.set(info.name, session);
    this.#write(session, { ...alerts, record });
    return true;
  }

  async append(name: string, expected: Head, append: Append) {
    const session = this.#sessions.get(name);
    if (!session || !sameHead(session.info, expected)) return false;
    this.#write(session, append);
    return true;
  }

  async load(name: string) {
    const session = this.#sessions.get(name);
    return session && { info: session.info, snapshot: session.snapshot };
  }

  async read<Entry>(log: Log<Entry>, name: string, after: number, limit: number) {
    const session = this.#sessions.get(name);
    if (!session) return undefined;
    const all = session.logs[log.name] as Entry[];
    const { from, through } = rangeOf(log, session.info, after, limit);
    const entries = all.slice(firstAfter(log, all, from), firstAfter(log, all, through) + 1);
    return { extent: extentOf(session.info), entries: cutAll(log, entries, from, through) };
  }

  async readSummaries(name: string, { from, to, limit }: PageRange) {
    const session = this.#sessions.get(name);
    if (!session) return undefined;
    const [first, end] = [placeOf(session.pages, from), placeOf(session.pages, to)];
    const pages = session.pages.slice(first, Math.min(end, first + limit));
    return { extent: extentOf(session.info), stamp: session.stamp, pages };
  }

  async writeSummaries(name: string, epoch: string, stamp: number, pages: SummaryPage[]) {
    const session = this.#sessions.get(name);
    if (session?.info.epoch !== epoch || session.stamp !== stamp) return false;
    session.stamp++;
    for (const page of pages) {
      const at = placeOf(session.pages, page.id);
      session.pages.splice(at, Number(session.pages[at]?.id === page.id), ...(isRemoval(page) ? [] : [page]));
    }
    return true;
  }

  async list(options: ListOptions) {
    return this.#sessions.page(options).map(({ info }) => info);
  }

  async listLatest(options: ListOptions) {
    return this.#sessions.page(options).map(({ info, logs }) => ({
      name: info.name,
      latest: showsNoSample(info) ? null : listedLatest(logs.samples.at(-1) as LogRecord),
    }));
  }

  async listActive(options: ListOptions) {
    return this.#alerts.active(options).map((name) => (this.#sessions.get(name) as StoredSession).info);
  }

  async due(nowMs: number, limit: number) {
    return this.#alerts.due(nowMs, limit);
  }

  async trim(log: Log, name: string, epoch: string, through: number) {
    const session = this.#sessions.get(name);
    if (session?.info.epoch !== epoch) return;
    const trimmed = Math.min(
      through,
      endOf(log, session.info),
      log.isReplayed ? session.snapshot.seq : Infinity,
    );
    if (trimmed <= trimmedOf(log, session.info)) return;
    session.info = { ...session.info, [log.trimmedField]: trimmed };
    session.logs[log.name].splice(0, firstAfter(log, session.logs[log.name], trimmed));
  }

  async remove(name: string, epoch: string, closing?: Closing) {
    const info = this.#sessions.get(name)?.info;
    if (info?.epoch !== epoch || (closing && closing.event !== (info.event ?? 0))) return false;
    this.#alerts.update(name);
    return this.#sessions.delete(name);
  }

  async watch() {
    return () => {};
  }

  onRecovery(): void {}

  async close() {}

  #write(session: StoredSession, append: Append): void {
    session.info = afterAppend(session.info, append);
    if (append.record) session.logs.samples.push(append.record);
    if (append.snapshot) session.snapshot = append.snapshot;
    if (append.events) for (const event of append.events) session.logs.events.push(event);
    this.#alerts.update(session.info.name, session.info);
  }
}
