import type { Logger } from "pino";
import { DamagedData, decodeJson, encodeJson, isSealed, seal } from "../codec.js";
import type { SessionInfo } from "../store.js";
import type { Operation } from "./group-commit.js";
import type { Level } from "./keys.js";
import * as keys from "./keys.js";
import { lastEntry } from "./scans.js";

// A wrong bit in a key makes its entry vanish from a scan, with no checksum left to fail. So each session's info is
// stored twice, at the two ends of the keys, and either copy is enough.

/** A session as the catalog holds it. Plain appends do not rewrite it, so its seq is only a lower bound. */
export interface Listing {
  info: SessionInfo;
  /** The random id in this session's keys. */
  log: string;
  /** Of the stored info, from 1. It is 0 before the first is written. */
  version: number;
}

export const deleteInfo = ({ log, version }: Listing): Operation[] =>
  version === 0 ? [] : keys.infosOf(log).map((series) => ({ type: "del", key: keys.keyIn(series, version) }));

/** The writes that make `info` the listing's next version. */
export function replaceInfo(listing: Listing, info: SessionInfo): Operation[] {
  const operations = deleteInfo(listing);
  let first: Buffer | undefined;
  for (const series of keys.infosOf(listing.log)) {
    const key = keys.keyIn(series, listing.version + 1);
    const value: Buffer = first ? seal(Buffer.from(first), key) : encodeJson(info, key);
    operations.push({ type: "put", key, value });
    first = value;
  }
  return operations;
}

/** Every session, and the logs of deleted ones that are still to be cleared. Throws DamagedData. */
export async function readCatalog(level: Level, heads: ReadonlyMap<string, number>, logger: Logger) {
  const marks = (await level.keys(keys.allOfKind("g")).all()).filter(keys.isGarbageKey);
  const garbage = new Set(marks.map(keys.logOfKey));
  const latest = new Map<string, Listing>();
  const add = (key: string, value: Buffer) => {
    const [log, version] = [keys.logOfKey(key), keys.numberOfKey(key)];
    if (garbage.has(log) || version < (latest.get(log)?.version ?? 0)) return;
    latest.set(log, { info: decodeJson(value, key) as SessionInfo, log, version });
  };

  const spares = new Set((await level.keys(keys.allOfKind("z")).all()).map(keys.withoutKind));
  const unsound = new Set<string>();
  const singles: [key: string, value: Buffer][] = [];
  for (const [key, value] of await level.iterator(keys.allOfKind("a")).all()) {
    if (!isSealed(value, key)) unsound.add(keys.withoutKind(key));
    else if (spares.delete(keys.withoutKind(key))) add(key, value);
    else singles.push([key, value]);
  }
  for (const id of spares) {
    const value = await level.get(`z:${id}`);
    if (value && isSealed(value, `z:${id}`)) singles.push([`z:${id}`, value]);
    else if (unsound.has(id))
      throw new DamagedData("both copies of a session's definition fail their checksum");
  }
  for (const [key, value] of singles) {
    const log = keys.logOfKey(key);
    // With no other sign of life, it is a deleted session's key that a compaction has brought back.
    if (!heads.has(log) && !(await lastEntry(level, keys.snapshotsOf(log)))) continue;
    add(key, value);
    const listing = latest.get(log);
    if (listing?.version !== keys.numberOfKey(key)) continue;
    logger.warn(
      `the data folder is damaged: one of the two copies of the definition of ${listing.info.name} is lost`,
    );
  }
  return { listings: latest.values(), garbage };
}
