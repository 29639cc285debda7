import { describe, expect, test } from "vitest";
import { lines, read } from "../read.js";
import { check, EIGHT, every, MINUTE, six, table } from "./cases.js";

describe("rows that are not samples", () => {
  const cut = { warnings: [expect.stringContaining("cut short")] };
  check([
    ["start-and-rate-rows.csv", null, {}, { times: every(EIGHT, 250), values: six((at) => (330 + at) / 10) }],
    [
      "a start and a rate above three axes",
      lines("1773475200.0, 1773475200.0, 1773475200.0", "32.0, 32.0, 32.0", ...six((at) => `${at},-2,63`)),
      {},
      { times: every(EIGHT, 31.25), values: six((at) => at) },
    ],
    [
      "a start written as a date",
      lines("2026-03-14 08:00:00", "4.0", ...six((at) => `0.${at}`)),
      {},
      { times: every(EIGHT, 250) },
    ],
    [
      "a start without a rate",
      lines("1773475200.0, IBI", "1.5,0.8", "2.4,0.9"),
      { columns: ["2"] },
      { values: [0.8, 0.9] },
    ],
    [
      "beat-intervals.csv",
      null,
      {},
      { times: every(EIGHT + 10_000, 800), values: six((at) => (80 + at) / 100) },
    ],
    [
      "a start above samples that do not rise",
      lines("1773475200.0, x", "1.5,8", "1.4,9"),
      {},
      { timeOrigin: undefined, values: [1.5, 1.4] },
    ],
    [
      "delta-x.lvm",
      null,
      { columns: ["voltage"] },
      { names: ["Voltage"], times: every(0, 250), values: six((at) => (10 + at) / 10), warnings: [] },
    ],
    [
      "properties that come again between segments",
      table("Samples\t6\nDelta_X\t0,5\nX_Value\tLoad", (at) => `\t${at}`).repeat(2),
      {},
      { times: [...every(0, 500), ...every(3000, 500)], values: [...every(0, 1), ...every(0, 1)] },
    ],
    [
      "count-row.txt",
      null,
      {},
      { names: ["CH1", "CH2"], times: every(0, 2), values: six((at) => (100 + at) / 1000) },
    ],
    [
      "counts without a time column",
      table("ECG,Resp\n6,6", (at) => `0.${at},1.5`),
      {},
      { values: six((at) => at / 10) },
    ],
    ["a first sample that equals the count", table("x\n6", (at) => `6.${at}`), {}, { values: { length: 7 } }],
    ["a short last number like earlier ones", "x\n9\n11\n12\n10\n1", {}, { values: [9, 11, 12, 10, 1] }],
    ["alert-rows.csv", null, {}, { values: every(100, 1), times: every(EIGHT, 5 * MINUTE) }],
    [
      "thresholds above counts of seconds",
      table("t;x\n;250\nNA;55", (at) => `${at};${at}`),
      {},
      { values: every(0, 1) },
    ],
    [
      "preamble.lvm",
      null,
      { columns: ["temp"] },
      { times: every(0, 500), values: six((at) => (210 + at) / 10) },
    ],
    ["preamble.lvm", null, {}, { times: every(0, 500), values: [3.1, 2.9, 3.3, 3, 3.2, 2.8] }],
    [
      "a preamble of properties, one of them a time",
      table(
        "Time,08:00:00.5\nY_Unit,Volts\nX_Dimension,Time\nX0,0.0\nX_Value,Load",
        (at) => `${at / 4},${9 - at}`,
      ),
      {},
      { names: ["Load"], times: every(0, 250) },
    ],
    [
      "a summary table above the data",
      table("laps,best,mean\n3,61,70\ntime,hr,speed", (at) => `${at},6${at},9`),
      {},
      { names: ["hr", "speed"], values: every(60, 1) },
    ],
    ["a narrower row of numbers above", table("250,2", (at) => `${at},7,8`), {}, { values: every(0, 1) }],
    ["cut-last-row.csv", null, { columns: ["a"] }, { values: [101.5, 101.6, 101.7], ...cut }],
    ["a cut row that was given a line end", "t,a,b\n0,101,3\n1,10\n", {}, { values: [101], ...cut }],
    [
      "a cut in the last cell",
      "t,a\n0,101.5\n1,101.6\n2,101.7\n3,10",
      {},
      { values: [101.5, 101.6, 101.7], ...cut },
    ],
    [
      "a whole last row without a line end",
      "t,a\n0,101.5\n1,101.6\n2,100.7\n3,99",
      {},
      { values: { length: 4 }, warnings: [] },
    ],
    ["a last row without its remark", "t,a,note\n0,1,start\n1,2\n", {}, { values: [1, 2], warnings: [] }],
  ]);

  test("a preamble above an empty axis", async () => {
    const preamble = "Samples\t6\t\nX_Dimension\tTime\t\nDelta_X\t0.5\t\nX_Value\tLoad\tComment";
    expect(await read(table(preamble, (at) => `\t${at}`))).toMatchObject({
      names: ["Load"],
      values: every(0, 1),
    });
  });
});
