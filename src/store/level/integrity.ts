import { readdir, readFile, stat } from "node:fs/promises";
import { join } from "node:path";
import crc32c from "crc-32/crc32c.js";
import { DamagedData } from "../codec.js";

// On opening, LevelDB skips a damaged stretch of its write-ahead log without a word and then deletes
// the log, and classic-level cannot turn on its paranoid checks. So the files are checked here first,
// read-only, by the layouts in LevelDB's doc/log_format.md and doc/table_format.md.

const LOG_BLOCK_BYTES = 32_768;
const LOG_HEADER_BYTES = 7;
const ENDS_ENTRY = new Set([1, 4]);
/** A power cut can leave a file longer than what reached it, the rest zeros. */
const MIN_UNWRITTEN_BYTES = 64;
const TABLE_FOOTER_BYTES = 48;
/** Keeps start-up quick on a large store. Older tables are checked by size here, and record by record when read. */
const TABLE_CHECK_BYTES = 128 * 2 ** 20;

class Reader {
  #at: number;
  readonly #bytes: Buffer;

  constructor(bytes: Buffer, at = 0) {
    this.#bytes = bytes;
    this.#at = at;
  }

  get done(): boolean {
    return this.#at >= this.#bytes.length;
  }

  varint(): number {
    for (let value = 0, scale = 1; ; scale *= 128) {
      const byte = this.#bytes[this.#at++] ?? 0;
      value += (byte & 127) * scale;
      if (byte < 128) return value;
    }
  }

  skip(bytes = this.varint()): void {
    this.#at += bytes;
  }
}

/** Whether `bytes` have the masked CRC-32C that is stored at `at`. */
function matches(file: Buffer, at: number, bytes: Buffer): boolean {
  const crc = crc32c.buf(bytes);
  return at + 4 <= file.length && file.readUInt32LE(at) === (((crc >>> 15) | (crc << 17)) + 0xa282ead8) >>> 0;
}

/** The whole entries of a log. One that the end of the file cuts short was never acknowledged, and is no fault. */
function logEntries(file: Buffer, name: string): Buffer[] {
  const zerosFrom = file.findLastIndex((byte) => byte !== 0) + 1;
  const written = file.length - zerosFrom >= MIN_UNWRITTEN_BYTES ? zerosFrom : file.length;
  const entries: Buffer[] = [];
  let parts: Buffer[] = [];
  for (let at = 0; at + LOG_HEADER_BYTES <= file.length && at < zerosFrom; ) {
    const blockEnd = at - (at % LOG_BLOCK_BYTES) + LOG_BLOCK_BYTES;
    if (at + LOG_HEADER_BYTES > blockEnd) {
      at = blockEnd;
      continue;
    }
    const end = at + LOG_HEADER_BYTES + file.readUInt16LE(at + 4);
    if (!matches(file, at, file.subarray(at + 6, end))) {
      if (end > written && end <= blockEnd) break;
      throw new DamagedData(`${name} fails its checksum at byte ${at}`);
    }
    parts.push(file.subarray(at + LOG_HEADER_BYTES, end));
    if (ENDS_ENTRY.has(file[at + 6])) {
      entries.push(Buffer.concat(parts));
      parts = [];
    }
    at = end;
  }
  return entries;
}

/** The number of the oldest log still needed, and each live table's size by its number. */
function readManifest(file: Buffer, name: string) {
  const tables = new Map<number, number>();
  let log: number | undefined;
  for (const entry of logEntries(file, name)) {
    for (const edit = new Reader(entry); !edit.done; ) {
      const tag = edit.varint();
      // A length for tag 1, the comparator's name; a level for tags 5 to 7; else the tag's number.
      const first = edit.varint();
      if (tag === 1) edit.skip(first);
      else if (tag === 2) log = first;
      else if (tag === 5) edit.skip();
      else if (tag === 6) tables.delete(edit.varint());
      else if (tag === 7) {
        tables.set(edit.varint(), edit.varint());
        edit.skip();
        edit.skip();
      }
    }
  }
  if (log === undefined) throw new DamagedData(`${name} is incomplete`);
  return { log, tables };
}

/** Tables are written uncompressed, so the index can be read as it lies. */
function checkTable(file: Buffer, name: string): void {
  const block = (handle: Reader) => {
    const [start, size] = [handle.varint(), handle.varint()];
    if (matches(file, start + size + 1, file.subarray(start, start + size + 1))) {
      return file.subarray(start, start + size);
    }
    throw new DamagedData(`${name} fails its checksum at byte ${start}`);
  };
  const footer = new Reader(file, file.length - TABLE_FOOTER_BYTES);
  for (const index of [block(footer), block(footer)]) {
    const restartBytes = 4 * (index.readUInt32LE(index.length - 4) + 1);
    for (const entries = new Reader(index.subarray(0, -restartBytes)); !entries.done; ) {
      const [, keyBytes] = [entries.varint(), entries.varint(), entries.varint()];
      entries.skip(keyBytes);
      block(entries);
    }
  }
}

const numbered = (number: number, extension: string) => `${String(number).padStart(6, "0")}.${extension}`;

/** Throws DamagedData if the LevelDB in `folder` is not whole, or ENOENT if a file of it is missing. */
export async function checkIntegrity(folder: string): Promise<void> {
  const read = (name: string) => readFile(join(folder, name));
  const manifest = /^(MANIFEST-\d+)\n$/.exec(String(await read("CURRENT")))?.[1];
  if (!manifest) throw new DamagedData("CURRENT names no manifest");
  const { log, tables } = readManifest(await read(manifest), manifest);

  const logs = (await readdir(folder)).filter(
    (name) => /^\d+\.log$/.test(name) && Number.parseInt(name, 10) > log,
  );
  if (log > 0) logs.push(numbered(log, "log"));
  for (const name of logs) logEntries(await read(name), name);

  let budget = TABLE_CHECK_BYTES;
  for (const [number, expected] of [...tables].sort(([a], [b]) => b - a)) {
    const name = numbered(number, "ldb");
    const { size } = await stat(join(folder, name));
    if (size !== expected) throw new DamagedData(`${name} has ${size} bytes, not ${expected}`);
    budget -= size;
    if (budget > 0) checkTable(await read(name), name);
  }
}
