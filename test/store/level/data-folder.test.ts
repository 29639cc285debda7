import { cpSync, mkdirSync, rmSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { FORMAT_VERSION } from "../../../src/store/codec.js";
import { SAMPLES } from "../../../src/store/logs.js";
import { scratchFolder, spawnServer, startServer } from "../../support/server.js";
import { count, openSocket } from "../../support/socket.js";
import { head, info, record, snapshot, valuesOf } from "../contract.js";
import { change, contents, filesOf, find, flipBit, open, withLevel } from "./folders.js";

/** Samples 1 to 1,000 in a table, and 1,001 to 3,000 in the write-ahead log, as two records. */
async function filled() {
  const folder = scratchFolder();
  const first = await open(folder);
  await first.create(info("a"), snapshot(), record(1, 1000));
  await first.close();
  const second = await open(folder);
  for (const seq of [1000, 2000]) await second.append("a", head(seq), { record: record(seq + 1, 1000) });
  await second.close();
  return folder;
}

const flip = (share: number) => (path: string) => flipBit(path, Math.floor(statSync(path).size * share));

describe("a folder is refused, and left untouched, when", () => {
  test.each([
    [
      "its format is newer",
      /\.json$/,
      (path) => writeFileSync(path, `{"format":${FORMAT_VERSION + 1}}`),
      /format \d+, newer .* upgrade/,
    ],
    [
      "its format file is garbled",
      /\.json$/,
      (path) => writeFileSync(path, "\0"),
      /damaged: steadyline.json gives no/,
    ],
    ["its format file is gone", /\.json$/, rmSync, /damaged: steadyline.json is missing/],
    ["CURRENT is gone", /CURRENT/, rmSync, /damaged: CURRENT is missing/],
    ["CURRENT is garbled", /CURRENT/, flip(0), /damaged: CURRENT names no/],
    ["the manifest has a wrong bit", /MANIFEST/, flip(0.8), /damaged: MANIFEST-\d+ fails its checksum/],
    [
      "the manifest is empty",
      /MANIFEST/,
      (path) => truncateSync(path),
      /damaged: MANIFEST-\d+ is incomplete/,
    ],
    ["the log is gone", /\.log$/, rmSync, /damaged: \d+\.log is missing/],
    ["the log has a wrong bit", /\.log$/, flip(0.2), /damaged: \d+\.log fails its checksum/],
    ["the log's last record has a wrong bit", /\.log$/, flip(0.99), /damaged: \d+\.log fails its checksum/],
    [
      "the log has a hole",
      /\.log$/,
      (path) => change(path, (bytes) => bytes.fill(0, 0, 4096)),
      /damaged: \d+\.log fails/,
    ],
    ["a table's last byte is wrong", /\.ldb$/, flip(1 - 1e-9), /damaged: \d+\.ldb fails its checksum/],
    ["a table is gone", /\.ldb$/, rmSync, /damaged: \d+\.ldb is missing/],
    ["a table is cut short", /\.ldb$/, (path) => truncateSync(path, 100), /damaged: \d+\.ldb has 100 bytes/],
    ["a table has a wrong bit", /\.ldb$/, flip(0.5), /damaged: \d+\.ldb fails its checksum/],
  ])("%s", async (_, file, harm, cause) => {
    const folder = await filled();
    harm(find(folder, file));
    const before = contents(folder);
    await expect(open(folder)).rejects.toThrow(cause);
    expect(contents(folder)).toEqual(before);
  });

  test("another process has it open", async () => {
    const dataDir = await filled();
    const owner = await spawnServer({ dataDir });
    const before = contents(dataDir);
    await expect(spawnServer({ dataDir })).rejects.toThrow(/steadyline: the data folder .* is locked/);
    expect(contents(dataDir)).toEqual(before);
    expect((await owner.call("GET", "/v1/sessions/a")).body.seq).toBe(3000);
  });
});

describe("a folder opens", () => {
  test.each([
    ["cut short", (path) => truncateSync(path, statSync(path).size - 5000)],
    ["left as zeros", (path) => change(path, (bytes) => bytes.fill(0, bytes.length - 5000))],
  ])("without a last write that a crash %s", async (_, tear) => {
    const folder = await filled();
    tear(find(folder, /\.log$/));
    const store = await open(folder);
    expect(await valuesOf(store, "a", 0, 5000)).toEqual(count(1, 2000));
    expect(await store.append("a", head(2000), { record: record(2001) })).toBe(true);
  });

  test("after a first start that died half-way", async () => {
    const folder = scratchFolder();
    mkdirSync(join(folder, "level"));
    writeFileSync(join(folder, "steadyline.json.new"), "");
    expect((await open(folder)).size).toBe(0);
  });

  test("from a copy, with its trimmed and deleted sessions as they were", async () => {
    const [folder, copy] = [await filled(), scratchFolder()];
    const store = await open(folder);
    await store.append("a", head(3000), { snapshot: snapshot(3000) });
    await store.trim(SAMPLES, "a", "e1", 3000);
    await store.create(info("b"), snapshot(), record(1));
    await store.remove("b", "e1");
    await store.close();
    cpSync(folder, copy, { recursive: true });
    expect(await (await open(copy)).list({ prefix: "", limit: 9 })).toEqual([
      { ...info("a"), seq: 3000, trimmed: 3000 },
    ]);
  });
});

/** Three records of 200 samples, of which the first or the last no longer has its checksum. */
async function rotten(reverse: boolean, parts = {}) {
  const dataDir = scratchFolder();
  const first = await startServer({ dataDir });
  for (let i = 0; i < 3; i++) await first.call("POST", "/v1/sessions/a/samples", { values: count(1, 200) });
  await first.close();
  await withLevel(dataDir, async (level) => {
    const [[key, value]] = await level.iterator({ gt: "l:", lt: "l;", reverse, limit: 1 }).all();
    await level.put(key, value.fill(7, 100, 101));
  });
  return startServer({ dataDir }, parts);
}

test("a session whose newest record has rotted is still listed", async () => {
  const { call } = await rotten(true);
  expect((await call("GET", "/v1/sessions")).body.sessions).toMatchObject([
    { session: "a", seq: 600, latest: null },
  ]);
});

test("retention gets past a record that has rotted", async () => {
  const { call, service } = await rotten(false, { now: () => Date.now() + 8 * 86_400_000 });
  await service.engine.retention.run();
  expect((await call("GET", "/v1/sessions/a")).body.firstSeq).toBe(601);
});

test("a record that rots later is reported, never served, and its session can be deleted", async () => {
  const { call, wsUrl } = await rotten(false);
  expect((await call("GET", "/v1/sessions/a/estimates")).body).toEqual({
    code: "unavailable",
    message: expect.stringContaining("the stored data of a is damaged"),
    retryable: false,
  });
  const socket = await openSocket(wsUrl);
  socket.send({ type: "subscribe", session: "a", last: "all" });
  expect(await socket.until(() => socket.messages[1])).toMatchObject({
    type: "gap",
    reason: "damaged",
    seq: 601,
  });
  await call("POST", "/v1/sessions/a/samples", { values: [1] });
  expect((await socket.through("a", 601)).seq).toEqual([601]);
  expect((await call("DELETE", "/v1/sessions/a")).status).toBe(204);
});

test.each(["trim", "remove"])("%s gives the disk space back", async (how) => {
  const folder = scratchFolder();
  const store = await open(folder);
  const bytes = () =>
    filesOf(folder).reduce((sum, path) => sum + (statSync(path, { throwIfNoEntry: false })?.size ?? 0), 0);
  await store.create(info("a"), snapshot());
  for (let seq = 0; seq < 200_000; seq += 500) {
    await store.append("a", head(seq), { record: record(seq + 1, 500), snapshot: snapshot(seq + 500) });
  }
  expect(bytes()).toBeGreaterThan(6e6);
  await (how === "trim" ? store.trim(SAMPLES, "a", "e1", 199_000) : store.remove("a", "e1"));
  await expect.poll(bytes).toBeLessThan(200_000);
  expect(await valuesOf(store, "a")).toEqual(how === "trim" ? count(199_001, 200_000) : undefined);
});
