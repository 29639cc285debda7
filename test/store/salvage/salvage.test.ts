import { readFileSync, rmSync, statSync, truncateSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { SAMPLES } from "../../../src/store/logs.js";
import { mend } from "../../../src/store/salvage/mend.js";
import { rebuild } from "../../../src/store/salvage/rebuild.js";
import { scratchFolder } from "../../support/server.js";
import { count } from "../../support/socket.js";
import { events, head, info, raised, record, snapshot } from "../contract.js";
import {
  change,
  contents,
  copyOf,
  everything,
  FORMAT_1,
  find,
  flipBit,
  open,
  withLevel,
} from "../level/folders.js";

/** Session a has 30 one-sample records and 5 events in a table, and 3 more samples in the log. Session b is trimmed. */
async function made() {
  const folder = scratchFolder();
  const first = await open(folder);
  await first.create(info("a"), snapshot(), undefined, { events: events(1, 5), active: [raised(5)] });
  const at = (seq: number) => ({ ...head(seq), event: 5 });
  for (let seq = 0; seq < 30; seq++) {
    await first.append("a", at(seq), {
      record: record(seq + 1),
      snapshot: seq === 24 ? snapshot(25) : undefined,
    });
  }
  for (const name of ["b", "deleted"]) await first.create(info(name), snapshot(2000), record(1, 2000));
  await first.close();
  const second = await open(folder);
  await second.trim(SAMPLES, "b", "e1", 1990);
  await second.remove("deleted", "e1");
  for (const seq of [30, 31, 32]) await second.append("a", at(seq), { record: record(seq + 1) });
  const expected = await everything(second);
  await second.close();
  return { folder, expected, table: find(folder, /\.ldb$/), log: find(folder, /\.log$/) };
}

async function salvaged(folder: string) {
  const [copy, before, losses, aside] = [scratchFolder(), contents(folder), [], []];
  const { damage, cleared } = await rebuild(folder, copy);
  await mend(copy, cleared, {
    tell: (loss) => losses.push(loss),
    setAside: async (events) => aside.push(...events) && "FILE",
  });
  expect(contents(folder)).toEqual(before);
  return { sessions: await everything(await open(copy)), damage, losses, aside };
}

const missingAt = (lost: number[]) => count(1, 33).map((seq) => (lost.includes(seq) ? Number.NaN : seq));

describe("salvage saves everything", () => {
  test.each([
    ["nothing is wrong", () => {}],
    ["the manifest is gone", ({ folder }) => rmSync(find(folder, /MANIFEST/))],
    ["the format file is gone", ({ folder }) => rmSync(join(folder, "steadyline.json"))],
    ["a table has lost its index", ({ table }) => truncateSync(table, statSync(table).size - 60)],
    ["a write's length is wrong", ({ log }) => flipBit(log, 5, 6)],
    [
      "one copy of an info is wrong",
      ({ table }) => flipBit(table, readFileSync(table).indexOf('"name":"a"')),
    ],
  ])("when %s", async (_, harm) => {
    const folder = await made();
    harm(folder);
    expect(await salvaged(folder.folder)).toMatchObject({ sessions: folder.expected, losses: [] });
  });

  test("in a folder of format 1", async () => {
    const expected = await everything(await open(copyOf(FORMAT_1)));
    const folder = copyOf(FORMAT_1);
    rmSync(join(folder, "level", "CURRENT"));
    expect(await salvaged(folder)).toMatchObject({ sessions: expected, losses: [] });
  });
});

describe("salvage keeps all else, and names", () => {
  test.each([
    ["table", 12],
    ["log", 32],
    ["log", 33],
  ])("a damaged record in the %s, of sample %i", async (file, seq) => {
    const { folder, expected, ...files } = await made();
    rmSync(join(folder, "heads"));
    change(files[file], (bytes) => {
      // Session b has the same numbers, but no record that starts with them.
      const start = bytes.indexOf(Buffer.from(Float64Array.of(seq, 5).buffer));
      bytes[start + 30] ^= 4;
    });
    const { sessions, losses, damage } = await salvaged(folder);
    expect(damage).toEqual([expect.stringContaining("fails its checksum")]);
    expect(losses).toEqual([`a: sample ${seq} is lost, and now missing`]);
    expect(sessions[0].columns[1]).toEqual(missingAt([seq]));
    expect(sessions).toEqual([{ ...expected[0], columns: expect.anything() }, expected[1]]);
  });

  test("the samples of a write-ahead log that is gone", async () => {
    const { folder, log } = await made();
    rmSync(log);
    const { sessions, losses } = await salvaged(folder);
    expect(losses).toEqual(["a: samples 31 to 33 are lost, and now missing"]);
    expect(sessions[0].columns[1]).toEqual(missingAt([31, 32, 33]));
  });

  test("a lost event, and sets aside those before it", async () => {
    const { folder, table } = await made();
    flipBit(table, readFileSync(table).indexOf("alert-3"));
    const { sessions, losses, aside } = await salvaged(folder);
    expect(losses).toEqual(["a: event 3 is lost; the 2 before are in FILE"]);
    expect(aside).toEqual([raised(1), raised(2)]);
    expect(sessions[0]).toMatchObject({ info: { event: 5, active: [raised(5)] }, events: events(4, 2) });
  });

  test.each(["m", "n"])("nothing, for a record of format 1 under a key that starts with %s", async (kind) => {
    const folder = copyOf(FORMAT_1);
    const expected = await open(folder).then((store) => everything(store).finally(() => store.close()));
    rmSync(join(folder, "steadyline.json"));
    await withLevel(folder, async (level) => {
      const records = await level.iterator({ gt: "l:", lt: "l;" }).all();
      await level.batch(records.map(([key, value]) => ({ type: "put", key: kind + key.slice(1), value })));
    });
    expect((await salvaged(folder)).sessions).toEqual(expected);
  });

  test("a lost snapshot", async () => {
    const { folder, table, expected } = await made();
    flipBit(table, readFileSync(table).indexOf(Buffer.from(snapshot(25).state.buffer)));
    const { sessions, losses } = await salvaged(folder);
    expect(losses).toEqual([expect.stringMatching(/^a: the filter's state is lost/)]);
    expect(sessions[0]).toEqual({
      ...expected[0],
      snapshot: { seq: 0, state: new Float64Array(), offsets: [] },
    });
  });

  test("a session of format 1 whose definition is lost, and keeps its samples", async () => {
    const [{ columns }] = await everything(await open(copyOf(FORMAT_1)));
    const folder = copyOf(FORMAT_1);
    await withLevel(folder, (level) => level.del("m:arma"));
    const { sessions, losses } = await salvaged(folder);
    expect(losses[0]).toContain("name and definition are lost");
    expect(sessions).toHaveLength(13);
    const [, values] = sessions.find(({ info }) => info.name.startsWith("salvaged.")).columns;
    expect(values.slice(-columns[1].length)).toEqual(columns[1]);
  });
});

test("salvage serves no wrong sample, and loses none unnamed, wherever a file is harmed", async () => {
  const { folder, expected } = await made();
  const harms = [
    (bytes: Buffer, at: number) => bytes.fill(bytes[at] ^ (1 << (at % 8)), at, at + 1),
    (bytes: Buffer, at: number) => bytes.fill(0, at, Math.min(bytes.length, at + 512)),
    (bytes: Buffer, at: number) => bytes.subarray(0, at),
  ];
  const harm = fc.tuple(
    fc.constantFrom(/\.ldb$/, /\.log$/, /MANIFEST/),
    fc.nat(2),
    fc.noBias(fc.integer({ min: -6000, max: 6000 })),
  );
  const property = fc.asyncProperty(harm, async ([file, how, place]) => {
    const copy = copyOf(folder);
    // A table's middle is the large records, so the harm goes near its ends.
    change(find(copy, file), (bytes) =>
      harms[how](bytes, ((place % bytes.length) + bytes.length) % bytes.length),
    );
    const { sessions, losses, damage } = await salvaged(copy);
    for (const { info, columns } of expected) {
      const saved = sessions.find(({ info: { name } }) => name === info.name);
      if (!saved) {
        expect(damage).not.toEqual([]);
        continue;
      }
      const values = saved.columns[1].slice(-columns[1].length);
      expect(saved.info.seq).toBe(info.seq);
      expect(values.map((value, i) => value || columns[1][i])).toEqual(columns[1]);
      if (values.includes(Number.NaN)) expect(losses.join()).toContain(`${info.name}: sample`);
    }
  });
  await fc.assert(property, { numRuns: 12, endOnFailure: true });
});
