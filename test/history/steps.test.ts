import { pino } from "pino";
import { expect, test } from "vitest";
import { samplesByTime } from "../../src/history/samples.js";
import { readSteps } from "../../src/history/steps.js";
import { LevelStore } from "../../src/store/level/level-store.js";
import { MemoryStore } from "../../src/store/memory-store.js";
import { infoOf } from "../../src/store/paging.js";
import { randomOf } from "../guarantees/workload.js";
import { startNodes } from "../sessions/rig.js";
import { intercept, outage } from "../support/faulty-store.js";
import { forTest } from "../support/for-test.js";
import { describeWith } from "../support/programs.js";
import { openRedis, startRedis } from "../support/redis.js";
import { scratchFolder } from "../support/server.js";
import { expectSteps, plainSteps } from "./plain-steps.js";

const MINUTE_MS = 60_000;
const START_MS = 1_790_000_000_000;
const filter = { type: "median", width: 3 };
const rules = [
  { match: "plain", filter, range: [0, 300] },
  { match: "checked", filter, range: [0, 300], checkTimes: true },
  { match: "angle", filter, wrap: 360 },
];
const TITLE = "steps equal a plain computation, through restarts, lost writes, trimming and a second node";

/** `stores` are two ways to the same data. */
async function disturb(stores) {
  const random = randomOf(Number(process.env.SEED ?? 1));
  const below = (limit: number) => Math.floor(random() * limit);
  const { node, clock } = startNodes({ rules, retention: { maxEstimates: 700 } }, stores[0]);
  // A write of summaries may fail before it is made, or after, as when its node is killed.
  const unreliable = (store) =>
    intercept(store, async (method, call) => {
      const fate = method === "writeSummaries" ? below(8) : undefined;
      const result = fate === 0 ? undefined : await call();
      if (fate < 2) throw outage();
      return result;
    });
  const nodes = stores.map((store) => node(unreliable(store)));
  const stored = Object.fromEntries(rules.map(({ match }) => [match, []]));
  const timeNow = () => {
    clock.ms += below(200) === 0 ? below(300 * MINUTE_MS) : below(8000);
    if (below(300) === 0) return [0, -1, 253_402_300_000_000][below(3)];
    return below(10) === 0 ? clock.ms - below(40 * MINUTE_MS) : clock.ms;
  };
  const valueNow = () => (below(10) === 0 ? [null, 359.5][below(2)] : (330 + 60 * random()) % 360);
  clock.ms = START_MS;

  let writer = 0;
  for (let round = 1; round <= 240; round++) {
    if (below(30) === 0) writer = below(2);
    if (below(40) === 0) nodes[writer] = node(unreliable(stores[writer]));
    const times = Array.from({ length: 1 + below(below(8) === 0 ? 400 : 12) }, timeNow);
    const values = times.map(valueNow);
    for (const { match: name, range } of rules) {
      const { record } = await nodes[writer].push(name, values, { times });
      for (const [i, time] of times.entries()) {
        const value = range && values[i] > range[1] ? null : values[i];
        stored[name].push({
          seq: record.seq + i,
          time,
          value,
          level: Number.isNaN(record.level[i]) ? null : record.level[i],
        });
      }
      if (below(50) === 0) await nodes[writer].sessions.reset(name);
    }
    const sweeps = below(12) === 0 ? nodes.map(({ retention }) => retention.run()) : [];
    if (round % 6 === 0) await check(rules[below(3)], sweeps.length > 0);
    await Promise.all(sweeps);
  }

  async function check({ match: name, wrap }, isTrimming: boolean) {
    const [store, samples] = [stores[below(2)], stored[name]];
    const info = await infoOf(store, name);
    const wholeMinutes = () =>
      Math.floor((START_MS + below(clock.ms - START_MS)) / MINUTE_MS + below(20)) * MINUTE_MS;
    for (const stepMs of [1, 7, 15, 60].map((minutes) => minutes * MINUTE_MS)) {
      const [fromMs, toMs] = [wholeMinutes(), wholeMinutes()].sort();
      const range = { fromMs, toMs: toMs + MINUTE_MS, stepMs };
      const series = await readSteps(store, info, range);
      expectSteps(series, plainSteps(samples, range, wrap), wrap);
      expect(series.keptFrom).toBe(Math.min(...samples.map(({ time }) => time)));
    }
    if (isTrimming) return;
    // What is finer than whole minutes is exact from where the answer says that samples are kept.
    const toMs = clock.ms - below(MINUTE_MS);
    const range = { fromMs: toMs - below(90 * MINUTE_MS) - 1, toMs, stepMs: 5000 + below(50_000) };
    const kept = samples.slice(info.trimmed);
    const series = await readSteps(store, info, range);
    expectSteps(series, plainSteps(kept, range, wrap), wrap);
    const inRange = ({ time }) => time >= range.fromMs && time < range.toMs;
    const lost = samples.slice(0, info.trimmed).filter(inRange);
    expect(lost.filter(({ time }) => time > series.keptFrom)).toEqual([]);
    const seqs = [];
    for await (const records of samplesByTime(store, info, range))
      seqs.push(...records.flatMap(({ seq, time }) => time.map((_, i) => seq + i)));
    expect(seqs).toEqual(kept.filter(inRange).map(({ seq }) => seq));
    const minuteOf = (timeMs: number) => Math.floor(timeMs / MINUTE_MS);
    const edges = [range.fromMs, range.toMs].map(minuteOf);
    if (samples.slice(0, info.trimmed).some(({ time }) => edges.includes(minuteOf(time)))) return;
    const cut = { ...range, stepMs: 15 * MINUTE_MS };
    expectSteps(await readSteps(store, info, cut), plainSteps(samples, cut, wrap), wrap);
  }

  for (const { match: name } of rules) expect((await infoOf(stores[0], name)).trimmed).toBeGreaterThan(2000);
  await Promise.all(nodes.map((engine) => engine.stop()));
}

test(`in memory, ${TITLE}`, () => disturb(Array(2).fill(new MemoryStore())));

test(`on disk, ${TITLE}`, async () =>
  disturb(Array(2).fill(await forTest(LevelStore.open(scratchFolder(), pino({ level: "silent" }))))));

describeWith(["redis-server"], "on Redis", () => {
  test(TITLE, async () => {
    const { url } = await forTest(startRedis());
    await disturb([await forTest(openRedis(url)), await forTest(openRedis(url))]);
  });
});
