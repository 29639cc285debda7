import crc32c from "crc-32/crc32c.js";
import { Command } from "ioredis";
import { FORMAT_VERSION } from "../codec.js";
import { isDocument } from "../store.js";

// Sessions are spread over buckets, 256 in a cluster and one elsewhere. The keys, after the prefix and a colon:
//
//   format                     the format number and the number of buckets (see marks.ts)
//   upgrading                  present for a moment after the format is raised, while old nodes stop
//   deployment, done:STEP      a random id that the nodes share, and the upgrade steps that they have done
//   {TAG}:names, documents     sorted sets of the names of all sessions, and of all documents
//   {TAG}:active, due          those of the sessions with an active alert, and with a silence or a held sample due
//   {TAG}:state:NAME           a hash of the session's position, definition, stay, pause, active alerts and snapshot
//   {TAG}:session:NAME         a stream of its records
//   {TAG}:events:NAME          a stream of its events
//   {TAG}:summaries:NAME       a sorted set of its pages of summaries, by id
//   {TAG}:removed:NAME/EPOCH   the token of a deletion, for an hour
//   {TAG}:probe                a write each second, to test the server

export const SLOTS = 16_384;
/** Enough to spread evenly over dozens of shards, and few enough to ask them all for a listing. */
export const CLUSTER_BUCKETS = 256;

export const slotOf = (key: string): number => new Command("get", [key]).getSlot() as number;

/**
 * Sessions that share a hash slot, and so can change in one step with the indexes of their names.
 *
 * Format 1 had a session's hash at `session:` and its log at `log:`. Format 2 has the log at `session:`, so that
 * Redis itself refuses every command that an older node, which may still be running, sends to such a session.
 */
export class Bucket {
  readonly #stem: string;
  readonly #kinds: [state: string, log: string];
  readonly slot: number;
  /** Indexes of names: all sessions, all documents, sessions with an active alert, and those that wait for silence. */
  readonly names: string;
  readonly documents: string;
  readonly active: string;
  readonly due: string;
  readonly probe: string;

  constructor(stem: string, slot: number, version: number) {
    this.#stem = stem;
    this.#kinds = version === 1 ? ["session", "log"] : ["state", "session"];
    this.slot = slot;
    this.names = `${stem}names`;
    this.documents = `${stem}documents`;
    this.active = `${stem}active`;
    this.due = `${stem}due`;
    this.probe = `${stem}probe`;
  }

  state = (name: string): string => `${this.#stem}${this.#kinds[0]}:${name}`;
  log = (name: string): string => `${this.#stem}${this.#kinds[1]}:${name}`;
  oldLog = (name: string): string => `${this.#stem}log:${name}`;

  /** The first `count` of a session's keys, in the order in which scripts take them. */
  keysOf(name: string, count: number, epoch = ""): string[] {
    const keys = [this.state(name), this.log(name)];
    if (count === keys.length) return keys;
    const tombstone = `${this.#stem}removed:${name}/${epoch}`;
    keys.push(
      `${this.#stem}events:${name}`,
      `${this.#stem}summaries:${name}`,
      this.active,
      this.due,
      isDocument(name) ? this.documents : this.names,
      tombstone,
    );
    return keys.slice(0, count);
  }
}

/** Which keys hold what. This is part of the stored format. */
export class Layout {
  readonly buckets: Bucket[] = [];

  /** Bucket i is tagged with the least number that hashes into the i-th of `count` equal runs of slots. */
  constructor(prefix: string, count: number, version = FORMAT_VERSION) {
    for (let tag = 0, found = 0; found < count; tag++) {
      const slot = slotOf(String(tag));
      const index = Math.floor((slot * count) / SLOTS);
      if (this.buckets[index]) continue;
      this.buckets[index] = new Bucket(`${prefix}:{${tag}}:`, slot, version);
      found++;
    }
  }

  bucketOf(name: string): Bucket {
    return this.buckets[(crc32c.bstr(name) >>> 0) % this.buckets.length];
  }
}
