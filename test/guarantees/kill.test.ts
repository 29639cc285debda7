import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { record, startClient } from "../client/rig.js";
import { expectSteps, plainSteps, samplesOf } from "../history/plain-steps.js";
import { forTest } from "../support/for-test.js";
import { describeWith } from "../support/programs.js";
import { startRedis } from "../support/redis.js";
import { freePort, scratchFolder, spawnServer } from "../support/server.js";
import { joined } from "../support/socket.js";
import { expectUntidyExact, untidyRule, untidySeriesOf } from "./untidy.js";
import { definitions, names, plainEventsOf, randomOf, rules, seriesOf, undisturbed } from "./workload.js";

const SAMPLES_PER_LIFE = 400;
/** A twin of `t.rm` that is summarised and trimmed all the time, so that kills fall there too. */
const trimmedRule = { match: "trimmed", ...definitions["t.rm"], retention: { maxEstimates: 5 } };

async function expectPlainSteps(client, name: string, stored, definition) {
  const toMs = 60_000 * Math.ceil((Math.max(...stored.time) + 1) / 60_000);
  for (const stepMs of [60_000, 900_000]) {
    const { series } = await client.steps(name, { from: 0, to: toMs, stepMs });
    expectSteps(series[0], plainSteps(samplesOf(stored, definition), { fromMs: 0, toMs, stepMs }));
  }
}

async function killAgainAndAgain(where: object, kills: number) {
  const random = randomOf(1);
  const series = Object.fromEntries(names.map((name) => [name, seriesOf(random, kills * SAMPLES_PER_LIFE)]));
  series.untidy = untidySeriesOf(random, kills * SAMPLES_PER_LIFE);
  series.trimmed = series["t.rm"];
  const settings = {
    rules: [...rules, untidyRule, trimmedRule],
    retention: { sweepMs: 20 },
    ...where,
    port: await freePort(),
  };
  let server = await spawnServer(settings);
  const [producer, watcher] = [startClient(server.url), startClient(server.url)];
  const seen = record(watcher, "t.*");
  const alarmed = record(watcher, "t.*", { alerts: "only" });
  const flagged = record(watcher, "untidy", { flags: true });
  await Promise.all([seen.ready, alarmed.ready, flagged.ready]);

  const acks = [];
  let unansweredAtKills = 0;
  for (let life = 0, at = 0; life < kills; life++) {
    await Promise.all([producer.connected(), watcher.connected()]);
    // The kill comes with pushes on the wire, in the filter and in the commit.
    for (const end = at + SAMPLES_PER_LIFE; at < end; ) {
      await sleep(random() * 3);
      const next = Math.min(end, at + 1 + Math.floor(random() * 12));
      for (const [name, { values, times }] of Object.entries(series)) {
        acks.push(producer.push(name, values.slice(at, next), { times: times.slice(at, next) }));
      }
      at = next;
    }
    await sleep(random() * 2);
    if (producer.buffered > 0) unansweredAtKills++;
    await server.stop("SIGKILL");
    server = await spawnServer(settings);
  }
  await Promise.all(acks);
  expect(unansweredAtKills).toBeGreaterThan(0);

  const expected = await undisturbed(series);
  for (const name of names) {
    await expect.poll(() => seen.seqs(name).length).toBe(kills * SAMPLES_PER_LIFE);
    expect(joined(seen.events.filter(({ session }) => session === name))).toEqual(expected[name]);
    expect(joined([await watcher.history(name, { after: 0 })])).toEqual(expected[name]);
    const events = plainEventsOf(name, expected[name]);
    const heard = () => alarmed.events.filter(({ session }) => session === name);
    await expect.poll(() => heard().length).toBe(events.length);
    expect(heard()).toEqual(events);
    expect(await watcher.events(name, { after: 0 })).toEqual(events);
    await expectPlainSteps(watcher, name, expected[name], definitions[name]);
  }
  await expect.poll(async () => (await watcher.history("trimmed", { after: 0 })).time.length).toBe(5);
  await expectPlainSteps(watcher, "trimmed", expected["t.rm"], trimmedRule);
  // A missing sample ends the holding, so that nothing is added while the session is read.
  series.untidy.values.push(null);
  series.untidy.times.push(Math.max(...series.untidy.times));
  const { seq } = await producer.push("untidy", null, { times: series.untidy.times.slice(-1) });
  const stored = await watcher.history("untidy", { after: 0, flags: true });
  expectUntidyExact(series.untidy, stored, await watcher.events("untidy", { after: 0 }));
  await expectPlainSteps(watcher, "untidy", stored, untidyRule);
  await expect.poll(() => flagged.seqs().length).toBe(seq);
  expect(joined(flagged.events)).toEqual(joined([stored]));
  expect(flagged.events.flatMap(({ flag }) => flag)).toEqual(stored.flag);
  expect([seen.notices(), producer.errors, watcher.errors]).toEqual([[], [], []]);
}

const TITLE = "under the real client gives the bits, flags, alerts and steps of an undisturbed run";

test(`a server killed 20 times ${TITLE}`, { timeout: 240_000 }, () =>
  killAgainAndAgain({ dataDir: scratchFolder() }, 20),
);

describeWith(["redis-server"], "on Redis", () => {
  test(`a server killed 6 times ${TITLE}`, { timeout: 240_000 }, async () =>
    killAgainAndAgain({ store: (await forTest(startRedis())).url }, 6),
  );
});
