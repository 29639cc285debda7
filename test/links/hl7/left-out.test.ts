import { expect, test } from "vitest";
import { HR, obx, oru, stamp } from "../../inputs/hl7/messages.js";
import { startWard } from "./ward.js";

const beat = (second: number, fields = {}, more = {}) =>
  oru([obx(HR, 60 + second, fields)], { time: stamp(second), patient: "real", ...more });

test("a demonstration changes nothing, and the log names the setting that takes it", async () => {
  const sent = [beat(1), beat(2, { 8: "DEMO" }, { patient: "made-up" }), beat(3)];
  const rules = [{ match: "*", filter: { type: "arma", b: [1], a: [1, -1] } }];
  const ward = await startWard({}, { rules });
  expect(await (await ward.dial()).send(...sent)).toEqual(["AA|1", "AA|1", "AA|1"]);
  expect(await ward.history("hr")).toMatchObject({ value: [61, 63], level: [61, 124] });
  expect(ward.log()).toContain("testData: true");
  const trial = await startWard({ testData: true });
  await (await trial.dial()).send(...sent);
  expect((await trial.history("hr")).value).toEqual([61, 62, 63]);
});

test("productionOnly rejects every other processing id, and is off by default", async () => {
  const sent = ["P^T", "T", "D", ""].map((id, i) => beat(i, {}, { header: { 11: id } }));
  const strict = await startWard({ productionOnly: true });
  const rejected = expect.stringMatching(/^AR\|1\|.*productionOnly/);
  expect(await (await strict.dial()).send(...sent)).toEqual(["AA|1", rejected, rejected, rejected]);
  expect((await strict.history("hr")).value).toEqual([60]);
  const usual = await startWard();
  await (await usual.dial()).send(...sent);
  expect((await usual.history("hr")).value).toEqual([60, 61, 62, 63]);
});

test("an alarm is acknowledged, and nothing of it is stored", async () => {
  const ward = await startWard();
  expect(await (await ward.dial()).send(beat(1, {}, { header: { 9: "ORU^R40^ORU_R40" } }))).toEqual(["AA|1"]);
  expect(ward.service.engine.store.size).toBe(0);
});

test("a session that is stored under a code's own text keeps its samples, and other beds get the standard name", async () => {
  const ward = await startWard();
  await ward.call("PUT", "/v1/sessions/ICU-3-B.awRR", { filter: { type: "none" } });
  const rows = [obx("0002-5012^awRR^MDIL", 14)];
  await (await ward.dial()).send(oru(rows), oru(rows, { bed: "Next" }));
  expect((await ward.call("GET", "/v1/sessions")).body.sessions).toMatchObject([
    { session: "ICU-3-B.awRR", seq: 1 },
    { session: "Next.rr", seq: 1 },
  ]);
});
