import type { HistoryEvent } from "../../protocol/events.js";
import {
  decodeEvent,
  decodeRecord,
  decodeSnapshot,
  encodeRecord,
  encodeSnapshot,
  isSealed,
  SAMPLE_BYTES,
} from "../codec.js";
import { type Listing, readCatalog, replaceInfo } from "../level/catalog.js";
import { openDataFolder } from "../level/data-folder.js";
import { readHeads } from "../level/heads.js";
import * as keys from "../level/keys.js";
import { lastEntry } from "../level/scans.js";
import { readPages } from "../level/summary-pages.js";
import { COVERAGE_PAGE } from "../page-codec.js";
import { lastSeq, recordOf } from "../records.js";
import type { LogRecord, SessionInfo, Snapshot } from "../store.js";
import { silent } from "./rebuild.js";

const SAMPLES_PER_FILLER = 1000;

export interface Losses {
  /** Hears of each loss, as a sentence. */
  tell(loss: string): void;
  /** Keeps sound events that have no place in a store, and says where. */
  setAside(events: HistoryEvent[]): Promise<string>;
}

const span = (noun: string, first: number, last: number) =>
  first === last ? `${noun} ${first} is` : `${noun}s ${first} to ${last} are`;

/** Makes one session of a rebuilt folder whole again. */
class Mender {
  readonly #level: keys.Level;
  readonly #listing: Listing;
  readonly #info: SessionInfo;
  readonly #losses: Losses;

  constructor(level: keys.Level, listing: Listing, losses: Losses) {
    this.#level = level;
    this.#listing = listing;
    this.#info = { ...listing.info };
    this.#losses = losses;
  }

  /** `reached` is a seq that the session is known to have had. */
  async mend(reached = 0): Promise<void> {
    const resetSeq = await this.#mendEvents();
    const snapshot = (await this.#snapshot()) ?? (await this.#restart(resetSeq));
    // No seq that the summaries hold may be used again.
    const [coverage] = await readPages(this.#level, this.#listing.log, {
      from: COVERAGE_PAGE,
      to: COVERAGE_PAGE + 1,
      limit: 1,
    });
    await this.#mendRecords(
      Math.max(reached, coverage?.through ?? 0, this.#info.seq, snapshot.seq),
      snapshot.seq,
    );
    await this.#level.batch(replaceInfo(this.#listing, this.#info));
  }

  #tell(loss: string): void {
    this.#losses.tell(`${this.#info.name}: ${loss}`);
  }

  /** Events are numbered without holes and cannot be made up, so they start after the last lost one. Gives the last reset's seq. */
  async #mendEvents(): Promise<number> {
    const info = this.#info;
    let [last, resetSeq] = [info.eventsTrimmed ?? 0, 0];
    const run: HistoryEvent[] = [];
    const skipTo = async (event: number) => {
      if (event === last) return;
      const aside =
        run.length > 0
          ? `; the ${run.length} before are in ${await this.#losses.setAside(run.splice(0))}`
          : "";
      this.#tell(`${span("event", last + 1, event)} lost${aside}`);
      info.eventsTrimmed = event;
    };
    for await (const [key, value] of this.#level.iterator(
      keys.rangeIn(keys.eventsOf(this.#listing.log), last),
    )) {
      if (!isSealed(value, key)) continue;
      const { message } = decodeEvent(value, key);
      await skipTo(message.event - 1);
      run.push(message);
      last = message.event;
      if (message.type === "reset") resetSeq = message.seq;
    }
    if (last > (info.event ?? 0)) info.event = last;
    await skipTo(info.event ?? 0);
    return resetSeq;
  }

  async #snapshot(): Promise<Snapshot | undefined> {
    const [key, value] = (await lastEntry(this.#level, keys.snapshotsOf(this.#listing.log))) ?? [];
    const snapshot = value && decodeSnapshot(value, key);
    return snapshot && snapshot.seq >= this.#info.trimmed ? snapshot : undefined;
  }

  /** An empty state starts the filter afresh, and loading the session then replays the samples after it. */
  async #restart(resetSeq: number): Promise<Snapshot> {
    const seq = Math.max(this.#info.trimmed, resetSeq);
    const snapshot = {
      seq,
      state: new Float64Array(),
      offsets: [],
      notes: resetSeq ? { resetSeq } : undefined,
    };
    const series = keys.snapshotsOf(this.#listing.log);
    const key = keys.keyIn(series, 1);
    await this.#level.clear(keys.rangeIn(series));
    await this.#level.put(key, encodeSnapshot(snapshot, key));
    this.#tell(`the filter's state is lost, and is built anew from the samples after seq ${seq}`);
    return snapshot;
  }

  /** Lost samples become missing ones, so that every other keeps its seq and none is used again. */
  async #mendRecords(known: number, snapshotSeq: number): Promise<void> {
    const series = keys.recordsOf(this.#listing.log);
    let seq = this.#info.trimmed;
    /** How far the damaged records since `seq` go. Their keys may be wrong too, so their sizes bound it. */
    let reached = seq;
    let neighbour: LogRecord | undefined;
    const fillTo = async (end: number) => {
      if (end > seq) this.#tell(`${span("sample", seq + 1, end)} lost, and now missing`);
      while (seq < end) {
        const last = Math.min(end, seq + SAMPLES_PER_FILLER, snapshotSeq > seq ? snapshotSeq : end);
        await this.#level.put(keys.keyIn(series, last), encodeRecord(filler(seq, last, neighbour), series));
        seq = last;
      }
    };
    for await (const [key, value] of this.#level.iterator(keys.rangeIn(series, seq))) {
      const record = isSealed(value, series) ? decodeRecord(value, series) : undefined;
      if (!record || key !== keys.keyIn(series, lastSeq(record))) {
        await this.#level.del(key);
        const most = reached + Math.floor(value.length / SAMPLE_BYTES);
        if (!record) reached = Math.min(keys.numberOfKey(key) || reached, most);
        continue;
      }
      neighbour ??= record;
      await fillTo(record.seq - 1);
      neighbour = record;
      reached = seq = lastSeq(record);
    }
    await fillTo(Math.max(reached, known));
  }
}

/** Missing samples from after `after` through `last`, at the time of the sound sample next to them. */
function filler(after: number, last: number, neighbour: LogRecord | undefined): LogRecord {
  const missing = Array<number>(last - after).fill(Number.NaN);
  const arrivalMs = neighbour?.arrivalMs ?? Date.now();
  const time = neighbour?.time.at(neighbour.seq > after ? 0 : -1) ?? arrivalMs;
  return recordOf(after + 1, arrivalMs, [], (column) =>
    column === "time" ? missing.map(() => time) : missing,
  );
}

/** The logs that have sound records but no session, each with the seq before its first. */
async function* orphans(level: keys.Level, known: Set<string>, cleared: Map<string, number>) {
  const records = level.iterator(keys.allRecords);
  for await (const [key, value] of records) {
    const [log, series] = [keys.logOfKey(key), keys.seriesOfKey(key)];
    const isLive = series === keys.recordsOf(log) && keys.numberOfKey(key) > (cleared.get(series) ?? 0);
    if (!known.has(log) && !(isLive && isSealed(value, series))) continue;
    if (!known.has(log)) yield { log, trimmed: decodeRecord(value, series).seq - 1 };
    if (key.startsWith(keys.recordsOf(log))) records.seek(`l:${log};`);
  }
}

/** Makes every session of a rebuilt folder whole, and tells what each has lost. */
export async function mend(folder: string, cleared: Map<string, number>, losses: Losses): Promise<void> {
  const heads = await readHeads(folder, silent);
  const level = await openDataFolder(folder, false, silent);
  try {
    const { listings, garbage } = await readCatalog(level, heads, silent);
    const all = [...listings];
    for await (const { log, trimmed } of orphans(
      level,
      new Set([...garbage, ...all.map(({ log }) => log)]),
      cleared,
    )) {
      const name = `salvaged.${Buffer.from(log).toString("hex").slice(0, 12)}`;
      const definition = { filter: { type: "median", width: 1 } } as const;
      all.push({
        info: { name, epoch: log, revision: 0, seq: trimmed, trimmed, definition },
        log,
        version: 0,
      });
      // Any state that is left belongs to the lost definition.
      await level.clear(keys.rangeIn(keys.snapshotsOf(log)));
      losses.tell(`a session's name and definition are lost; its samples are in ${name}`);
    }
    for (const listing of all) await new Mender(level, listing, losses).mend(heads.get(listing.log));
  } finally {
    await level.close();
  }
}
