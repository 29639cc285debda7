import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { Refusal } from "../../../src/protocol/errors.js";
import { isSessionName } from "../../../src/protocol/names.js";
import { leftOut, NOW, read, rows, samples } from "./read.js";

const EIGHT = Date.UTC(2026, 2, 1, 8);

describe("fields", () => {
  test("a nested quoted number is a sample, and text is not", () => {
    const payload = { Time: "2026-03-01T08:00:00Z", Probe: { Id: "A1F", Temperature: "21.5" }, Unit: "C" };
    expect(rows(payload)).toEqual([["d.Probe.Temperature", 21.5, EIGHT]]);
    expect(leftOut(payload)).toEqual(["Probe.Id is an id", "Unit is text"]);
  });

  test.each([null, "", " ", "unavailable", "Unknown", "NaN", "nan", "NA", "-", "--", "1e999"])(
    "%j is a missing sample",
    (value) => {
      expect(samples({ t: value })).toEqual({ "d.t": null });
      expect(samples(value)).toEqual({ d: null });
    },
  );

  test.each([
    "ON",
    "0x1F",
    "12 zorks",
    "1.2.3",
    "192.168.100.200",
    "255,128,100",
    "100 200",
    "1,2,3",
    "1,016",
    "1,016 hPa",
  ])("%j makes no session, and is named", (value) => {
    expect(samples({ t: value })).toEqual({});
    expect(samples(value)).toEqual({});
    expect(leftOut({ t: value })).toEqual([expect.stringMatching(/^t /)]);
  });

  test.each([
    [true, 1],
    [false, 0],
    ["false", 0],
    ["21,5", 21.5],
    ["−0,125", -0.125],
    ["1016,750", 1016.75],
    ["1.016", 1.016],
    ["1.016 bar", 1.016, "bar"],
    ["1,016.7 hPa", 1016.7, "hPa"],
    ["1.016,7hPa", 1016.7, "hPa"],
    ["1\u202f016,7", 1016.7],
    ["1,234,567 Wh", 1_234_567, "Wh"],
  ])("%j is %d", (written, value, unit = undefined) => {
    const [reading] = read({ t: written }).readings;
    expect([reading.value, reading.unit]).toEqual([value, unit]);
  });

  test("a boolean takes neither the session of a number nor its place under the limit", () => {
    const numbers = Object.fromEntries(Array.from({ length: 256 }, (_, i) => [`n${i}`, i]));
    expect(samples({ "t°": true, t: 5 })).toEqual({ "d.t": 5 });
    expect(Object.values(samples({ on: true, ...numbers }))).toEqual(Object.values(numbers));
    expect(leftOut({ on: true, ...numbers })).toEqual([expect.stringMatching(/^on is past limits/)]);
  });

  test("with nameBy, a probe keeps its session when the others' numbers shift", () => {
    const probe = (Id, Temperature) => ({ Id, Temperature });
    const named = (payload) => samples(payload, { nameBy: "Id" });
    const both = {
      "DS18B20-1": probe("0118A", 46),
      "DS18B20-2": probe("030597946803", 8),
      SHT3X: { Humidity: 45 },
    };
    expect(named(both)).toEqual({
      "d.0118A.Temperature": 46,
      "d.030597946803.Temperature": 8,
      "d.SHT3X.Humidity": 45,
    });
    expect(named({ DS18B20: probe("030597946803", 9) })).toEqual({ "d.030597946803.Temperature": 9 });
    expect(named({ probes: [probe(7, 1)] })).toEqual({ "d.probes.7.Temperature": 1 });
    expect(leftOut({ a: probe(7, 1), b: probe(7, 2) }, { nameBy: "Id" })).toEqual([
      expect.stringMatching(/^b.Temperature would share/),
    ]);
  });

  test("a bare value belongs to the device itself", () => {
    expect([0, "21.50\n", "-4e-2", "None"].map((value) => samples(value))).toEqual([
      { d: 0 },
      { d: 21.5 },
      { d: -0.04 },
      { d: null },
    ]);
  });

  test("a state called none is text", () => {
    expect(samples({ effect: "none", battery: 90 })).toEqual({ "d.battery": 90 });
  });

  test("an array's entries are numbered from 0", () => {
    const ENERGY = { TotalStartTime: "2025-01-01T00:00:00", Power: [12, 0] };
    expect(samples({ ENERGY })).toEqual({ "d.ENERGY.Power.0": 12, "d.ENERGY.Power.1": 0 });
  });

  test("an id made of digits is no reading", () => {
    const ids = { Id: "1234", deviceId: "77", chip_id: null, rom: "030597946803", code: "2816E27900" };
    expect(samples({ ...ids, humid: "40", padded: "021.5" })).toEqual({ "d.humid": 40, "d.padded": 21.5 });
  });

  test.each([
    ["PM2.5", "PM2.5"],
    ["Outdoor temp (°C)", "Outdoor_temp_C"],
    ["Küche/CO₂", "Kuche_CO2"],
    ["温度", "u6e29u5ea6"],
    ["%", "u0025"],
    ["__proto__", "__proto__"],
  ])("the key %s becomes %s", (key, name) => {
    expect(samples(JSON.parse(`{"${key}":1}`))).toEqual({ [`d.${name}`]: 1 });
  });
});

describe("time", () => {
  test.each([
    { Time: "2026-03-01T08:00:00" },
    { time: "2026-03-01 09:00:00+01:00" },
    { timestamp: EIGHT / 1000 },
    { ts: `${EIGHT}` },
    { time: EIGHT * 1e6 },
    { last_seen: "2026-03-01T03:30:00-0430" },
    { Time: "2026-03-01T09:00:00", Epoch: EIGHT / 1000 },
    { StatusSNS: { Time: "2026-03-01T08:00:00" } },
  ])("%j gives the time and no session", (clock) => {
    expect(rows({ ...clock, t: 1 })).toEqual([["d.t", 1, EIGHT]]);
  });

  test.each(["1970-01-01T00:00:14", 86_400, "12:30:05", null])(
    "a clock at %j leaves the time to the server",
    (Time) => {
      expect(rows({ Time, t: 1 })).toEqual([["d.t", 1, NOW]]);
    },
  );

  test("a nested duration called time is a sample", () => {
    expect(samples({ wash: { time: 45 } })).toEqual({ "d.wash.time": 45 });
  });
});

describe("lists and counters", () => {
  const seconds = NOW / 1000;

  test("an entry of a list has its own time, or else that of what holds it", () => {
    const payload = { ts: seconds - 9, v: 3, log: [{ ts: seconds - 60, t: [1] }, { t: 2 }] };
    expect(rows(payload)).toEqual([
      ["d.v", 3, NOW - 9000],
      ["d.log.0.t.0", 1, NOW - 60_000],
      ["d.log.1.t", 2, NOW - 9000],
    ]);
  });

  test("a nested number far from now is neither a time nor a session", () => {
    const payload = { t: 1, radio: { timestamp: 2_500_000_000 } };
    expect(rows(payload)).toEqual([["d.t", 1, NOW]]);
    expect(leftOut(payload)).toEqual(["radio.timestamp is too far from now to be a time"]);
  });
});

describe("the session names of version 0.1.0", () => {
  test.each([
    [{ received_at: 1_797_850_800, t: 1 }, ["d.received_at", "d.t"]],
    [{ received_at: null }, ["d.received_at"]],
    [{ received_at: "soon", t: 1 }, ["d.t"]],
    [{ time: "yesterday", radio: { ts: 2_500_000_000, rssi: -70 } }, ["d.radio.rssi"]],
    [{ time: "yesterday", log: [{ ts: 1_797_850_800, t: 1 }] }, ["d.log.0.t"]],
    [{ time: "yesterday", log: [{ ts: 1_797_850_800 }] }, []],
    [{ log: [{ ts: 5, t: 1 }] }, ["d.log.0.ts", "d.log.0.t"]],
    [{ model: "Room", id: 1, values: { t: 2 } }, ["d.id", "d.values.t"]],
    [{ bn: "a", n: "b", v: 1, t: 2 }, ["d.v", "d.t"]],
    [{ e: [{ n: "b", v: 1 }] }, ["d.e.0.v"]],
    [{ t: 1, empty: Array(2000).fill([]) }, ["d.t"]],
    [{ "": 1, [`a${" ".repeat(300)}b`]: 2 }, ["d._", "d.a_b"]],
  ])("stay for payload %#", (payload, names) => {
    expect(Object.keys(samples(payload))).toEqual(names);
  });
});

describe("refusals", () => {
  test.each([
    [{ ["x".repeat(127)]: 1 }, /129 characters/],
    [{ time: "yesterday", t: 1 }, /^time is no certain time/],
    [{ time: "2026-02-30T00:00:00Z" }, /ISO 8601/],
    [{ time: "03/04/2026 08:00" }, /ISO 8601/],
    [[1, 2], /entry 0 is no record/],
    [{ wave: Array(1001).fill(0) }, /more than 1000 fields/],
    [JSON.parse(`${'{"a":'.repeat(9)}1${"}".repeat(9)}`), /more than 8 deep/],
  ])("payload %# is refused with its cause", (payload, message) => {
    expect(() => read(payload)).toThrow(message);
  });

  test.each([
    [{ "t°": 2 }, /would share the session d\.t with t/],
    [{ ["x".repeat(127)]: 1 }, /129 characters/],
    [JSON.parse(`${'{"a":'.repeat(9)}1${"}".repeat(9)}`), /more than 8 deep/],
    [{ h: "4,500" }, /^h has a comma that may mark decimals or thousands/],
  ])("bad field %# costs only itself", (bad, reason) => {
    expect(samples({ t: 1, ...bad })).toEqual({ "d.t": 1 });
    expect(leftOut({ t: 1, ...bad })).toEqual([expect.stringMatching(reason)]);
  });

  test("empty objects count towards the size of a payload", () => {
    expect(() => read({ t: 1, x: Array(300_000).fill({}) })).toThrow(/more than 100000 fields in all/);
  });

  test("a very long key is named by its start, and counts once towards the limit on names", () => {
    const key = `a${"\u0301\u0323".repeat(12_000)}b`;
    const { readings } = read({ [key]: Array(40).fill(1) });
    expect(readings.at(-1).session).toBe("d.a.39");
    const records = Array.from({ length: 2000 }, () => ({ [key.slice(0, 1000)]: 1 }));
    expect(read(records).readings).toHaveLength(2000);
  });

  test("many different long names are refused", () => {
    const records = Array.from({ length: 5000 }, (_, i) => ({ [i + "\ufdfa".repeat(14)]: 1, t: 1 }));
    expect(() => read(records)).toThrow(/too many long names/);
  });

  test("any object gives distinct valid names and finite values, or a refusal", () => {
    fc.assert(
      fc.property(fc.jsonValue({ stringUnit: "binary" }), (payload) => {
        let readings = [];
        try {
          readings = read({ payload }).readings;
        } catch (error) {
          expect(error).toBeInstanceOf(Refusal);
        }
        const sound = readings.filter(
          ({ session, value }) => isSessionName(session) && Number.isFinite(value ?? 0),
        );
        expect(new Set(sound.map(({ session }) => session)).size).toBe(readings.length);
      }),
    );
  });
});
