import { createHash } from "node:crypto";
import { encodeJson, FORMAT_VERSION } from "../codec.js";

// Format 3. After the line "steadyline-export 3" come frames:  kind:u8  length:u32le  payload
//
//   S  a session's info, as json     (see codec.ts for json, snapshots and records)
//   N  its snapshot
//   T  a page of its summaries (see page-codec.ts), from the highest id down
//   V  a list of its events, as json; they run from the one after `eventsTrimmed` to `event`
//   R  a record; they run from the seq after `trimmed` to `seq`
//   X  a name: disregard the last session if it is that one, as it changed or failed while it was read
//   L  the name of a session that is left out and the cause, as json
//   E  the SHA-256 of all that is before this frame, and the end of the file
//
// Documents follow the sessions, in the same frames. Format 2 has none and no T, and format 1 no V or L either.

export const MAGIC = "steadyline-export ";
const FRAME_HEADER_BYTES = 5;
/** Far above any snapshot or record. A damaged length must not exhaust the memory. */
const MAX_PAYLOAD_BYTES = 2 ** 28;
const FIRST_LINE_BYTES = 80;
export const CHUNK_BYTES = 2 ** 18;

export type Frame = [kind: string, payload: Buffer];

export interface LeftOut {
  name: string;
  cause: string;
}

export const leftOut = (name: string, cause: string): Frame => ["L", encodeJson({ name, cause })];

/** An export or import that cannot go on. The message says why, and what to do. */
export class TransferError extends Error {
  override readonly name = "TransferError";
}

export const damaged = (cause: string) => new TransferError(`the file is damaged: ${cause}`);

function headerOf([kind, payload]: Frame): Buffer {
  const header = Buffer.alloc(FRAME_HEADER_BYTES, kind);
  header.writeUInt32LE(payload.length, 1);
  return header;
}

/** The bytes of the file, in chunks of a useful size. */
export async function* encodeFrames(
  frames: AsyncIterable<Frame>,
  format = FORMAT_VERSION,
): AsyncGenerator<Buffer> {
  const hash = createHash("sha256");
  const parts: Buffer[] = [Buffer.from(`${MAGIC}${format}\n`)];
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
  if (Number(version) > FORMAT_VERSION) {
    throw new TransferError(
      `the file has format ${version}, but this release reads up to ${FORMAT_VERSION}: upgrade Steadyline`,
    );
  }
  if (line) return line.length;
  if (start.length === 0) throw new TransferError("the file is empty");
  if (start.toString("latin1", 0, FIRST_LINE_BYTES).replaceAll("\0", "").includes(MAGIC)) {
    throw damaged("it was converted as text; copy it as binary, and let steadyline export write it by name");
  }
  throw new TransferError(
    "the file was not made by steadyline export; for a recording, use steadyline replay",
  );
}

/** Every frame but the last. It ends without throwing only if the file is whole. */
export async function* decodeFrames(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Frame> {
  const source = chunks[Symbol.asyncIterator]();
  const hash = createHash("sha256");
  let buffer = Buffer.alloc(0);
  let position = 0;

  /** Whether the file has that many bytes more. */
  async function has(bytes: number): Promise<boolean> {
    const parts: Uint8Array[] = [buffer];
    for (let length = buffer.length; length < bytes; ) {
      const { done, value } = await source.next();
      if (done) break;
      parts.push(value);
      length += value.length;
    }
    if (parts.length > 1) buffer = Buffer.concat(parts);
    return buffer.length >= bytes;
  }
  async function fill(bytes: number) {
    if (await has(bytes)) return;
    throw new TransferError(
      `the file is cut short or damaged: it ends early, at byte ${position + buffer.length}`,
    );
  }
  function pass(bytes: number) {
    hash.update(buffer.subarray(0, bytes));
    buffer = buffer.subarray(bytes);
    position += bytes;
  }

  try {
    await has(FIRST_LINE_BYTES);
    pass(checkFirstLine(buffer));
    for (;;) {
      if (buffer.length < FRAME_HEADER_BYTES) await fill(FRAME_HEADER_BYTES);
      const end = FRAME_HEADER_BYTES + buffer.readUInt32LE(1);
      if (end > MAX_PAYLOAD_BYTES) throw damaged(`the part at byte ${position} has an impossible length`);
      if (buffer.length < end) await fill(end);
      const frame: Frame = [String.fromCharCode(buffer[0]), buffer.subarray(FRAME_HEADER_BYTES, end)];
      if (frame[0] === "E") {
        if (!hash.digest().equals(frame[1])) throw damaged("it fails its checksum");
        if (await has(end + 1)) throw damaged(`more follows its end, at byte ${position + end}`);
        return;
      }
      pass(end);
      yield frame;
    }
  } finally {
    await source.return?.();
  }
}
