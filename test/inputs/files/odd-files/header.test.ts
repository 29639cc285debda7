import { describe, expect, test } from "vitest";
import { lines, read } from "../read.js";
import { check, EIGHT, every, MINUTE, noted, odd, six, table } from "./cases.js";

const rows = (count, make) => Array.from({ length: count }, (_, at) => make(at));

describe("the header", () => {
  check([
    [
      "two-line-header.txt",
      null,
      {},
      {
        names: ["Temp Out", "Hi Temp", "Low Temp", "Out Hum", "Dew Pt."],
        values: six((at) => (110 + at) / 10),
      },
    ],
    ["two-line-header.txt", null, { columns: ["low"] }, { values: six((at) => (108 + at) / 10) }],
    [
      "groups above names that repeat",
      table(",bed1,bed1,bed2,bed2\ntime,hr,rr,hr,rr", (at) => `${at},60,12,7${at},14`),
      { columns: ["bed2 hr"] },
      { values: every(70, 1) },
    ],
    [
      "groups above names that differ",
      table(",air,air\ntime,temp,hum", (at) => `${at},20,50`),
      {},
      { names: ["temp", "hum"] },
    ],
    [
      "a title above names that repeat",
      table("Ward 3,,\nRR,x,RR", (at) => `${at},20,50`),
      {},
      { names: ["RR", "x", "RR"] },
    ],
    ["a title above no names", table("Ward 3,\n,", (at) => `2${at},50`), {}, { names: ["#1", "#2"] }],
    ["a sep= line above no names", table("sep=,", (at) => `2${at},50`), {}, { names: ["#1", "#2"] }],
    [
      "a property as wide as the names",
      table("Ward,East\nhr,rr", (at) => `6${at},12`),
      {},
      { names: ["hr", "rr"] },
    ],
    ["a title above one name in a comment", table("Ward\n# hr", (at) => `6${at}`), {}, { names: ["hr"] }],
    [
      "units of which one is known",
      table("hr,steps\nbpm,count", (at) => `6${at},12`),
      {},
      { names: ["hr", "steps"] },
    ],
    [
      "more properties than rows",
      lines("Serial,17", "Rate,4", "Gain,2", "t,hr", "0,60"),
      {},
      { values: [60] },
    ],
    [
      "properties as wide as the data, above a name that is also a unit",
      table("X_Dimension;Time\nX0;0\nDelta_X;2\nEnd;\nX_Value;F;Comment", (at) => `;${at}`),
      { columns: ["2"] },
      { names: ["F"], values: every(0, 1), times: every(0, 2000) },
    ],
    ["number-in-preamble.csv", null, { columns: ["3"] }, { names: ["hum"], values: every(50, 1) }],
    [
      "a property that has a word of the wanted name",
      table("Temp,Celsius\n\ntime,Temp Out", (at) => `${at},2${at}`),
      { columns: ["temp"] },
      { values: every(20, 1) },
    ],
    [
      "unknown units, told from the names by --column",
      table("hr,rr\nbeats,breaths", (at) => `6${at},12`),
      { columns: ["hr"] },
      { values: every(60, 1) },
    ],
    [
      "two-tables.csv",
      null,
      {},
      {
        names: ["Line", "Activity", "Marker"],
        times: rows(60, (at) => EIGHT + at * MINUTE),
        notes: noted("line 35"),
        warnings: [],
      },
    ],
    [
      "two tables that a spreadsheet has given one width",
      `${odd("two-tables.csv")}`.replace(/^(?:"[^"]*",){4}"[^"]*"(?=\r?$)/gm, "$&,"),
      { columns: ["4"] },
      { names: ["Activity"], values: rows(60, (at) => 100 + at), warnings: [] },
    ],
    [
      "a failed reading beside a good one in the first row",
      table("temp,hum\nERR,45", (at) => `2${at},50`),
      { columns: ["hum"] },
      { values: [45, ...every(50, 0)] },
    ],
    [
      "a message amid the rows, with more rows below it than above",
      table("temp,hum\n18,50\n19,50\nSensor lost,retrying", (at) => `2${at},50`),
      {},
      { names: ["temp", "hum"], values: [18, 19, null, ...every(20, 1)] },
    ],
    [
      "joined files whose names differ",
      lines("time,Temp A", ...rows(3, (at) => `${at},1`), "time,Temp B", ...rows(30, (at) => `${at + 3},2`)),
      {},
      { names: ["Temp A"], values: { length: 33 } },
    ],
  ]);

  test.each([
    ["delta-x.lvm", "Voltage"],
    ["influx-tables.csv", "_value"],
  ])("%s has the one column of numbers %s", async (name, column) => {
    expect((await read(odd(name))).names).toEqual([column]);
  });

  test.each([odd("logger.xle"), "\uFEFF<!DOCTYPE html>\n<td>\n1\n2\n</td>\n"])(
    "markup is named, with what to export instead (%#)",
    async (content) => {
      await expect(read(content)).rejects.toThrow(/XML.*CSV/);
    },
  );
});
