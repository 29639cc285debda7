import { readdir, readFile, stat } from "node:fs/promises";
import { join } from "node:path";
import { DamagedData } from "../codec.js";
import { LevelFileReader } from "./file-reader.js";
import { readLogFile } from "./log-file.js";
import { readTable } from "./table-file.js";

// On opening, LevelDB skips a damaged stretch of its write-ahead log without a word and then deletes
// the log, and classic-level cannot turn on its paranoid checks. So the files are checked here first, read-only.

/** Keeps start-up quick on a large store. Older tables are checked by size here, and whole by scrub.ts. */
export const TABLE_CHECK_BYTES = 128 * 2 ** 20;

/** A last write that a crash left unfinished. */
export interface Tear {
  name: string;
  at: number;
}

const badChecksum = (name: string, at: number) => new DamagedData(`${name} fails its checksum at byte ${at}`);
export const numbered = (number: number, extension: string) =>
  `${String(number).padStart(6, "0")}.${extension}`;

async function readWrites(folder: string, name: string): Promise<{ writes: Buffer[]; tear?: Tear }> {
  const { writes, damage, tornAt } = readLogFile(await readFile(join(folder, name)));
  if (damage.length > 0) throw badChecksum(name, damage[0].at);
  return { writes, tear: tornAt === undefined ? undefined : { name, at: tornAt } };
}

/** The files that the database needs: its write-ahead logs, oldest first, and each table's size by its number. */
export async function readManifest(folder: string) {
  const name = /^(MANIFEST-\d+)\n$/.exec(await readFile(join(folder, "CURRENT"), "utf8"))?.[1];
  if (!name) throw new DamagedData("CURRENT names no manifest");
  const { writes, tear } = await readWrites(folder, name);
  const tables = new Map<number, number>();
  let oldestLog = -1;
  for (const write of writes) {
    for (const edit = new LevelFileReader(write); !edit.done; ) {
      const tag = edit.varint();
      // A length for tag 1, the comparator's name; a level for tags 5 to 7; else the tag's number.
      const first = edit.varint();
      if (tag === 1) edit.bytes(first);
      else if (tag === 2) oldestLog = first;
      else if (tag === 5) edit.bytes();
      else if (tag === 6) tables.delete(edit.varint());
      else if (tag === 7) {
        tables.set(edit.varint(), edit.varint());
        edit.bytes();
        edit.bytes();
      }
    }
  }
  if (oldestLog < 0) throw new DamagedData(`${name} is incomplete`);
  const logs = (await fileNumbers(folder, "log")).filter((number) => number > oldestLog);
  if (oldestLog > 0) logs.unshift(oldestLog);
  return { logs, tables, tear };
}

/** The numbers of the files with that extension, in order. */
export async function fileNumbers(folder: string, extension: string): Promise<number[]> {
  const names = (await readdir(folder)).filter(
    (name) => name === numbered(Number.parseInt(name, 10), extension),
  );
  return names.map((name) => Number.parseInt(name, 10)).sort((a, b) => a - b);
}

/**
 * Throws DamagedData if the LevelDB in `folder` is not whole, or ENOENT if a file of it is missing.
 * Only the newest `tableBytes` of tables are read.
 */
export async function checkIntegrity(folder: string, tableBytes: number) {
  const { logs, tables, tear: tornManifest } = await readManifest(folder);

  let tornLog: Tear | undefined;
  for (const number of logs) {
    const { writes, tear } = await readWrites(folder, numbered(number, "log"));
    if (tornLog && writes.length > 0) throw badChecksum(tornLog.name, tornLog.at);
    tornLog ??= tear;
  }

  let budget = tableBytes;
  for (const [number, expected] of [...tables].sort(([a], [b]) => b - a)) {
    const name = numbered(number, "ldb");
    const { size } = await stat(join(folder, name));
    if (size !== expected) throw new DamagedData(`${name} has ${size} bytes, not ${expected}`);
    budget -= size;
    if (budget <= 0) continue;
    const { damagedAt } = readTable(await readFile(join(folder, name)));
    if (damagedAt !== undefined) throw badChecksum(name, damagedAt);
  }
  return { tornManifest, tornLog, hasUncheckedTables: budget <= 0 };
}
