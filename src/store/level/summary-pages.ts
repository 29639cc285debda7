import { decodeStoredPage, encodePage, isRemoval } from "../page-codec.js";
import type { PageRange, SummaryPage } from "../store.js";
import type { Operation } from "./group-commit.js";
import { keyIn, type Level, numberOfKey, seriesOfKey, summariesOf } from "./keys.js";

/** The newest version of each page in a range. */
export async function readPages(level: Level, log: string, { from, to, limit }: PageRange) {
  const series = summariesOf(log);
  const pages: SummaryPage[] = [];
  const entries = level.iterator({ gte: keyIn(series, from), lt: keyIn(series, to) });
  try {
    for (
      let batch = await entries.nextv(limit + 1);
      batch.length > 0;
      batch = await entries.nextv(limit + 1)
    ) {
      for (const [key, value] of batch) {
        const id = numberOfKey(seriesOfKey(key));
        if (!(id >= from && id < to)) continue;
        if (pages.at(-1)?.id === id) pages.pop();
        if (pages.length === limit) return pages;
        pages.push({ ...decodeStoredPage(id, value, key), version: numberOfKey(key) });
      }
    }
    return pages;
  } finally {
    await entries.close();
  }
}

/** The writes that replace these pages. Versions follow the clock, so a page that expired and returns gets a new key too. */
export function replacePages(log: string, pages: SummaryPage[]): Operation[] {
  const operations: Operation[] = [];
  for (const page of pages) {
    const [series, version] = [keyIn(summariesOf(log), page.id), page.version ?? 0];
    const key = keyIn(series, Math.max(version + 1, Date.now()));
    if (version) operations.push({ type: "del", key: keyIn(series, version) });
    if (!isRemoval(page)) operations.push({ type: "put", key, value: encodePage(page, key) });
  }
  return operations;
}
