import { decodeRecord, isSealed } from "../codec.js";
import { listedLatest } from "../latest.js";
import type { ListedLatest, ListOptions, SessionInfo } from "../store.js";
import { decodeInfo, INFO_FIELDS } from "./fields.js";
import type { Bucket, Layout } from "./layout.js";
import type { Router, Run } from "./router.js";
import { LAST_RECORDS, UPGRADE } from "./scripts.js";

/** Which index of names to go by. */
export type Index = "names" | "documents" | "active";

/** Names fall unevenly into buckets. With this many to spare, one round nearly always fills a page. */
const SPARE_NAMES = 8;
const MAX_ROUND = 2000;

/** How many names to ask each bucket for, to get `limit` from all of them. */
const shareOf = (layout: Layout, limit: number) =>
  Math.min(limit, Math.ceil((2 * limit) / layout.buckets.length) + SPARE_NAMES);

/** Brings a session to format 2, if it is in format 1. */
export const upgradeSession = (run: Run, { slot, state, log, oldLog }: Bucket, name: string) =>
  run({ slot, command: UPGRADE, args: [state(name), log(name), oldLog(name)] });

/** Undefined if the session is gone. */
async function describe(run: Run, layout: Layout, name: string): Promise<SessionInfo | undefined> {
  const bucket = layout.bucketOf(name);
  const call = { slot: bucket.slot, command: "hmget", args: [bucket.state(name), ...INFO_FIELDS] };
  let fields = await run<Buffer[]>(call);
  if (!fields[0]) {
    await upgradeSession(run, bucket, name);
    fields = await run<Buffer[]>(call);
  }
  return fields[0] ? decodeInfo(name, fields) : undefined;
}

/** The first names after `after`, merged from every bucket, and whether they are all there are. */
async function nextNames(run: Run, layout: Layout, index: Index, { prefix, after = "", limit }: ListOptions) {
  const share = shareOf(layout, limit);
  // Names are ASCII, so each one that has the prefix sorts below the prefix followed by DEL.
  const range = [after < prefix ? `[${prefix}` : `(${after}`, `(${prefix}\x7f`, "limit", 0, share];
  const shares = await Promise.all(
    layout.buckets.map(async ({ slot, [index]: names }) => {
      const found = await run<Buffer[]>({ slot, command: "zrangebylex", args: [names, ...range] });
      return found.map(String);
    }),
  );
  // A bucket that gave its whole share may have more, so the order is certain only up to its last.
  const horizon = shares.flatMap((found) => found.slice(share - 1)).sort()[0] as string | undefined;
  const names = shares.flat().filter((name) => horizon === undefined || name <= horizon);
  return { names: names.sort().slice(0, limit), done: horizon === undefined && names.length <= limit };
}

export async function listSessions(run: Run, layout: Layout, index: Index, options: ListOptions) {
  const page: SessionInfo[] = [];
  for (let { after } = options; page.length < options.limit; ) {
    const limit = Math.min(options.limit - page.length, MAX_ROUND);
    const { names, done } = await nextNames(run, layout, index, { prefix: options.prefix, after, limit });
    const infos = await Promise.all(names.map((name) => describe(run, layout, name)));
    // One that left the index between the two steps is left out, and the next round makes up for it.
    for (const info of infos) if (info && (index !== "active" || info.active)) page.push(info);
    if (done) break;
    after = names.at(-1);
  }
  return page;
}

/** One script for each bucket's share of the page. */
export async function listLatest(run: Run, layout: Layout, options: ListOptions): Promise<ListedLatest[]> {
  const page: ListedLatest[] = [];
  for (
    let [after, done] = [options.after, false];
    !done && page.length < options.limit;
    after = page.at(-1)?.name
  ) {
    const next = await nextNames(run, layout, "names", {
      ...options,
      after,
      limit: options.limit - page.length,
    });
    for (const name of next.names) page.push({ name, latest: undefined });
    done = next.done;
  }
  const shares = new Map<Bucket, ListedLatest[]>();
  for (const listed of page) {
    const bucket = layout.bucketOf(listed.name);
    if (!shares.get(bucket)?.push(listed)) shares.set(bucket, [listed]);
  }
  const reads = [...shares].map(async ([{ slot, state, log }, share]) => {
    const args = share.flatMap(({ name }) => [state(name), log(name)]);
    const records = await run<(Buffer | null)[]>({
      slot,
      command: { ...LAST_RECORDS, keys: args.length },
      args,
    });
    for (const [i, record] of records.entries())
      share[i].latest = record && (isSealed(record, "") ? listedLatest(decodeRecord(record)) : undefined);
  });
  await Promise.all(reads);
  return page;
}

/** A shard in trouble is passed over: no alert could be stored there, and the others' must not wait for it. */
export async function dueNames(router: Router, layout: Layout, nowMs: number, limit: number) {
  const ask = async ({ slot, due }: Bucket, count: number) => {
    if (!router.isWell(slot)) return [];
    const args = [due, "-inf", nowMs, "limit", 0, count];
    return router.run<Buffer[]>({ slot, command: "zrangebyscore", args }).catch(() => []);
  };
  const share = shareOf(layout, limit);
  let found = await Promise.all(layout.buckets.map((bucket) => ask(bucket, share)));
  if (found.flat().length < limit) {
    found = await Promise.all(
      found.map((names, i) => (names.length < share ? names : ask(layout.buckets[i], limit))),
    );
  }
  return found.flat().slice(0, limit).map(String);
}

export async function countSessions(router: Router, layout: Layout): Promise<number> {
  const counts = layout.buckets.map(({ slot, names }) =>
    router.run<number>({ slot, command: "zcard", args: [names] }),
  );
  return (await Promise.all(counts)).reduce((sum, count) => sum + count);
}
