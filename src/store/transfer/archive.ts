import type { FileHandle } from "node:fs/promises";
import { z } from "zod";
import { definition } from "../../protocol/definition.js";
import { sessionName } from "../../protocol/names.js";
import { parse } from "../../protocol/parse.js";
import { DamagedData, decodeJson, decodeRecord, decodeSnapshot } from "../codec.js";
import { lastSeq } from "../records.js";
import type { LogRecord, SessionInfo, Snapshot } from "../store.js";
import { damaged, decodeFrames } from "./export-file.js";

/** How far reading may run ahead of the store. */
const MAX_PENDING_BYTES = 2 ** 22;
/** What a frame costs beside its payload, so that small ones are bounded in number too. */
const FRAME_COST_BYTES = 2 ** 12;

const count = z.int().min(0);
const sessionInfo = z.strictObject({
  name: sessionName,
  epoch: z.string().regex(/^[!-~]{1,128}$/),
  revision: count,
  seq: count,
  trimmed: count,
  definition,
});

export interface StoredSession {
  info: SessionInfo;
  snapshot: Snapshot;
}

/** Starts on a session, and gives what is to take its records, if anything is. */
export type Visitor = (session: StoredSession) => Promise<((record: LogRecord) => Promise<void>) | undefined>;

/** An export file that has been read to its end and found whole. */
export class Archive {
  sessions = 0;
  samples = 0;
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
      for await (const [kind, payload] of decodeFrames(this.#file)) {
        if (kind === "S")
          info = this.#disregarded.has(++place) ? undefined : (decodeJson(payload) as SessionInfo);
        if (!info || kind === "S" || kind === "X") continue;
        steps =
          kind === "N"
            ? visitor({ info, snapshot: decodeSnapshot(payload) })
            : steps.then((take) => take?.(decodeRecord(payload)).then(() => take));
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
    const finish = () => {
      if (!info) return;
      if (seq !== info.seq) throw damaged(`the history of ${info.name} is incomplete`);
      this.sessions++;
      this.samples += info.seq - info.trimmed;
      previous = info.name;
    };
    for await (const [kind, payload] of decodeFrames(this.#file)) {
      if (kind === "S") {
        finish();
        const next = parse(sessionInfo, decodeJson(payload), "a session", damaged);
        if (next.name <= previous) throw damaged(`${next.name} is out of order`);
        [info, seq] = [next, undefined];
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
      } else if (kind === "R" && info && seq !== undefined) {
        const record = decodeRecord(payload);
        if (record.seq !== seq + 1) throw damaged(`${info.name} lacks sample ${seq + 1}`);
        seq = lastSeq(record);
      } else throw damaged("a part of it is unknown or out of place");
    }
    finish();
  }
}
