import { createHash } from "node:crypto";
import type { FileHandle } from "node:fs/promises";
import { Refusal } from "../../protocol/errors.js";

// Format 1. After the line "steadyline-export 1" come frames:  kind:u8  length:u32le  payload
//
//   S  a session's name, extent and definition, as json     (see codec.ts for these three)
//   N  its snapshot
//   R  a record; they run from the seq after `trimmed` to `seq`
//   X  a name: disregard the last session if it is that one, as it changed or failed while it was read
//   E  the SHA-256 of all that is before this frame, and the end of the file

const EXPORT_VERSION = 1;
export const MAGIC = "steadyline-export ";
const FRAME_HEADER_BYTES = 5;
/** Far above any snapshot or record. A damaged length must not exhaust the memory. */
const MAX_PAYLOAD_BYTES = 2 ** 28;
const CHUNK_BYTES = 2 ** 18;

export type Frame = [kind: string, payload: Buffer];

/** An export or import that cannot go on. The message says why, and what to do. */
export class TransferError extends Error {
  override readonly name = "TransferError";
}

/** Whether a store has refused a read because what it holds is damaged. */
export const isDamage = (error: unknown): error is Refusal => error instanceof Refusal && !error.retryable;

export const damaged = (cause: string) => new TransferError(`the file is damaged: ${cause}`);

function headerOf([kind, payload]: Frame): Buffer {
  const header = Buffer.alloc(FRAME_HEADER_BYTES, kind);
  header.writeUInt32LE(payload.length, 1);
  return header;
}

/** The bytes of the file, in chunks of a useful size. */
export async function* encodeFrames(frames: AsyncIterable<Frame>): AsyncGenerator<Buffer> {
  const hash = createHash("sha256");
  const parts: Buffer[] = [Buffer.from(`${MAGIC}${EXPORT_VERSION}\n`)];
  let bytes = 0;
  const take = () => {
    const chunk = Buffer.concat(parts.splice(0));
    hash.update(chunk);
    bytes = 0;
    return chunk;
  };
  for await (const frame of frames) {
    parts.push(headerOf(frame), frame[1]);
    bytes += frame[1].length;
    if (bytes >= CHUNK_BYTES) yield take();
  }
  const last = take();
  const digest = hash.digest();
  yield Buffer.concat([last, headerOf(["E", digest]), digest]);
}

/** How long the first line is. */
function checkFirstLine(start: Buffer): number {
  if (start[0] === 0x1f && start[1] === 0x8b) {
    throw new TransferError("the file is compressed: use gunzip -c FILE | steadyline import -");
  }
  const [line, version] = new RegExp(`^${MAGIC}([1-9]\\d*)\n`).exec(start.toString("latin1", 0, 40)) ?? [];
  if (Number(version) > EXPORT_VERSION) {
    throw new TransferError(
      `the file has format ${version}, but this release reads up to ${EXPORT_VERSION}: upgrade Steadyline`,
    );
  }
  if (line) return line.length;
  if (start.length === 0) throw new TransferError("the file is empty");
  if (start.toString("latin1", 0, 80).replaceAll("\0", "").includes(MAGIC)) {
    throw damaged("it was converted as text; copy it as binary, and let steadyline export write it by name");
  }
  throw new TransferError(
    "the file was not made by steadyline export; for a recording, use steadyline replay",
  );
}

/** Every frame but the last. It ends without throwing only if the file is whole. */
export async function* decodeFrames(file: FileHandle): AsyncGenerator<Frame> {
  const { size } = await file.stat();
  const hash = createHash("sha256");
  let buffer = Buffer.alloc(0);
  let position = 0;

  async function fill(bytes: number) {
    const cutShort = () =>
      new TransferError(`the file is cut short or damaged: it ends early, at byte ${size}`);
    if (position + bytes > size) throw cutShort();
    buffer = Buffer.allocUnsafe(Math.min(Math.max(bytes, CHUNK_BYTES), size - position));
    for (let at = 0; at < buffer.length; ) {
      const { bytesRead } = await file.read(buffer, at, buffer.length - at, position + at);
      if (bytesRead === 0) throw cutShort();
      at += bytesRead;
    }
  }
  function pass(bytes: number) {
    hash.update(buffer.subarray(0, bytes));
    buffer = buffer.subarray(bytes);
    position += bytes;
  }

  await fill(0);
  pass(checkFirstLine(buffer));
  for (;;) {
    if (buffer.length < FRAME_HEADER_BYTES) await fill(FRAME_HEADER_BYTES);
    const end = FRAME_HEADER_BYTES + buffer.readUInt32LE(1);
    if (end > MAX_PAYLOAD_BYTES) throw damaged(`the part at byte ${position} has an impossible length`);
    if (buffer.length < end) await fill(end);
    const frame: Frame = [String.fromCharCode(buffer[0]), buffer.subarray(FRAME_HEADER_BYTES, end)];
    if (frame[0] === "E") {
      if (!hash.digest().equals(frame[1])) throw damaged("it fails its checksum");
      if (position + end < size) throw damaged(`more follows its end, at byte ${position + end}`);
      return;
    }
    pass(end);
    yield frame;
  }
}
