import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync } from "node:fs";
import { text } from "node:stream/consumers";
import { expect, onTestFinished, test, vi } from "vitest";
import { simulate } from "../../../src/cli/demo/simulation.js";
import { DERIVE } from "../../../src/cli/demo/ward.js";
import { startClient } from "../../client/rig.js";
import { tile, useBrowser } from "../../dashboard/browser.js";
import { describeWith } from "../../support/programs.js";
import { CLI, scratchFolder, startServer } from "../../support/server.js";

function runDemo(port: number) {
  const cwd = scratchFolder();
  const child = spawn(process.execPath, [CLI, "demo", "--port", String(port)], { cwd });
  onTestFinished(() => void child.kill("SIGKILL"));
  const address = async () => /http:\S+/.exec(String((await once(child.stdout, "data"))[0]))[0];
  return { child, cwd, address, errors: text(child.stderr), exited: once(child, "close") };
}

test("prints its address once there is history, goes on live, and leaves nothing behind", async () => {
  const { child, cwd, address, errors, exited } = runDemo(0);
  const client = startClient(await address());
  const sessions = await client.list();
  expect(sessions.length).toBeGreaterThan(10);
  await expect.poll(() => client.list({ match: "*.hr-checked" })).toHaveLength(1);
  expect(sessions.filter(({ session, seq }) => !session.startsWith("simulated:") || seq === 0)).toEqual([]);

  const { value, level } = await client.history("simulated:bed-A.hr", { last: 600 });
  const spread = (series) => Math.max(...series) - Math.min(...series);
  expect(spread(value)).toBeGreaterThan(3 * spread(level));
  expect((await client.history("simulated:bed-B.hr")).value).toContain(0);

  const ecg = await client.history("simulated:bed-A.ecg", { last: 5000 });
  const at50Hz = (series) =>
    Math.hypot(
      ...[Math.sin, Math.cos].map((wave) =>
        series.reduce((sum, y, i) => sum + y * wave((i * Math.PI) / 5), 0),
      ),
    );
  expect(at50Hz(ecg.level)).toBeLessThan(at50Hz(ecg.value) / 100);
  await expect
    .poll(async () => (await client.inspect("simulated:bed-A.ecg")).seq)
    .toBeGreaterThan(ecg.seq + 5000);

  child.kill("SIGINT");
  expect([(await exited)[0], await errors, readdirSync(cwd)]).toEqual([0, "", []]);
});

/** The demo on a clock that the test moves. */
async function startSimulation() {
  vi.useFakeTimers({ toFake: ["Date"] });
  onTestFinished(() => void vi.useRealTimers());
  const client = startClient((await startServer({ derive: DERIVE })).url);
  const startMs = Date.now();
  const tick = await simulate(client);
  return {
    client,
    startMs,
    runTo(seconds: number) {
      vi.setSystemTime(startMs + seconds * 1000);
      return tick();
    },
    sinceStart: (name: string) =>
      client.history(`simulated:${name}`, { from: startMs + 1, to: Date.now() + 1 }),
    raised: async () => (await client.activeAlerts()).map(({ session, name }) => `${session} ${name}`),
  };
}

test("has a day of history from the start, in all but the ECG", async () => {
  const { client, startMs } = await startSimulation();
  const hour = 3_600_000;
  const withEmptyHours = async () => {
    const { series } = await client.steps("*", { from: startMs - 24 * hour, to: startMs, stepMs: hour });
    expect(series.map(({ session }) => session)).toContain("simulated:bed-A.hr-checked");
    return series.filter(({ level }) => level.slice(1, -1).includes(null)).map(({ session }) => session);
  };
  await expect.poll(withEmptyHours).toEqual(["simulated:bed-A.ecg"]);
});

test("shows in ten seconds a burst ignored, a step followed, an alert raised and a sensor gone quiet", async () => {
  const { client, startMs, runTo, sinceStart, raised } = await startSimulation();
  await runTo(8);
  const hr = await sinceStart("bed-A.hr");
  expect([Math.max(...hr.value) > 120, Math.max(...hr.level) < 80]).toEqual([true, true]);
  const { level } = await sinceStart("bed-A.map");
  expect([level[0] < 84, level.at(-1) > 91]).toEqual([true, true]);
  const [low] = await client.events("simulated:bed-B.spo2", { last: 1 });
  expect(low).toMatchObject({ name: "low", state: "raised", time: expect.toSatisfy((ms) => ms > startMs) });
  await expect.poll(raised).toContain("simulated:greenhouse.humidity quiet");
  expect(await client.list({ match: "*bed-1*" })).toEqual([]);
});

test("shows in a minute a false alarm stopped, a real one acknowledged and a change of patient", async () => {
  const { client, runTo, sinceStart } = await startSimulation();
  await runTo(60);

  const hr = await sinceStart("bed-A.hr");
  expect(hr.level.filter((level) => level > 120).length).toBeGreaterThan(15);
  await expect.poll(async () => (await sinceStart("bed-A.hr-checked")).level.length).toBe(60);
  expect(Math.max(...(await sinceStart("bed-A.hr-checked")).level)).toBeLessThan(80);
  expect((await client.inspect("simulated:bed-A.hr-checked")).definition.alerts[0].above).toBe(120);
  expect(await client.events("simulated:bed-A.hr-checked")).toEqual([]);

  expect(await client.activeAlerts({ match: "simulated:bed-B.spo2" })).toMatchObject([
    { name: "low", acknowledged: { by: "demo" } },
  ]);

  expect(await client.events("simulated:bed-C.hr")).toContainEqual(
    expect.objectContaining({ type: "reset", reason: "discharge" }),
  );
  expect((await client.stays("simulated:bed-C")).at(-1).to).toBeNull();
  const { level } = await sinceStart("bed-C.hr");
  expect([level[44] < 82, level[48]]).toEqual([true, null]);
  expect(level.slice(52).filter((next) => !(next > 90 && next < 108))).toEqual([]);
});

test("goes on when a visitor has paused the alert that it would acknowledge", async () => {
  const { client, runTo, sinceStart } = await startSimulation();
  await client.pause("simulated:bed-B.*", 600_000, { by: "visitor" });
  await expect(runTo(59)).rejects.toMatchObject({ code: "conflict" });
  await runTo(60);
  expect((await sinceStart("bed-B.spo2")).level).toHaveLength(60);
  expect(await client.stays("simulated:bed-C")).not.toEqual([]);
});

test("says so when its port is taken", async () => {
  const { errors, exited } = runDemo((await startServer()).port);
  expect([(await exited)[0], await errors]).toEqual([1, expect.stringContaining("give another --port")]);
});

describeWith(["chromium"], "the demo's dashboard", () => {
  const visit = useBrowser();

  test("is marked as simulated, and draws the ECG", async () => {
    const page = await visit(await runDemo(0).address(), { viewport: { width: 400, height: 500 } });
    await page.says(".board h2").toMatch(/^(\S+ Simulated( \| |$))+$/);
    await page.locator(tile("simulated:bed-A.ecg")).click();
    await page.chartSays().toMatch(/^Chart of 2,50\d samples/);
  });
});
