import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { parseDeviceJson } from "../../../src/inputs/payloads/json.js";
import { readLineProtocol } from "../../../src/inputs/payloads/readings.js";
import { Refusal } from "../../../src/protocol/errors.js";
import { withoutPause } from "../../../src/protocol/steps.js";
import { context, leftOut, NOW, read, rows, samples } from "./read.js";

describe("a message", () => {
  test.each([
    ["\ufeff21.5\r\n", [21.5]],
    ["21.5\0", [21.5]],
    ['"21.5"', [21.5]],
    ["unavailable", [null]],
    ['""', [null]],
    ["21,5", [21.5]],
    ["true", [1]],
    ["ON", []],
    ["192.168.1.20", []],
    ["door is open", []],
    ['{"a":nan,"b":-inf,"note":"nan \\" inf","c":3}', [null, null, 3]],
    ["cut off\nroom t=4", [4]],
    ["room t=nan,h=4", [null, 4]],
  ])("%j", (text, values) => {
    expect(rows(Buffer.from(text)).map(([, value]) => value)).toEqual(values);
  });

  test("may be UTF-16 with a byte-order mark", () => {
    expect(samples(Buffer.from('\ufeff{"Küche":1}', "utf16le"))).toEqual({ "d.Kuche": 1 });
  });

  test.each(["1,016", "21.5 zorks"])("%j was meant as a reading, so it is a fault", (text) => {
    expect(read(Buffer.from(text)).leftOut).toMatchObject([{ isFault: true }]);
  });
});

describe("broken JSON", () => {
  test.each([
    ['{"a":NaN,}', "line 1, column 10: expected a key in double quotes"],
    ['{\n "a" 1}', "line 2, column 6: expected a colon after the key"],
    ['{"a":1 "b":2}', "line 1, column 8: expected a comma or }"],
    ['{"a":[1,]}', "line 1, column 9: expected a value"],
    ['{"a":"x', "line 1, column 8: expected a closing quote"],
    ["{} {}", "line 1, column 4: expected the end of the text"],
  ])("%j gets its place and cause", (text, message) => {
    expect(() => withoutPause(parseDeviceJson(text, "body"))).toThrow(`body: not valid JSON at ${message}`);
  });

  test("a bare NaN changes nothing around it", () => {
    fc.assert(
      fc.property(fc.json(), (json) => {
        const parsed = withoutPause(parseDeviceJson(`[ NaN, ${json},-Infinity ] `, ""));
        expect(parsed).toEqual([null, JSON.parse(json), null]);
      }),
    );
  });

  test("no fault is found before the damage", () => {
    fc.assert(
      fc.property(fc.json(), (json) => {
        expect(() => withoutPause(parseDeviceJson(`[${json} @]`, ""))).toThrow(
          `column ${json.length + 3}: expected a comma or ]`,
        );
      }),
    );
  });
});

// The packs follow the examples and rules of RFC 8428, by section.
describe("SenML", () => {
  const URN = "urn:dev:ow:10e2073a01080063";

  test("5.1.1, one data point", () => {
    expect(read([{ n: URN, u: "Cel", v: 23.1 }]).readings).toMatchObject([
      { session: `d.${URN}`, value: 23.1, timeMs: NOW, unit: "Cel" },
    ]);
  });

  test("5.1.2, base fields and times before the base", () => {
    const { readings } = read([
      { bn: `${URN}:`, bt: 1.276020076001e9, bu: "A", bver: 5, n: "voltage", u: "V", v: 120.1 },
      { n: "current", t: -5, v: 1.2 },
      { n: "current", t: -4, v: 1.3 },
      { n: "current", v: 1.7 },
    ]);
    expect(readings).toMatchObject([
      { session: `d.${URN}:current`, value: 1.2, timeMs: 1_276_020_071_001, unit: "A" },
      { session: `d.${URN}:current`, value: 1.3, timeMs: 1_276_020_072_001, unit: "A" },
      { session: `d.${URN}:voltage`, value: 120.1, timeMs: 1_276_020_076_001, unit: "V" },
      { session: `d.${URN}:current`, value: 1.7, timeMs: 1_276_020_076_001, unit: "A" },
    ]);
  });

  test("5.1.3, one name with several units, which must not be mixed", () => {
    const pack = [
      { bn: URN, bt: 1.320067464e9, bu: "%RH", v: 20 },
      { u: "lon", v: 24.30621 },
      { t: 60, v: 20.3 },
    ];
    expect(rows(pack)).toEqual([
      [`d.${URN}`, 20, 1_320_067_464_000],
      [`d.${URN}`, 20.3, 1_320_067_524_000],
    ]);
    expect(leftOut(pack)).toEqual([`${URN} in lon shares its name with another unit: give each its own n`]);
  });

  test("5.1.5, values that are no numbers", () => {
    const pack = [
      { bn: `${URN}:`, n: "temp", bu: "Cel", bv: 20, v: 3.5 },
      { n: "label", vs: "Machine Room" },
      { n: "open", vb: false },
      { n: "nfc-reader", vd: "aGkgCg" },
    ];
    expect(read(pack).readings).toMatchObject([
      { session: `d.${URN}:temp`, value: 23.5, unit: "Cel" },
      { session: `d.${URN}:open`, value: 0, unit: undefined },
    ]);
    expect(leftOut(pack)).toHaveLength(2);
  });

  test("5.1.6, a base name that changes", () => {
    const pack = [
      { bn: "2001:db8::2/", bt: 1.320078429e9, n: "temperature", u: "Cel", v: 25.2 },
      { n: "humidity", u: "%RH", v: 30 },
      { bn: "2001:db8::1/", n: "temperature", u: "Cel", v: 12.3 },
    ];
    expect(samples(pack)).toEqual({
      "d.2001:db8::2_temperature": 25.2,
      "d.2001:db8::2_humidity": 30,
      "d.2001:db8::1_temperature": 12.3,
    });
  });

  test("5.1.7, a record of base fields alone, and fractions of a second", () => {
    expect(read([{ bn: `${URN}:` }, { n: "heat", u: "/", v: 1 }])).toMatchObject({
      readings: [{ session: `d.${URN}:heat`, value: 1 }],
      leftOut: [],
    });
    const lights = [
      { bt: 1.320078429e9, bu: "/", n: "2001:db8::3", v: 0.5 },
      { n: "2001:db8::3", t: 0.1, v: 0 },
    ];
    expect(rows(lights)).toEqual([
      ["d.2001:db8::3", 0.5, 1_320_078_429_000],
      ["d.2001:db8::3", 0, 1_320_078_429_100],
    ]);
  });

  test("4.2, a sum is in the unit times seconds, so it is not mixed with values", () => {
    const pack = [{ n: "a", bu: "W", s: 3600 }, { n: "a", v: 5 }, { n: "b" }];
    expect(read(pack).readings).toMatchObject([{ value: 3600, unit: "W·s" }]);
    expect(leftOut(pack)).toEqual([expect.stringMatching(/^a in W shares/), "b has no value: give it v"]);
  });

  test("4.5.3, a time is absolute from 2^28 on", () => {
    const times = (t: number) => rows([{ n: "a", t, v: 1 }])[0][2];
    expect(times(2 ** 28)).toBe(Date.parse("1978-07-04T21:24:16Z"));
    expect(times(2 ** 28 - 1)).toBe(NOW + (2 ** 28 - 1) * 1000);
  });

  test("a small time counts from now, and base values are added", () => {
    expect(
      rows([
        { bn: "a", bv: 10, bs: 100 },
        { t: -2, v: 1 },
        { n: "b", s: 5 },
      ]),
    ).toEqual([
      ["d.a", 11, NOW - 2000],
      ["d.ab", 105, NOW],
    ]);
  });

  test("a later version, or an extension that must be understood, refuses the pack", () => {
    expect(() => read([{ n: "a", v: 1, bver: 11 }])).toThrow("SenML 0.bver is a version after 10");
    expect(() => read([{ n: "a", v: 1, lock_: 1 }])).toThrow("must be understood");
    expect(
      samples([
        { n: "a", v: 1, other: 1 },
        { n: "b", v: "1" },
      ]),
    ).toEqual({ "d.a": 1 });
  });

  test("a list without names is plain records", () => {
    expect(samples([{ t: 20, v: 3.3 }])).toEqual({ "d.t": 20, "d.v": 3.3 });
  });
});

describe("line protocol", () => {
  const lines = (text: string, timestamps = "ns") =>
    withoutPause(readLineProtocol(text, { timestamps, dropRepeats: false }, context)).readings.map(
      ({ session, value, timeMs }) => [session, value, timeMs],
    );

  test.each([
    ["m,z=1,a=2 f=1", { "m.2.1.f": 1 }],
    [
      "m a=-1.5e+3,b=-7i,c=18446744073709551615u,d=t,e=FALSE",
      { "m.a": -1500, "m.b": -7, "m.c": 2 ** 64, "m.d": 1, "m.e": 0 },
    ],
    [
      'm a="12.5",b="21,5 °C",c=NaN,s="",u="unknown",w="5G",id="12"',
      { "m.a": 12.5, "m.b": 21.5, "m.c": null },
    ],
    [String.raw`my\ m\,x,k\ 1=v\=\ 1 f\,g=1`, { "my_m_x.v_1.f_g": 1 }],
    [String.raw`m s="a \"b\", c=2 \\",f=1`, { "m.f": 1 }],
    ['m s="two\nlines",f=1', { "m.f": 1 }],
    [String.raw`disk,path=C:\\ f=1`, { "disk.C:.f": 1 }],
    ["# one\n# two\n\n  m=x  f=1  \r\n#\nn f=2\r\n", { "m_x.f": 1, "n.f": 2 }],
  ])("%j", (text, expected) => {
    expect(Object.fromEntries(lines(text))).toEqual(expected);
  });

  test.each([
    ["1797850800123456789", "ns", 1_797_850_800_123.456],
    ["1797850800123000", "us", 1_797_850_800_123],
    ["1797850800123", "ms", 1_797_850_800_123],
    ["-5", "s", -5000],
    ["1797850800", "guess", 1_797_850_800_000],
    ["1797850800000000000", "guess", 1_797_850_800_000],
    ["1", "arrival", NOW],
  ])("the timestamp %s in %s", (timestamp, precision, timeMs) => {
    expect(lines(`m f=1 ${timestamp}`, precision)).toEqual([["m.f", 1, timeMs]]);
  });

  test.each([
    ["m", "missing fields"],
    ["m f=1,", "missing fields"],
    [",a=1 f=1", "missing measurement"],
    ["m,a= f=1", "missing tag value"],
    ["m,a=1,a=2 f=1", "duplicate tags"],
    ["m f=1.5i", "invalid value of the field f"],
    ["m f=9223372036854775808i", "invalid value"],
    ["m f=-1u", "invalid value"],
    [`m ${Array.from({ length: 1001 }, (_, i) => `f${i}=1`)}`, "more than 1000 fields"],
    ['m f="open', "invalid value"],
    ["m f=1 1.5", "bad timestamp"],
    ["m f=1 1 2", "bad timestamp"],
    ["m f=1 1797850800000000000", "the timestamp is out of range"],
  ])("bad line %# costs only itself, and is named", (text, cause) => {
    expect(lines(`a f=1 1\n${text}\nb f=2,s="x" 2`, "s")).toEqual([
      ["a.f", 1, 1000],
      ["b.f", 2, 2000],
    ]);
    expect(() => lines(`\n${text}`, "s")).toThrow(`line 2 is not line protocol: ${cause}`);
  });

  test("in a message, a bad line costs only itself", () => {
    const message = Buffer.from("a f=1\nb f=x\nc f=3");
    expect(samples(message)).toEqual({ "a.f": 1, "c.f": 3 });
    expect(leftOut(message)).toEqual(["line 2 is not line protocol: invalid value of the field f"]);
  });

  test("any text gives finite readings or a refusal", () => {
    const unit = fc.constantFrom(...'mf1i-.,= "\\#\n\r', "m f=1");
    fc.assert(
      fc.property(fc.string({ unit, maxLength: 30 }), (text) => {
        let found = [];
        try {
          found = rows(Buffer.from(`m f=0\n${text}`));
        } catch (error) {
          expect(error).toBeInstanceOf(Refusal);
        }
        expect(found[0]).toEqual(["m.f", 0, NOW]);
        expect(found.flatMap(([, ...numbers]) => numbers).every(Number.isFinite)).toBe(true);
      }),
      { numRuns: 2000 },
    );
  });
});
