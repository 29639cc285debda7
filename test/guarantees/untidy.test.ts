import { pino } from "pino";
import { expect, test } from "vitest";
import { LevelStore } from "../../src/store/level/level-store.js";
import { MemoryStore } from "../../src/store/memory-store.js";
import { startNodes } from "../sessions/rig.js";
import { forTest } from "../support/for-test.js";
import { describeWith } from "../support/programs.js";
import { openRedis, startRedis } from "../support/redis.js";
import { scratchFolder } from "../support/server.js";
import { expectUntidyExact, untidyRule, untidySeriesOf } from "./untidy.js";
import { randomOf } from "./workload.js";

const TITLE = "late and held samples, flags and events equal the plain twin's through resends and restarts";

async function disturb(store) {
  const random = randomOf(Number(process.env.SEED ?? 1));
  const below = (limit: number) => Math.floor(random() * limit);
  const sent = untidySeriesOf(random, 900);
  const { node, clock, events, column, flags } = startNodes({ rules: [untidyRule] }, store);
  clock.ms = 1e12;
  const nodes = [node(), node()];
  let foundDue = 0;
  for (let end = 0; end < sent.values.length; ) {
    if (below(8) === 0) nodes[below(2)] = node();
    const offset = Math.max(0, end - below(3));
    end = Math.min(sent.values.length, end + 1 + below(12));
    const { seq } = await nodes[below(2)].push("untidy", sent.values.slice(offset, end), {
      times: sent.times.slice(offset, end),
      producer: "p",
      offset,
    });
    clock.ms += below(3) * below(600);
    await Promise.all(nodes.map(({ dueWatch }) => dueWatch.run()));
    foundDue += (await store.load("untidy")).info.seq - seq;
  }
  expect(foundDue).toBeGreaterThan(20);
  await Promise.all(nodes.map((engine) => engine.sessions.close()));
  const stored = { flag: await flags("untidy") };
  for (const key of ["time", "value", "level", "slope"])
    stored[key] = JSON.parse(JSON.stringify(await column("untidy", key)));
  expectUntidyExact(sent, stored, await events("untidy"));
}

test(`in memory, ${TITLE}`, () => disturb(new MemoryStore()));

test(`on disk, ${TITLE}`, async () =>
  disturb(await forTest(LevelStore.open(scratchFolder(), pino({ level: "silent" })))));

describeWith(["redis-server"], "on Redis", () => {
  test(TITLE, async () => disturb(await forTest(openRedis((await forTest(startRedis())).url))));
});
