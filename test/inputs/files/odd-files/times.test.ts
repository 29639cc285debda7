import { describe, expect, onTestFinished, test, vi } from "vitest";
import { lines, read } from "../read.js";
import { check, DAY, EIGHT, every, HOUR, MINUTE, noted, six, table } from "./cases.js";

describe("the reading of a time", () => {
  const hourly = { times: every(EIGHT - 7.5 * HOUR, HOUR) };
  check([
    [
      "half-days.csv",
      null,
      { columns: ["teplota"] },
      { values: every(5.5, 1), timeOrigin: undefined, notes: noted('"Datum Čas" looks like times') },
    ],
    ["year-first.csv", null, {}, { times: every(EIGHT, DAY) }],
    [
      "the year first, across one midnight",
      lines("when,x", "26/03/04 23:00,1", "26/03/04 23:30,2", "26/03/05 00:00,3"),
      {},
      { times: [0, 1, 2].map((at) => Date.UTC(2026, 2, 4, 23, 30 * at)) },
    ],
    [
      "the year last",
      table("when,x", (at) => `${14 + at}.03.26 08:00,1`),
      {},
      { times: every(EIGHT, DAY), notes: [] },
    ],
    [
      "the year last, on one day",
      table("when,x", (at) => `14/03/26 08:0${at},1`),
      {},
      { times: every(EIGHT, MINUTE), notes: noted("year last") },
    ],
    [
      "the month first, by the step at midnight",
      lines("when,x", "03/04/2026 22:00,1", "03/04/2026 23:00,2", "03/05/2026 00:00,3"),
      {},
      { times: [22, 23, 24].map((hour) => Date.UTC(2026, 2, 4, hour)) },
    ],
    ["yyyymmddhhmm.csv", null, {}, hourly],
    [
      "yyyymmddhh under any name",
      table("MESS_DATUM;x", (at) => `202603140${at};1`),
      {},
      { times: every(EIGHT - 8 * HOUR, HOUR) },
    ],
    ["yymmddhhmmss", table("time,x", (at) => `2603140${at}3000,1`), {}, hourly],
    [
      "Unix seconds that could be a date",
      table("time,x", (at) => `170314003${at},1`),
      {},
      { times: every(1703140030000, 1000) },
    ],
    ["date-and-hhmm.csv", null, {}, hourly],
    [
      "hhmm without its zeros",
      table("date,time,x", (at) => `20260314,${at * 100 + 30},1`),
      {},
      { times: every(EIGHT - 7.5 * HOUR, HOUR) },
    ],
    ["hhmmss", table("date,time,x", (at) => `14.03.2026,0${at}3000,1`), {}, hourly],
    [
      "a date and an hour",
      table("Date,Hour,x", (at) => `2026-03-14,${8 + at},1`),
      {},
      { times: every(EIGHT, HOUR), names: ["x"] },
    ],
    [
      "a date beside seconds",
      table("date,time,x", (at) => `2026-03-14,${at * 25},1`),
      {},
      { times: every(0, 25_000) },
    ],
    [
      "mm-ss.csv",
      null,
      {},
      { timeOrigin: "start", times: [1437, 1438, 1439, 1440, 1441].map((s) => s * 1000) },
    ],
    [
      "minutes past 24 under a plain name",
      lines("time,x", "23:59,1", "24:00,1", "24:01,1"),
      {},
      { times: [1439_000, 1440_000, 1441_000] },
    ],
    [
      "hours past 24, by the name",
      lines("Elapsed (hh:mm),x", "24:00,1", "25:00,1"),
      {},
      { times: [24 * HOUR, 25 * HOUR] },
    ],
    [
      "a clock across midnight",
      lines("time,x", "23:59,1", "00:00,1"),
      {},
      { times: [DAY - MINUTE, DAY], notes: [] },
    ],
    ["timestamps-name.csv", null, {}, { times: every(EIGHT, 4), names: ["ch1"] }],
    [
      "Unix times under any name",
      table("x,czas", (at) => `${at % 2},${EIGHT + at * 4}`),
      {},
      { times: every(EIGHT, 4), names: ["x"] },
    ],
    [
      "a heart rate that rises evenly",
      table("hr,spo2", (at) => `6${at},97`),
      {},
      { timeOrigin: undefined, values: every(60, 1) },
    ],
    [
      "an uneven axis",
      table("X_Value,x", (at) => `${at * at},1`),
      {},
      { times: six((at) => at * at * 1000) },
    ],
    [
      "a duration in one row",
      table("x,Snooze", (at) => `${at},${at === 2 ? "00:20:00" : ""}`),
      {},
      { timeOrigin: undefined, values: every(0, 1) },
    ],
    ["a large meter reading", table("kWh,x", (at) => `${5e6 + at},1`), {}, { timeOrigin: undefined }],
    [
      "a meter reading that could be a date",
      table("time_s,Wh", (at) => `${at},2010010${at + 1}`),
      {},
      { times: every(0, 1000) },
    ],
    [
      "a temperature named t that falls",
      table("t,x", (at) => `${30 - at},${at}`),
      {},
      { timeOrigin: undefined, values: every(0, 1) },
    ],
    [
      "a date in digits that a spreadsheet has grouped",
      table("time;x", (at) => `202.603.140.${at}30;1`),
      {},
      hourly,
    ],
    ["a spreadsheet's days beside the time", table("Date,Time,x", (at) => `46095,0${at}:30,1`), {}, hourly],
    [
      "a spreadsheet's dates under a vague name",
      table("x,charttime", (at) => `1,${46_095 + (at + 0.5) / 24}`),
      { timeUnit: "excel" },
      hourly,
    ],
    ["hhmm without a date", table("Time,x", (at) => `0${at}30,1`), {}, { times: every(HOUR / 2, HOUR) }],
    ["underscore-ms.csv", null, {}, { times: every(0, 1000), names: ["HR"] }],
    [
      "a coarse clock beside a fine count",
      table("Clock,Elapsed ms,x", (at) => `10:15,${at}000,1`),
      {},
      { times: every(0, 1000) },
    ],
    [
      "a start time beside each row's own",
      table("Start time,When,Time,x", (at) => `08:00:00,x,08:00:0${at},1`),
      {},
      { times: every(8 * HOUR, 1000) },
    ],
    [
      "newest-first.csv",
      null,
      {},
      { values: every(100, 10), times: every(EIGHT, 5 * MINUTE), notes: noted("newest first"), warnings: [] },
    ],
    [
      "times of day newest first, across midnight",
      lines("time,x", "01:00:00,4", "00:00:00,3", "23:00:00,2", "22:00:00,1", "End"),
      {},
      { values: [1, 2, 3, 4], times: [22, 23, 24, 25].map((hour) => hour * HOUR) },
    ],
    [
      "JSON newest first",
      JSON.stringify(six((at) => ({ sgv: 5 - at, date: EIGHT - at }))),
      {},
      { values: every(0, 1) },
    ],
  ]);

  test.each([
    [
      "26.03.14 08:00",
      "26.03.14 09:00",
      /the day or the year first: add --date-order dmy or --date-order ymd/,
    ],
    ["01/03/2026", "02/03/2026", /the day or the month first/],
    ["00:01", "00:02", /--time-unit s or --time-unit min/],
  ])("%s and %s leave two readings, so it asks", async (first, second, question) => {
    await expect(read(lines("elapsed,x", `${first},1`, `${second},2`))).rejects.toThrow(question);
  });

  test("the year is last where the year first would lie in the future", async () => {
    vi.setSystemTime(Date.UTC(2026, 9, 1));
    onTestFinished(() => void vi.useRealTimers());
    expect((await read(lines("time,x", "27/03/26 08:00,1"))).times).toEqual([Date.UTC(2026, 2, 27, 8)]);
  });

  test("minutes that pass 24 far down settle a file, and stop a pipe", async () => {
    const clock = (at) => `${Math.floor(at / 60)}:${`${at % 60}`.padStart(2, "0")},1`;
    const content = lines("time,x", ...Array.from({ length: 1500 }, (_, at) => clock(at)));
    expect((await read(content)).times.slice(0, 2)).toEqual([0, 1000]);
    await expect(read(content, { pipe: true })).rejects.toThrow(/"24:01" .* --time-unit s/);
    expect((await read(content, { pipe: true, timeUnit: "s" })).times.at(-1)).toBe(1_499_000);
  });
});
