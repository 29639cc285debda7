import { expect, test } from "vitest";
import { bundleOf, observation } from "../../inputs/fhir/resources.js";
import { CUFF, HR, msh, obx, oru, stamp } from "../../inputs/hl7/messages.js";
import { fileWith, run } from "../run-command.js";

const linesOf = (text: string) => text.split("\n").map((line) => line.trim().replace(/ {2,}/g, " | "));

test("shows the samples of an HL7 capture under a config, and each row that is left out", async () => {
  const rows = [
    obx("201^HR", -100),
    obx(CUFF, 120, { 6: "mmHg", 14: stamp(-60) }),
    obx("9^Rhythm", "Sinus", { 2: "TX" }),
  ];
  const capture = [
    oru(rows, { patient: "MRN-1" }),
    msh({ 9: "NMD" }),
    oru([rows[1]], { patient: "MRN-2" }),
  ].join("\r");
  const entry = { listen: {}, timezone: "+01:00", missingValues: [-100], channels: { 201: "hr" } };
  const config = fileWith(JSON.stringify({ hl7: [{ listen: {} }, entry] }), "config.json");
  const args = ["inspect", fileWith(capture, "bed.hl7"), "--config", config];
  expect(await run(args)).toMatchObject({ code: 2, stderr: expect.stringContaining("--hl7-entry") });
  expect(linesOf((await run([...args, "--hl7-entry", "1"])).stdout)).toEqual([
    "Message 1: ORU^R01 from ICU-3-B",
    "201^HR | ICU-3-B.hr | 2026-03-01T07:00:00.000Z | missing",
    "150021^MDC_PRESS_BLD_NONINV_SYS | ICU-3-B.nibp.sys | 2026-03-01T06:59:00.000Z | 120 mmHg",
    "9^Rhythm | left out: of type TX",
    "Message 2: NMD, acknowledged and ignored",
    "Message 3: ORU^R01 from ICU-3-B, with a new patient",
    "150021^MDC_PRESS_BLD_NONINV_SYS | left out: repeats a sample of ICU-3-B.nibp.sys",
    "",
    "Sessions: 2. Samples: 2. Left out: 2.",
    "",
  ]);
});

test("takes the zone and the markers from flags", async () => {
  const { stdout } = await run(["inspect", "--timezone", "Asia/Tokyo", "--missing", "-1"], {
    input: oru([obx(HR, -1)]),
  });
  expect(stdout).toMatch(/2026-02-28T23:00:00.000Z +missing/);
});

test("shows the samples of a FHIR Bundle", async () => {
  const input = JSON.stringify(
    bundleOf("batch", observation({ valueInteger: 61 }), { resourceType: "Patient" }),
  );
  expect(linesOf((await run(["inspect"], { input })).stdout).slice(1, 3)).toEqual([
    "entry[0] | bed-1.hr | 1970-01-01T00:00:00.000Z | 61",
    "entry[1] | left out: not an Observation",
  ]);
});

test("does not take a FHIR Bundle under a comment for a recording", async () => {
  const input = `// from the gateway\n${JSON.stringify(bundleOf("batch", observation({ valueInteger: 61 })))}`;
  expect(await run(["inspect"], { input })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("not valid JSON"),
  });
});

test("says which bed a transfer leaves", async () => {
  const { stdout } = await run(["inspect"], { input: `${msh({ 9: "ADT^A02" })}\rPV1||I|WARD^^9|||ICU^3^B` });
  expect(stdout).toContain("a transfer from ICU-3-B");
});
