import crc32c from "crc-32/crc32c.js";
import { COLUMNS, type Column } from "../protocol/columns.js";
import { recordOf } from "./records.js";
import type { LoggedEvent, LogRecord, Offsets, Snapshot } from "./store.js";

// Format 3, little-endian. Numbers are float64, so every bit of an estimate or a state is kept.
//
//   record    checksum  seq  arrivalMs  count:u32  count × (a number for each of COLUMNS)  [flags]  offsets
//   snapshot  checksum  seq  count:u32  count × state  [extras]  offsets
//   extras    length:u32  UTF-8 JSON of {judge: its count, notes}  count × judge
//   json      checksum  UTF-8
//   offsets   to the end: next  length:u8  producer in ASCII
//
// A record's count has 26 bits. Above them are four bits of flags that all its samples have, a bit that is set if each
// has its own instead, and a bit that is set if it has flags at all, as none had before format 3. Their own take half a
// byte each, the low half first.
//
// A snapshot has extras if the top bit of its count is set. An event is json.
//
// The checksum is the CRC-32C, as an i32, of a key followed by all that is after the checksum. The key says what the
// value is stored under, so a value that turns up under another fails. Format 1 is the same with no extras and no key.

/** The version of everything that is stored: these values, the keys of each store, and the export file. */
export const FORMAT_VERSION = 3;

const RECORD_HEADER_BYTES = 24;
const SNAPSHOT_HEADER_BYTES = 16;
const OFFSET_HEADER_BYTES = 9;
const HAS_EXTRAS = 2 ** 31;
const COUNT_BITS = 26;
const OWN_FLAGS = 16;
const HAS_FLAGS = 32;
export const SAMPLE_BYTES = 8 * COLUMNS.length;

export class DamagedData extends Error {
  override readonly name = "DamagedData";
}

/** Room for `bytes` and, written after them, the offsets. */
function allocate(bytes: number, offsets: Offsets): Buffer {
  let size = bytes;
  for (const [producer] of offsets) size += OFFSET_HEADER_BYTES + producer.length;
  const buffer = Buffer.allocUnsafe(size);
  let at = bytes;
  for (const [producer, next] of offsets) {
    at = buffer.writeUInt8(producer.length, buffer.writeDoubleLE(next, at));
    at += buffer.write(producer, at, "latin1");
  }
  return buffer;
}

function readOffsets(buffer: Buffer, from: number): Offsets {
  const offsets: Offsets = [];
  for (let at = from; at < buffer.length; ) {
    const start = at + OFFSET_HEADER_BYTES;
    const end = start + buffer[start - 1];
    offsets.push([buffer.toString("latin1", start, end), buffer.readDoubleLE(at)]);
    at = end;
  }
  return offsets;
}

const checksumOf = (buffer: Buffer, key: string) => crc32c.buf(buffer.subarray(4), crc32c.bstr(key));

export function seal(buffer: Buffer, key: string): Buffer {
  buffer.writeInt32LE(checksumOf(buffer, key), 0);
  return buffer;
}

/** A value of format 1 passes under any key, so an upgrade need not rewrite the history. */
export function isSealed(buffer: Buffer, key: string): boolean {
  if (buffer.length < SNAPSHOT_HEADER_BYTES) return false;
  const stored = buffer.readInt32LE(0);
  return stored === checksumOf(buffer, key) || stored === checksumOf(buffer, "");
}

function verify(buffer: Buffer, key: string, what: string): void {
  if (!isSealed(buffer, key)) throw new DamagedData(`a stored ${what} fails its checksum`);
}

export function encodeRecord(record: LogRecord, key = ""): Buffer {
  const { seq, arrivalMs, value, flag, offsets } = record;
  const end = RECORD_HEADER_BYTES + value.length * SAMPLE_BYTES;
  const ownFlags = flag?.some((bits) => bits !== flag[0]) ? flag : undefined;
  const buffer = allocate(end + Math.ceil((ownFlags?.length ?? 0) / 2), offsets);
  buffer.writeDoubleLE(seq, 4);
  buffer.writeDoubleLE(arrivalMs, 12);
  for (let i = 0; ownFlags && i < ownFlags.length; i += 2)
    buffer[end + i / 2] = ownFlags[i] | (ownFlags[i + 1] << 4);
  const top = flag ? HAS_FLAGS | (ownFlags ? OWN_FLAGS : flag[0]) : 0;
  let start = buffer.writeUInt32LE(top * 2 ** COUNT_BITS + value.length, 20);
  for (const column of COLUMNS) {
    const numbers = record[column];
    for (let i = 0; i < numbers.length; i++) buffer.writeDoubleLE(numbers[i], start + i * SAMPLE_BYTES);
    start += 8;
  }
  return seal(buffer, key);
}

export function decodeRecord(buffer: Buffer, key = ""): LogRecord {
  verify(buffer, key, "record");
  const count = buffer.readUInt32LE(20) % 2 ** COUNT_BITS;
  const top = buffer.readUInt32LE(20) >>> COUNT_BITS;
  const end = RECORD_HEADER_BYTES + count * SAMPLE_BYTES;
  const offsets = readOffsets(buffer, top & OWN_FLAGS ? end + Math.ceil(count / 2) : end);
  const flag: number[] | undefined = top & HAS_FLAGS ? [] : undefined;
  for (let i = 0; flag && i < count; i++)
    flag.push((top & OWN_FLAGS ? buffer[end + (i >> 1)] >> (4 * (i & 1)) : top) & 15);
  const read = (column: Column) => {
    const start = RECORD_HEADER_BYTES + 8 * COLUMNS.indexOf(column);
    const numbers: number[] = [];
    for (let i = 0; i < count; i++) numbers.push(buffer.readDoubleLE(start + i * SAMPLE_BYTES));
    return numbers;
  };
  return recordOf(buffer.readDoubleLE(4), buffer.readDoubleLE(12), offsets, read, flag);
}

function writeNumbers(buffer: Buffer, from: number, numbers: Float64Array): number {
  let at = from;
  for (let i = 0; i < numbers.length; i++) at = buffer.writeDoubleLE(numbers[i], at);
  return at;
}

function readNumbers(buffer: Buffer, from: number, count: number): Float64Array {
  if (from + 8 * count > buffer.length) throw new DamagedData("a stored snapshot is cut short");
  const numbers = new Float64Array(count);
  for (let i = 0; i < count; i++) numbers[i] = buffer.readDoubleLE(from + 8 * i);
  return numbers;
}

export function encodeSnapshot({ seq, state, offsets, judge, notes }: Snapshot, key = ""): Buffer {
  const extras = judge || notes ? JSON.stringify({ judge: judge?.length, notes }) : "";
  const extrasBytes = extras ? 4 + Buffer.byteLength(extras) + (judge?.byteLength ?? 0) : 0;
  const buffer = allocate(SNAPSHOT_HEADER_BYTES + state.byteLength + extrasBytes, offsets);
  buffer.writeDoubleLE(seq, 4);
  buffer.writeUInt32LE(state.length + (extras ? HAS_EXTRAS : 0), 12);
  const at = writeNumbers(buffer, SNAPSHOT_HEADER_BYTES, state);
  if (extras) {
    const length = buffer.write(extras, at + 4);
    buffer.writeUInt32LE(length, at);
    if (judge) writeNumbers(buffer, at + 4 + length, judge);
  }
  return seal(buffer, key);
}

export function decodeSnapshot(buffer: Buffer, key = ""): Snapshot {
  verify(buffer, key, "snapshot");
  const count = buffer.readUInt32LE(12);
  const state = readNumbers(buffer, SNAPSHOT_HEADER_BYTES, count % HAS_EXTRAS);
  const snapshot: Snapshot = { seq: buffer.readDoubleLE(4), state, offsets: [] };
  let at = SNAPSHOT_HEADER_BYTES + state.byteLength;
  if (count >= HAS_EXTRAS) {
    const end = at + 4 + buffer.readUInt32LE(at);
    const { judge, notes } = JSON.parse(buffer.toString("utf8", at + 4, end));
    if (judge !== undefined) snapshot.judge = readNumbers(buffer, end, judge);
    if (notes) snapshot.notes = notes;
    at = end + 8 * (judge ?? 0);
  }
  snapshot.offsets = readOffsets(buffer, at);
  return snapshot;
}

export const encodeJson = (value: unknown, key = ""): Buffer =>
  seal(Buffer.from(`....${JSON.stringify(value)}`), key);

export function decodeJson(buffer: Buffer, key = "", what = "definition"): unknown {
  verify(buffer, key, what);
  return JSON.parse(buffer.toString("utf8", 4));
}

export const encodeEvent = (event: LoggedEvent, key = ""): Buffer => encodeJson(event, key);
export const decodeEvent = (buffer: Buffer, key = "") => decodeJson(buffer, key, "event") as LoggedEvent;
