import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { createFilter } from "../../src/dsp/index.js";
import { startClient } from "../client/rig.js";
import { randomOf } from "../guarantees/workload.js";
import { forTest } from "../support/for-test.js";
import { describeWith } from "../support/programs.js";
import { startRedis } from "../support/redis.js";
import { freePort, scratchFolder, spawnServer, startServer } from "../support/server.js";
import { finite, fromFirstPresent, plainJoin, samplesOf } from "./plain.js";

const SAMPLES_PER_LIFE = 300;
const END_MS = 1e9;
const filter = { type: "rm", width: 5, warmup: "grow" };
// No wait runs out, so the results depend on the samples alone.
const waitMs = 600_000;
const settings = {
  rules: [{ match: "*", filter, checkTimes: true, missingValues: [0] }],
  derive: [
    {
      session: "*.ratio",
      inputs: { a: "*.a", b: "*.b" },
      formula: "a / b.value",
      maxAgeMs: 1500,
      waitMs,
      filter,
    },
    { session: "*.above", inputs: { x: "*.ratio", c: "shared" }, formula: "x - (c.slope ?? 0)", waitMs },
  ],
};
const beds = ["bed-1", "bed-2"];
const inputs = [...beds.flatMap((bed) => [`${bed}.a`, `${bed}.b`]), "shared"];

/** Times on a coarse grid, so that inputs share some. A few samples are missing, and a few late. */
function seriesOf(random: () => number, count: number) {
  let timeMs = 100_000;
  const times = Array.from({ length: count }, () => {
    if (random() < 0.05) return timeMs - 5250;
    timeMs += 500 * Math.ceil(4 * random());
    return timeMs;
  });
  const values = times.map(() => (random() < 0.1 ? 0 : Math.round(50 + 50 * random())));
  return { times: [100_000, ...times, END_MS], values: [1, ...values, 1] };
}

/** Each input goes to its own node in turn, in batches of its own, while the nodes are killed one after another. */
async function killAgainAndAgain(where: object, nodeCount: number, kills: number) {
  const random = randomOf(Number(process.env.SEED ?? 1));
  const start = (port: number) => spawnServer({ ...settings, ...where, port });
  const nodes = [];
  while (nodes.length < nodeCount) nodes.push(await start(await freePort()));
  const clients = nodes.map(({ url }) => startClient(url));
  const acks = [];
  const feeds = inputs.map((name, i) => ({
    name,
    // The two inputs of bed-1 go to different nodes, and those of bed-2 to the same.
    client: clients[Math.min(i, 2) % nodeCount],
    at: 0,
    ...seriesOf(random, kills * SAMPLES_PER_LIFE - 2),
  }));
  for (let life = 1; life <= kills; life++) {
    await Promise.all(clients.map((client) => client.connected()));
    const end = life * SAMPLES_PER_LIFE;
    while (feeds.some(({ at }) => at < end)) {
      for (const feed of feeds) {
        const next = Math.min(end, feed.at + Math.floor(random() * 12));
        const [values, times] = [feed.values, feed.times].map((all) => all.slice(feed.at, next));
        if (next > feed.at) acks.push(feed.client.push(feed.name, values, { times }));
        feed.at = next;
      }
      await sleep(random() * 6);
    }
    // The last kill comes just after the acks, and that node stays away if there is another to find its work.
    if (life === kills) await Promise.all(acks);
    const victim = life % nodeCount;
    await nodes[victim].stop("SIGKILL");
    if (life < kills || nodeCount === 1) nodes[victim] = await start(nodes[victim].port);
  }

  const reader = clients[(kills + 1) % nodeCount];
  await reader.connected();
  const stored = async (name: string) => samplesOf(await reader.history(name, { after: 0, flags: true }));
  const expectStored = async (name: string, results) => {
    const expected = fromFirstPresent(results);
    expect(expected.filter(([, value]) => value !== null).length).toBeGreaterThan(SAMPLES_PER_LIFE);
    const rows = async () => (await stored(name).catch(() => [])).map(({ time, value }) => [time, value]);
    await expect
      .poll(async () => (await rows()).length, { timeout: 60_000, interval: 200 })
      .toBe(expected.length);
    expect(await rows()).toEqual(expected);
    return stored(name);
  };
  for (const bed of beds) {
    const [a, b, c] = await Promise.all([`${bed}.a`, `${bed}.b`, "shared"].map(stored));
    const ratio = ({ a, b }) => (a.level === null || b.value === null ? null : a.level / b.value);
    const x = await expectStored(`${bed}.ratio`, plainJoin({ a, b }, { maxAgeMs: 1500 }, ratio));
    const { level } = createFilter(filter).push(x.map(({ value }) => value));
    expect(x.map(({ level }) => level)).toEqual(Array.from(level, finite));
    const above = ({ x, c }) => (x.level === null ? null : x.level - (c.slope ?? 0));
    await expectStored(`${bed}.above`, plainJoin({ x, c }, { on: ["x"] }, above));
  }
}

const TITLE = "derived samples equal the twin's under random batching";

test(`${TITLE} and 8 kills`, { timeout: 240_000 }, () =>
  killAgainAndAgain({ dataDir: scratchFolder() }, 1, 8),
);

describeWith(["redis-server"], "two nodes on one Redis", () => {
  test(`${TITLE} and 5 kills`, { timeout: 240_000 }, async () =>
    killAgainAndAgain({ store: (await forTest(startRedis())).url }, 2, 5),
  );

  test("each discharge resets a result once and mixes no patients, whichever nodes take it and the inputs", async () => {
    const random = randomOf(Number(process.env.SEED ?? 1));
    const rule = { inputs: { a: "bed.a", b: "bed.b" }, formula: "(a + b) / 2", waitMs: 5 };
    const results = ["bed.same", "ward.same"];
    const ward = {
      store: (await forTest(startRedis())).url,
      rules: [{ match: "*", filter: { type: "none" } }],
      derive: results.map((session) => ({ session, ...rule })),
    };
    const nodes = [await startServer(ward), await startServer(ward)];
    const call = (path: string, body: object) => nodes[Math.floor(2 * random())].call("POST", path, body);
    const reader = startClient(nodes[0].url);
    const patients = [1, 2, 3, 4, 5, 6, 7, 8];
    let time = 0;
    for (const patient of patients) {
      const push = (name: string) =>
        call(`/v1/sessions/bed.${name}/samples`, { values: [patient], times: [++time] });
      if (patient > 1)
        expect((await call("/v1/devices/bed/discharge", { by: "test" })).status).toBeLessThan(300);
      for (const name of "aabab") await push(name);
      for (const name of results)
        await expect.poll(async () => (await reader.history(name)).value.at(-1)).toBe(patient);
      // These are still being joined when the patient leaves.
      await Promise.all([..."ab"].map(push));
    }
    for (const name of results) {
      const { value } = await reader.history(name);
      const resets = (await reader.events(name, { after: 0 })).filter(({ type }) => type === "reset");
      const stays = patients.map((_, i) => value.slice(resets[i - 1]?.seq, resets[i]?.seq));
      expect(resets.map(({ reason }) => reason)).toEqual(patients.slice(1).map(() => "discharge"));
      expect(stays.map((values) => [...new Set(values.filter((x) => x !== null))])).toEqual(
        patients.map((k) => [k]),
      );
    }
  });
});
