import { expect, test } from "vitest";
import { run } from "../cli/run-command.js";
import { record, startClient } from "../client/rig.js";
import { startServer } from "../support/server.js";
import { openSocket } from "../support/socket.js";

const rules = [
  {
    match: "*",
    filter: { type: "adaptive", maxBurst: 1 },
    missingValues: [0],
    checkTimes: true,
    hold: { everyMs: 60_000, forMs: 60_000 },
  },
];
const samples = {
  values: [70, 71, 70, 71, 70, 71, 180, 70, 71, 0, 60],
  times: [1, 2, 3, 4, 5, 6, 7, 8, 100, 101, 50].map((second) => second * 1000),
};
const FLAGS = [...Array(6).fill("ok"), "outlier", "ok", "held", "ok", "missing", "late"];
const flagsIn = (frames) => frames.flatMap(({ flag }) => flag ?? []);

async function startWithSamples() {
  const server = await startServer({ rules });
  await server.call("POST", "/v1/sessions/s/samples", samples);
  return server;
}

test("flags reach live and resuming subscribers that ask for them, and no others", async () => {
  const server = await startServer({ rules });
  const options = [{ flags: true }, { flags: true, intervalMs: 20 }, {}];
  const [live, gathering, plain] = options.map((one) => record(startClient(server.url), "s", one));
  await Promise.all([live.ready, gathering.ready, plain.ready]);
  const { body } = await server.call("POST", "/v1/sessions/s/samples?flags=true", samples);
  expect(body).toMatchObject({ seq: 12, accepted: 11, estimates: { seq: 1, flag: FLAGS } });
  const resumed = record(startClient(server.url), "s", { flags: true, last: "all" });
  for (const { events } of [live, gathering, resumed])
    await expect.poll(() => flagsIn(events)).toEqual(FLAGS);
  await expect.poll(plain.seqs).toHaveLength(12);
  expect(Object.keys(plain.events[0])).not.toContain("flag");
});

test("one client's subscriptions with and without flags each get what they asked for", async () => {
  const server = await startServer({ rules });
  const client = startClient(server.url);
  const [plain, flagged] = [record(client, "s"), record(client, "s*", { flags: true })];
  await Promise.all([plain.ready, flagged.ready]);
  await client.push("s", samples.values, { times: samples.times });
  await expect.poll(() => flagsIn(flagged.events)).toEqual(FLAGS);
  await expect.poll(plain.seqs).toHaveLength(12);
  expect(flagsIn(plain.events)).toEqual([]);
});

test("history has the column only on request, as JSON and as CSV", async () => {
  const client = startClient((await startWithSamples()).url);
  expect((await client.history("s", { flags: true })).flag).toEqual(FLAGS);
  expect(await client.history("s")).not.toHaveProperty("flag");
  const csv = async (options) => (await client.historyCsv("s", { last: 1, ...options })).text();
  expect(await csv({ flags: true })).toBe("seq,time,value,level,slope,flag\n12,50000,60,,,late\n");
  expect(await csv({})).toBe("seq,time,value,level,slope\n12,50000,60,,\n");
});

test("a late sample is delivered and counted, but is neither the latest nor a level for Prometheus", async () => {
  const { call, metric, wsUrl } = await startServer({ rules: [{ ...rules[0], filter: { type: "none" } }] });
  const socket = await openSocket(wsUrl);
  await socket.ask({ type: "subscribe", session: "s" });
  for (const [value, agoMs] of [
    [72, 0],
    [55, 60_000],
  ])
    await call("POST", "/v1/sessions/s/samples", { values: [value], times: [Date.now() - agoMs] });
  expect(await socket.through("s", 2)).toMatchObject({ value: [72, 55], level: [72, null] });
  expect((await call("GET", "/v1/sessions/s")).body).toMatchObject({ seq: 2, latest: { seq: 1, level: 72 } });
  expect((await call("GET", "/v1/levels")).body).toMatch(/^steadyline_level\{.*\} 72$/m);
  expect(await metric("steadyline_late_samples_total")).toBe(1);
});

test("tail --flags prints each sample's flag", async () => {
  const { url } = await startWithSamples();
  const { stdout } = await run(["tail", "--url", url, "--last", "12", "--count", "12", "--flags", "--json"]);
  expect(
    flagsIn(
      stdout
        .trim()
        .split("\n")
        .map((line) => JSON.parse(line)),
    ),
  ).toEqual(FLAGS);
});

test("filter --flags --alert flags and judges a recording as the server does", async () => {
  const values = [97, 97, 96, 97, 97, 40, 97, ...Array(8).fill([78, null]).flat(), 97, 97, 97];
  const times = values.map((_, i) => 1.79e12 + i * 1000);
  const alert = { name: "low", below: 90, forMs: 5000 };
  const { call } = await startServer({ rules: [{ match: "*", filter: rules[0].filter, alerts: [alert] }] });
  const { estimates } = (await call("POST", "/v1/sessions/s/samples?flags=true", { values, times })).body;
  const [raised, cleared] = (await call("GET", "/v1/sessions/s/alerts")).body.events.map(
    ({ seq }) => seq - 1,
  );

  const input = `time,spo2\n${values.map((value, i) => `${times[i]},${value ?? ""}\n`).join("")}`;
  const args = ["filter", "--filter", "adaptive:maxBurst=1", "--flags", "--alert", JSON.stringify(alert)];
  const [header, ...rows] = (await run(args, { input })).stdout
    .trim()
    .split("\n")
    .map((line) => line.split(","));
  expect(header).toEqual(["time", "value", "level", "slope", "flag", "alert"]);
  expect(rows.map((row) => row[4])).toEqual(estimates.flag);
  expect(rows.map((row) => row[5])).toEqual(values.map((_, i) => (i >= raised && i < cleared ? "low" : "")));
  expect(cleared).toBeGreaterThan(raised);
});
