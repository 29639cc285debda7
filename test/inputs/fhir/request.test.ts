import fc from "fast-check";
import { expect, test } from "vitest";
import { orRefusal, readBundle, readSingle } from "../../../src/inputs/fhir/request.js";
import { isSessionName } from "../../../src/protocol/names.js";
import "../../support/seed.js";
import { limits } from "../hl7/messages.js";
import { bundleOf, loinc, mdc, observation } from "./resources.js";

const context = { ruleUnits: () => undefined, patientKey: undefined, arrivalMs: 77 };
const read = (fields: object) => readSingle(observation(fields), limits, context).entries[0];
const samples = (fields: object) =>
  read(fields).readings.map(({ session, value, timeMs }) => [session.replace("bed-1.", ""), value, timeMs]);
const absent = { dataAbsentReason: { text: "lead off" } };
const contained = (fields: object) => ({
  contained: [{ resourceType: "Device", id: "d", ...fields }],
  device: { reference: "#d" },
  subject: { reference: "Patient/MRN4711" },
});
const one = { valueInteger: 1 };
const sampled = (data: string, dimensions = 1) => ({
  code: mdc("150452", "Pleth"),
  valueSampledData: { origin: { value: 10 }, factor: 2, period: 4, dimensions, data },
});

test.each([
  ["a quantity", { valueQuantity: { value: 61.5 } }, [["hr", 61.5, 0]]],
  ["a bound", { valueQuantity: { value: 300, comparator: ">" } }, [["hr", null, 0]]],
  ["an absent value", absent, [["hr", null, 0]]],
  [
    "MDC after LOINC",
    { ...one, code: { coding: [...loinc("8867-4").coding, ...mdc("149530").coding] } },
    [["pulse", 1, 0]],
  ],
  ["a text alone", { ...one, code: { text: "Pain score" } }, [["Pain_score", 1, 0]]],
  ["a text value", { valueString: "irregular" }, []],
  ["test data", { ...one, meta: { security: [{ code: "HTEST" }] } }, []],
  ["another security label", { ...one, meta: { security: [{ code: "R" }] } }, [["hr", 1, 0]]],
  ["a calibration", { ...one, interpretation: [{ coding: [{ code: "calibration-ongoing" }] }] }, []],
  ["a birth date", { valueInteger: 19470203, code: loinc("21112-8") }, []],
  ["a record number", { valueInteger: 4711, code: { text: "Medical record number" } }, []],
  ["a secondary code", { ...one, code: mdc("151728") }, [["etco2", 1, 0]]],
  ["a cancelled one", { ...one, status: "cancelled" }, []],
  [
    "a panel",
    {
      code: loinc("85354-9"),
      ...absent,
      component: [
        { code: loinc("8480-6"), ...one },
        { code: loinc("8462-4"), ...absent },
        { code: mdc("67996"), ...one },
      ],
    },
    [
      ["nibp.sys", 1, 0],
      ["nibp.dia", null, 0],
    ],
  ],
  [
    "SampledData",
    sampled(" 1 E  -0.5 U"),
    [
      ["Pleth", 12, 0],
      ["Pleth", null, 4],
      ["Pleth", 9, 8],
      ["Pleth", null, 12],
    ],
  ],
  [
    "two dimensions",
    sampled("1 2 3 L", 2),
    [
      ["Pleth.1", 12, 0],
      ["Pleth.1", 16, 4],
      ["Pleth.2", 14, 0],
      ["Pleth.2", null, 4],
    ],
  ],
])("reads %s", (_, fields, expected) => {
  expect(samples(fields)).toEqual(expected);
});

test("takes the unit's code before its text", () => {
  expect(read({ valueQuantity: { value: 1, unit: "degrees", code: "Cel" } }).readings[0].unit).toBe("°C");
});

test.each([
  [{ effectiveDateTime: "1970-01-02" }, 86_400_000, true],
  [{ effectiveInstant: "1970-01-01T01:00:00.25+01:00" }, 250, true],
  [{ effectivePeriod: { start: "1970-01-01T00:00:60Z" } }, 60_000, true],
  [{ issued: "1970-01-01T00:00:02Z" }, 2000, true],
  [{}, 77, false],
])("takes its time from %j", (fields, timeMs, dropRepeats) => {
  expect(read({ ...one, effectiveDateTime: undefined, ...fields }).readings).toMatchObject([
    { timeMs, dropRepeats },
  ]);
});

test.each([
  [{ device: { reference: "https://example.org/fhir/Device/m.1/_history/2" } }, "m.1"],
  [{ device: { identifier: { value: "SN-9" } } }, "SN-9"],
  [{ device: { reference: "urn:uuid:0" } }, "pump"],
  [{ device: undefined, subject: { reference: "Patient/p1" } }, "p1"],
  [{ device: { display: "A monitor" }, subject: { reference: "Location/bed-7" } }, "bed-7"],
  [contained({ identifier: [{ value: "SN-9" }] }), "SN-9"],
  [contained({ serialNumber: "SN-8" }), "SN-8"],
  [contained({ resourceType: "DeviceMetric", source: { reference: "urn:uuid:0" } }), "pump"],
  [contained({ resourceType: "DeviceMetric", parent: { reference: "Device/pump" } }), "pump"],
  [{ device: { reference: "DeviceMetric/not-sent" } }, "not-sent"],
])("names the device of %j", (fields, device) => {
  const sent = bundleOf("batch", { resourceType: "Device", id: "pump" }, observation({ ...one, ...fields }));
  expect(readBundle(sent, limits, context).entries[1].source.device).toBe(device);
});

test.each([
  [{ device: { display: "A monitor" } }, /^A_monitor-[\da-f]{8}$/],
  [contained({ deviceName: [{ name: "MX 4.1" }] }), /^MX_4_1-[\da-f]{8}$/],
  [contained({}), /^d-[\da-f]{8}$/],
  [{ device: { reference: "#lost" } }, /^lost-[\da-f]{8}$/],
])("a device with only a label is named for it, apart for each patient (%#)", (fields, name) => {
  const deviceOf = (id: string) =>
    read({ ...one, ...fields, subject: { reference: `Patient/${id}` } }).source.device;
  const devices = ["MRN4711", "MRN4711", "MRN4712"].map(deviceOf);
  expect(devices).toEqual([expect.stringMatching(name), devices[0], expect.stringMatching(name)]);
  expect(devices[2]).not.toBe(devices[0]);
});

test("knows a patient by a keyed digest, and not by a uuid that each Bundle makes anew", () => {
  const patientOf = (reference: string, patientKey?: string) =>
    readSingle(observation({ ...one, subject: { reference } }), limits, { ...context, patientKey }).entries[0]
      .source.patient?.id;
  expect(
    new Set([
      patientOf("Patient/a"),
      patientOf("Patient/a"),
      patientOf("Patient/b"),
      patientOf("Patient/a", "key"),
    ]).size,
  ).toBe(3);
  expect([patientOf("urn:uuid:1"), patientOf("Location/1")]).toEqual([undefined, undefined]);
});

test.each([
  [{ ...one, effectiveDateTime: "2026-02-30" }, "effectiveDateTime: expected a date"],
  [{ ...one, effectiveDateTime: "2026-03-01T08:00:00" }, "a time with its zone"],
  [{ ...one, device: undefined, subject: { identifier: { value: "MRN-1" } } }, "device: required"],
  [{ ...one, code: {} }, "code: give a coding"],
  [sampled("1 x"), "point 2 is not a number"],
  [sampled("1 2 3", 2), "no multiple of dimensions"],

  [{ component: Array(11).fill(sampled("1 ".repeat(10_000))) }, "limits.maxSamplesPerMessage"],
])("refuses what it cannot read (%#)", (fields, message) => {
  expect(() => read(fields)).toThrow(message);
});

test("gives sound readings or a refusal, whatever a field holds", () => {
  const field = fc.constantFrom(
    "code",
    "device",
    "subject",
    "component",
    "valueQuantity",
    "valueSampledData",
    "effectiveDateTime",
    "status",
  );
  const text = fc.string({ unit: "binary", maxLength: 200, size: "max" });
  const value = fc.oneof(
    fc.jsonValue(),
    fc.record({ text, unit: text, reference: text.map((id) => `Device/${id}`), value: fc.double() }),
  );
  let checked = 0;
  fc.assert(
    fc.property(fc.dictionary(field, value, { maxKeys: 2 }), (fields) => {
      for (const { session, value } of orRefusal(() => read({ ...one, ...fields })).readings ?? []) {
        expect([isSessionName(session), Number.isFinite(value ?? 0)]).toEqual([true, true]);
        checked++;
      }
    }),
    { numRuns: 1000 },
  );
  expect(checked).toBeGreaterThan(100);
});
