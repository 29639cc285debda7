import { describe, expect, test } from "vitest";
import { lines, read } from "../read.js";
import { check, HOUR, noted, six, table } from "./cases.js";

describe("several series in one file", () => {
  check([
    ["long-itemid.csv", null, {}, { entities: ["1.101", "1.102"], notes: noted('"itemid"') }],
    ["long-itemid.csv", null, { entities: ["102"] }, { values: [10, 11, 12] }],
    ["ids-as-numbers.csv", null, { columns: ["reading"] }, { entities: ["618", "619"] }],
    ["ids-as-numbers.csv", null, { columns: ["reading"], entities: ["619"] }, { values: [71, 73, 75] }],
    ["influx-tables.csv", null, {}, { entities: ["temp.air.0", "temp.air.1"] }],
    ["influx-tables.csv", null, { columns: ["_value"], entities: ["1"] }, { values: [31, 32, 33] }],
    [
      "tables that their fields tell apart",
      table("table,time,_field,_value", (at) => `${at < 3 ? `0,${at},temp` : `1,${at},hum`},1`),
      {},
      { entities: ["temp", "hum"] },
    ],
    ["labelled-lines.txt", null, {}, { entities: ["Temperature", "Humidity"] }],
    ["labelled-lines.txt", null, { columns: ["humidity"] }, { values: [45, 45.1, 45.2] }],
    [
      "codes under any name, at shared times",
      table("t;what;x", (at) => `${at >> 1};${at % 2 ? "8;9" : "5;6"}${at},5`),
      {},
      { entities: ["5", "8"] },
    ],
    [
      "two columns that only together tell rows apart",
      lines(
        "t,room,what,x",
        ...[0, 1].flatMap((t) => ["a,t", "a,h", "b,t", "b,h"].map((key) => `${t},${key},1`)),
      ),
      { entities: ["b.h"] },
      { entities: ["b.h"], values: [1, 1] },
    ],
    [
      "a label that alternates, at times of its own",
      table("t,what,x", (at) => `${at},${at % 2 ? "in,21" : "out,21"}.${at}`),
      {},
      { entities: ["out", "in"] },
    ],
    [
      "a number that alternates, with a level for each",
      table("t,k,x", (at) => `${at},${at % 2 ? "3,1" : "7,7"}${at}`),
      {},
      { entities: ["7", "3"] },
    ],
    [
      "codes written as 5.0",
      table("t,itemid,x", (at) => `${at >> 1},${5 + (at % 2)}.0,1`),
      {},
      { entities: ["5.0", "6.0"] },
    ],
    [
      "labels in no order, each at a level of its own",
      lines("what,x", "hr,70", "hr,71", "spo2,97", "hr,72", "spo2,98", "rr,12", "hr,71", "rr,13"),
      {},
      { entities: ["hr", "spo2", "rr"] },
    ],
    [
      "a type of row that is rare",
      lines(
        "t,type,x",
        ...[...six(String), ...six(String)].map(
          (_, t) => `${t},${t % 6 === 3 ? "spo2,0.9" : "hr,7"}${t % 3}`,
        ),
      ),
      {},
      { entities: ["hr", "spo2"] },
    ],
    [
      "a rare label that may mark outliers gets a note",
      lines(
        "t,status,x",
        ...[...six(String), ...six(String)].map(
          (_, t) => `${t},${t % 6 === 3 ? "spike,19" : "ok,7"}${t % 3}`,
        ),
      ),
      {},
      { entities: undefined, notes: noted("--entity-column") },
    ],
    [
      "a unit for each series",
      lines(...six((at) => (at % 2 ? `Height = 8${at} m` : `Pressure = 99${at} hPa`))),
      {},
      { values: [990, 81, 992, 83, 994, 85], warnings: [] },
    ],
    [
      "an array for each series, named in its first record alone",
      JSON.stringify(["a", "b"].map((id) => [{ entity_id: id, state: "1" }, { state: "2" }])),
      { entities: ["b"] },
      { values: [1, 2] },
    ],
    [
      "labelled lines behind times, with units and messages",
      lines(
        "Starting",
        ...six(
          (at) =>
            `08:00:0${at} -> ${at % 2 ? "Air pressure = 99" : "Temp = 2"}${at} ${at % 2 ? "hPa" : "*C"}`,
        ),
      ),
      { entities: ["temp"] },
      { values: [20, 22, 24], times: [0, 2000, 4000].map((ms) => 8 * HOUR + ms) },
    ],
  ]);

  test.each([
    [
      "a status that is mostly the same",
      table("t,status,x", (at) => `${at},${at % 3 === 2 ? "bad,0" : `ok,7${at}`}`),
    ],
    [
      "weekdays",
      lines(
        "day,x",
        ...Array.from({ length: 21 }, (_, at) => `${"Mo Tu We Th Fr Sa Su".split(" ")[at % 7]},${at}`),
      ),
    ],
    ["a switch that toggles", table("t,led,x", (at) => `${at},${at % 2 ? "ON" : "OFF"},${at}`)],
    ["a flag whose name ends like an id", table("t,valid,x", (at) => `${at},${at % 2},${at}`)],
    ["a flag that toggles", table("t,led,x", (at) => `${at},${at % 2},${at}`)],
    ["milliseconds beside a clock of seconds", table("t,ms,x", (at) => `${at >> 1},${(at % 2) * 500},${at}`)],
    ["a count within each second", table("t,n,x", (at) => `${at >> 1},${at % 2},${at}`)],
  ])("%s makes no series", async (_, content) => {
    expect((await read(content)).entities).toBeUndefined();
  });

  test("a second table far down is found before any row is read", async () => {
    const rows = Array.from({ length: 700 }, (_, at) => `${at}, ${at < 600 ? 0 : 1}, 5`);
    expect((await read(lines("time, table, x", ...rows))).entities).toEqual(["0", "1"]);
  });

  test("rows that share times, with nothing to tell them apart, get a note", async () => {
    expect((await read(table("t,x", (at) => `${at >> 1},${at}`))).notes).toEqual(noted("share a time"));
  });
});
