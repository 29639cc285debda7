import { describe, expect, test } from "vitest";
import { TEST_DATA } from "../../../src/inputs/hl7/rows.js";
import { ARRIVAL_MS, CUFF, HR, msAt, msh, obx, oru, reader, segment, stamp, TEMP } from "./messages.js";

describe("a row", () => {
  test.each([
    ["a negative number", obx(HR, -1), -1],
    ["a structured number", obx(HR, "=^119", { 2: "SN" }), 119],
    ["a number sent as text", obx(HR, " 72 ", { 2: "ST" }), 72],
    ["a decimal comma", obx(TEMP, "39,4"), 39.4],
    ["a decimal comma and three places", obx(TEMP, "^-0,125", { 2: "SN" }), -0.125],
    ["a flag that only starts like a test's", obx(HR, 70, { 8: "CALM" }), 70],
    ["a bound", obx(HR, ">^300", { 2: "SN" }), null],
    ["a marker", obx(HR, "-100.00"), null],
    ["nothing", obx(HR, ""), null],
    ["stars", obx("X", "***", { 2: "ST", 6: "%" }), null],
    ["an invalid flag", obx(HR, 70, { 8: "H~INV" }), null],
    ["status X and no type", obx(HR, "", { 2: "", 11: "X" }), null],
  ])("with %s is a sample", (_, row, value) => {
    expect(reader({ missingValues: [-100] }).rows(oru([row]))).toMatchObject([
      { readings: [{ value }], fault: undefined },
    ]);
  });

  test.each(["1.5x10\\S\\-3", "0x1F", "1,016", "1,2,3", "60~61", "60^61"])(
    "whose value is %s is a missing sample and a fault",
    (value) => {
      expect(reader().rows(oru([obx(HR, value), obx(TEMP, 37)]))).toMatchObject([
        { readings: [{ value: null }], fault: expect.any(String) },
        { readings: [{ value: 37 }] },
      ]);
    },
  );

  test.each([
    ["a container", obx("69798^MDC_DEV_ECG_VMD^MDC", "", { 11: "X" })],
    ["a container", obx("150020^MDC_PRESS_BLD_NONINV^MDC", "", { 2: "", 11: "X" })],
    ["an attribute", obx("0^MDC_ATTR_SAMP_RATE^MDC", 500)],
    ["an attribute", obx("67975^^MDC", 5)],
    ["an event", obx("262196^MDC_EVT_INOP^MDC", 32767)],
    ["a setting", obx("16929196^^MDC", 300)],
    ["a setting", obx("20^ACME_RATE_SETTING^99X", 12)],
    ["a setting", obx("9^Limit", 120, { 13: "SETTING" })],
    ["a ratio or a range", obx("9^IE", "^1^:^2", { 2: "SN" })],
    ["text", obx("9^Rhythm", "Sinus", { 2: "ST", 6: "x" })],
    ["of type CWE", obx("9^Mode", "1^A", { 2: "CWE" })],
    ["withdrawn by its status", obx(HR, 60, { 11: "W" })],
    ...["DEMO", "H~TEST", "CAL^Calibrating^HL70078"].map((flag) => [TEST_DATA, obx(HR, 60, { 8: flag })]),
    ["a waveform, and waveforms is not set", obx("9^II@100", "1^2", { 2: "NA" })],
  ])("is left out as %s (%#)", (reason, row) => {
    expect(reader().rows(oru([row]))).toMatchObject([{ readings: [], reason }]);
  });

  test.each(["ADT^A01", "ORU^R40", "ORU^R40^ORU_R40", "ORU_R40"])("is not read from %s", (type) => {
    expect(reader().rows(oru([obx(HR, 60)], { header: { 9: type } }))).toEqual([]);
  });

  test("of a demonstration is taken with testData", () => {
    expect(reader({ testData: true }).values(oru([obx(HR, 60, { 8: "DEMO" })]))).toEqual({ hr: 60 });
  });

  test.each([
    ["21112-8^^LN", 19990101],
    ["9^Born^99X^21112-8^^LN", 19990101],
    ["76435-7", 12],
    ["67930^^MDC", 12],
    ["9^Patient ID^99X", 12],
    ["9^PatientID^99X", 12],
    ["DATE_OF_BIRTH", 1999],
    ["9^Geboren^99X", 19470203],
    ["9^Fall^99X", "4711007.0"],
  ])("that identifies the patient is left out, though the settings name it: %s", (code, value) => {
    const { rows } = reader({ channels: { 9: "wanted", 67930: "wanted" } });
    expect(rows(oru([obx(code, value)], { patient: "72~MRN-004711007" }))).toMatchObject([
      { readings: [], reason: "it may identify the patient" },
    ]);
  });

  test("that only looks identifying is kept", () => {
    const rows = [
      obx("1^Steps", 72),
      obx("2^Volume", 4711007, { 6: "mL" }),
      obx("3^Dobutamine", 5),
      obx("4^PT", 12),
    ];
    expect(reader().values(oru(rows, { patient: "72~4711007" }))).toEqual({
      Steps: 72,
      Volume: 4711007,
      Dobutamine: 5,
      PT: 12,
    });
  });
});

describe("a unit", () => {
  test.each([
    ["266016^MDC_DIM_MMHG^MDC", "mmHg"],
    ["mm(hg)^^ISO+", "mmHg"],
    ["0004-17a0^^MDIL", "°C"],
    ["21^C^X", "°C"],
    ["265266^MDC_DIM_MILLI_L_PER_HR^MDC", "mL/h"],
    ["0004-0200^^MDIL", undefined],
  ])("%s is written %s", (sent, unit) => {
    expect(reader().readings(oru([obx(TEMP, 1, { 6: sent })]))[0].unit).toBe(unit);
  });

  test.each([
    ["[degF]", 98.6, "°C", { value: 37, unit: "°C" }],
    ["Cel", 40, "degF", { value: 104, unit: "degF" }],
    ["kPa", 5, "mmHg", { value: expect.closeTo(37.503, 3), unit: "mmHg" }],
    ["%", 5, "mmHg", { session: "ICU-3-B.temp.percent", value: 5, unit: "%" }],
    ["Cel", 37, "degrees", { value: 37, unit: "°C" }],
  ])("%s meets a rule's unit (%#)", (sent, value, ruleUnit, reading) => {
    expect(reader({}, ruleUnit).readings(oru([obx(TEMP, value, { 6: sent })]))).toMatchObject([reading]);
  });
});

describe("the time", () => {
  const timesOf = (text: string, options = {}) =>
    reader(options)
      .readings(text)
      .map(({ timeMs }) => timeMs);

  test("comes from the row, its parent, its OBR, the header and the clock, in that order", () => {
    const lines = [
      msh({ 7: stamp(4) }),
      obx("a", 1),
      segment("OBR", { 7: stamp(3) }),
      obx("150020", "", { 2: "", 4: "1.0.1", 14: stamp(2) }),
      obx("b", 1, { 4: "1.0.1.1", 14: stamp(1) }),
      obx("c", 1, { 4: "1.0.1.2" }),
      obx("d", 1, { 4: "1.0.10.1" }),
      obx("e", 1, { 14: "20260231080000" }),
      segment("OBR", { 14: stamp(5) }),
      obx("f", 1, { 4: "1.0.1.3" }),
    ];
    expect(timesOf(lines.join("\r"))).toEqual([4, 1, 2, 3, 3, 5].map(msAt));
    expect(reader().readings(oru([obx(HR, 60)], { time: "" }))).toMatchObject([
      { timeMs: ARRIVAL_MS, dropRepeats: false },
    ]);
  });

  test.each([
    ["202603010800", "", "07:00:00"],
    ["20260301080001.25", "", "07:00:01.250"],
    ["20260301080001250+0800", "", "00:00:01.250"],
    ["20260301080000", "20260301080000-0500", "13:00:00"],
    ["20260301080000.0000+0530", "20260301080000-0500", "02:30:00"],
  ])("%s under a header of %j, in Berlin, is %s UTC", (time, sent, utc) => {
    expect(timesOf(oru([obx(HR, 60)], { time, header: { 7: sent } }), { timezone: "Europe/Berlin" })).toEqual(
      [Date.parse(`2026-03-01T${utc}Z`)],
    );
  });

  describe("in the hour that autumn repeats", () => {
    const utc = (clock: string) => Date.parse(`2025-10-26T${clock}Z`);
    function follow(steps: string[][], arrivalMs?: number) {
      const { readings } = reader({ timezone: "Europe/Berlin" });
      return steps.map(([now, cuff]) => {
        const rows = [obx(HR, 60), ...(cuff ? [obx(CUFF, 120, { 14: `20251026${cuff}` })] : [])];
        return readings(oru(rows, { time: `20251026${now}` }), arrivalMs).map(({ timeMs }) => timeMs);
      });
    }

    test("keeps going forward, and a resent message keeps its time", () => {
      const sent = ["0159", "0230", "0259", "0258", "0200", "0230", "0259", "0300"];
      const meant = ["00:30", "00:59", "00:58", "01:00", "01:30", "01:59", "02:00"];
      expect(
        follow(sent.map((now) => [now]))
          .flat()
          .slice(1),
      ).toEqual(meant.map(utc));
    });

    test("keeps a cuff pressure that rides along at its first time", () => {
      const steps = [
        ["0206", "0205"],
        ["0259", "0205"],
        ["0210", "0205"],
        ["0221", "0220"],
      ];
      expect(follow(steps).map(([, cuff]) => cuff)).toEqual(["00:05", "00:05", "00:05", "01:20"].map(utc));
    });

    test("goes by the server's clock when nothing came before", () => {
      expect(follow([["0210", "0150"]], utc("01:11"))[0][0]).toBe(utc("01:10"));
      expect(follow([["0210", "0250"]], utc("01:11"))).toEqual([[utc("01:10"), utc("00:50")]]);
      expect(follow([["0210"]], utc("00:09"))).toEqual([[utc("00:10")]]);
    });
  });
});

describe("a waveform", () => {
  const read = (rows: string[]) =>
    reader({ waveforms: true, missingValues: [-100] })
      .rows(oru(rows))
      .filter((row) => !row.reason);
  const samplesOf = ({ readings }) =>
    readings.map(({ value, timeMs, unit }) => [value, timeMs - msAt(0), unit]);
  const wave = (values: string, fields = {}) =>
    obx("131330^II^MDC", values, { 2: "NA", 4: "1.7.6.1", ...fields });
  const attribute = (name: string, value: number, fields = {}) =>
    obx(`0^MDC_${name}^MDC`, value, { 4: "1.7.6.1.1", ...fields });

  test("takes its rate, scale and gap from its attributes, though two share a sub-id", () => {
    const side = (site: string, rateHz: number) => [
      wave("-100^32767^4", { 20: site }),
      attribute("ATTR_SAMP_RATE", rateHz),
      attribute("ATTR_NU_MSMT_RES", 0.5, { 6: "266418^MDC_DIM_MILLI_VOLT^MDC" }),
      attribute("EVT_INOP", 32767),
    ];
    expect(read([...side("L", 500), ...side("R", 100)]).map(samplesOf)).toEqual([
      [
        [-50, 0, "mV"],
        [null, 2, "mV"],
        [2, 4, "mV"],
      ],
      [
        [-50, 0, "mV"],
        [null, 10, "mV"],
        [2, 20, "mV"],
      ],
    ]);
  });

  test.each([
    ["68320^MDC_ATTR_SAMPLE_RATE^MDC", 250, ""],
    ["68320^^MDC", 250, "264608^MDC_DIM_PER_SEC^MDC"],
    ["67981^MDC_ATTR_TIME_PD_SAMP^MDC", 4, "ms^millisecond^UCUM"],
    ["67981^^MDC", "0,004", "264320^MDC_DIM_SEC^MDC"],
    ["67981^^MDC", 4000, "^MDC_DIM_MICRO_SEC^MDC"],
  ])("takes its rate from %s, its scale, and each of its own markers (%#)", (code, value, unit) => {
    const rows = [
      wave("2^-32768^-32767^-32766^7", { 6: "uV^uV^UCUM" }),
      obx(code, value, { 4: "1.7.6.1.1", 6: unit }),
      obx("68323^MDC_ATTR_DATA_RANGE^MDC", "-32751^32767", { 2: "NR", 4: "1.7.6.1.2" }),
      obx("197376^MDC_EVT_DATA_INVALID^MDC", -32768, { 4: "1.7.6.1.2.1" }),
      obx("197376^^MDC", -32767, { 4: "1.7.6.1.2.2" }),
      obx("197378^^MDC", -32766, { 4: "1.7.6.1.3" }),
      obx("67945^^MDC", 2.5, { 4: "1.7.6.1.4" }),
      obx("197378^^MDC", 7, { 4: "1.7.6.2.2.1" }),
    ];
    expect(read(rows).map(samplesOf)).toEqual([
      [5, null, null, null, 17.5].map((sample, i) => [sample, 4 * i, "µV"]),
    ]);
  });

  test("of a demonstration is left out, and its attributes do not pass to the next", () => {
    const rows = [wave("1^2", { 8: "DEMO" }), attribute("ATTR_SAMP_RATE", 500)];
    expect(read([...rows, wave("3^4"), attribute("ATTR_SAMP_RATE", 100)]).map(samplesOf)).toEqual([
      [
        [3, 0, undefined],
        [4, 10, undefined],
      ],
    ]);
  });

  test("takes them from a channel definition, and its start from a TS row", () => {
    const rows = [wave("1^^0.25&uV^2&10^200", { 2: "CD" }), wave(stamp(1), { 2: "TS" }), wave("10^14")];
    expect(read(rows).map(samplesOf)).toEqual([
      [
        [0, 1000, "µV"],
        [2, 1005, "µV"],
      ],
    ]);
  });

  test("takes its rate from its name, with an empty component as a gap", () => {
    expect(read([obx("W^II@100", "0.5^^1", { 2: "NA", 6: "mV" })]).map(samplesOf)).toEqual([
      [
        [0.5, 0, "mV"],
        [null, 10, "mV"],
        [1, 20, "mV"],
      ],
    ]);
  });

  test.each([
    [[wave("1^2")], "sample rate"],
    [[wave("1^2"), attribute("ATTR_TIME_PD_SAMP", 4)], "sample rate"],
    [[wave("1^".repeat(100_000)), attribute("ATTR_SAMP_RATE", 500)], "limits.maxSamplesPerMessage"],
  ])("that cannot be read is left out as a fault (%#)", (rows, fault) => {
    expect(read(rows)).toMatchObject([{ readings: [], fault: expect.stringContaining(fault) }]);
  });
});
