import { isDeepStrictEqual } from "node:util";
import { cut, lastSeq } from "../records.js";
import type { Head, LogRecord, Store } from "../store.js";
import type { Archive, StoredSession, Visitor } from "./archive.js";
import { isDamage, TransferError } from "./export-file.js";

const NAMES_SHOWN = 5;
const COLUMNS = ["time", "value", "level", "slope"] as const;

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
    const extent = isDamage(error) && (await store.read(info.name, 0, 0))?.extent;
    if (extent) return ["different", extent];
    throw error;
  }
  if (!stored) return ["absent", info];
  const head = stored.info;
  const sameFilter =
    head.revision === info.revision && isDeepStrictEqual(asJson(head.definition), info.definition);
  const partOfAnother = stored.snapshot.seq > head.seq && stored.snapshot.seq !== snapshot.seq;
  if (head.epoch !== info.epoch || partOfAnother) return ["different", head];
  if (head.seq < info.seq) return [sameFilter && head.seq >= info.trimmed ? "behind" : "different", head];
  if (sameFilter) return [head.seq === info.seq ? "same" : "ahead", head];
  return [head.revision > info.revision ? "ahead" : "different", head];
}

const asJson = (value: unknown): unknown => JSON.parse(JSON.stringify(value));

/** Whether the store's samples equal the record's, as far as it has them. */
async function agrees(store: Store, name: string, record: LogRecord): Promise<boolean> {
  for (let seq = record.seq - 1; seq < lastSeq(record); ) {
    const records = (await store.read(name, seq, lastSeq(record) - seq))?.records ?? [];
    if (records.length === 0) break;
    for (const stored of records) {
      const from = stored.seq - record.seq;
      const count = Math.min(stored.value.length, record.value.length - from);
      for (const column of COLUMNS) {
        for (let i = 0; i < count; i++)
          if (!Object.is(stored[column][i], record[column][from + i])) return false;
      }
      seq = lastSeq(stored);
    }
  }
  return true;
}

/** Compares the file with the store. Gives the sessions that differ in nothing but their samples. */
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
    return async (record) => {
      const unreadable = (error: unknown) => (isDamage(error) ? false : Promise.reject(error));
      if (diverged.has(name) || (await agrees(store, name, record).catch(unreadable))) return;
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
 * Writes the file's sessions to the store, or nothing if there is a conflict to refuse. A session
 * is created with its snapshot and then grows record by record, so a second run can complete it.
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
    const { name, epoch, revision, trimmed } = info;
    const insist = (done: boolean) => {
      if (!done)
        throw new TransferError(
          `${name} was written to during the import: stop its producers, and run it again`,
        );
    };
    const [found, head] = isEmpty ? (["absent", info] as const) : await relate(store, session);
    const relation = found !== "absent" && diverged.has(name) ? "different" : found;
    insist(relation !== "different" || existing !== "refuse");
    const fate = fateOf(relation, existing);
    if (fate === "replaced") insist(await store.remove(name, head.epoch));
    if (fate === "replaced" || fate === "created")
      insist(await store.create({ ...info, seq: trimmed }, snapshot));
    report[fate]++;
    if (fate === "unchanged" || fate === "newer" || fate === "kept") return undefined;

    let seq = fate === "completed" ? head.seq : trimmed;
    return async (whole) => {
      const last = lastSeq(whole);
      if (last <= seq) return;
      const append = {
        record: cut(whole, seq, last),
        snapshot: last === snapshot.seq ? snapshot : undefined,
      };
      insist(await store.append(name, { epoch, revision, seq }, append));
      report.samples += last - seq;
      seq = last;
    };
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
