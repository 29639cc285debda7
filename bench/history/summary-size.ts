import { join } from "node:path";
import { ClassicLevel } from "classic-level";
import { Redis } from "ioredis";
import { decodePage } from "../../src/store/page-codec.js";
import { isInstalled, scratchFolder, startRedis, startSteadyline, using } from "../service/processes.js";
import { printTable, whole } from "../table.js";
import { END_MS, type Feed, FILTER, HOUR_MS, MINUTE_MS, pushFeed } from "./feeds.js";

const EACH_SECOND: Feed = { session: "bed.0", samples: 86_400, periodMs: 1000, singly: [] };
const EACH_HOUR: Feed = { session: "bed.0", samples: 1440, periodMs: HOUR_MS, singly: [[0, END_MS]] };

/** The bytes of a session's summaries and of all the rest of it, and how many of its samples are summarised by now. */
type Sizes = { summaries: number; rest: number; summarised: number };

const store = (feed: Feed, where: object) =>
  using(
    () => startSteadyline({ ...where, rules: [{ match: "*", filter: FILTER }] }),
    (url) => pushFeed(url, feed),
  );

/** Bytes of keys and values, which LevelDB stores uncompressed. */
async function onDisk(feed: Feed): Promise<Sizes> {
  const [dataDir, sizes] = [scratchFolder(), { summaries: 0, rest: 0, summarised: 0 }];
  await store(feed, { dataDir });
  const level = new ClassicLevel<string, Buffer>(join(dataDir, "level"), { valueEncoding: "buffer" });
  for await (const [key, value] of level.iterator()) {
    const isSummary = key.startsWith("t:");
    sizes[isSummary ? "summaries" : "rest"] += key.length + value.length;
    if (isSummary) sizes.summarised ||= decodePage(value, key).through;
  }
  await level.close();
  return sizes;
}

/** Bytes of memory, as Redis counts them. */
const onRedis = (feed: Feed): Promise<Sizes> =>
  using(startRedis, async (url) => {
    await store(feed, { store: url });
    const [redis, sizes] = [new Redis(url), { summaries: 0, rest: 0, summarised: 0 }];
    for (const key of await redis.keys(`*:${feed.session}`)) {
      const isSummary = key.includes(":summaries:");
      sizes[isSummary ? "summaries" : "rest"] += (await redis.memory("USAGE", key, "SAMPLES", 0)) ?? 0;
      if (isSummary) sizes.summarised = decodePage((await redis.zrangeBuffer(key, 0, "0"))[0]).through;
    }
    await redis.quit();
    return sizes;
  });

export async function benchSummarySize(): Promise<void> {
  const stores = { "on disk": onDisk, ...(isInstalled("redis-server") && { "on Redis": onRedis }) };
  const rows: string[][] = [];
  for (const [name, sizesOf] of Object.entries(stores)) {
    const [often, seldom] = [await sizesOf(EACH_SECOND), await sizesOf(EACH_HOUR)];
    if (!often.summarised || !seldom.summarised) throw new Error(`no summaries were found ${name}`);
    const minutes = (often.summarised * EACH_SECOND.periodMs) / MINUTE_MS;
    const [sample, summary] = [seldom.rest / EACH_HOUR.samples, seldom.summaries / seldom.summarised];
    rows.push([
      name,
      whole(often.summaries / minutes),
      whole(sample),
      `${(1 + summary / sample).toFixed(2)}×`,
    ]);
  }
  const header = ["", "bytes a minute at 1 Hz", "bytes of an hourly sample", "growth by its summaries"];
  printTable("The size of summaries", header, rows);
}
