import { isDeepStrictEqual } from "node:util";
import { COLUMNS } from "../../protocol/columns.js";
import { EVENTS, SAMPLES } from "../logs.js";
import { pagesOf, readExtent } from "../paging.js";
import { cut, lastSeq } from "../records.js";
import {
  type Append,
  type Head,
  isDamage,
  isDocument,
  type LoggedEvent,
  type LogRecord,
  type SessionInfo,
  type Store,
  type SummaryPage,
  sameHead,
} from "../store.js";
import type { Archive, Part, StoredSession, Visitor } from "./archive.js";
import { TransferError } from "./export-file.js";

const NAMES_SHOWN = 5;

/** What to do about a session of the store that the file cannot simply complete. */
export type Existing = "refuse" | "keep" | "replace";

/** How many of the file's sessions met each fate. */
export class ImportReport {
  created = 0;
  /** The store had their start, from an interrupted import or an older file. */
  completed = 0;
  unchanged = 0;
  /** The store has all that the file has, and has gone on since. */
  newer = 0;
  kept = 0;
  replaced = 0;
  /** Written so far. */
  samples = 0;
}

type Relation = "absent" | "behind" | "same" | "ahead" | "different";

/** How the store's session stands to the file's, supposing that the samples which both hold agree. */
async function relate(store: Store, { info, snapshot }: StoredSession): Promise<[Relation, Head]> {
  let stored: StoredSession | undefined;
  try {
    stored = await store.load(info.name);
  } catch (error) {
    const extent = isDamage(error) && (await readExtent(store, info.name));
    if (extent) return ["different", extent];
    throw error;
  }
  if (!stored) return ["absent", info];
  const head = stored.info;
  const sameFilter =
    head.revision === info.revision && isDeepStrictEqual(asJson(head.definition), info.definition);
  const partOfAnother = stored.snapshot.seq > head.seq && stored.snapshot.seq !== snapshot.seq;
  if (head.epoch !== info.epoch || partOfAnother) return ["different", head];
  const [event, fileEvent] = [head.event ?? 0, info.event ?? 0];
  if (head.seq < info.seq || event < fileEvent) {
    const joins = head.seq >= info.trimmed && event >= (info.eventsTrimmed ?? 0);
    return [sameFilter && joins && head.seq <= info.seq && event <= fileEvent ? "behind" : "different", head];
  }
  if (sameFilter) return [sameHead(head, info) ? "same" : "ahead", head];
  return [head.revision > info.revision ? "ahead" : "different", head];
}

const asJson = (value: unknown): unknown => JSON.parse(JSON.stringify(value));

/** Whether the store's history equals a part of the file's, as far as it has it. */
async function agrees(store: Store, info: SessionInfo, part: Part): Promise<boolean> {
  // Two stores may have summarised the same samples to different points.
  if ("numbers" in part) return true;
  if (Array.isArray(part)) {
    const first = EVENTS.first(part[0]);
    const same = ({ message }: LoggedEvent) =>
      isDeepStrictEqual(asJson(message), part[message.event - first].message);
    for await (const events of pagesOf(store, EVENTS, info, first - 1, first - 1 + part.length))
      if (!events.every(same)) return false;
    return true;
  }
  const same = (stored: LogRecord) =>
    COLUMNS.every((column) =>
      stored[column].every((x, i) => Object.is(x, part[column][stored.seq - part.seq + i])),
    );
  for await (const records of pagesOf(store, SAMPLES, info, part.seq - 1, lastSeq(part)))
    if (!records.every(same)) return false;
  return true;
}

/** Compares the file with the store. Gives the sessions that differ in nothing but their history. */
async function compare(archive: Archive, store: Store, existing: Existing): Promise<Set<string>> {
  const diverged = new Set<string>();
  const shown: string[] = [];
  let conflicts = 0;
  const conflict = (name: string) => {
    if (conflicts++ < NAMES_SHOWN) shown.push(name);
  };
  await archive.visit(async (session) => {
    const { name } = session.info;
    const [relation] = await relate(store, session);
    if (relation === "different") conflict(name);
    if (relation === "different" || relation === "absent") return undefined;
    return async (part) => {
      const unreadable = (error: unknown) => (isDamage(error) ? false : Promise.reject(error));
      if (diverged.has(name) || (await agrees(store, session.info, part).catch(unreadable))) return;
      diverged.add(name);
      conflict(name);
    };
  });
  if (conflicts === 0 || existing !== "refuse") return diverged;
  const names =
    shown.sort().join(", ") + (conflicts > NAMES_SHOWN ? ` and ${conflicts - NAMES_SHOWN} more` : "");
  throw new TransferError(
    `the store has other data for ${names}, so nothing was imported: give --existing keep to pass over them, or --existing replace to delete them and take the file's`,
  );
}

/**
 * Gives what appends the parts that a session at `from` still lacks. The last of them brings the alerts' state,
 * so that no server acts on alerts whose history is incomplete.
 */
function appender(store: Store, { info, snapshot }: StoredSession, from: Head, report: ImportReport) {
  let head: Head = { epoch: info.epoch, revision: info.revision, seq: from.seq, event: from.event };
  return async (part: Part) => {
    if ("numbers" in part) return copyPage(store, info, part);
    const [append, next]: [Append, Head] = [{}, { ...head }];
    if (Array.isArray(part)) {
      append.events = part.filter(({ message }) => message.event > (head.event ?? 0));
      next.event = (head.event ?? 0) + append.events.length;
    } else if (lastSeq(part) > head.seq) {
      next.seq = lastSeq(part);
      append.record = cut(part, head.seq, next.seq);
    }
    if (sameHead(next, head)) return;
    if (next.seq === snapshot.seq) append.snapshot = snapshot;
    if (sameHead(next, info))
      Object.assign(append, { active: info.active ?? [], dueMs: info.dueMs ?? null, status: info.status });
    insist(await store.append(info.name, head, append), info.name);
    report.samples += next.seq - head.seq;
    head = next;
  };
}

/** Writes a page of summaries, unless the store's is as far along. */
async function copyPage(store: Store, { name, epoch }: SessionInfo, page: SummaryPage): Promise<void> {
  const stored = await store.readSummaries(name, { from: page.id, to: page.id + 1, limit: 1 });
  const known = stored?.pages.at(0);
  if (known && known.through >= page.through) return;
  const copy = { ...page, version: known?.version };
  insist(stored !== undefined && (await store.writeSummaries(name, epoch, stored.stamp, [copy])), name);
}

function insist(done: boolean, name: string): void {
  if (done) return;
  throw new TransferError(`${name} was written to during the import: stop its producers, and run it again`);
}

/**
 * Writes the file's sessions to the store, or nothing if there is a conflict to refuse. A session
 * is created with its snapshot and then grows part by part, so a second run can complete it.
 */
export async function importArchive(
  archive: Archive,
  store: Store,
  existing: Existing,
  report: ImportReport,
) {
  const isEmpty = (await store.list({ prefix: "", limit: 1 })).length === 0;
  const diverged = isEmpty ? new Set<string>() : await compare(archive, store, existing);

  const write: Visitor = async (session) => {
    const { info, snapshot } = session;
    const { name } = info;
    const [found, head] =
      isEmpty && !isDocument(name) ? (["absent", info] as const) : await relate(store, session);
    const relation = found !== "absent" && diverged.has(name) ? "different" : found;
    insist(relation !== "different" || existing !== "refuse", name);
    const fate = fateOf(relation, existing);
    const start = { ...info, seq: info.trimmed, event: info.eventsTrimmed };
    if (fate === "replaced") insist(await store.remove(name, head.epoch), name);
    if (fate === "replaced" || fate === "created") {
      const { active: _active, dueMs: _dueMs, ...unfinished } = start;
      insist(await store.create(sameHead(start, info) ? info : unfinished, snapshot), name);
    }
    if (!isDocument(name)) report[fate]++;
    if (fate === "newer" || fate === "kept") return undefined;
    // An unchanged session may still lack summaries, if it has nothing else.
    return appender(store, session, fate === "completed" || fate === "unchanged" ? head : start, report);
  };
  await archive.visit(write);
}

function fateOf(relation: Relation, existing: Existing): Exclude<keyof ImportReport, "samples"> {
  if (relation === "absent") return "created";
  if (relation === "behind") return "completed";
  if (relation === "same") return "unchanged";
  if (existing === "replace") return "replaced";
  return relation === "ahead" ? "newer" : "kept";
}
