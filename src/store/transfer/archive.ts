import type { FileHandle } from "node:fs/promises";
import { z } from "zod";
import { definition } from "../../protocol/definition.js";
import { alertEvent, historyEvent, pause } from "../../protocol/events.js";
import { sessionName } from "../../protocol/names.js";
import { parse } from "../../protocol/parse.js";
import { DamagedData, decodeJson, decodeRecord, decodeSnapshot } from "../codec.js";
import { decodePage } from "../page-codec.js";
import { lastSeq } from "../records.js";
import {
  isDocument,
  type LoggedEvent,
  type LogRecord,
  type SessionInfo,
  type Snapshot,
  type SummaryPage,
} from "../store.js";
import { CHUNK_BYTES, damaged, decodeFrames, type LeftOut } from "./export-file.js";

/** How far reading may run ahead of the store. */
const MAX_PENDING_BYTES = 2 ** 22;
/** What a frame costs beside its payload, so that small ones are bounded in number too. */
const FRAME_COST_BYTES = 2 ** 12;

const count = z.int().min(0);
const storedName = sessionName.or(z.string().regex(/^~[!-~]{1,128}$/));
const status = z.strictObject({
  device: sessionName.optional(),
  ends: count.optional(),
  stay: count.optional(),
  vacant: z.literal(true).optional(),
  afterStay: definition.optional(),
  pause: pause.optional(),
});
const sessionInfo = z.strictObject({
  name: storedName,
  epoch: z.string().regex(/^[!-~]{1,128}$/),
  revision: count,
  seq: count,
  trimmed: count,
  definition,
  event: count.optional(),
  eventsTrimmed: count.optional(),
  active: z.array(alertEvent).optional(),
  dueMs: z.number().optional(),
  status: status.optional(),
});
const eventList = z.array(z.strictObject({ arrivalMs: z.number(), message: historyEvent })).min(1);
const leftOutSession = z.strictObject({ name: storedName, cause: z.string() });

/** From the start, whatever has been read before. */
async function* chunksOf(file: FileHandle): AsyncGenerator<Buffer> {
  for (let position = 0; ; ) {
    const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(CHUNK_BYTES), 0, CHUNK_BYTES, position);
    if (bytesRead === 0) return;
    position += bytesRead;
    yield buffer.subarray(0, bytesRead);
  }
}

export interface StoredSession {
  info: SessionInfo;
  snapshot: Snapshot;
}

/** A piece of a session's history: some events, a record, or a page of summaries. */
export type Part = LoggedEvent[] | LogRecord | SummaryPage;

/** Starts on a session, and gives what is to take its parts, if anything is. */
export type Visitor = (session: StoredSession) => Promise<((part: Part) => Promise<void>) | undefined>;

const decodePart = (kind: string, payload: Buffer): Part =>
  kind === "V" ? (decodeJson(payload) as LoggedEvent[]) : (kind === "T" ? decodePage : decodeRecord)(payload);

/** An export file that has been read to its end and found whole. */
export class Archive {
  sessions = 0;
  samples = 0;
  /** The sessions that could not be exported. */
  readonly leftOut: LeftOut[] = [];
  readonly #file: FileHandle;
  /** The sessions to disregard, by their place in the file. */
  readonly #disregarded = new Set<number>();

  /** Throws TransferError. */
  static async verify(file: FileHandle): Promise<Archive> {
    const archive = new Archive(file);
    await archive.#verify().catch((error) => {
      throw error instanceof DamagedData ? damaged("a part of it fails its checksum") : error;
    });
    return archive;
  }

  private constructor(file: FileHandle) {
    this.#file = file;
  }

  /** Each session's steps run in order, and those of different sessions side by side. */
  async visit(visitor: Visitor): Promise<void> {
    const pending = new Set<Promise<unknown>>();
    const failures: unknown[] = [];
    let pendingBytes = 0;
    let place = 0;
    let info: SessionInfo | undefined;
    let steps: ReturnType<Visitor> = Promise.resolve(undefined);
    try {
      for await (const [kind, payload] of decodeFrames(chunksOf(this.#file))) {
        if (kind === "S")
          info = this.#disregarded.has(++place) ? undefined : (decodeJson(payload) as SessionInfo);
        if (!info || "SXL".includes(kind)) continue;
        steps =
          kind === "N"
            ? visitor({ info, snapshot: decodeSnapshot(payload) })
            : steps.then((take) => take?.(decodePart(kind, payload)).then(() => take));
        const bytes = payload.length + FRAME_COST_BYTES;
        const settled: Promise<unknown> = steps
          .catch((error) => failures.push(error))
          .then(() => {
            pendingBytes -= bytes;
            pending.delete(settled);
          });
        pending.add(settled);
        pendingBytes += bytes;
        while (pendingBytes > MAX_PENDING_BYTES) await pending.values().next().value;
        if (failures.length > 0) break;
      }
    } finally {
      await Promise.all(pending);
    }
    if (failures.length > 0) throw failures[0];
  }

  async #verify(): Promise<void> {
    let place = 0;
    let info: SessionInfo | undefined;
    let previous = "";
    /** The last seq so far; undefined until the snapshot. */
    let seq: number | undefined;
    let event = 0;
    const finish = () => {
      if (!info) return;
      if (seq !== info.seq || event !== (info.event ?? 0))
        throw damaged(`the history of ${info.name} is incomplete`);
      if (!isDocument(info.name)) this.sessions++;
      this.samples += info.seq - info.trimmed;
      previous = info.name;
    };
    for await (const [kind, payload] of decodeFrames(chunksOf(this.#file))) {
      if (kind === "S") {
        finish();
        const next = parse(sessionInfo, decodeJson(payload), "a session", damaged);
        if (next.name <= previous) throw damaged(`${next.name} is out of order`);
        [info, seq, event] = [next, undefined, next.eventsTrimmed ?? 0];
        place++;
      } else if (kind === "X") {
        if (info?.name !== payload.toString()) continue;
        this.#disregarded.add(place);
        info = undefined;
      } else if (kind === "N" && info && seq === undefined) {
        const at = decodeSnapshot(payload).seq;
        if (!(at >= info.trimmed && at <= info.seq))
          throw damaged(`the state of ${info.name} is outside its history`);
        seq = info.trimmed;
      } else if (kind === "L") {
        this.leftOut.push(parse(leftOutSession, decodeJson(payload), "a note", damaged));
      } else if (kind === "T" && info && seq !== undefined) {
        const { id } = decodePage(payload);
        if (!Number.isSafeInteger(id) || id < 0) throw damaged(`a summary of ${info.name} has no place`);
      } else if (kind === "V" && info && seq !== undefined) {
        for (const { message } of parse(eventList, decodeJson(payload), "an event", damaged)) {
          if (message.event !== ++event) throw damaged(`${info.name} lacks event ${event}`);
        }
      } else if (kind === "R" && info && seq !== undefined) {
        const record = decodeRecord(payload);
        if (record.seq !== seq + 1) throw damaged(`${info.name} lacks sample ${seq + 1}`);
        seq = lastSeq(record);
      } else throw damaged("a part of it is unknown or out of place");
    }
    finish();
  }
}
