import { encodeJson, encodeRecord, encodeSnapshot } from "../codec.js";
import { lastSeq } from "../records.js";
import type { Store } from "../store.js";
import { encodeFrames, type Frame, isDamage } from "./export-file.js";
import { Joiner } from "./joiner.js";

const SESSIONS_PER_PAGE = 1024;
/** Their first reads overlap, since a store of many small sessions is bound by round trips. */
const SESSIONS_AT_ONCE = 32;
const SAMPLES_PER_READ = 4000;
const MAX_ATTEMPTS = 5;

export interface ExportReport {
  sessions: number;
  samples: number;
  /** Hears of each session that cannot be read. The rest are exported all the same. */
  leftOut(name: string, cause: string): void;
}

/** The session as of one moment, and the start of its log. Undefined if it is gone. */
async function begin(store: Store, name: string) {
  const stored = await store.load(name);
  if (!stored) return undefined;
  const { seq, trimmed } = stored.info;
  return { ...stored, first: await store.read(name, trimmed, Math.min(seq - trimmed, SAMPLES_PER_READ)) };
}

type Beginning = Awaited<ReturnType<typeof begin>>;

/**
 * The log up to a given seq never changes, so it needs no lock: it can only be trimmed or deleted.
 * Gives the number of samples, or undefined if that happened to a part that was still needed.
 */
async function* framesOf(store: Store, { info, snapshot, first }: NonNullable<Beginning>) {
  const { name, epoch, revision, seq: end, definition } = info;
  const trimmed = Math.min(first?.extent.trimmed ?? 0, snapshot.seq);
  yield ["S", encodeJson({ name, epoch, revision, seq: end, trimmed, definition })] satisfies Frame;
  yield ["N", encodeSnapshot(snapshot)] satisfies Frame;
  const joiner = new Joiner(snapshot.seq);
  for (let seq = trimmed, page = first; ; ) {
    if (page?.extent.epoch !== epoch || page.extent.trimmed > seq || page.extent.seq < end) return undefined;
    for (const record of page.records) {
      // A read that was moved up by trimming may reach past the moment of the export.
      if (record.seq > end) break;
      const full = joiner.add(record);
      if (full) yield ["R", encodeRecord(full)] satisfies Frame;
      seq = lastSeq(record);
    }
    if (seq >= end) break;
    page = await store.read(name, seq, Math.min(end - seq, SAMPLES_PER_READ));
  }
  const last = joiner.flush();
  if (last) yield ["R", encodeRecord(last)] satisfies Frame;
  return end - trimmed;
}

async function* sessionFrames(store: Store, name: string, early: Promise<Beginning>, report: ExportReport) {
  const disregard: Frame = ["X", Buffer.from(name)];
  try {
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      const beginning = await (attempt === 0 ? early : begin(store, name));
      if (!beginning) return;
      if (beginning.snapshot.seq > beginning.info.seq)
        return report.leftOut(name, "it is only partly imported");
      const samples = yield* framesOf(store, beginning);
      if (samples !== undefined) {
        report.sessions++;
        report.samples += samples;
        return;
      }
      yield disregard;
    }
    report.leftOut(name, "its history is trimmed faster than it can be read");
  } catch (error) {
    if (!isDamage(error)) throw error;
    yield disregard;
    report.leftOut(name, error.message);
  }
}

async function* storeFrames(store: Store, report: ExportReport): AsyncGenerator<Frame> {
  for (let after: string | undefined = ""; after !== undefined; ) {
    const names: string[] = (await store.list({ prefix: "", after, limit: SESSIONS_PER_PAGE })).map(
      ({ name }) => name,
    );
    after = names[SESSIONS_PER_PAGE - 1];
    while (names.length > 0) {
      const group = names.splice(0, SESSIONS_AT_ONCE);
      const beginnings = group.map((name) => begin(store, name));
      await Promise.allSettled(beginnings);
      for (const [i, name] of group.entries()) yield* sessionFrames(store, name, beginnings[i], report);
    }
  }
}

/** The bytes of an export file. The store may be in use: each session is whole as of some moment. */
export const exportStore = (store: Store, report: ExportReport): AsyncGenerator<Buffer> =>
  encodeFrames(storeFrames(store, report));
