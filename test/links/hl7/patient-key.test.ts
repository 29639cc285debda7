import { mkdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import pino from "pino";
import { expect, test } from "vitest";
import { loadPatientKey } from "../../../src/links/patient-key.js";
import { observation } from "../../inputs/fhir/resources.js";
import { HR, obx, oru, stamp } from "../../inputs/hl7/messages.js";
import { scratchFolder, startServer } from "../../support/server.js";
import { startWard } from "./ward.js";

const rules = [{ match: "*", filter: { type: "rm", width: 5, minNonNAs: 3, warmup: "grow" } }];
const keyFile = (dataDir: string) => join(dataDir, "patient.key");

test("a data folder makes its own secret, and patients' ids are hashed under it", async () => {
  const dataDir = scratchFolder();
  let second = 0;
  async function levelAfterRestart(settings = {}) {
    const ward = await startWard({}, { rules, dataDir, ...settings });
    await (await ward.dial()).send(oru([obx(HR, 60)], { time: stamp(second++), patient: "P1" }));
    const level = (await ward.history("hr")).level.at(-1);
    await ward.close();
    return level;
  }
  const levels = [await levelAfterRestart(), await levelAfterRestart(), await levelAfterRestart()];
  expect(statSync(keyFile(dataDir)).mode & 0o077).toBe(0);
  levels.push(await levelAfterRestart({ patientKey: readFileSync(keyFile(dataDir), "utf8").trim() }));
  levels.push(await levelAfterRestart({ patientKey: "another secret altogether" }));
  expect(levels).toEqual([null, null, 60, 60, null]);
});

test("FHIR makes the secret when it is first used, and no export has it", async () => {
  const dataDir = scratchFolder();
  const { call } = await startServer({ dataDir });
  expect(() => statSync(keyFile(dataDir))).toThrow("ENOENT");
  const sent = observation({ valueInteger: 60, subject: { reference: "Patient/p" } });
  expect((await call("POST", "/v1/fhir/Observation", sent)).status).toBe(201);
  const { body } = await call("GET", "/v1/export");
  expect(body).toContain("bed-1.hr");
  expect(body).not.toContain(readFileSync(keyFile(dataDir), "utf8").trim());
});

test("a secret that cannot be kept stops the start, and Redis without one is warned of", async () => {
  const dataDir = scratchFolder();
  mkdirSync(keyFile(dataDir));
  const lines: string[] = [];
  const log = pino({}, { write: (line) => void lines.push(line) });
  await expect(loadPatientKey({ store: "level", dataDir }, log)).rejects.toThrow("set patientKey");
  expect(await loadPatientKey({ store: "redis://127.0.0.1", dataDir }, log)).toBeUndefined();
  expect(lines).toEqual([expect.stringContaining("patientKey is not set")]);
});

test("the ids of PID-3 name one patient in any order, also where only the first was stored", async () => {
  const settings = { rules, dataDir: scratchFolder() };
  const ids = ["7^^^A^MR", "7^^^A^MR~8^^^B^PI", "8^^^B^PI~7^^^A^MR", "9~8~7", "6^^^A^MR~8^^^B^PI"];
  const sent = ids.map((patient, i) => oru([obx(HR, 60)], { time: stamp(i), patient }));
  const before = await startWard({}, settings);
  await (await before.dial()).send(...sent.slice(0, 2));
  await before.close();
  const ward = await startWard({}, settings);
  await (await ward.dial()).send(...sent.slice(2));
  expect((await ward.history("hr")).level).toEqual([null, null, 60, 60, null]);
});
