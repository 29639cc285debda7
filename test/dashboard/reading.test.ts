import { expect, test } from "vitest";
import { draftOf } from "../../src/dashboard/alerts/draft.js";
import { aroundMean } from "../../src/dashboard/angles.js";
import { formatNumber } from "../../src/dashboard/format.js";
import { readingOf } from "../../src/dashboard/reading.js";
import { timeOrderOf } from "../../src/dashboard/time-order.js";
import { Trace } from "../../src/dashboard/trace.js";
import { preview } from "../../src/dashboard/trial/preview.js";
import { asAngle } from "../../src/dsp/stream/as-angle.js";
import { count, startClient } from "../client/rig.js";
import { expectClose } from "../support/close-to.js";
import { startServer } from "../support/server.js";

const NOW = Date.UTC(2030, 0, 1);
const rm = { type: "rm", width: 5 };

/** The session's history and definition, as the server makes them. */
async function session(definition, values, timing) {
  const client = startClient((await startServer()).url);
  client.open("a", definition);
  await client.push("a", values, timing);
  const trace = new Trace(10_000).add(await client.history("a"));
  const stored = (await client.inspect("a")).definition;
  const read = (nowMs, arrival?) => readingOf(trace, stored, { nowMs, connected: true, arrival });
  return { trace, stored, read };
}

const endingNow = (length: number, periodMs: number) => ({
  periodMs,
  startTime: NOW - (length - 1) * periodMs,
});

test("goes quiet after three periods, and no sooner than ten seconds", async () => {
  const slow = await session({ filter: rm }, count(9), endingNow(9, 60_000));
  expect(slow.read(NOW + 180_000)).toMatchObject({ state: "live", level: "9.00" });
  expect(slow.read(NOW + 181_000)).toEqual({
    state: "quiet",
    icon: "clock",
    note: "Quiet for 3 min",
    detail: "was 9.00",
  });
  const quick = await session({ filter: rm }, count(30), endingNow(30, 100));
  expect([quick.read(NOW + 10_000).state, quick.read(NOW + 10_001).state]).toEqual(["live", "quiet"]);
});

test("is overdue sooner when readings are far apart, and keeps to the wait between bursts", async () => {
  const cuff = await session({ filter: { type: "none" } }, count(3), endingNow(3, 3_600_000));
  expect(cuff.read(NOW + 80 * 60_000)).toMatchObject({ level: "3.00", detail: "1 h 20 min ago" });
  expect(cuff.read(NOW + 100 * 60_000).state).toBe("quiet");
  const times = count(200, -199).map((i) => NOW + Math.ceil(i / 40) * 60_000 + (i % 40) * 3);
  const bursts = await session({ filter: rm }, count(200), { times });
  expect(bursts.read(NOW + 100_000).state).toBe("live");
  expect(bursts.trace.pace.periodMs).toBeGreaterThan(1000);
});

test.each([
  [[1, 2, 3, 99, 5, 6, 7], [3]],
  [[11, 12, 13, 1, 15, 16, 17], [3]],
  [
    [1, 2, 3, 4, 5, 6, 7, 8, 9, 7.5],
    [7, 8],
  ],
])("of the times %j, only those at %j are out of order", (times, strays) => {
  expect([...timeOrderOf(times, () => false).strays]).toEqual(strays);
});

test.each([[-1], [1]])("goes by arrival when times are %i day off", async (days) => {
  const { read } = await session({ filter: rm }, count(9), endingNow(9, 60_000));
  const atMs = NOW - days * 86_400_000;
  expect(read(atMs)).not.toHaveProperty("level");
  expect(read(atMs + 5000, { atMs, gapMs: 100 })).toMatchObject({
    level: "9.00",
    detail: expect.stringMatching(/^as of /),
  });
  expect(read(atMs + 15_000, { atMs, gapMs: 100 }).note).toBe("Quiet for 15 s");
  // Until the wait between arrivals is known, it is taken to be the period.
  const states = [180_000, 181_000].map((ms) => read(atMs + ms, { atMs, gapMs: 0 }).state);
  expect(states).toEqual(["live", "quiet"]);
});

test.each([["index"], ["time"]])("gives the same rate for a slope on the %s axis", async (axis) => {
  const { read } = await session({ filter: { ...rm, axis } }, count(9).reverse(), endingNow(9, 10_000));
  expect(read(NOW).note).toBe("Falling 6/min");
});

test("shows no level that is extrapolated far past the last reading", async () => {
  const values = [...count(30), ...Array(4).fill(-1)];
  const { trace, read } = await session(
    { filter: { ...rm, width: 21 }, range: [0, 99] },
    values,
    endingNow(34, 1000),
  );
  expect(trace.level.at(-1)).toBe(34);
  expect(read(NOW)).toEqual({ state: "missing", icon: "missing", note: "No reading", detail: "was 30.0" });
});

test("counts the warm-up again after a pause that restarts the filter", async () => {
  const times = [...count(8), 100, 101].map((s) => NOW + (s - 101) * 1000);
  const { read } = await session({ filter: rm, resetAfterMs: 5000 }, count(10), { times });
  expect(read(NOW)).toMatchObject({ note: "Warming up", detail: "2 of 5" });
});

test.each([
  [{ type: "rm", width: 9, axis: "time" }],
  [
    [
      { type: "median", width: 3 },
      { type: "butter", order: 2, cutoff: 0.2 },
    ],
  ],
])("a trial of %j gives what the server would", async (filter) => {
  const values = count(300).map((i) => (i % 17 === 0 ? 0 : 50 + 9 * Math.sin(i * i)));
  const times = count(300).map((i) => i * 1000 + (i > 240 ? 60_000 : 0));
  const { trace, stored } = await session({ filter, missingValues: [0], resetAfterMs: 5000 }, values, {
    times,
  });
  const tried = preview({ filter, ahead: false }, trace, stored, 200, 300);
  expectClose(tried.level.slice(-100), trace.level.slice(-100));
  expectClose(tried.slope.slice(-100), trace.slope.slice(-100));
});

test.each([[{ wrap: 360 }], [{ counter: true }]])(
  "a trial with %j gives what the server would",
  async (options) => {
    const values = count(300).map((i) => (i % 17 === 0 ? -1 : (i * 7 + (i % 3)) % 360));
    const times = count(300).map((i) => i * 1000 + (i > 240 ? 60_000 : 0));
    const definition = { filter: rm, missingValues: [-1], resetAfterMs: 5000, ...options };
    const { trace, stored } = await session(definition, values, { times });
    const tried = preview({ filter: rm, ahead: false, ...options }, trace, stored, 209, 300);
    expectClose(tried.level.slice(-91), trace.level.slice(-91));
  },
);

test("names a trend in angles the short way round, and a counter's level as a rate", async () => {
  const turning = count(60).map((i) => (359 + (i % 2) * 2 + i * 0.001) % 360);
  const wind = await session({ filter: { ...rm, width: 20 }, wrap: 360 }, turning, endingNow(60, 1000));
  expect(wind.read(NOW).note).toBe("Steady");
  const totals = count(9).map((i) => 1000 + 20 * i);
  const meter = await session({ filter: rm, counter: true, unit: "L" }, totals, endingNow(9, 10_000));
  expect(meter.read(NOW + 60_000).detail).toBe("was 2.00 L/s");
});

test("angles about north are drawn together", () => {
  const place = aroundMean([350, null, 10, 20], 360);
  const drawn = [350, 10, 170, 200].map(place);
  expectClose(drawn, [-10, 10, 170, -160]);
  expectClose(
    drawn.map((angle) => asAngle(angle, 360)),
    [350, 10, 170, 200],
  );
});

test("a trace keeps its latest run, and takes an overlap as a correction", () => {
  const frame = (seq, value, epoch = "e") => ({ epoch, seq, value, time: value, level: value, slope: value });
  const trace = new Trace(3).add(frame(1, [1, 2])).add(frame(3, [3, 4, 5]));
  expect(trace).toMatchObject({ firstSeq: 3, value: [3, 4, 5] });
  expect(trace.add(frame(4, [9]))).toMatchObject({ firstSeq: 3, value: [3, 9] });
  expect(trace.add(frame(8, [8]))).toMatchObject({ firstSeq: 8, value: [8] });
  expect(trace.add(frame(9, [1], "f"))).toMatchObject({ firstSeq: 9, value: [1] });
});

test("writes numbers of any size in a few figures", () => {
  const written = [0, 72.04, 1013.2, -0.012345, 3e-9, 1e300].map((value) => formatNumber(value));
  expect(written).toEqual(["0", "72.0", "1013", "−0.0123", "3.00e−9", "1.00e+300"]);
  expect(formatNumber(-0.001, 1.2)).toBe("0.00");
});

test("claims no trend for a session with no filter", async () => {
  const { read } = await session(
    { filter: { type: "none" } },
    [120, 150, 130, 125, 160],
    endingNow(5, 900_000),
  );
  expect(read(NOW)).toMatchObject({ state: "live", level: "160", note: "As measured" });
});

test("tries an alert on unfiltered angles within one turn, as their levels are", async () => {
  const { trace, stored } = await session(
    { filter: { type: "none" }, wrap: 360 },
    [10, -20, 10],
    endingNow(3, 1000),
  );
  expect(draftOf({ name: "a", above: 300 }, trace, stored).summary).toMatch(/raised once, .* filter: once.$/);
});
