import fc from "fast-check";
import { describe, expect, test } from "vitest";
import "../../support/seed.js";
import { HR, msh, obx, oru, parse, reader, segment, stamp, TEMP } from "./messages.js";

const deviceOf = (text: string, options = {}) => reader(options).sender.reportsOf(parse(text)[0])[0].device;
const bedOf = (bed: string, options = {}) => deviceOf(oru([], { bed }), options);

describe("the device", () => {
  test.each([
    ["ICU^3^B", "ICU-3-B"],
    ["4 EAST^410^2", "4_EAST-410-2"],
    ["ICU^^12", "ICU-12"],
    ["CCU/HDU^^Bay2&0&0", "CCU:HDU-Bay2"],
    ["^^HDU&Bed9&167772161&0&0", "HDU-Bed9"],
    ["HDU^^&9&0&0", "HDU-9"],
    ["HDU^^9&0&10.1.1.1&0&0", "HDU-9"],
    ["^^BED-004^10.1.1.4:1", "BED-004"],
    ["ICU^3^B^North", "ICU-3-B-North"],
  ])("of %s is %s", (bed, name) => {
    expect(bedOf(bed)).toBe(name);
  });

  test("differs for every two beds", () => {
    const long = "x".repeat(70);
    const parts = [
      "",
      "A",
      "B",
      "A-B",
      "A B",
      "A_B",
      "A/B",
      "A:B",
      "A.B",
      "bed",
      "bed-A",
      "é",
      "e",
      "東",
      `${long}1`,
      `${long}2`,
    ];
    const beds = parts
      .slice(1)
      .flatMap((unit) => parts.flatMap((room) => parts.map((bed) => `${unit}^${room}^${bed}`)));
    const { sender } = reader();
    const names = beds.map((bed) => sender.reportsOf(parse(oru([], { bed }))[0])[0].device);
    expect(new Set(names).size).toBe(beds.length);
    expect(names.filter((name) => !/^[A-Za-z0-9][\w:-]{0,63}$/.test(name))).toEqual([]);
    expect(bedOf("^^ICU&&111&0&0")).not.toBe(bedOf("^^ICU&&222&0&0"));
  });

  test("is the monitor where the message names no bed", () => {
    const row = obx(HR, 60, { 18: "SN42^Model" });
    expect(deviceOf(oru([row], { bed: "WARD7" }))).toBe("WARD7-SN42");
    expect(deviceOf(oru([row], { bed: "^^" }))).toBe("SN42");
    expect(deviceOf(oru([], { bed: "", header: { 3: "Mon^00AB^EUI-64" } }))).toBe("00AB");
    expect(deviceOf(oru([], { bed: "", header: { 3: "Mon" } }))).toBe("Mon-10_0_0_7");
  });

  test("is the connection's bed for rows alone, unless it has named several", () => {
    const { values } = reader();
    const alone = `${msh()}\r${obx(HR, 60)}`;
    values(oru([]));
    expect(values(alone)).toEqual({ hr: 60 });
    values(oru([], { bed: "Other" }));
    expect(values(alone)).toEqual({ "10_0_0_7.hr": 60 });
  });

  test("changes within a message at each further PID", () => {
    const text = `${oru([obx(HR, 60)])}PID|||2\r${obx(TEMP, 37)}\rPV1||I|Next\r${obx(HR, 70)}`;
    expect(reader().values(text)).toEqual({ hr: 60, "Next.temp": 37, "Next.hr": 70 });
  });

  test("follows a template, which cannot name the patient", () => {
    expect(bedOf("ICU^3^B&0&0", { device: "{PV1-3.1}-{PV1-3.3}" })).toBe("ICU-B");
    expect(bedOf("^^ICU&Bed5&9", { device: "{peer}:{PV1-3.3.2}" })).toBe("10_0_0_7:Bed5");
    expect(bedOf("ICU^3^B", { device: "m-{OBX-18}" })).toBe("ICU-3-B");
    expect(() => reader({ device: "{PID-3}" })).toThrow("patient's details");
    expect(() => reader({ device: "{bed}" })).toThrow("fields such as");
  });
});

describe("the channel", () => {
  test.each([
    [HR, "hr"],
    ["150456^^MDC", "spo2"],
    ["150031^MDC_PRESS_CUFF_SYS^MDC", "nibp.sys"],
    ["0002-4a17^ABPm^MDIL", "art.mean"],
    ["0002-480A^Pulse^MDIL", "pulse"],
    ["0002-4822^Pulse (SpO2)^MDIL", "pulse"],
    ["0002-4b60^Tcore^MDIL", "temp"],
    ["9279-1^Breaths^LN", "rr"],
    ["NBP D^^local^8496-2&1^^LOINC", "nibp.dia"],
    ["ART D^^local^8462-4&1^^LOINC", "art.dia"],
    ["147842^Private^99X", "Private"],
    ["0002-f0e5^Pulse (NBP)^MDIL", "Pulse_NBP"],
    ["007001", "007001"],
    ["constructor", "constructor"],
  ])("of %s is %s", (code, channel) => {
    expect(reader().values(oru([obx(code, 1)]))).toEqual({ [channel]: 1 });
  });

  test("is the settings' where they name the code or the text", () => {
    const { values } = reader({ channels: { 201: "hr", T1: "temp", 147842: "ecg" } });
    expect(values(oru([obx("201^HR", 60), obx("200^T1", 37), obx(HR, 61)]))).toEqual({
      hr: 60,
      temp: 37,
      ecg: 61,
    });
  });
});

describe("rows with one channel", () => {
  const [first, second] = [obx(TEMP, 36, { 4: "1.2.1.150344" }), obx(TEMP, 38, { 4: "1.2.2.150344" })];
  const SECOND = "temp:1.2.2.150344";

  test("keep their sessions when one drops out, also after a restart", () => {
    const { values } = reader();
    expect(values(oru([first, second]))).toEqual({ temp: 36, [SECOND]: 38 });
    expect(values(oru([second]))).toEqual({ [SECOND]: 38 });
    expect(values(oru([second, first]))).toEqual({ temp: 36, [SECOND]: 38 });
    expect(reader({}, undefined, [`ICU-3-B.${SECOND}`]).values(oru([second]))).toEqual({ [SECOND]: 38 });
  });

  test("keep their sessions when the last number of the sub-id counts rows", () => {
    const { values } = reader();
    values(oru([obx(TEMP, 36, { 4: "1.8.1.1" }), obx(TEMP, 38, { 4: "1.9.1.2" })]));
    expect(values(oru([obx(TEMP, 38, { 4: "1.9.1.1" })]))).toEqual({ "temp:1.9.1.150344": 38 });
  });

  test("leave the plain name to the one with the standard text, and to a monitor that replaces another", () => {
    const { values } = reader();
    const other = obx("147842^MDC_ECG_CARD_BEAT_RATE^MDC", 60, { 4: "1.6.3.147842" });
    expect(values(oru([other, obx(HR, 87)]))).toEqual({ "hr:1.6.3.147842": 60, hr: 87 });
    expect(values(oru([obx("0002-4182^HR^MDIL", 70)]))).toEqual({ hr: 70 });
  });

  test("are one series if they differ only in time", () => {
    const text = oru([obx(HR, 60), segment("OBR", { 7: stamp(5) }), obx(HR, 61)]);
    expect(
      reader()
        .readings(text)
        .map(({ session }) => session),
    ).toEqual(["ICU-3-B.hr", "ICU-3-B.hr"]);
  });

  test("never mix a number with a waveform", () => {
    const { values } = reader({ waveforms: true, channels: { 9: "p" } });
    expect(values(oru([obx("9^P", 1)]))).toEqual({ p: 1 });
    expect(values(oru([obx("9^P@100", "2^2", { 2: "NA" })]))).toEqual({ "p:9.wave": 2 });
  });

  const rows = ["1.2.1.1", "1.2.1.2", "1.2.2.1", ""].flatMap((subId) =>
    ["", "L"].flatMap((site) =>
      [TEMP, "150364^MDC_TEMP_BODY^MDC", "150344^Skin^MDC"].map((code) =>
        obx(code, 1, { 4: subId, 20: site }),
      ),
    ),
  );
  const sessionsIn = (read, chosen: string[]) => read.readings(oru(chosen)).map(({ session }) => session);

  test("never share a session, whatever came before", () => {
    fc.assert(
      fc.property(fc.array(fc.array(fc.constantFrom(...rows))), (messages) => {
        const read = reader();
        for (const chosen of messages) expect(new Set(sessionsIn(read, chosen)).size).toBe(chosen.length);
      }),
    );
  });

  test("keep their sessions whichever of them drop out", () => {
    const cases = fc
      .shuffledSubarray(rows)
      .chain((all) => fc.tuple(fc.constant(all), fc.array(fc.shuffledSubarray(all))));
    fc.assert(
      fc.property(cases, ([all, later]) => {
        const read = reader();
        const sessions = sessionsIn(read, all);
        for (const chosen of later)
          expect(sessionsIn(read, chosen)).toEqual(chosen.map((row) => sessions[all.indexOf(row)]));
      }),
    );
  });
});

describe("a secondary code of a standard channel", () => {
  const AIRWAY_RATE = "151570^MDC_AWAY_RESP_RATE^MDC";

  test.each([
    ["151728^^MDC", "etco2"],
    ["0002-50b0^etCO2^MDIL", "etco2"],
    [AIRWAY_RATE, "rr"],
    ["0002-5012^awRR^MDIL", "rr"],
    ["149522^MDC_BLD_PULS_RATE_INV^MDC", "pulse"],
  ])("%s is %s", (code, channel) => {
    expect(reader().values(oru([obx(code, 30)]))).toEqual({ [channel]: 30 });
  });

  test("stays in a session that is stored under its own text", () => {
    const rows = [obx(AIRWAY_RATE, 14), obx("0002-50b0^etCO2^MDIL", 5, { 6: "%" })];
    const stored = ["ICU-3-B.MDC_AWAY_RESP_RATE", "ICU-3-B.etCO2.percent"];
    expect(reader({}, "mmHg", stored).values(oru(rows))).toEqual({
      MDC_AWAY_RESP_RATE: 14,
      "etCO2.percent": 5,
    });
  });

  test("leaves the plain name to the usual code, in one message or in several", () => {
    const [airway, chest] = [obx(AIRWAY_RATE, 14), obx("0002-500a^RR^MDIL", 16)];
    expect(reader().values(oru([airway, chest]))).toEqual({ "rr:151570": 14, rr: 16 });
    const { values } = reader();
    expect([chest, airway, chest].map((row) => values(oru([row])))).toEqual([
      { rr: 16 },
      { "rr:151570": 14 },
      { rr: 16 },
    ]);
  });
});
