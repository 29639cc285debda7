import { spawn } from "node:child_process";
import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { connectTo, historyOf, produce, pushTo, sampleAt, undisturbed } from "../../cluster/scenario.js";
import { forTest } from "../../support/for-test.js";
import { describeWith } from "../../support/programs.js";
import { DURABLE, startRedis } from "../../support/redis.js";
import { CLI, scratchFolder, startServer } from "../../support/server.js";
import { fileWith, run, start } from "../run-command.js";

// Written by release 0.1.0, and never to be written again. Each session has had the first 100 of
// `sampleAt` from the producer "gateway", under the scenario's rules, and keeps the last 60.
const FORMAT_1 = fileURLToPath(new URL("../../fixtures/format-1.steadyline", import.meta.url));
const names = ["bed-1.hr", "bed-1.spo2"];
const samples = (from: number, to: number) => Array.from({ length: to - from }, (_, i) => sampleAt(from + i));

test("a file of format 1 imports, and its sessions go on as if never stopped", async () => {
  const dataDir = join(scratchFolder(), "data");
  const result = await run(["import", FORMAT_1, "--data-dir", dataDir]);
  expect(result).toMatchObject({ code: 0, stderr: "steadyline: imported 2 sessions with 120 samples\n" });
  const server = await startServer({ dataDir });
  const client = connectTo(server);
  const expected = await undisturbed(Object.fromEntries(names.map((name) => [name, samples(0, 150)])));
  for (const name of names) {
    const resend = { values: [1], producer: "gateway", offset: 99 };
    expect((await server.call("POST", `/v1/sessions/${name}/samples`, resend)).body).toMatchObject({
      duplicates: 1,
    });
    await pushTo(client, name, samples(100, 150));
    const close = (row: (number | null)[]) => row.map((x) => (x === null ? null : expect.closeTo(x, 9)));
    expect(await historyOf(client, name)).toEqual(expected[name].slice(40).map(close));
  }
  const inUse = await run(["export", join(dataDir, "..", "backup"), "--data-dir", dataDir]);
  expect(inUse).toMatchObject({ code: 1, stderr: expect.stringMatching(/another process.*--url/) });
});

test("export replaces an older export, for its owner only, and no other file", async () => {
  const folder = scratchFolder();
  const [dataDir, backup, notes] = ["data", "backup", "notes"].map((name) => join(folder, name));
  await run(["import", FORMAT_1, "--data-dir", dataDir]);
  writeFileSync(backup, "steadyline-export 1\nolder");
  writeFileSync(notes, "mine");
  expect((await run(["export", backup], { env: { STEADYLINE_DATA_DIR: dataDir } })).code).toBe(0);
  expect(statSync(backup)).toMatchObject({ size: statSync(FORMAT_1).size, mode: 0o100600 });
  expect((await run(["export", notes, "--data-dir", dataDir])).stderr).toContain("is not an export");
  expect(readFileSync(notes, "utf8")).toBe("mine");
  expect(readdirSync(folder).sort()).toEqual(["backup", "data", "notes"]);
});

test("a wrong file, folder or store is named, and nothing is created", async () => {
  const folder = scratchFolder();
  const [dataDir, file] = [join(folder, "data"), join(folder, "file")];
  const cases: [string[], number, string][] = [
    [["import", file], 1, `cannot read ${file}: no such file`],
    [["import", fileWith("steadyline-export 1\nS")], 1, "cut short"],
    [["export", file], 1, `no data to read in ${dataDir}`],
    [["export", file, "--store", "memory"], 2, "memory store"],
    [["export", "redis://:s3cret@127.0.0.1:1"], 2, "with --store"],
  ];
  for (const [args, code, cause] of cases) {
    const result = await run([...args, "--data-dir", dataDir]);
    expect(result).toMatchObject({ code, stderr: expect.stringContaining(cause) });
    expect(result.stderr).not.toMatch(/s3cret|\n +at /);
  }
  expect(readdirSync(folder)).toEqual([]);
});

async function expectEmptyStoreRefused(flags: string[], remedy: string) {
  const backup = fileWith("steadyline-export 1\nolder", "backup");
  for (const target of [backup, "-"]) {
    const result = await run(["export", target, ...flags]);
    expect(result).toMatchObject({ code: 1, stdout: "", stderr: expect.stringContaining("no sessions") });
    expect(result.stderr).toContain(remedy);
  }
  expect(readFileSync(backup, "utf8")).toBe("steadyline-export 1\nolder");
}

test("a folder with no sessions is not exported, and the last backup stays", async () => {
  const dataDir = scratchFolder();
  await (await startServer({ dataDir })).close();
  await expectEmptyStoreRefused(["--data-dir", dataDir], "--data-dir");
});

describeWith(["redis-server"], "with Redis", () => {
  test("the wrong database is not exported, and the last backup stays", async () => {
    const { url } = await forTest(startRedis(DURABLE));
    expect((await run(["import", FORMAT_1, "--store", url])).code).toBe(0);
    await expectEmptyStoreRefused(["--store", `${url}/1`], "keyPrefix");
  });

  test("sessions go from one node's folder to Redis by a pipe, and back while Redis is written to", async () => {
    const folder = scratchFolder();
    const [first, second, backup] = ["first", "second", "backup"].map((name) => join(folder, name));
    const redis = await forTest(startRedis([...DURABLE, "requirepass s3cret"]));
    const settings = { store: redis.url, redis: { password: "s3cret", keyPrefix: "ward" } };
    const config = fileWith(JSON.stringify({ ...settings, host: "0.0.0.0" }), "config.json");
    await run(["import", FORMAT_1, "--data-dir", first]);

    const importing = start(["import", "-", "--config", config]);
    const exporting = spawn(process.execPath, [CLI, "export", "-", "--data-dir", first]);
    exporting.stdout.pipe(importing.child.stdin);
    expect(await importing.ended).toMatchObject({ code: 0, stderr: expect.stringContaining("2 sessions") });

    const live = connectTo(await startServer(settings));
    const producer = produce(live, names);
    await producer.advance();
    expect((await run(["export", backup, "--config", config])).code).toBe(0);
    await producer.advance();
    await producer.stop();

    expect((await run(["import", backup, "--data-dir", second])).code).toBe(0);
    const restored = connectTo(await startServer({ dataDir: second }));
    for (const name of names) {
      const whole = await historyOf(live, name);
      const rest = whole.slice((await historyOf(restored, name)).length);
      expect(rest.length).toBeGreaterThan(0);
      await pushTo(
        restored,
        name,
        rest.map(([, time, value]) => [time, value]),
      );
      expect(await historyOf(restored, name)).toEqual(whole);
    }
  });
});
