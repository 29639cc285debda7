import type { Matcher } from "../../protocol/name-parts.js";
import { decodeJson, encodeJson, encodeRecord, encodeSnapshot } from "../codec.js";
import { EVENTS, endOf, SAMPLES, trimmedOf } from "../logs.js";
import { COVERAGE_PAGE, encodePage } from "../page-codec.js";
import { pagesOf, summaryPages } from "../paging.js";
import { lastSeq } from "../records.js";
import type { SessionInfo, Store } from "../store.js";
import { DOCUMENT_PREFIX, isDamage, isDocument, type StoredPages } from "../store.js";
import { type Frame, type LeftOut, leftOut } from "./export-file.js";
import { Joiner } from "./joiner.js";

const SESSIONS_PER_PAGE = 1024;
/** Their first reads overlap, since a store of many small sessions is bound by round trips. */
const SESSIONS_AT_ONCE = 32;
const SAMPLES_PER_READ = 4000;
const MAX_EARLY_PAGES = 64;
const MAX_ATTEMPTS = 8;

export interface ExportReport {
  sessions: number;
  samples: number;
  /** Hears of each session that cannot be read. The rest are exported all the same. */
  leftOut(name: string, cause: string): void;
}

/**
 * The session as of one moment, its summaries, and the start of its log. Undefined if it is gone. The summaries are read
 * first, so that they hold no later sample. If they have more than `maxPages`, the session is left for its turn.
 */
async function begin(store: Store, name: string, maxPages = Infinity) {
  const summaries: Buffer[] = [];
  let earliest: StoredPages | undefined;
  for await (const stored of summaryPages(store, name)) {
    if (!stored) return undefined;
    earliest ??= stored;
    if (summaries.push(...stored.pages.map((page) => encodePage(page))) > maxPages) return "later";
  }
  const stored = await store.load(name);
  if (!stored || !earliest) return undefined;
  const { info, snapshot } = stored;
  const first = await store.read(
    SAMPLES,
    name,
    info.trimmed,
    Math.min(info.seq - info.trimmed, SAMPLES_PER_READ),
  );
  const trimmed = Math.min(first?.extent.trimmed ?? 0, snapshot.seq);
  // Samples that were summarised and trimmed meanwhile would be in neither part.
  const [page] = earliest.pages;
  const isWhole = trimmed <= Math.max(earliest.extent.trimmed, page?.id === COVERAGE_PAGE ? page.through : 0);
  return isWhole && info.epoch === earliest.extent.epoch
    ? { info: { ...info, trimmed }, snapshot, summaries, first }
    : "later";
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
async function* framesOf(
  store: Store,
  { info, snapshot, summaries, first }: Exclude<Beginning, "later" | undefined>,
) {
  const { name, epoch, seq: end, trimmed } = info;
  yield ["S", encodeJson(info)] satisfies Frame;
  yield ["N", encodeSnapshot(snapshot)] satisfies Frame;
  // The first page says that the others are whole, so an import writes it last.
  for (const page of summaries.toReversed()) yield ["T", page] satisfies Frame;
  if (!(yield* eventFrames(store, info))) return false;
  const joiner = new Joiner(
    snapshot.seq,
    Boolean(snapshot.notes?.clock || info.definition.hold || info.status?.pause),
  );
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
      if (beginning === "later") continue;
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
  yield* framesUnder("", store, covers, atOnce);
  // A device's stays go with all of its sessions, and the list of pauses only with the whole store.
  yield* framesUnder(
    DOCUMENT_PREFIX,
    store,
    (name) => covers(`${name.slice(DOCUMENT_PREFIX.length)}.*`),
    atOnce,
  );
}

async function* framesUnder(
  prefix: string,
  store: Store,
  covers: Matcher,
  atOnce: number,
): AsyncGenerator<Frame> {
  for (let after: string | undefined = ""; after !== undefined; ) {
    const page: SessionInfo[] = await store.list({ prefix, after, limit: SESSIONS_PER_PAGE });
    const names = page.map(({ name }) => name).filter(covers);
    after = page[SESSIONS_PER_PAGE - 1]?.name;
    while (names.length > 0) {
      const group = names.splice(0, atOnce);
      const beginnings = group.map((name) => begin(store, name, MAX_EARLY_PAGES));
      await Promise.allSettled(beginnings);
      for (const [i, name] of group.entries()) yield* sessionFrames(store, name, beginnings[i]);
    }
  }
}

/** Passes the frames on, and keeps the report of what they hold. */
export async function* reported(frames: AsyncIterable<Frame>, report: ExportReport): AsyncGenerator<Frame> {
  let last: SessionInfo | undefined;
  const count = ({ name, seq, trimmed }: SessionInfo, sign: number) => {
    if (!isDocument(name)) report.sessions += sign;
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
