import { isWildcard, type Matcher, matcher, prefixOf } from "../protocol/name-parts.js";
import { cutAll, SAMPLES } from "./logs.js";
import type { Extent, ListOptions, Log, SessionInfo, Store } from "./store.js";

/** On Redis, a page this size holds the event loop for about 3 ms. */
const NAMES_PER_READ = 200;

/**
 * The sessions that match a name or pattern, in order, a page at a time. Other work gets a turn between pages.
 * With `listActive`, only those that have an active alert.
 */
export const matching = (
  store: Store,
  pattern: string,
  after?: string,
  list: "list" | "listActive" = "list",
) => pagesMatching((options) => store[list](options), pattern, after);

/** As `matching`, for any of a store's lists. */
export async function* pagesMatching<Listed extends { name: string }>(
  list: (options: ListOptions) => Promise<Listed[]>,
  pattern: string,
  after?: string,
): AsyncGenerator<Listed[]> {
  const matches = matcher(pattern);
  const prefix = prefixOf(pattern);
  // A name sorts before all others that start with it.
  const limit = isWildcard(pattern) ? NAMES_PER_READ : 1;
  for (let from = after; ; await new Promise(setImmediate)) {
    const page = await list({ prefix, after: from, limit });
    yield page.filter(({ name }) => matches(name));
    if (page.length < NAMES_PER_READ) return;
    from = page[page.length - 1].name;
  }
}

/** Up to `limit` of the sessions that match and that `covers` allows. If more follow, `next` is the last one's name. */
export async function pageOfSessions(
  store: Store,
  { match, after, limit }: { match: string; after?: string; limit: number },
  covers: Matcher,
): Promise<{ found: SessionInfo[]; next?: string }> {
  const found: SessionInfo[] = [];
  for await (const page of matching(store, match, after)) {
    found.push(...page.filter(({ name }) => covers(name)));
    if (found.length > limit) return { found: found.slice(0, limit), next: found[limit - 1].name };
  }
  return { found };
}

/** One session as listed. Unlike `load`, this reads no snapshot, and works for a session whose data is damaged. */
export async function infoOf(store: Store, name: string): Promise<SessionInfo | undefined> {
  const [first] = await store.list({ prefix: name, limit: 1 });
  return first?.name === name ? first : undefined;
}

/** A log's entries after `after` and up to `through`, a page at a time, passing over what is trimmed or gone. */
export async function* pagesOf<Entry>(
  store: Store,
  log: Log<Entry>,
  { name, epoch }: Pick<SessionInfo, "name" | "epoch">,
  after: number,
  through: number,
): AsyncGenerator<Entry[]> {
  for (let last = after; last < through; ) {
    const page = await store.read(log, name, last, Math.min(through - last, log.pageSize));
    // A read that was moved up by trimming may reach past `through`.
    const entries = page?.extent.epoch === epoch ? cutAll(log, page.entries, last, through) : [];
    if (entries.length === 0) return;
    yield entries;
    last = log.last(entries[entries.length - 1]);
  }
}

/** Decoding this many pages of summaries takes about a millisecond. */
const PAGES_PER_READ = 16;

/** A session's pages of summaries with an id from `from` and below `to`, until it is gone. Other work gets a turn between reads. */
export async function* summaryPages(store: Store, name: string, from = 0, to = Number.MAX_SAFE_INTEGER) {
  for (let next = from; next < to; await new Promise(setImmediate)) {
    const stored = await store.readSummaries(name, {
      from: next,
      to,
      limit: Math.min(to - next, PAGES_PER_READ),
    });
    yield stored;
    if (!stored || stored.pages.length < PAGES_PER_READ) return;
    next = stored.pages[PAGES_PER_READ - 1].id + 1;
  }
}

/** Where a session's logs start and end, or undefined if there is no such session. */
export const readExtent = async (store: Store, name: string): Promise<Extent | undefined> =>
  (await store.read(SAMPLES, name, 0, 0))?.extent;
