import { DamagedData, decodeRecord } from "../codec.js";
import { cut, lastSeq } from "../records.js";
import type { LogRecord } from "../store.js";
import type { Level } from "./data-folder.js";
import { recordRange } from "./keys.js";

// A closed classic-level iterator keeps its last batch, and 64 bytes for each entry that was asked for, until a
// full garbage collection. V8 cannot see that memory and is in no hurry. So a scan asks for little more than it
// expects, and where the last batch is large it keeps its own copy, which V8 does count, for just as long.

/** About as many one-sample records as fit into the 16 KiB at which classic-level ends a batch. */
const MAX_BATCH = 256;
const LARGE_RECORD_BYTES = 16_384;
const untilCollected = new FinalizationRegistry<Buffer[]>(() => {});

/** A log's samples after `after`, up to `through`. */
export async function readRecords(
  level: Level,
  log: string,
  after: number,
  through: number,
): Promise<LogRecord[]> {
  const records: LogRecord[] = [];
  const values = level.values(recordRange(log, after));
  try {
    let batch: Buffer[] = [];
    for (let seq = after; seq < through; ) {
      batch = await values.nextv(Math.min(through - seq, MAX_BATCH));
      for (let i = 0; seq < through && (i === 0 || i < batch.length); i++) {
        const record = batch[i] && cut(decodeRecord(batch[i]), seq, through);
        if (record?.seq !== seq + 1) throw new DamagedData(`sample ${seq + 1} is missing from the log`);
        records.push(record);
        seq = lastSeq(record);
      }
    }
    if (batch[batch.length - 1]?.length > LARGE_RECORD_BYTES) untilCollected.register(values, batch);
    return records;
  } finally {
    await values.close();
  }
}

/** The first keys of a range, of which about `expected` are thought to exist, and whether more may follow. */
export async function firstKeys(level: Level, range: { gt: string; lte: string }, expected: number) {
  const limit = Math.min(expected + 1, MAX_BATCH);
  const keys = await level.keys({ ...range, limit }).all();
  return { keys, more: keys.length === limit };
}
