import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { openRecording } from "../../../src/inputs/files/recording.js";
import { lines, read } from "./read.js";
import { xlsx, zip } from "./write.js";

const EIGHT = Date.UTC(2026, 2, 14, 8);
const DAY = 86_400_000;

describe("JSON documents", () => {
  const records = [0, 1].map((at) => ({ time: EIGHT + at, probe: { v: 60 + at } }));
  const [time, v] = [records.map((record) => record.time), [60, 61]];

  test.each([
    ["an array", records],
    ["an array under a key", { meta: { n: 2 }, data: { readings: records } }],
    ["an array for each entity", [[records[0]], [records[1]]]],
    ["an array inside one result", { results: [{ values: records }] }],
    [
      "rows as arrays",
      [
        ["time", "v"],
        [time[0], 60],
        [time[1], 61],
      ],
    ],
    ["columns as arrays", { hourly: { time, v } }],
  ])("%s is read, on one line or many", async (_, document) => {
    for (const indent of [0, 2])
      expect(await read(JSON.stringify(document, null, indent))).toMatchObject({
        times: time,
        values: v,
        warnings: [],
      });
  });

  test("a comment or a code fence around a document is passed over, and other text is refused", async () => {
    const document = JSON.stringify(records, null, 2);
    expect((await read(lines("// ward 3", "```json", document, "```"))).times).toEqual(time);
    await expect(read(lines("Ward 3", document))).rejects.toThrow(/one whole document/);
  });

  test("an array of numbers is one column", async () => {
    expect((await read("[1.234, null, NaN, 3]")).values).toEqual([1.234, null, null, 3]);
  });

  test("an array that a logger has not closed is read line by line", async () => {
    expect(await read('[\n{"v":1},\n{"v":2},\n', { pipe: true })).toMatchObject({
      values: [1, 2],
      warnings: [],
    });
  });

  test("arrays of like length ask for --records", async () => {
    const content = JSON.stringify({ hr: [{ v: 1 }, { v: 2 }], spo2: [{ v: 3 }, { v: 4 }] });
    await expect(read(content)).rejects.toThrow(/--records. They are "hr", "spo2"/);
    expect((await read(content, { records: "spo2" })).values).toEqual([3, 4]);
  });

  test.each(["", "\n"])("a document is refused once it passes the limit (line end %j)", async (end) => {
    const chunk = Buffer.from(`[1,"${"x".repeat(1000)}"],${end}`.repeat(1000));
    let sentBytes = 0;
    async function* endless() {
      yield Buffer.from("[");
      for (; ; sentBytes += chunk.length) yield chunk;
    }
    const opening = openRecording({ chunks: endless() }, { timeUse: "labels" });
    await expect(opening).rejects.toThrow(/over 32 MiB of JSON.*jq/);
    expect(sentBytes).toBeLessThan(34 * 2 ** 20);
  });

  test("one line may be longer than a table's", async () => {
    expect((await read(JSON.stringify({ pad: "x".repeat(5e6), rows: records }))).values).toEqual(v);
  });
});

describe("gzip", () => {
  const rows = Array.from({ length: 600 }, (_, at) => `03/03/2026 08:00,${at}`);
  const packed = gzipSync(lines("time,v", ...rows, "13/03/2026 08:00,600"));

  test("is unpacked, also to look ahead", async () => {
    expect((await read(packed, { chunkBytes: 100 })).times.at(-1)).toBe(EIGHT - DAY);
    expect((await read(gzipSync("[1,2]"), { pipe: true, chunkBytes: 1 })).values).toEqual([1, 2]);
  });

  test("that is cut short is refused", async () => {
    await expect(read(packed.subarray(0, -20))).rejects.toThrow(/cut short/);
  });

  test("that swells is refused", async () => {
    await expect(read(gzipSync(Buffer.alloc(20e6, "0\n")))).rejects.toThrow(/swells over 250 times/);
  });
});

describe("xlsx", () => {
  const at = (ms, epochDays = 25_569) => ({ days: Number((ms / DAY + epochDays).toPrecision(16)) });

  test.each([
    [false, 25_569],
    [true, 24_107],
  ])("times are exact to the millisecond (1904: %s)", async (from1904, epochDays) => {
    const times = Array.from({ length: 100 }, (_, index) => EIGHT + index * 333);
    const rows = [["Logger 7"], [], ["When", "Temp"], ...times.map((ms) => [at(ms, epochDays), 1.234])];
    expect(await read(xlsx({ Data: rows }, { from1904 }))).toMatchObject({
      times,
      names: ["Temp"],
      values: times.map(() => 1.234),
    });
  });

  test("a date and a time of day apart are in the stated zone, and an empty cell is missing", async () => {
    const rows = [
      ["Date", "Time", "v"],
      [at(EIGHT - DAY / 3), { days: 0.375 }, 1],
      [at(EIGHT - DAY / 3), { days: 0.5 }, null],
    ];
    expect(await read(xlsx({ Data: rows }), { timezone: "Europe/Berlin" })).toMatchObject({
      times: [EIGHT, EIGHT + DAY / 8],
      values: [1, null],
    });
  });

  test("the first sheet with numbers is read, unless --sheet names another", async () => {
    const book = xlsx({ Notes: [["Hello"]], A: [["v"], [1]], "Bed 2": [["v"], [2]] });
    expect(await read(book)).toMatchObject({ values: [1], notes: [expect.stringContaining("--sheet")] });
    for (const sheet of ["bed 2", "3"])
      expect(await read(book, { sheet })).toMatchObject({ values: [2], notes: [] });
    await expect(read(book, { sheet: "C" })).rejects.toThrow(/The sheets are "Notes", "A", "Bed 2"/);
  });

  test("a sheet that is a chart is passed over", async () => {
    const book = xlsx({
      Chart: "chart",
      Data: [
        ["Date", "v"],
        [at(EIGHT), 7],
      ],
    });
    for (const sheet of [undefined, "2"])
      expect(await read(book, { sheet })).toMatchObject({ values: [7], times: [EIGHT] });
    await expect(read(book, { sheet: "Chart" })).rejects.toThrow(/"Chart" has no cells/);
  });

  test.each([
    [() => xlsx({ A: '<row r="1000000"><c r="XFD1000000"><v>1</v></c></row>' }), /span over/],
    [() => zip({ "xl/workbook.xml": Buffer.alloc(129 * 2 ** 20) }), /swells to over 128 MiB/],
    [() => zip({ "a.csv": "1\n" }), /zip archive, but no .xlsx/],
    [() => zip({ "xl/workbook.xml": "<a" }), /cannot be read/],
    [() => xlsx({ A: [[1]] }).subarray(0, 200), /cut short/],
  ])("a bad archive is refused (%#)", async (make, message) => {
    await expect(read(make())).rejects.toThrow(message);
  });
});
