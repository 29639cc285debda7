import { open, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { Refusal } from "../../../src/protocol/errors.js";
import { FORMAT_VERSION } from "../../../src/store/codec.js";
import { EVENTS, SAMPLES } from "../../../src/store/logs.js";
import { MemoryStore } from "../../../src/store/memory-store.js";
import type { Log, Store } from "../../../src/store/store.js";
import { Archive } from "../../../src/store/transfer/archive.js";
import { reported, storeFrames } from "../../../src/store/transfer/export.js";
import { encodeFrames, TransferError } from "../../../src/store/transfer/export-file.js";
import { type Existing, ImportReport, importArchive } from "../../../src/store/transfer/import.js";
import { scratchFolder } from "../../support/server.js";
import { definition, events, head, info, raised, record, snapshot, valuesOf } from "../contract.js";
import { everything as contents } from "../level/folders.js";

async function exported(store: Store, leftOut: string[] = []) {
  const chunks: Buffer[] = [];
  const report = {
    sessions: 0,
    samples: 0,
    leftOut: (name: string, cause: string) => void leftOut.push(`${name}: ${cause}`),
  };
  for await (const chunk of encodeFrames(reported(storeFrames(store), report))) chunks.push(chunk);
  return Buffer.concat(chunks);
}

async function imported(
  bytes: Buffer,
  store: Store,
  existing: Existing = "refuse",
  folder = scratchFolder(),
) {
  await writeFile(join(folder, "file"), bytes);
  const file = await open(join(folder, "file"));
  const report = new ImportReport();
  try {
    await importArchive(await Archive.verify(file), store, existing, report);
  } finally {
    await file.close();
  }
  return Object.fromEntries(Object.entries(report).filter(([, count]) => count > 0));
}

/** Appends records of these sizes, with a snapshot after the one at `snapshotAt`. */
async function grow(store: Store, name: string, sizes: number[], snapshotAt = sizes.length - 1) {
  await store.create(info(name), snapshot());
  let seq = (await store.load(name))?.info.seq ?? 0;
  for (const [i, size] of sizes.entries()) {
    const append = {
      record: record(seq + 1, size),
      snapshot: i === snapshotAt ? snapshot(seq + size) : undefined,
    };
    await store.append(name, head(seq), append);
    seq += size;
  }
  return store;
}

const storeOf = (sizes: number[], snapshotAt?: number) => grow(new MemoryStore(), "a", sizes, snapshotAt);

/** Runs `act` before the `count`-th append, or read of a log. */
function before(store: Store, what: Log | "append", count: number, act: () => unknown) {
  const method = what === "append" ? what : "read";
  const real = store[method].bind(store) as (...args: unknown[]) => unknown;
  let calls = 0;
  return Object.assign(store, {
    async [method](...args: unknown[]) {
      // The memory store's own `create` makes an append with nothing in it.
      const counts = what === "append" ? args[2].record || args[2].events : args[0] === what;
      if (counts && ++calls === count) await act();
      return real(...args);
    },
  });
}

describe("export and import", () => {
  test("carry any sessions, trimmed anywhere, bit for bit", async () => {
    const folder = scratchFolder();
    const session = fc.tuple(
      fc.array(fc.integer({ min: 1, max: 700 }), { maxLength: 9 }),
      fc.nat(9),
      fc.nat(900),
    );
    const property = fc.asyncProperty(fc.array(session, { maxLength: 3 }), async (sessions) => {
      const [source, target] = [new MemoryStore(), new MemoryStore()];
      for (const [i, [sizes, snapshotAt, through]] of sessions.entries()) {
        await grow(source, `s${i}`, sizes, snapshotAt);
        await source.trim(SAMPLES, `s${i}`, "e1", through);
      }
      await imported(await exported(source), target, "refuse", folder);
      expect(await contents(target)).toEqual(await contents(source));
    });
    await fc.assert(property, { numRuns: 25 });
  });

  test("carry more sessions than a page lists", async () => {
    const [source, target] = [new MemoryStore(), new MemoryStore()];
    for (let i = 0; i < 2048; i++) await grow(source, `s${i}`, [1]);
    expect(await imported(await exported(source), target)).toEqual({ created: 2048, samples: 2048 });
  });

  test("join small records, but not across the snapshot or a pause, and keep the producers' order", async () => {
    const [source, target] = [new MemoryStore(), new MemoryStore()];
    await source.create(info("a"), snapshot());
    for (const [seq, producer] of ["p", "p", "p", "q", "p", "q"].entries()) {
      const one = {
        ...record(seq + 1),
        arrivalMs: seq < 5 ? seq : 1e6,
        offsets: [[producer, seq]] as [string, number][],
      };
      await source.append("a", head(seq), { record: one, snapshot: seq === 1 ? snapshot(2) : undefined });
    }
    await imported(await exported(source), target);
    expect((await target.read(SAMPLES, "a", 0, 9))?.entries).toEqual([
      { ...record(1, 2), arrivalMs: 1, offsets: [["p", 1]] },
      {
        ...record(3, 3),
        arrivalMs: 4,
        offsets: [
          ["q", 3],
          ["p", 4],
        ],
      },
      { ...record(6), arrivalMs: 1e6, offsets: [["q", 5]] },
    ]);
  });
});

describe("events and alerts", () => {
  const judged = (seq: number) => ({
    ...snapshot(seq),
    judge: Float64Array.of(1, Number.NaN),
    notes: { resetSeq: seq },
  });

  /** 1,200 events, of which the first 100 are trimmed, and 5 samples. */
  async function alerted() {
    const store = new MemoryStore();
    await store.create(info("a"), judged(5), record(1, 5), {
      events: events(1, 1200),
      active: [raised(7)],
      dueMs: 9,
    });
    await store.trim(EVENTS, "a", "e1", 100);
    return store;
  }

  test.each([1, 2, 3, 4])(
    "are carried whole by an import that failed at append %i and was run again",
    async (count) => {
      const [source, target] = [await alerted(), new MemoryStore()];
      const bytes = await exported(source);
      before(target, "append", count, () => Promise.reject(new Refusal("unavailable", "disk full")));
      await expect(imported(bytes, target)).rejects.toThrow("disk full");
      expect(await target.due(99, 9)).toEqual([]);
      await imported(bytes, target);
      expect(await contents(target)).toEqual(await contents(source));
      expect(await imported(bytes, target)).toEqual({ unchanged: 1 });
    },
  );

  test("are carried when no history is left", async () => {
    const [source, target] = [await alerted(), new MemoryStore()];
    await source.trim(SAMPLES, "a", "e1", 5);
    await source.trim(EVENTS, "a", "e1", 1200);
    await imported(await exported(source), target);
    expect(await contents(target)).toEqual(await contents(source));
  });

  test("that came with no sample bring an older copy up to date, state and all", async () => {
    const [source, target] = [await alerted(), new MemoryStore()];
    const older = await exported(source);
    await imported(older, target);
    const reset = { events: events(1201), active: [], dueMs: null, snapshot: snapshot(5) };
    await source.append("a", { ...head(5), event: 1200 }, reset);
    expect(await imported(await exported(source), target)).toEqual({ completed: 1 });
    expect(await contents(target)).toEqual(await contents(source));
    expect(await imported(older, target)).toEqual({ newer: 1 });
  });

  test("that differ make a session other data", async () => {
    const [source, target] = [await alerted(), await alerted()];
    const other = { arrivalMs: 1, message: { ...raised(1201), name: "other" } };
    await source.append("a", { ...head(5), event: 1200 }, { events: events(1201, 2) });
    await target.append("a", { ...head(5), event: 1200 }, { events: [other] });
    await expect(imported(await exported(source), target)).rejects.toThrow("other data for a");
  });

  test("that are trimmed past an export's reader are held as they then are", async () => {
    const [source, target] = [await alerted(), new MemoryStore()];
    await imported(
      await exported(before(source, EVENTS, 2, () => source.trim(EVENTS, "a", "e1", 900))),
      target,
    );
    expect(await contents(target)).toEqual(await contents(source));
  });
});

describe("an export of a store in use", () => {
  const changes: [string, (store: Store) => Promise<unknown>][] = [
    [
      "trimmed past the reader",
      (store) => grow(store, "a", [5]).then(() => store.trim(SAMPLES, "a", "e1", 8500)),
    ],
    ["deleted", (store) => store.remove("a", "e1")],
    [
      "created anew",
      (store) => store.remove("a", "e1").then(() => store.create(info("a", "e2"), snapshot())),
    ],
  ];

  test.each(changes)("holds a session that is %s meanwhile as it then is", async (_, change) => {
    const [source, target] = [await storeOf([3000, 3000, 3000]), new MemoryStore()];
    await imported(await exported(before(source, SAMPLES, 2, () => change(source))), target);
    expect(await contents(target)).toEqual(await contents(source));
  });

  test.each([1, 2])("holds a session that grows before read %i as it was at first", async (count) => {
    const [source, target] = [await storeOf([3000, 3000]), new MemoryStore()];
    const expected = await contents(source);
    await imported(await exported(before(source, SAMPLES, count, () => grow(source, "a", [7]))), target);
    expect(await contents(target)).toEqual(expected);
  });

  test("leaves out and names a damaged session and a partly imported one", async () => {
    const [source, target] = [await grow(await storeOf([3000, 3000]), "b", [2]), new MemoryStore()];
    await source.create(info("c"), snapshot(9));
    const leftOut: string[] = [];
    const damage = () => Promise.reject(new Refusal("unavailable", "bad block", { retryable: false }));
    expect(await imported(await exported(before(source, SAMPLES, 4, damage), leftOut), target)).toEqual({
      created: 1,
      samples: 2,
    });
    expect(leftOut).toEqual(["a: bad block", "c: it is only partly imported"]);
  });
});

describe("an import", () => {
  test("writes nothing from a file that is cut or changed at any byte", async () => {
    const bytes = await exported(await grow(await storeOf([1, 1], 0), "b", []));
    const [target, folder] = [new MemoryStore(), scratchFolder()];
    for (let at = 0; at < bytes.length; at++) {
      const changed = Buffer.from(bytes);
      changed[at] ^= 1 << (at % 8);
      for (const bad of [bytes.subarray(0, at), changed]) {
        await expect(imported(bad, target, "refuse", folder)).rejects.toBeInstanceOf(TransferError);
      }
    }
    expect(target.size).toBe(0);
  });

  test("says what is wrong with a file of another kind", async () => {
    const bytes = await exported(await storeOf([1]));
    const text = bytes.toString("latin1");
    const files: [Buffer, string][] = [
      [gzipSync(bytes), "gunzip"],
      [Buffer.concat([bytes, bytes]), "more follows its end"],
      [
        Buffer.from(text.replace(` ${FORMAT_VERSION}\n`, ` ${FORMAT_VERSION + 1}\n`), "latin1"),
        "upgrade Steadyline",
      ],
      [Buffer.from(text.replaceAll("\n", "\r\n"), "latin1"), "converted as text"],
      [Buffer.from(`\ufeff${text}`, "utf16le"), "converted as text"],
      [Buffer.from("time,hr\n1,72\n"), "not made by steadyline export"],
    ];
    for (const [file, cause] of files) await expect(imported(file, new MemoryStore())).rejects.toThrow(cause);
  });

  test.each([1, 2, 3, 4])("that failed at append %i is completed by running it again", async (count) => {
    const [source, target] = [await storeOf([900, 900, 900, 900], 1), new MemoryStore()];
    const bytes = await exported(source);
    before(target, "append", count, () => Promise.reject(new Refusal("unavailable", "disk full")));
    await expect(imported(bytes, target)).rejects.toThrow("disk full");
    expect(await imported(bytes, target)).toEqual({ completed: 1, samples: 900 * (5 - count) });
    expect(await imported(bytes, target)).toEqual({ unchanged: 1 });
    expect(await contents(target)).toEqual(await contents(source));
  });

  test("brings an older copy up to date, and leaves a newer one unless told to replace it", async () => {
    const [source, target] = [await storeOf([3]), new MemoryStore()];
    const older = await exported(source);
    await imported(older, target);
    expect(await imported(await exported(await grow(source, "a", [2])), target)).toEqual({
      completed: 1,
      samples: 2,
    });
    expect(await imported(older, target)).toEqual({ newer: 1 });
    expect(await contents(target)).toEqual(await contents(source));
    expect(await imported(older, target, "replace")).toEqual({ replaced: 1, samples: 3 });
    expect(await valuesOf(target, "a")).toEqual([1, 2, 3]);
  });

  const others: [string, (store: Store) => Promise<unknown>][] = [
    ["another epoch", (store) => store.create(info("b", "e2"), snapshot())],
    [
      "one other estimate",
      (store) => store.create(info("b"), snapshot(), { ...record(1, 4), slope: [-1, -2, 0, -4] }),
    ],
    [
      "another filter",
      (store) => store.create({ ...info("b"), definition: { ...definition, unit: "K" } }, snapshot()),
    ],
    ["a retuning of its own", (store) => store.create({ ...info("b"), revision: 1 }, snapshot())],
    [
      "a history that ends before the file's starts",
      (store) => store.create(info("b"), snapshot(), record(1)),
    ],
    ["part of another export", (store) => store.create({ ...info("b"), seq: 2, trimmed: 2 }, snapshot(50))],
  ];

  test.each(others)("overwrites a session with %s only when told to", async (_, create) => {
    const [source, target] = [await grow(await storeOf([2]), "b", [5]), new MemoryStore()];
    await source.trim(SAMPLES, "b", "e1", 2);
    const bytes = await exported(source);
    await create(target);
    const own = await contents(target);
    await expect(imported(bytes, target)).rejects.toThrow("other data for b, so nothing was imported");
    expect(await contents(target)).toEqual(own);
    expect(await imported(bytes, target, "keep")).toEqual({ created: 1, kept: 1, samples: 2 });
    expect((await contents(target)).slice(1)).toEqual(own);
    expect(await imported(bytes, target, "replace")).toEqual({ unchanged: 1, replaced: 1, samples: 3 });
    expect(await contents(target)).toEqual(await contents(source));
  });

  test("stops if a node writes to a session first", async () => {
    const target = new MemoryStore();
    before(target, "append", 1, () => target.append("a", head(), { record: record(1) }));
    await expect(imported(await exported(await storeOf([2])), target)).rejects.toThrow(
      "written to during the import",
    );
  });
});
