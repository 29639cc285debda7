import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { LevelFileReader } from "../level/file-reader.js";
import { fileNumbers, numbered, readManifest } from "../level/integrity.js";
import { readLogFile } from "../level/log-file.js";
import { entriesOf, findBlocks, readTable } from "../level/table-file.js";

// Reads a LevelDB's files without LevelDB, which would change them, and stop at damage or pass over it.

/** A put or a deletion, as it lies in a file. */
export interface RawEntry {
  key: string;
  /** Undefined for a deletion. */
  value: Buffer | undefined;
  /** LevelDB numbers all changes, in order. */
  sequence: number;
  /** Whether the block or write around it has its checksum. */
  isSound: boolean;
}

const WRITE_HEADER_BYTES = 12;
/** A table's key ends in a byte for its type, and seven for its sequence. */
const KEY_TRAILER_BYTES = 8;
const [DELETION, PUT] = [0, 1];

function* entriesOfWrite(write: Buffer, isSound: boolean): Generator<RawEntry> {
  if (write.length < WRITE_HEADER_BYTES) return;
  const reader = new LevelFileReader(write, WRITE_HEADER_BYTES);
  for (let sequence = write.readUIntLE(0, 6); !reader.done; sequence++) {
    const type = reader.varint();
    if (type !== PUT && type !== DELETION) return;
    yield {
      key: reader.bytes().toString(),
      value: type === PUT ? reader.bytes() : undefined,
      sequence,
      isSound,
    };
  }
}

function* entriesOfLog(file: Buffer, name: string, damage: string[]): Generator<RawEntry> {
  const log = readLogFile(file);
  for (const write of log.writes) yield* entriesOfWrite(write, true);
  for (const { at, payload } of log.damage) {
    damage.push(`${name} fails its checksum at byte ${at}`);
    yield* entriesOfWrite(payload, false);
  }
}

function* entriesOfTable(file: Buffer, name: string, damage: string[]): Generator<RawEntry> {
  const { blocks = findBlocks(file), damagedAt } = readTable(file);
  if (damagedAt !== undefined) damage.push(`${name} fails its checksum at byte ${damagedAt}`);
  for (const block of blocks) {
    for (const [key, value] of entriesOf(block)) {
      const end = key.length - KEY_TRAILER_BYTES;
      if (end < 1) continue;
      yield {
        key: key.toString("utf8", 0, end),
        value: key[end] === DELETION && value.length === 0 ? undefined : value,
        sequence: key.readUIntLE(end + 1, 6),
        isSound: block.isSound,
      };
    }
  }
}

/** The files that the manifest names or, if it is damaged or one of them is gone, all that there are. */
async function filesToRead(folder: string, damage: string[]): Promise<string[]> {
  const named = (tables: Iterable<number>, logs: number[]) => [
    ...Array.from(tables, (number) => numbered(number, "ldb")),
    ...logs.map((number) => numbered(number, "log")),
  ];
  const present = named(await fileNumbers(folder, "ldb"), await fileNumbers(folder, "log"));
  try {
    const { tables, logs } = await readManifest(folder);
    const needed = named(tables.keys(), logs);
    const isPresent = new Set(present);
    const missing = needed.filter((name) => !isPresent.has(name));
    if (missing.length === 0) return needed;
    for (const name of missing) damage.push(`${name} is missing`);
  } catch (error) {
    damage.push(`the manifest cannot be read, so every file is used: ${(error as Error).message}`);
  }
  return present;
}

/** All that can be read in the LevelDB at `folder`, a file at a time and in no order. Adds what is wrong to `damage`. */
export async function* rawEntries(folder: string, damage: string[]): AsyncGenerator<Iterable<RawEntry>> {
  for (const name of await filesToRead(folder, damage)) {
    const file = await readFile(join(folder, name)).catch((error) => {
      // Only a bad sector is damage. Anything else, such as a lack of permission, can be mended and tried again.
      if (error.code !== "EIO") throw error;
      damage.push(`${name} cannot be read from the disk`);
    });
    if (file) yield (name.endsWith(".log") ? entriesOfLog : entriesOfTable)(file, name, damage);
  }
}
