import { LevelFileReader } from "./file-reader.js";
import { checksumError } from "./log-file.js";

// Reads LevelDB's tables, by the layout in its doc/table_format.md. They are written uncompressed.

const FOOTER_BYTES = 48;
const MAGIC = Buffer.from("57fb808b247547db", "hex");
/** A byte for the compression and four for the checksum follow each block. */
const TRAILER_BYTES = 5;

export interface Block {
  at: number;
  bytes: Buffer;
  isSound: boolean;
}

function blockAt(file: Buffer, at: number, size: number): Block {
  const end = at + size;
  const isSound =
    end + TRAILER_BYTES <= file.length && checksumError(file, end + 1, file.subarray(at, end + 1)) === 0;
  return { at, bytes: file.subarray(at, end), isSound };
}

const blockOf = (file: Buffer, handle: LevelFileReader) => blockAt(file, handle.varint(), handle.varint());

/** A block's keys and values. Each key is stored as how much it shares with the one before, and the rest. */
export function* entriesOf({ bytes }: Block): Generator<[key: Buffer, value: Buffer]> {
  if (bytes.length < 4) return;
  const restartBytes = 4 * (bytes.readUInt32LE(bytes.length - 4) + 1);
  const entries = new LevelFileReader(restartBytes < bytes.length ? bytes.subarray(0, -restartBytes) : bytes);
  for (let key = Buffer.alloc(0); restartBytes !== bytes.length && !entries.done; ) {
    const [shared, rest, valueBytes] = [entries.varint(), entries.varint(), entries.varint()];
    key = Buffer.concat([key.subarray(0, shared), entries.bytes(rest)]);
    yield [key, entries.bytes(valueBytes)];
  }
}

/** The blocks of data, or undefined if the index of them is damaged; and where the first damage is, if anywhere. */
export function readTable(file: Buffer): { blocks: Block[] | undefined; damagedAt: number | undefined } {
  const footerAt = Math.max(0, file.length - FOOTER_BYTES);
  const footer = new LevelFileReader(file, footerAt);
  const indexes = [blockOf(file, footer), blockOf(file, footer)];
  const [filters, blocks] = indexes.map((index) =>
    index.isSound
      ? Array.from(entriesOf(index), ([, at]) => blockOf(file, new LevelFileReader(at)))
      : undefined,
  );
  const damaged = [...indexes, ...(filters ?? []), ...(blocks ?? [])].find(({ isSound }) => !isSound);
  const hasMagic = file.subarray(-MAGIC.length).equals(MAGIC);
  return { blocks, damagedAt: hasMagic ? damaged && Math.min(damaged.at, footerAt) : footerAt };
}

/**
 * The sound blocks of a table that has lost its index, up to the first that is not. A block ends with its list of
 * restart points, their count, and a checksum, so each place that could be such an end is tried.
 */
export function findBlocks(file: Buffer): Block[] {
  const blocks: Block[] = [];
  for (let at = 0, end = 8; end + TRAILER_BYTES <= file.length; end++) {
    const restarts = file.readUInt32LE(end - 4);
    const firstRestart = end - 4 * (restarts + 1);
    if (file[end] !== 0 || restarts === 0 || firstRestart <= at || file.readUInt32LE(firstRestart) !== 0)
      continue;
    const block = blockAt(file, at, end - at);
    if (!block.isSound) continue;
    blocks.push(block);
    end = at = end + TRAILER_BYTES;
  }
  return blocks;
}
