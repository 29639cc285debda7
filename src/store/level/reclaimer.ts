import type { Logger } from "pino";
import { SAMPLE_BYTES } from "../codec.js";
import type { Database } from "./database.js";
import type { Operation } from "./group-commit.js";
import { allRecords, eventsOf, garbageKey, rangeIn, recordsOf, snapshotsOf, summariesOf } from "./keys.js";
import { firstKeys } from "./scans.js";

const KEYS_PER_COMMIT = 1000;
/** Compacting rewrites what is left, so it waits until this share of the log is dead. */
const DEAD_SHARE = 0.25;
const MIN_DEAD_BYTES = 2 ** 20;

interface Due {
  /** How many samples or events there are to clear, as far as is known. */
  count: number;
  /** The number to clear through; undefined for the whole series. */
  through?: number;
  /** A key to delete once the series is clear. */
  mark?: string;
}

/**
 * Gives back the disk space of records and events that reads no longer reach, in the background. Whatever a crash or
 * an outage interrupts is cleared by that session's next trim, or for a deleted one at the next start.
 */
export class Reclaimer {
  readonly #database: Database;
  readonly #log: Logger;
  readonly #due = new Map<string, Due>();
  /** How far each series is clear. A scan from its start would step over every deletion not yet compacted away. */
  readonly #cleared = new Map<string, number>();
  /** Cleared, but not yet compacted away. */
  #deadBytes = 0;
  #running = false;

  constructor(database: Database, log: Logger) {
    this.#database = database;
    this.#log = log;
  }

  trim(series: string, count: number, through: number): void {
    this.#add(series, { count, through });
  }

  /** Clears all that a deleted session left, and last of all the key that says so. */
  remove(log: string, samples = 0, events = 0): void {
    this.#add(snapshotsOf(log), { count: 1 });
    this.#add(summariesOf(log), { count: 4 });
    this.#add(eventsOf(log), { count: events });
    this.#add(recordsOf(log), { count: samples, mark: garbageKey(log) });
  }

  #add(series: string, due: Due): void {
    const count = due.count + (this.#due.get(series)?.count ?? 0);
    // To the back of the queue, so that a mark comes after the rest of its session.
    this.#due.delete(series);
    this.#due.set(series, { ...due, count });
    if (!this.#running) void this.#run();
  }

  async #run(): Promise<void> {
    this.#running = true;
    try {
      while (this.#due.size > 0) {
        const round = [...this.#due];
        this.#due.clear();
        for (const [, { count }] of round) this.#deadBytes += count * SAMPLE_BYTES;
        const compacts = await this.#isWorthCompacting();
        // An empty range only writes out the memory table. A record that shared a file with its own
        // deletion could land in the lowest level, which no compaction rewrites.
        if (compacts) await this.#compact("0", "0");
        await this.#clear(round);
        if (!compacts) continue;
        this.#deadBytes = 0;
        await this.#compact(allRecords.gt, allRecords.lt);
      }
    } catch (error) {
      this.#cleared.clear();
      this.#log.debug({ err: error }, "clearing old records is put off");
    }
    this.#running = false;
  }

  /** Through the group commit, not LevelDB's own clear, so that every failed write is noticed in one place. */
  async #clear(round: [string, Due][]): Promise<void> {
    let operations: Operation[] = [];
    for (const [series, { count, through, mark }] of round) {
      const range = rangeIn(series, this.#cleared.get(series), through);
      for (let expected = count; ; expected = Infinity) {
        const { keys, more } = await this.#database.read((level) => firstKeys(level, range, expected));
        for (const key of keys) operations.push({ type: "del", key });
        if (operations.length >= KEYS_PER_COMMIT) {
          await this.#database.commit(operations);
          operations = [];
        }
        if (!more) break;
        range.gt = keys[keys.length - 1];
      }
      if (mark) operations.push({ type: "del", key: mark });
      if (through === undefined) this.#cleared.delete(series);
      else this.#cleared.set(series, through);
    }
    await this.#database.commit(operations);
  }

  /** LevelDB compacts as it is written to, so a quiet store would keep its dead records for ever. */
  async #isWorthCompacting(): Promise<boolean> {
    if (this.#deadBytes < MIN_DEAD_BYTES) return false;
    const bytes = await this.#database.read((level) => level.approximateSize(allRecords.gt, allRecords.lt));
    return this.#deadBytes >= DEAD_SHARE * bytes;
  }

  #compact(from: string, to: string): Promise<void> {
    return this.#database.read((level) => level.compactRange(from, to));
  }
}
