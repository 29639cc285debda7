import { randomBytes } from "node:crypto";
import type { Logger } from "pino";
import { decodeSnapshot, encodeRecord, encodeSnapshot } from "../codec.js";
import { rangeOf } from "../logs.js";
import { decodeStoredPage, encodePage, isRemoval } from "../page-codec.js";
import { lastSeq } from "../records.js";
import {
  type AlertUpdate,
  type Append,
  type Change,
  type Closing,
  type Head,
  isDocument,
  type ListOptions,
  type Log,
  type LogRecord,
  type PageRange,
  type SessionInfo,
  type Snapshot,
  type Store,
  type SummaryPage,
} from "../store.js";
import { AppendBatch, type BatchOutcome } from "./append-batch.js";
import { type Approach, type RedisDeployment, reachDeployment, warnOfRisks } from "./deployment.js";
import { RedisDialer } from "./dialer.js";
import { alertArguments, decodeExtent, decodeInfo, decodeLog, EXTENT_FIELDS, INFO_FIELDS } from "./fields.js";
import { dueNames, type Index, listLatest, listSessions } from "./listing.js";
import type { Marks } from "./marks.js";
import { Monitor } from "./monitor.js";
import { channelsOf } from "./news.js";
import { buildScripts, NODE_ID_LENGTH, OUTCOME, type Scripts } from "./scripts.js";
import { SessionCalls } from "./session-calls.js";
import type { RedisSettings } from "./settings.js";
import { parseRedisUrl } from "./url.js";
import { Watcher } from "./watcher.js";

/** Keeps a reply to about half a megabyte, besides the two records at its ends. */
const MAX_READ_ITEMS = 16_384;

const bounded = (count: number) => Math.min(count, Number.MAX_SAFE_INTEGER);

const eventNewsOf = ({ events }: AlertUpdate) =>
  events && JSON.stringify(events.map(({ message }) => message));

/** Rejects with a `StoreOpenError`, which never holds a password. */
export async function openRedisStore(
  text: string,
  settings: RedisSettings,
  log: Logger,
  { readOnly = false } = {},
): Promise<Store> {
  const url = parseRedisUrl(text);
  const listeners: (() => void)[] = [];
  const onRecovery = () => {
    for (const listener of listeners) queueMicrotask(listener);
  };
  const approach = { url, settings, dialer: new RedisDialer(url, settings), log, readOnly, onRecovery };
  const deployment = await reachDeployment(approach).catch((error) => {
    approach.dialer.close();
    throw error;
  });
  const store = new RedisStore(deployment, approach, listeners);
  await store.monitor.start();
  await warnOfRisks(deployment, approach);
  return store;
}

/** Sessions in Redis, shared by any number of nodes. Each call is one script; see scripts.ts. */
class RedisStore implements Store {
  readonly shared = true;
  readonly monitor: Monitor;
  readonly deployment: Marks;
  readonly #calls: SessionCalls;
  readonly #batch: AppendBatch | undefined;
  readonly #redis: RedisDeployment;
  readonly #dialer: RedisDialer;
  readonly #scripts: Scripts;
  readonly #watcher: Watcher;
  readonly #recoveryListeners: (() => void)[];
  #creating = 0;
  #closing: Promise<void> | undefined;

  constructor(deployment: RedisDeployment, approach: Approach, recoveryListeners: (() => void)[]) {
    const { url, settings, dialer, log, onRecovery } = approach;
    const { topology } = deployment;
    const channels = channelsOf(settings.keyPrefix, url.database);
    this.#redis = deployment;
    this.deployment = deployment.marks;
    this.#dialer = dialer;
    this.#recoveryListeners = recoveryListeners;
    this.#scripts = buildScripts(channels, settings.waitForReplicas > 0, topology.clustered);
    const node = randomBytes(NODE_ID_LENGTH).toString("base64url").slice(0, NODE_ID_LENGTH);
    this.#watcher = new Watcher({ topology, dialer, channels, node, log, onRecovery });
    this.monitor = new Monitor(deployment, this.#watcher, log);
    const obstacle = () => (approach.readOnly ? "the store is open for reading only" : this.monitor.foreign);
    this.#calls = new SessionCalls({ ...deployment, channels, node, log, obstacle });
    const isPlain =
      !topology.clustered && deployment.layout.buckets.length === 1 && settings.waitForReplicas === 0;
    if (isPlain && !approach.readOnly)
      this.#batch = new AppendBatch(deployment.router, deployment.layout.buckets[0], channels);
  }

  get fault(): string | undefined {
    return this.#closing ? "the store is closed" : this.monitor.fault;
  }

  get size(): number {
    return Math.max(0, this.monitor.size) + this.#creating;
  }

  async create(info: SessionInfo, snapshot: Snapshot, record?: LogRecord, alerts: AlertUpdate = {}) {
    const news = { c: "", a: record && encodeRecord(record), e: eventNewsOf(alerts) };
    const { active = info.active, dueMs = info.dueMs, status = info.status, events } = alerts;
    const args = [
      info.revision,
      record ? lastSeq(record) : info.seq,
      info.event ?? 0,
      info.trimmed,
      news.a ?? "",
      snapshot.seq,
      encodeSnapshot(snapshot),
      JSON.stringify(info.definition),
      ...alertArguments({ active, dueMs, status, events }, news.e),
    ];
    this.#creating++;
    try {
      const created = await this.#calls.write(this.#scripts.create, info.name, info.epoch, args, news);
      if (created && !isDocument(info.name)) this.monitor.size++;
      return created;
    } finally {
      this.#creating--;
    }
  }

  async append(name: string, { epoch, revision, seq, event = 0 }: Head, append: Append) {
    const { definition, events, active, dueMs, status } = append;
    const [record, snapshot] = [
      append.record && encodeRecord(append.record),
      append.snapshot && encodeSnapshot(append.snapshot),
    ];
    const [last, snapshotSeq] = [seq + (append.record?.value.length ?? 0), append.snapshot?.seq ?? ""];
    const withAlerts = Boolean(events || active || status) || dueMs !== undefined;
    const token = this.#calls.newToken();
    let outcome: BatchOutcome = "untried";
    if (this.#batch && record && !definition && !withAlerts && !this.monitor.foreign) {
      const words = `${epoch} ${revision} ${seq} ${event} ${last} ${token} ${snapshotSeq}`;
      outcome = await this.#batch.add({ name, words, record, snapshot });
      if (outcome === "stored") return true;
    }
    const news = { a: record, e: eventNewsOf(append) };
    const args = [
      revision,
      seq,
      event,
      last,
      record ?? "",
      snapshotSeq,
      snapshot ?? "",
      definition ? JSON.stringify(definition) : "",
    ];
    const command = withAlerts ? this.#scripts.appendWithAlerts : this.#scripts.append;
    const all = withAlerts ? [...args, ...alertArguments(append, news.e)] : args;
    return this.#calls.write(command, name, epoch, all, news, token, outcome === "inDoubt");
  }

  async remove(name: string, epoch: string, closing?: Closing) {
    const news = { e: closing?.cleared.length ? JSON.stringify(closing.cleared) : undefined, d: "" };
    const removed = await this.#calls.write(
      this.#scripts.remove,
      name,
      epoch,
      [closing?.event ?? "", news.e ?? ""],
      news,
    );
    if (removed && !isDocument(name)) this.monitor.size--;
    return removed;
  }

  load(name: string) {
    return this.#calls.read(this.#scripts.load, name, [], (fields) => ({
      info: decodeInfo(name, fields),
      snapshot: decodeSnapshot(fields[INFO_FIELDS.length]),
    }));
  }

  read<Entry>(log: Log<Entry>, name: string, after: number, limit: number) {
    const count = Math.min(limit, MAX_READ_ITEMS);
    return this.#calls.read(this.#scripts[log.name].read, name, [bounded(after), count], (reply) => {
      const extent = decodeExtent(reply);
      const { from, through } = rangeOf(log, extent, after, count);
      return { extent, entries: decodeLog(log, reply.slice(EXTENT_FIELDS.length), from, through) };
    });
  }

  readSummaries(name: string, { from, to, limit }: PageRange) {
    return this.#calls.read(this.#scripts.readSummaries, name, [from, to, limit], (reply) => {
      const [stamp, ...parts] = reply.slice(EXTENT_FIELDS.length);
      const pages = parts.flatMap((page, i) =>
        i % 2 ? [] : decodeStoredPage(Number(`${parts[i + 1]}`), page),
      );
      return { extent: decodeExtent(reply), stamp: Number(`${stamp ?? 0}`), pages };
    });
  }

  async writeSummaries(name: string, epoch: string, stamp: number, pages: SummaryPage[]) {
    const args = [
      epoch,
      stamp,
      ...pages.flatMap((page) => [page.id, isRemoval(page) ? "" : encodePage(page)]),
    ];
    const isStored = (outcome: number) => outcome === OUTCOME.stored;
    const call = { args, writes: true, needsReplicas: isStored };
    return isStored(await this.#calls.run(this.#scripts.writeSummaries, name, epoch, call));
  }

  list(options: ListOptions) {
    return this.#list(isDocument(options.prefix) ? "documents" : "names", options);
  }

  listLatest(options: ListOptions) {
    const { router, layout } = this.#redis;
    return router.readReplicated((run) => listLatest(run, layout, options));
  }

  listActive(options: ListOptions) {
    return this.#list("active", options);
  }

  due(nowMs: number, limit: number) {
    return dueNames(this.#redis.router, this.#redis.layout, nowMs, limit);
  }

  async trim(log: Log, name: string, epoch: string, through: number) {
    const args = [epoch, bounded(through)];
    await this.#calls.run(this.#scripts[log.name].trim, name, epoch, { args, writes: true });
  }

  watch(pattern: string, listener: (change: Change) => void) {
    return this.#watcher.watch(pattern, listener);
  }

  onRecovery(listener: () => void): void {
    this.#recoveryListeners.push(listener);
  }

  close(): Promise<void> {
    this.monitor.stop();
    this.#recoveryListeners.length = 0;
    this.#closing ??= this.#close();
    return this.#closing;
  }

  async #close(): Promise<void> {
    if (this.#batch) await this.#batch.settled();
    await this.#redis.router.drain();
    this.#watcher.close();
    this.#redis.topology.close();
    this.#dialer.close();
  }

  #list(index: Index, options: ListOptions) {
    const { router, layout } = this.#redis;
    return router.readReplicated((run) => listSessions(run, layout, index, options));
  }
}
