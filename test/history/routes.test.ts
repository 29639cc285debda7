import { parse } from "csv-parse/sync";
import { describe, expect, test } from "vitest";
import { run } from "../cli/run-command.js";
import { startClient } from "../client/rig.js";
import { startServer } from "../support/server.js";
import { count } from "../support/socket.js";

const MINUTE_MS = 60_000;
const HOUR_MS = 3_600_000;
const NIGHT = "2026-03-01T22:00:00.000Z";
const T = Date.parse(NIGHT);
const filter = { type: "none" };
const rules = [{ match: "*", filter, unit: "bpm", alerts: [{ name: "high", above: 100 }] }];

async function setUp(settings = {}, headers = {}, now = () => T + 8 * HOUR_MS) {
  const server = await startServer({ rules, ...settings }, { now });
  const push = (name: string, values, times) =>
    server.call("POST", `/v1/sessions/${name}/samples`, { values, times }, headers);
  const get = async (path: string, as = headers) =>
    (await server.call("GET", `/v1${path}`, undefined, as)).body;
  return { ...server, push, get, sweep: () => server.service.engine.retention.run() };
}

describe("steps", () => {
  test("give each matching session's counts, means and ranges, and nulls where there is nothing", async () => {
    const { push, get } = await setUp({ rules: [{ match: "*", filter, unit: "bpm", checkTimes: true }] });
    await push(
      "bed-12.hr",
      [70, 74, null, 80, 180],
      [5, 59_999, 61_000, 120_000, 30_000].map((ms) => T + ms),
    );
    await push("bed-1.hr", [60], [T]);
    const expected = {
      stepMs: MINUTE_MS,
      time: [T, T + MINUTE_MS],
      series: [
        {
          session: "bed-12.hr",
          unit: "bpm",
          keptFrom: T + 5,
          count: [3, 0],
          level: [72, null],
          levelMin: [70, null],
          levelMax: [74, null],
          valueMin: [70, null],
          valueMax: [180, null],
        },
      ],
    };
    for (const from of [
      T,
      NIGHT,
      "2026-03-01T23:00+01:00",
      "2026-03-01T23:00%2B01",
      "2026-03-01T17:00:00-0500",
    ])
      expect(await get(`/history?match=bed-12.*&from=${from}&to=${T + 2 * MINUTE_MS}&stepMs=60000`)).toEqual(
        expected,
      );
    expect(await get(`/history?from=${T}&to=${T + 2 * MINUTE_MS}&stepMs=60000&format=csv`)).toBe(
      `time,bed-1.hr,bed-12.hr\n${NIGHT},60,72\n2026-03-01T22:01:00.000Z,,\n`,
    );
  });

  test.each([
    [10 * MINUTE_MS, 500],
    [8 * HOUR_MS, 30_000],
    [24 * HOUR_MS, 2 * MINUTE_MS],
    [720 * HOUR_MS, HOUR_MS],
  ])("of a range of %d ms are %d ms long by default", async (lengthMs, stepMs) => {
    const { get } = await setUp();
    expect((await get(`/history?from=${T}&to=${T + lengthMs}`)).stepMs).toBe(stepMs);
  });

  test("are of the last day by default", async () => {
    const { push, get } = await setUp();
    await push(
      "a",
      [1, 2, 4],
      [-17, -15, 8].map((hours) => T + hours * HOUR_MS),
    );
    expect((await get("/history")).series[0].level.filter(Boolean)).toEqual([2, 4]);
  });

  test("that are chosen are no finer than what is kept of the range", async () => {
    const { push, get, sweep } = await setUp({ retention: { maxEstimates: 2 } });
    const times = [0, 1000, 5 * HOUR_MS, 6 * HOUR_MS].map((ms) => T + ms);
    await push("a", [1], [T]);
    await push("b", [2, 4, 5, 6], times);
    await sweep();
    const fourHours = (fromMs: number) => get(`/history?from=${fromMs}&to=${fromMs + 4 * HOUR_MS}`);
    const { stepMs, series } = await fourHours(T);
    expect([stepMs, series[0].level[0], series[1].level[0]]).toEqual([MINUTE_MS, 1, 3]);
    expect((await fourHours(T + 4 * HOUR_MS)).stepMs).toBe(15_000);
    expect((await get(`/history?from=${T}&to=${T + HOUR_MS}&stepMs=15000`)).stepMs).toBe(15_000);
  });

  test("reach a wild date, and cover all of time", async () => {
    const { push, get, sweep } = await setUp({ retention: { maxEstimates: 1 } });
    await push("a", [1, 2, 3, 4, 5], [0, Date.UTC(9999, 0), -8.64e15, 8.64e15, T]);
    await sweep();
    expect(
      (await get("/history?from=9999-01-01T00:00Z&to=9999-01-01T00:01Z&stepMs=60000")).series[0].level,
    ).toEqual([2]);
    expect(
      (await get("/history?from=-8640000000000000&to=8640000000000000")).series[0].count.filter(Boolean),
    ).toEqual([1, 2, 1]);
  });

  test("are paged by session, and refused with the step that would fit", async () => {
    const { push, get, url } = await setUp({ limits: { maxHistorySteps: 130 } });
    for (const name of ["a", "b", "c"]) await push(name, [1], [T]);
    const hour = `/history?from=${T}&to=${T + HOUR_MS}`;
    expect(await get(`${hour}&stepMs=60000`)).toMatchObject({
      series: [{ session: "a" }, { session: "b" }],
      next: "b",
    });
    const all = await startClient(url).steps("*", { from: new Date(T), to: T + HOUR_MS, stepMs: MINUTE_MS });
    expect(all.series.map(({ session, level }) => [session, level.length])).toEqual(
      ["a", "b", "c"].map((name) => [name, 60]),
    );
    expect(await get(`${hour}&stepMs=1000`)).toMatchObject({
      code: "limit",
      message: expect.stringContaining("30000"),
    });
    expect(await get(`${hour}&stepMs=60000&format=csv`)).toMatchObject({
      code: "limit",
      message: expect.stringContaining("120000"),
    });
    expect((await get(`${hour}&format=csv`)).split("\n")[0]).toBe("time,a,b,c");
  });

  test.each([
    ["from=2&to=1", /^from.*after/],
    ["from=2026-03-01T22:00:00", /^from.*zone/],
    ["to=2026-03-01", /^to.*zone/],
    ["from=2026-02-30T00:00Z", /^from/],
    ["from=2026-03-01T25:00Z", /^from/],
    ["from=yesterday", /^from/],
    ["to=99999999999999999", /^to/],
    ["stepMs=0", /^stepMs/],
    ["stepMs=1.5", /^stepMs/],
  ])("refuse %s", async (query, message) => {
    const { get } = await setUp();
    expect(await get(`/history?${query}`)).toMatchObject({
      code: "invalid",
      message: expect.stringMatching(message),
    });
  });
});

describe("estimates by time", () => {
  test("are those in the range, with their seqs where others lie between", async () => {
    const { push, get } = await setUp();
    await push(
      "a",
      count(1, 6),
      [0, 10, 20, 5, 30, 15].map((ms) => T + ms),
    );
    const range = `/sessions/a/estimates?from=${T + 10}&to=${T + 30}`;
    expect(await get(range)).toMatchObject({ seq: 2, value: [2, 3, 6], seqs: [2, 3, 6] });
    const first = await get(`${range}&limit=2&flags=true`);
    expect([first.value, first.flag, first.seqs, first.next]).toEqual([[2, 3], ["ok", "ok"], undefined, 3]);
    const second = await get(`${range}&limit=1&after=3`);
    expect([second.seq, second.value, second.next]).toEqual([6, [6], undefined]);
    expect((await get(`${range}&last=2`)).value).toEqual([3, 6]);
    expect((await get(`/sessions/a/estimates?to=${T}`)).value).toEqual([]);
    expect(parse(await get(`${range}&format=csv`), { columns: true }).map(({ seq }) => seq)).toEqual([
      "2",
      "3",
      "6",
    ]);
    expect((await get(`/sessions/b/estimates?to=${T}`)).code).toBe("not_found");
  });

  test("come whole through the client, however many pages they fill", async () => {
    const { push, url } = await setUp({ rules: [{ match: "*", filter }] });
    for (const start of [1, 10_001, 20_001]) {
      const seqs = count(start, start + 9999);
      await push(
        "a",
        seqs,
        seqs.map((seq) => (seq === 15_000 ? 0 : T + 1000 * seq)),
      );
    }
    const { value, seqs } = await startClient(url).history("a", { from: T + 100_000, to: T + 25_000_000 });
    expect(value).toEqual(count(100, 24_999).filter((seq) => seq !== 15_000));
    expect(seqs).toEqual(value);
  });
});

describe("events by time", () => {
  test("of several sessions come in order of time, page after page, before and after they are indexed", async () => {
    const { push, get, sweep, url } = await setUp({ retention: { maxEvents: 370 } });
    const client = startClient(url);
    for (const [shift, name] of ["a", "b", "c"].entries()) {
      const times = count(1, 400).map((i) =>
        i % 97 === 0 ? T + 1000 * (400 - i) : T + 1000 * (i + 30 * shift),
      );
      await push(
        name,
        times.map((_, i) => (i % 2 ? 0 : 200)),
        times,
      );
    }
    for (const _ of ["before", "after"]) {
      const all = (await Promise.all(["a", "b", "c"].map((name) => client.events(name)))).flat();
      const [from, to] = [T + 100_000, T + 300_000];
      const expected = all.filter(({ time }) => time >= from && time < to).sort((a, b) => a.time - b.time);
      const seen = [];
      for (let page = {}; page.next || seen.length === 0; seen.push(...page.events))
        page = await get(`/events?from=${from}&to=${to}&limit=70${page.next ? `&after=${page.next}` : ""}`);
      expect(seen).toEqual(expected);
      expect(await client.eventsByTime("*", { from, to, last: 5 })).toEqual(expected.slice(-5));
      expect(await client.eventsByTime("*")).toHaveLength(all.length);
      const rows = parse(await get(`/events?from=${from}&to=${to}&format=csv`), { columns: true });
      expect(rows.map(({ time, session, state }) => [Date.parse(time), session, state])).toEqual(
        expected.map(({ time, session, state }) => [time, session, state]),
      );
      await sweep();
    }
  });
});

test("devices are listed once each, whatever the page size and however their names interleave", async () => {
  const { push, get, url } = await setUp();
  const expected = [
    { device: "bed-1-a", sessions: ["bed-1-a.hr"] },
    { device: "bed-1", sessions: ["bed-1", "bed-1.art.sys", "bed-1.hr"] },
    { device: "bed-10", sessions: ["bed-10.hr"] },
    { device: "pump", sessions: ["pump"] },
  ];
  for (const name of expected.flatMap(({ sessions }) => sessions)) await push(name, [1], [T]);
  expect(await startClient(url).devices()).toEqual(expected);
  const seen = [];
  for (let page = {}; page.next || seen.length === 0; seen.push(...page.devices))
    page = await get(`/devices?limit=1${page.next ? `&after=${page.next}` : ""}`);
  expect(seen).toEqual(expected);
  expect((await get("/devices?match=bed-1")).devices).toEqual([expected[1]]);
  expect((await get("/devices?match=*.sys")).devices).toEqual([
    { device: "bed-1", sessions: ["bed-1.art.sys"] },
  ]);
});

test("a scoped reader sees no other session's name, event or device", async () => {
  const tokens = [
    { token: "root", role: "admin" },
    { token: "scoped", role: "read", sessions: ["mine.a"] },
  ];
  const { push, get } = await setUp({ tokens }, { authorization: "Bearer root" });
  for (const name of ["mine.a", "mine.secret", "secret.a"]) await push(name, [200], [T]);
  for (const path of [
    "/history?limit=1",
    "/history?format=csv",
    "/events?limit=1",
    "/events?format=csv",
    "/devices?limit=1",
  ]) {
    const answer = JSON.stringify(await get(path, { authorization: "Bearer scoped" }));
    expect(answer).toContain("mine.a");
    expect(answer).not.toMatch(/secret|next/);
  }
});

test("the command prints steps and events as CSV when piped, and says where history is short", async () => {
  const { push, url } = await setUp({}, {}, Date.now);
  const startMs = Math.floor(Date.now() / HOUR_MS - 2) * HOUR_MS;
  await push(
    "bed-12.hr",
    [70, 72, 120],
    [0, 1000, HOUR_MS].map((ms) => startMs + ms),
  );
  const steps = await run(["history", "bed-12.*", "--from", "-8h", "--step", "15m", "--url", url]);
  const rows = parse(steps.stdout, { columns: true });
  expect(rows).toHaveLength(33);
  expect(
    rows.filter((row) => row["bed-12.hr"]).map((row) => [Date.parse(row.time), row["bed-12.hr"]]),
  ).toEqual([
    [startMs, "71"],
    [startMs + HOUR_MS, "120"],
  ]);
  expect(steps.stderr).toContain("bed-12.hr");
  const events = await run(["history", "--events", "--url", url]);
  expect(parse(events.stdout, { columns: true })).toMatchObject([
    { name: "high", state: "raised", level: "120" },
  ]);
  expect((await run(["history", "nothing", "--url", url])).code).toBe(1);
  expect((await run(["history", "--step", "15", "--url", url])).code).toBe(2);
  expect((await run(["history", "--from", "8h", "--url", url])).stderr).toContain("-8h");
});
