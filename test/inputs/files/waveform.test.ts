import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { openRecording } from "../../../src/inputs/files/recording.js";
import { read } from "./read.js";
import { edf } from "./write.js";

const EIGHT = Date.UTC(2026, 2, 14, 8);
const after = (...offsets) => offsets.map((ms) => EIGHT + ms);

describe("EDF", () => {
  const ecg = {
    name: "ECG II",
    range: [-5, 5, -2000, 2000],
    records: [
      [0, 400, -2000, 2000],
      [120, 0, 0, 0],
    ],
  };
  const spo2 = { name: "SpO2", range: [0, 100, -100, 100], records: [[94], [96]] };
  const onsets = (...seconds) => ({ name: "EDF Annotations", records: seconds.map((s) => `+${s}\x14\x14`) });

  test.each([
    ["a file", edf([ecg, spo2]), {}],
    ["a pipe", edf([ecg, spo2]), { pipe: true, chunkBytes: 3 }],
    ["gzip", gzipSync(edf([ecg, spo2])), {}],
    ["a record count of -1", edf([ecg, spo2], { count: -1 }), {}],
  ])("each signal is scaled, at its own rate, from %s", async (_, file, options) => {
    expect(await read(file, { ...options, columns: ["ecg"] })).toMatchObject({
      values: [0, 1, -5, 5, 0.3, 0, 0, 0],
      times: after(0, 250, 500, 750, 1000, 1250, 1500, 1750),
      warnings: [],
    });
    expect(await read(file, { ...options, columns: ["spo2"] })).toMatchObject({
      values: [97, 98],
      times: after(0, 1000),
    });
  });

  test("signals of different rates come in order of time", async () => {
    const { samples } = await read(edf([ecg, spo2]));
    expect(samples.map(({ columns }) => columns[0])).toEqual([0, 1, 0, 0, 0, 0, 1, 0, 0, 0]);
  });

  test("BDF has 24 bits", async () => {
    const signal = {
      name: "Fp1",
      range: [-8388608, 8388607, -8388608, 8388607],
      records: [[-8388608, -1, 70_000]],
    };
    expect((await read(edf([signal], { bdf: true }))).values).toEqual([-8388608, -1, 70_000]);
  });

  test.each([
    ["14.03.85", 1985],
    ["14.03.84", 2084],
    ["14.03.yy", 2126],
  ])("%s is in %d", async (date, year) => {
    expect((await read(edf([spo2], { date }), { timezone: "+01:00" })).times[0]).toBe(
      Date.UTC(year, 2, 14, 7),
    );
  });

  test.each([
    ["EDF+C", [0.25, 1.25], [250, 1250]],
    ["EDF+D", [0, 60.5], [0, 60_500]],
  ])("%s takes its times from the annotations", async (variant, seconds, offsets) => {
    expect(await read(edf([spo2, onsets(...seconds)], { variant }))).toMatchObject({
      names: ["SpO2"],
      times: after(...offsets),
    });
  });

  test("records of EDF+D that have one sample may last no time", async () => {
    const file = await read(edf([spo2, onsets(2, 60.5)], { variant: "EDF+D", seconds: 0 }));
    expect(file).toMatchObject({ values: [97, 98], times: after(2000, 60_500) });
    expect(String(file.findings())).not.toContain("Infinity");
  });

  test("a file that is cut short gives its whole records, with a warning", async () => {
    expect(await read(edf([ecg]).subarray(0, -1), { missing: ["-5"] })).toMatchObject({
      values: [0, 1, null, 5],
      warnings: [expect.stringContaining("1 of the header's 2 data records")],
    });
  });

  test.each([
    [edf([{ ...spo2, claimed: 99_999_999 }]), /records of 199,999,998 bytes/],
    [edf([ecg], { count: 99_999_999 }), /claims 799,999,992 bytes/],
    [edf([{ ...spo2, range: [0, 1, 5, 5] }]), /digital maximum of "SpO2"/],
    [edf([spo2], { seconds: 0 }), /duration of a data record is "0"/],
    [edf([ecg, onsets(0, 1)], { variant: "EDF+D", seconds: 0 }), /duration of a data record is "0"/],
    [edf([spo2], { variant: "EDF+D" }), /record 1 has no start time/],
    [edf([onsets(0)], { seconds: 0 }), /no signals/],
    [edf([spo2]).subarray(0, 100), /ends within its header/],
  ])("a bad header is refused (%#)", async (file, message) => {
    await expect(read(file)).rejects.toThrow(message);
  });

  test("samples come while the file is still arriving", async () => {
    const file = edf([{ name: "x", records: [Array(1000).fill(1)] }], { count: -1 });
    let sent = 0;
    async function* endless() {
      yield file;
      for (; ; sent++) yield file.subarray(512);
    }
    for await (const _ of (await openRecording({ chunks: endless() }, { timeUse: "instants" })).samples)
      break;
    expect(sent).toBeLessThan(20);
  });
});

describe("WFDB", () => {
  const int16 = (...samples) => Buffer.from(Int16Array.from(samples).buffer);
  const columnsOf = ({ samples }) => samples.map(({ values }) => values);

  test.each([
    ["16", int16(110, -90, -32768, 10)],
    ["16+3", Buffer.concat([Buffer.alloc(3), int16(110, -90, -32768, 10)])],
    ["212", Buffer.from([0x6e, 0xf0, 0xa6, 0x00, 0x08, 0x0a])],
    ["80", Buffer.from([238, 38, 0, 138])],
  ])("format %s has gain, baseline and invalid samples", async (format, bytes) => {
    const header = `# 69 M\nr 2 250 2 8:00:00 14/03/2026\nr.dat ${format} 100(10)/mV 12 0 0 0 0 Lead I\nr.dat ${format} 0 12 10\n`;
    const result = await read(header, { beside: { "r.dat": bytes } });
    expect(result).toMatchObject({ names: ["Lead I", "#2"], times: after(0, 4), warnings: [] });
    expect(columnsOf(result)).toEqual([
      [1, -0.5],
      [null, 0],
    ]);
  });

  test("a signal may have several samples in a frame, and a skew", async () => {
    const header = "r 2 1\nr.dat 16x2 1 16 0 0 0 0 fast\nr.dat 16:1 1 16 0 0 0 0 late\n";
    const beside = { "r.dat": int16(1, 2, 9, 3, 4, 7) };
    expect(await read(header, { beside, columns: ["fast"] })).toMatchObject({
      values: [1, 2, 3, 4],
      times: [0, 500, 1000, 1500],
      timeOrigin: "start",
    });
    expect((await read(header, { beside, columns: ["late"] })).values).toEqual([7, null]);
  });

  test.each([0, 1])("format 212 keeps its pairs across blocks, with a skew of %d", async (skew) => {
    const digital = Array.from({ length: 40_001 }, (_, at) => (at % 4001) - 2000);
    const bytes = Buffer.alloc(60_003);
    for (let at = 0; at < digital.length; at += 2) {
      const [a, b] = [digital[at] & 0xfff, digital[at + 1] & 0xfff];
      bytes.set([a & 0xff, (a >> 8) | ((b >> 8) << 4), b & 0xff], 1.5 * at);
    }
    const { values } = await read(`r 1 1\nr.dat 212:${skew} 1\n`, {
      beside: { "r.dat": bytes.subarray(0, -1) },
    });
    expect(values.join()).toBe([...digital.slice(skew), ...Array(skew).fill(null)].join());
  });

  test("segments follow each other, with their gaps and their own signals", async () => {
    const signal = (file, gain, name) => `${file} 16 ${gain} 16 0 0 0 0 ${name}\n`;
    const beside = {
      "r_layout.hea": `r_layout 2 1 0\n${signal("~", 1, "II")}${signal("~", 1, "ABP")}`,
      "r_1.hea": `r_1 1 1 2\n${signal("a.dat", 1, "ABP")}`,
      "r_2.hea": `r_2 2 1 1\n${signal("a.dat", 1, "II")}${signal("a.dat", 2, "ABP")}`,
      "a.dat": int16(80, 90),
    };
    const header = "r/4 2 1 8\nr_layout 0\nr_1 2\n~ 5\nr_2 1\n";
    expect(await read(header, { beside, columns: ["abp"] })).toMatchObject({
      values: [80, 90, 45],
      times: [0, 1000, 7000],
    });
    expect(await read(header, { beside, columns: ["ii"] })).toMatchObject({ values: [80], times: [7000] });
  });

  test("a signal file that is cut short gets a warning", async () => {
    expect(await read("r 1 1 5\nr.dat 16 1\n", { beside: { "r.dat": int16(1, 2) } })).toMatchObject({
      values: [1, 2],
      warnings: [expect.stringContaining("2 of the header's 5")],
    });
  });

  test.each([
    ["r 1 1\nr.dat 310\n", /format 310/],
    ["r 1 1\n../r.dat 16\n", /own folder/],
    ["r 999999999 1\nr.dat 16\n", /claims 999,999,999 signals/],
    ["r 1 1 999999999999\nr.dat 16\n", /claims 1,999,999,999,998 bytes/],
    ["r 1 1\nr.dat 16x999999999\n", /in each frame/],
    ["r 1 0\nr.dat 16\n", /sampling frequency is "0"/],
  ])("%j is refused", async (header, message) => {
    await expect(read(header, { name: "r.hea", beside: { "r.dat": int16(1) } })).rejects.toThrow(message);
  });
});
