import { cpSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { ClassicLevel } from "classic-level";
import { expect, onTestFinished, test, vi } from "vitest";
import { encodeJson, encodeRecord, encodeSnapshot, FORMAT_VERSION } from "../../../src/store/codec.js";
import { definition, record, snapshot } from "../contract.js";
import { copyOf, everything, FORMAT_1, open, withLevel } from "./folders.js";

const formatOf = (folder: string) => JSON.parse(readFileSync(join(folder, "steadyline.json"), "utf8"));

/** The fixture with 250 more sessions, so that it takes two writes to upgrade. */
async function crowded() {
  const folder = copyOf(FORMAT_1);
  const puts = Array.from({ length: 250 }, (_, i) => [
    [`m:s${i}`, encodeJson({ epoch: "e1", revision: 0, trimmed: 0, definition, log: `log${i}` })],
    [`s:s${i}`, encodeSnapshot(snapshot(2))],
    [`l:log${i}:00000000000002`, encodeRecord(record(1, 2))],
  ]).flat();
  await withLevel(folder, (level) => level.batch(puts.map(([key, value]) => ({ type: "put", key, value }))));
  return folder;
}

test("an upgrade that is killed before or after any write is finished by the next start", async () => {
  const folder = await crowded();
  // A kill leaves the files as they are at that moment.
  const moments: string[] = [];
  const write = ClassicLevel.prototype._batch;
  const batch = vi.spyOn(ClassicLevel.prototype, "_batch").mockImplementation(async function (...args) {
    if (moments.length === 0) moments.push(copyOf(folder));
    await write.apply(this, args);
    moments.push(copyOf(folder));
  });
  onTestFinished(() => batch.mockRestore());
  const logged: string[] = [];
  const store = await open(folder, logged);
  batch.mockRestore();
  const expected = await everything(store);
  expect(expected).toHaveLength(263);
  expect(logged).toEqual([expect.stringContaining(`upgraded to format ${FORMAT_VERSION}`)]);
  expect(moments.length).toBeGreaterThanOrEqual(3);

  for (const moment of moments) {
    // This is what makes the release before refuse the folder.
    expect(formatOf(moment).format).toBe(FORMAT_VERSION);
    expect(await everything(await open(moment))).toEqual(expected);
    expect(formatOf(moment)).toEqual({ format: FORMAT_VERSION });
  }
});

test("a folder whose list of sessions is damaged keeps its format", async () => {
  const folder = copyOf(FORMAT_1);
  await withLevel(folder, (level) => level.put("m:arma", Buffer.alloc(40, 1)));
  await expect(open(folder)).rejects.toThrow("is damaged");
  expect(formatOf(folder)).toEqual({ format: 1 });
});

test("a copy of format 1 that is restored over its upgraded folder opens as it was", async () => {
  const folder = copyOf(FORMAT_1);
  const store = await open(folder);
  const expected = await everything(store);
  const [{ info }] = expected;
  expect(await store.append(info.name, info, { record: record(info.seq + 1) })).toBe(true);
  await store.close();
  rmSync(join(folder, "level"), { recursive: true });
  cpSync(FORMAT_1, folder, { recursive: true });
  expect(await everything(await open(folder))).toEqual(expected);
});
