import crc32c from "crc-32/crc32c.js";
import type { LogRecord, Offsets, Snapshot } from "./store.js";

// Format 1, little-endian. Numbers are float64, so every bit of an estimate or a state is kept.
//
//   record    checksum  seq  arrivalMs  count:u32  count × (time value level slope)  offsets
//   snapshot  checksum  seq  count:u32  count × state  offsets
//   json      checksum  UTF-8
//   offsets   to the end: next  length:u8  producer in ASCII
//
// The checksum is the CRC-32C of all that follows it, as an i32.

const RECORD_HEADER_BYTES = 24;
const SNAPSHOT_HEADER_BYTES = 16;
const OFFSET_HEADER_BYTES = 9;
export const SAMPLE_BYTES = 32;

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

function seal(buffer: Buffer): Buffer {
  buffer.writeInt32LE(crc32c.buf(buffer.subarray(4)), 0);
  return buffer;
}

function verify(buffer: Buffer, what: string): void {
  if (buffer.length < SNAPSHOT_HEADER_BYTES || buffer.readInt32LE(0) !== crc32c.buf(buffer.subarray(4))) {
    throw new DamagedData(`a stored ${what} fails its checksum`);
  }
}

export function encodeRecord({ seq, arrivalMs, time, value, level, slope, offsets }: LogRecord): Buffer {
  const buffer = allocate(RECORD_HEADER_BYTES + value.length * SAMPLE_BYTES, offsets);
  buffer.writeDoubleLE(seq, 4);
  buffer.writeDoubleLE(arrivalMs, 12);
  let at = buffer.writeUInt32LE(value.length, 20);
  for (let i = 0; i < value.length; i++) {
    at = buffer.writeDoubleLE(time[i], at);
    at = buffer.writeDoubleLE(value[i], at);
    at = buffer.writeDoubleLE(level[i], at);
    at = buffer.writeDoubleLE(slope[i], at);
  }
  return seal(buffer);
}

export function decodeRecord(buffer: Buffer): LogRecord {
  verify(buffer, "record");
  const end = RECORD_HEADER_BYTES + buffer.readUInt32LE(20) * SAMPLE_BYTES;
  const record: LogRecord = {
    seq: buffer.readDoubleLE(4),
    arrivalMs: buffer.readDoubleLE(12),
    time: [],
    value: [],
    level: [],
    slope: [],
    offsets: readOffsets(buffer, end),
  };
  for (let at = RECORD_HEADER_BYTES; at < end; at += SAMPLE_BYTES) {
    record.time.push(buffer.readDoubleLE(at));
    record.value.push(buffer.readDoubleLE(at + 8));
    record.level.push(buffer.readDoubleLE(at + 16));
    record.slope.push(buffer.readDoubleLE(at + 24));
  }
  return record;
}

export function encodeSnapshot({ seq, state, offsets }: Snapshot): Buffer {
  const buffer = allocate(SNAPSHOT_HEADER_BYTES + state.byteLength, offsets);
  buffer.writeDoubleLE(seq, 4);
  let at = buffer.writeUInt32LE(state.length, 12);
  for (let i = 0; i < state.length; i++) at = buffer.writeDoubleLE(state[i], at);
  return seal(buffer);
}

export function decodeSnapshot(buffer: Buffer): Snapshot {
  verify(buffer, "snapshot");
  const state = new Float64Array(buffer.readUInt32LE(12));
  for (let i = 0; i < state.length; i++) state[i] = buffer.readDoubleLE(SNAPSHOT_HEADER_BYTES + 8 * i);
  const offsets = readOffsets(buffer, SNAPSHOT_HEADER_BYTES + state.byteLength);
  return { seq: buffer.readDoubleLE(4), state, offsets };
}

export const encodeJson = (value: unknown): Buffer => seal(Buffer.from(`....${JSON.stringify(value)}`));

export function decodeJson(buffer: Buffer): unknown {
  verify(buffer, "definition");
  return JSON.parse(buffer.toString("utf8", 4));
}
