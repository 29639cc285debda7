import { expect, test } from "vitest";
import { hasId } from "../../../src/protocol/reading.js";
import { ARRIVAL_MS, HR, msAt, msh, obx, oru, parse, reader, segment, stamp } from "./messages.js";

const adt = (event: string, visit: object, { details = {}, header = {} } = {}) =>
  [msh({ 9: `ADT^${event}`, ...header }), segment("EVN", details), "PID|||8~7", segment("PV1", visit)].join(
    "\r",
  );
const departureOf = (text: string, options = {}) =>
  reader(options).sender.departureOf(parse(text)[0], ARRIVAL_MS);

test.each([
  ["ICU^3^B", undefined],
  ["ICU-3^^B", undefined],
  ["^^ICU&Bed5&3232241659&0&0", undefined],
  ["ICU^3^B", "bed{PV1-3.3}.{PV1-3.2}"],
])(
  "a discharge and a transfer name %s and its patient as results do, under the template %s",
  (bed, device) => {
    const { sender } = reader({ device });
    const [report] = sender.reportsOf(parse(oru([obx(HR, 60)], { bed, patient: "7" }))[0]);
    const sent = [
      adt("A03", { 3: bed, 6: "ER^1^A" }),
      adt("A03", { 6: bed }),
      adt("A02", { 3: "WARD^9^C", 6: bed }),
    ];
    const departures = sent.map((text) => departureOf(text, { device }));
    expect(departures).toMatchObject(
      ["discharge", "discharge", "transfer"].map((event) => ({ event, device: report.device })),
    );
    expect(departures.map(({ patient }) => hasId(patient, report.patient.id))).toEqual([true, true, true]);
  },
);

test("a monitor that has no bed discharges its own patient", () => {
  const header = { 3: "Acme^00A037^EUI-64" };
  expect(departureOf(adt("A03", {}, { header })).device).toBe("00A037");
});

test.each([
  ["a cancelled discharge", adt("A13", { 3: "ICU^3^B" })],
  ["an admission", adt("A01", { 3: "ICU^3^B", 6: "ER^1^A" })],
  ["a transfer from nowhere", adt("A02", { 3: "ICU^3^B" })],
  ["a transfer to the same bed", adt("A02", { 3: "ICU^3^B", 6: "ICU^3^B" })],
  ["a result", oru([obx(HR, 60)], { header: { 9: "ORU^A03" } })],
])("%s leaves no bed", (_, text) => {
  expect(departureOf(text)).toBeUndefined();
});

test("a transfer leaves no bed where the template does not tell the two apart", () => {
  expect(departureOf(adt("A02", { 3: "ICU^3^B", 6: "ER^1^A" }), { device: "{peer}" })).toBeUndefined();
});

test("the time is the event's, the discharge's, the record's, the header's or the clock's, in that order", () => {
  const timeOf = (event: string, times: string[]) => {
    const [occurred = "", discharged = "", recorded = "", sent = ""] = times;
    const more = { details: { 2: recorded, 6: occurred }, header: { 7: sent } };
    return departureOf(adt(event, { 3: "A^^1", 6: "A^^2", 45: discharged }, more), { timezone: "+00:01" })
      .timeMs;
  };
  const from = (first: number) => [1, 2, 3, 4].map((second) => (second < first ? "" : stamp(second)));
  expect([1, 2, 3, 4, 5].map((first) => timeOf("A03", from(first)))).toEqual([
    ...[1, 2, 3, 4].map((second) => msAt(second - 60)),
    ARRIVAL_MS,
  ]);
  expect(timeOf("A02", from(2))).toBe(msAt(3 - 60));
});

test("the event may stand in EVN-1 alone", () => {
  expect(departureOf(adt("", { 3: "ICU^3^B" }, { details: { 1: "A03" } })).device).toBe("ICU-3-B");
});
