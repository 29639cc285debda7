import type { Matcher } from "../../protocol/name-parts.js";
import { decodeJson, encodeJson, encodeRecord, encodeSnapshot } from "../codec.js";
import { EVENTS, endOf, SAMPLES, trimmedOf } from "../logs.js";
import { pagesOf } from "../paging.js";
import { lastSeq } from "../records.js";
import type { SessionInfo, Store } from "../store.js";
import { isDamage } from "../store.js";
import { type Frame, type LeftOut, leftOut } from "./export-file.js";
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
  return {
    ...stored,
    first: await store.read(SAMPLES, name, trimmed, Math.min(seq - trimmed, SAMPLES_PER_READ)),
  };
}

type Beginning = Awaited<ReturnType<typeof begin>>;

/** Gives false if events that were still needed have been trimmed or deleted. */
async function* eventFrames(store: Store, info: SessionInfo) {
  let last = trimmedOf(EVENTS, info);
  for await (const events of pagesOf(store, EVENTS, info, last, endOf(EVENTS, info))) {
    if (EVENTS.first(events[0]) !== last + 1) return false;
    yield ["V", encodeJson(events)] satisfies Frame;
    last += events.length;
  }
  return last === endOf(EVENTS, info);
}

/**
 * The logs up to a given point never change, so they need no lock: they can only be trimmed or deleted.
 * Gives false if that happened to a part that was still needed.
 */
async function* framesOf(store: Store, { info, snapshot, first }: NonNullable<Beginning>) {
  const { name, epoch, seq: end } = info;
  const trimmed = Math.min(first?.extent.trimmed ?? 0, snapshot.seq);
  yield ["S", encodeJson({ ...info, trimmed })] satisfies Frame;
  yield ["N", encodeSnapshot(snapshot)] satisfies Frame;
  if (!(yield* eventFrames(store, info))) return false;
  const joiner = new Joiner(snapshot.seq, Boolean(snapshot.notes?.clock || info.definition.hold));
  for (let seq = trimmed, page = first; ; ) {
    if (page?.extent.epoch !== epoch || page.extent.trimmed > seq || page.extent.seq < end) return false;
    for (const record of page.entries) {
      // A read that was moved up by trimming may reach past the moment of the export.
      if (record.seq > end) break;
      const full = joiner.add(record);
      if (full) yield ["R", encodeRecord(full)] satisfies Frame;
      seq = lastSeq(record);
    }
    if (seq >= end) break;
    page = await store.read(SAMPLES, name, seq, Math.min(end - seq, SAMPLES_PER_READ));
  }
  const last = joiner.flush();
  if (last) yield ["R", encodeRecord(last)] satisfies Frame;
  return true;
}

async function* sessionFrames(store: Store, name: string, early: Promise<Beginning>): AsyncGenerator<Frame> {
  const disregard: Frame = ["X", Buffer.from(name)];
  try {
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      const beginning = await (attempt === 0 ? early : begin(store, name));
      if (!beginning) return;
      if (beginning.snapshot.seq > beginning.info.seq)
        return yield leftOut(name, "it is only partly imported");
      if (yield* framesOf(store, beginning)) return;
      yield disregard;
    }
    yield leftOut(name, "its history is trimmed faster than it can be read");
  } catch (error) {
    if (!isDamage(error)) throw error;
    yield disregard;
    yield leftOut(name, error.message);
  }
}

/** The frames of an export. The store may be in use: each session is whole as of some moment. */
export async function* storeFrames(
  store: Store,
  covers: Matcher = () => true,
  atOnce = SESSIONS_AT_ONCE,
): AsyncGenerator<Frame> {
  for (let after: string | undefined = ""; after !== undefined; ) {
    const page: SessionInfo[] = await store.list({ prefix: "", after, limit: SESSIONS_PER_PAGE });
    const names = page.map(({ name }) => name).filter(covers);
    after = page[SESSIONS_PER_PAGE - 1]?.name;
    while (names.length > 0) {
      const group = names.splice(0, atOnce);
      const beginnings = group.map((name) => begin(store, name));
      await Promise.allSettled(beginnings);
      for (const [i, name] of group.entries()) yield* sessionFrames(store, name, beginnings[i]);
    }
  }
}

/** Passes the frames on, and keeps the report of what they hold. */
export async function* reported(frames: AsyncIterable<Frame>, report: ExportReport): AsyncGenerator<Frame> {
  let last: SessionInfo | undefined;
  const count = ({ seq, trimmed }: SessionInfo, sign: number) => {
    report.sessions += sign;
    report.samples += sign * (seq - trimmed);
  };
  for await (const frame of frames) {
    const [kind, payload] = frame;
    if (kind === "S") {
      last = decodeJson(payload) as SessionInfo;
      count(last, 1);
    } else if (kind === "X" && last?.name === payload.toString()) {
      count(last, -1);
      last = undefined;
    } else if (kind === "L") {
      const { name, cause } = decodeJson(payload) as LeftOut;
      report.leftOut(name, cause);
    }
    yield frame;
  }
}
