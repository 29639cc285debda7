import { describe, expect, test } from "vitest";
import { lines, read } from "./read.js";

const HEADER = "time,Temp °C,note";
const ROWS = ["2026-03-01 08:00:00,21.5,ok", "2026-03-01 08:01:00,,ok", "2026-03-01 08:02:00,-3,café"];
const CLEAN = lines(HEADER, ...ROWS);
const TIMES = [0, 1, 2].map((minute) => Date.UTC(2026, 2, 1, 8, minute));
const VALUES = [21.5, null, -3];
const utf16 = (text) => Buffer.from(text, "utf16le");

const FORMS = {
  "a clean file": CLEAN,
  "a byte-order mark": `\uFEFF${CLEAN}`,
  "UTF-16": utf16(`\uFEFF${CLEAN}`),
  "big-endian UTF-16": utf16(`\uFEFF${CLEAN}`).swap16(),
  "UTF-16 without a mark": utf16(CLEAN),
  "Windows-1252": Buffer.from(CLEAN, "latin1"),
  CRLF: CLEAN.replaceAll("\n", "\r\n"),
  "CR alone": CLEAN.replaceAll("\n", "\r"),
  "no last line end": CLEAN.trimEnd(),
  tabs: CLEAN.replaceAll(",", "\t"),
  bars: CLEAN.replaceAll(",", "|"),
  "semicolons with decimal commas": CLEAN.replaceAll(",", ";").replace(".", ","),
  "a sep= line": `sep=;\n${CLEAN.replaceAll(",", ";")}`,
  "a quoted decimal comma": CLEAN.replace("21.5", '"21,5"'),
  "every cell quoted": CLEAN.replace(/[^,\n]+/g, '"$&"'),
  "padded cells": CLEAN.replaceAll(",", " ,  "),
  "a line break in a cell": CLEAN.replace("ok", '"two\nlines, ""quoted"""'),
  "a stray quote in a cell": CLEAN.replace("ok", '5" pipe'),
  "blank rows": lines("", HEADER, "", ROWS[0], ",,", " ", ROWS[1], ROWS[2], ""),
  "title rows": lines("Logger 7", "Serial,10442", "Exported,2026-03-02,by hand", HEADER, ...ROWS),
  "a date for a title": lines("2026-03-02,,", HEADER, ...ROWS),
  "comment lines": lines("# rate, 60", HEADER, ROWS[0], "# it's \"off", ROWS[1], ROWS[2]),
  "a header in a comment": `# ${CLEAN}`,
  "unit rows": lines(HEADER, "UTC,°C,text", ",Avg,", ...ROWS),
  "a footer": lines(HEADER, ...ROWS, "Collection halted,,"),
  "a repeated title and header": lines("Log", HEADER, ROWS[0], "Log", `\uFEFF${HEADER}`, ROWS[1], ROWS[2]),
  "row names under an empty name": lines(`"",${HEADER}`, ...ROWS.map((row, at) => `"${at + 1}",${row}`)),
  "row names under no name": lines(HEADER, ...ROWS.map((row, at) => `r${at},${row}`)),
  "trailing delimiters": CLEAN.replaceAll("\n", ",,\n"),
  "units in the cells": CLEAN.replace("21.5", "21.5 °C").replace("-3,", "−3°C,"),
  "a console's colours": CLEAN.replace("21.5", "\x1b[32m21.5\x1b[0m"),
  "JSON Lines": lines(
    ...TIMES.map((time, at) => JSON.stringify({ time, probe: { "Temp °C": VALUES[at] }, ok: true })),
  ),
};

describe.each(Object.entries(FORMS))("%s", (_, content) => {
  test.each([{}, { pipe: true }, { chunkBytes: 1 }, { columns: ["  temp °c "] }])(
    "gives the clean values and times with %j",
    async (options) => {
      expect(await read(content, options)).toMatchObject({
        times: TIMES,
        values: VALUES,
        warnings: [],
        columns: { length: 1 },
      });
    },
  );
});

describe("a file without times", () => {
  test.each([
    ["one number a line", "1.5\n2\n\nNA\n-3e1\n"],
    ["decimal commas", "1,5\n2\n-\n-30\n"],
    ["a name above decimal commas", 'Heart rate\n1,5\n2,0\n""\n-30,0\n'],
    ["text amid the numbers, and a footer", "1.5\n2\nERR\n-30\nEnd of log\n"],
    ["R's write.table", '"x"\n"1" 1.5\n"2" 2\n"3" NA\n"4" -30\n'],
    ["a row of totals", "who,kg\nal,1.5\nbo,2\ncy,\ndi,-30\nTotal,-26.5\n"],
    ["Python's NaN in JSON", '{"v": 1.5}\n{"v": "2"}\n{"v": NaN}\n{"v": -30}\n'],
  ])("reads %s", async (_, content) => {
    expect(await read(content)).toMatchObject({ values: [1.5, 2, null, -30], timeOrigin: undefined });
  });

  test("does not take 1, 2, 3 for row names", async () => {
    expect(await read("1\n2\n3\n")).toMatchObject({ values: [1, 2, 3], names: ["#1"], notes: [] });
  });

  test("does not take a failed first reading for a name or a unit", async () => {
    expect(await read("ppm_raw\n<0.5\n1\n")).toMatchObject({ values: [null, 1], names: ["ppm_raw"] });
  });

  test("keeps a missing first sample", async () => {
    expect((await read("NaN\n1\n")).values).toEqual([null, 1]);
  });

  test("reads columns between blanks by number", async () => {
    expect((await read("  0   1.5\n 10  22.5\n", { columns: ["2"] })).values).toEqual([1.5, 22.5]);
  });

  test("reads NumPy's header above columns between blanks", async () => {
    expect((await read("# a b\n0 1.5\n1 2.5\n", { columns: ["b"] })).values).toEqual([1.5, 2.5]);
  });
});

describe("numbers", () => {
  const column = (...cells) => lines("t\tv", ...cells.map((cell, at) => `${at}\t${cell}`));

  test("the usual spellings of missing are missing, without a warning", async () => {
    const words = ["", "NA", "n/a", "NaN", "null", "None", "-", "--", "?", "#N/A", "unavailable", "inf"];
    expect(await read(column(1, ...words))).toMatchObject({
      values: [1, ...words.map(() => null)],
      warnings: [],
    });
  });

  test("stated missing values match by value, and words by letters", async () => {
    const result = await read(column("1,5", "-200,0", "err", "2"), { missing: ["-200", "ERR"] });
    expect(result).toMatchObject({ values: [1.5, null, null, 2], warnings: [] });
  });

  test.each([
    [
      ["1,234", "1,234.5"],
      [1234, 1234.5],
    ],
    [
      ["1.234", "1.234,5"],
      [1234, 1234.5],
    ],
    [
      ["1,234", "0,5"],
      [1.234, 0.5],
    ],
    [
      ["1 234,5", "1'234"],
      [1234.5, 1234],
    ],
    [
      ["1.234", "１２"],
      [1.234, 12],
    ],
  ])("%j are %j", async (cells, values) => {
    expect((await read(column(...cells))).values).toEqual(values);
  });

  test("a cell far down settles the decimal mark", async () => {
    expect((await read(column(...Array(600).fill("1,234"), "0,5"))).values[0]).toBe(1.234);
  });

  test.each([column("987", "1,053"), "t;v\n0;987\n1;1.053\n", column(...Array(600).fill("1.234"), "0,5")])(
    "a separator in doubt asks for --decimal (%#)",
    async (content) => {
      await expect(read(content)).rejects.toThrow(/"1[.,]\d{3}" on line \d may have .* add --decimal/);
    },
  );

  test("--decimal settles it", async () => {
    expect((await read(column("1,053"), { decimal: "." })).values).toEqual([1053]);
    expect((await read(column("1,053"), { decimal: "," })).values).toEqual([1.053]);
  });

  test("a change of unit is not taken for a change of value", async () => {
    expect(await read(column("5 mV", "6 mV", "5 V"))).toMatchObject({
      values: [5, 6, null],
      warnings: [expect.stringContaining('line 4, "5 V"')],
    });
  });
});

describe("accounting", () => {
  test("the summary counts every row", async () => {
    const { summary } = await read(lines("Title", HEADER, ROWS[0], "", HEADER, ROWS[1], ROWS[2], "The end"));
    expect(summary).toBe(
      "3 rows read, 1 missing, 4 skipped (1 title or unit, 1 blank, 1 repeated header, 1 footer or text)",
    );
  });

  test.each([
    ["t,v\n0,1\n1,2\n2,oops\n", /1 row counted as missing for holding text .*line 4, "oops"/],
    ["t,v\n0,1\n1,2\n2,3,5\n", /more fields than the header has names.*line 4/],
    ["time,v\n1,21,5\n2,21,7\n", /2 rows with more fields/],
    ["t,v,,\n0,1,2,3\n1,2,3,4\n", /2 rows with more fields/],
    ["t,v\n0,1\n1\n2,3", /too few fields.*line 3/],
    ["t,v\n0,1\n1,2\nMean,1.5\n", /skipped with a number but no readable time \(line 4, "Mean"/],
    ["time,v\n5,1\n4,2\n", /earlier than the row before.*line 3/],
    ['{"v":1}\n{"v":2}\n{"v":', /not being JSON \(line 3/],
  ])("%j gets a warning", async (content, warning) => {
    expect((await read(content)).warnings).toEqual([expect.stringMatching(warning)]);
  });

  test.each(["labels", "instants"])(
    "a row without its time is skipped where times are %s",
    async (timeUse) => {
      const content = "t,v\n0,1\n,2\n2,3\n,6\n";
      expect(await read(content, { timeUse })).toMatchObject({
        values: [1, 3],
        warnings: [expect.stringMatching(/^2 rows skipped .* --time none/)],
      });
      expect((await read(content, { timeUse, time: ["none"] })).values).toEqual([1, 2, 3, 6]);
    },
  );

  test.each([
    ["", /empty/],
    ["time,value\n", /no rows of numbers/],
    ["Logger 1\ntime,SpO2\n", /of numbers/],
    ['t,v,n\n0,1,"open\n1,2,x\n2,3,"y"\n', /line 2 opens a quote/],
    ["t,a,b\n0,1,2\nt,b,a\n1,2,1\n", /line 3 is a new header/],
    ['[{"v":1},{"v":', /JSON, but is damaged or cut short/],
    ["PK\x03\x04....", /\.xlsx/],
    [Buffer.from([0x1f, 0x8b, 8, 0]), /gzip data is damaged/],
    [Buffer.from([0x89, 0x50, 0x4e, 0x47, 0, 1, 2]), /PNG image/],
    [Buffer.from("\x89HDF\r\n\x1a\n\0\0", "latin1"), /HDF5/],
    [Buffer.from([7, 0, 1, 2]), /not text/],
  ])("%j is refused with its cause", async (content, message) => {
    await expect(read(content)).rejects.toThrow(message);
  });
});
