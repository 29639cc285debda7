import { copyFile } from "node:fs/promises";
import { join } from "node:path";
import { pino } from "pino";
import { sessionName } from "../../protocol/names.js";
import { decodeJson, decodeRecord, decodeSnapshot, isSealed } from "../codec.js";
import { DamagedFolder, openDataFolder, readFormat, refuseIfLocked } from "../level/data-folder.js";
import type { Operation } from "../level/group-commit.js";
import { HEADS_FILE } from "../level/heads.js";
import { keyIn, numberOfKey, seriesOfKey, withoutKind } from "../level/keys.js";
import { upgradeKeys } from "../level/upgrade.js";
import { lastSeq } from "../records.js";
import { StoreOpenError } from "../store.js";
import { type RawEntry, rawEntries } from "./raw-entries.js";

export const silent = pino({ level: "silent" });

export interface Rebuilt {
  /** What is wrong with the files. */
  damage: string[];
  /** For each series of records, the last seq that was deleted on purpose. Such records may be in the copy. */
  cleared: Map<string, number>;
}

/**
 * Whether a value is the info or snapshot that its key says. Its checksum is not enough: that of a format 1 record
 * passes under any key, and one wrong bit turns the record's `l:` into `m:` or `n:`.
 */
function isReadable(key: string, value: Buffer): boolean {
  try {
    (/^[ns]/.test(key) ? decodeSnapshot : decodeJson)(value, key);
    return true;
  } catch {
    return false;
  }
}

/** Decides what each entry of the damaged files means for the copy. They come in no order. */
class Sifter {
  readonly cleared = new Map<string, number>();
  /** The newest change so far of each info, snapshot and page of summaries. */
  readonly #sequences = new Map<string, number>();

  sift(entry: RawEntry): Operation | undefined {
    const { key, value } = entry;
    const kind = key.slice(0, 2);
    if (kind === "l:") return this.#record(entry);
    // These need no deletions: trimmed events are out of reach, and a deleted session stays so.
    if (kind === "e:" || kind === "g:") return value && { type: "put", key, value };
    if (kind === "t:") return this.#summaryPage(entry);
    if (kind === "m:" && !sessionName.safeParse(withoutKind(key)).success) return undefined;
    if (kind === "n:" || kind === "s:") return this.#newest(entry, true);
    return ["a:", "z:", "m:"].includes(kind) ? this.#newest(entry, entry.isSound) : undefined;
  }

  /** A damaged record is kept, to show that its samples existed. */
  #record({ key, value, isSound }: RawEntry): Operation | undefined {
    const series = seriesOfKey(key);
    if (value) {
      const isMisplaced = !isSound && isSealed(value, series);
      return {
        type: "put",
        key: isMisplaced ? keyIn(series, lastSeq(decodeRecord(value, series))) : key,
        value,
      };
    }
    if (isSound) this.cleared.set(series, Math.max(this.cleared.get(series) ?? 0, numberOfKey(key)));
    return undefined;
  }

  /** A damaged page is kept, so that a reader knows of its loss. */
  #summaryPage({ key, value, sequence, isSound }: RawEntry): Operation | undefined {
    if ((!value && !isSound) || sequence < (this.#sequences.get(key) ?? 0)) return undefined;
    this.#sequences.set(key, sequence);
    return value ? { type: "put", key, value } : { type: "del", key };
  }

  /** An older info is better than none. An older snapshot is not, as it may belong to another definition. */
  #newest({ key, value, sequence }: RawEntry, mayDelete: boolean): Operation | undefined {
    const isUsable = value && isReadable(key, value);
    const isDeletion = mayDelete && (!value || /^[ns]/.test(key));
    if (!(isUsable || isDeletion) || sequence < (this.#sequences.get(key) ?? 0)) return undefined;
    this.#sequences.set(key, sequence);
    return isUsable ? { type: "put", key, value } : { type: "del", key };
  }
}

/** Makes a data folder at `copy` that opens, from all that can be read in `folder`, which is left as it is. */
export async function rebuild(folder: string, copy: string): Promise<Rebuilt> {
  const format = await readFormat(folder).catch((error) => {
    if (error instanceof StoreOpenError && !(error instanceof DamagedFolder)) throw error;
  });
  await refuseIfLocked(folder, join(copy, "lock"));
  const [damage, sifter] = [[] as string[], new Sifter()];
  const level = await openDataFolder(copy, true, silent);
  try {
    for await (const entries of rawEntries(join(folder, "level"), damage)) {
      await level.batch(Array.from(entries).flatMap((entry) => sifter.sift(entry) ?? []));
    }
    if ((format ?? 1) === 1) await upgradeKeys(level);
  } finally {
    await level.close();
  }
  if (format !== 1) await copyFile(join(folder, HEADS_FILE), join(copy, HEADS_FILE)).catch(() => {});
  return { damage, cleared: sifter.cleared };
}
