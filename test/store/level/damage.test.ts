import { appendFileSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { basename, join, relative } from "node:path";
import { isDeepStrictEqual } from "node:util";
import crc32c from "crc-32/crc32c.js";
import fc from "fast-check";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { BatchWriter } from "../../../src/store/level/batch-writer.js";
import { readLogFile } from "../../../src/store/level/log-file.js";
import { scrub } from "../../../src/store/level/scrub.js";
import { entriesOf, readTable } from "../../../src/store/level/table-file.js";
import { EVENTS, SAMPLES } from "../../../src/store/logs.js";
import { randomOf } from "../../guarantees/workload.js";
import { scratchFolder } from "../../support/server.js";
import { count } from "../../support/socket.js";
import { events, head, info, raised, record, snapshot, valuesOf } from "../contract.js";
import { change, copyOf, everything, filesOf, find, flipBit, open, withLevel } from "./folders.js";

const SEED = fc.readConfigureGlobal().seed;
/** FLIP_STEP=1 flips a bit of every byte, which takes minutes. */
const FLIP_STEP = Number(process.env.FLIP_STEP ?? 12);
const PAGE = 4096;
const logOf = (folder: string) => find(folder, /\.log$/);

/** All that the folder serves, or the error that it gives, and what it logs. */
async function outcome(folder: string) {
  const logged: string[] = [];
  try {
    const store = await open(folder, logged);
    return { served: await everything(store).finally(() => store.close()), logged };
  } catch (error) {
    return { error: error.message, logged };
  }
}

describe("a power cut in the last write", () => {
  /** A log with a write that ends `gap` bytes before a page does, and then one of `size` samples. */
  async function interrupted(size: number, gap: number) {
    const folder = scratchFolder();
    const store = await open(folder);
    await store.create(info("a"), snapshot(), record(1, 3));
    const padded = (length: number) => ({
      definition: { ...info("a").definition, label: "x".repeat(length) },
    });
    // The info is stored twice, and a producer's name once.
    const pad = (length: number, revision: number, seq: number) =>
      store.append("a", head(seq, revision), {
        ...padded(200 + (length >> 1)),
        record: { ...record(seq + 1), offsets: [["p".repeat(1 + (length & 1)), 1]] },
      });
    const sizes = [statSync(logOf(folder)).size];
    await pad(0, 0, 3);
    sizes.push(statSync(logOf(folder)).size);
    await pad(PAGE - gap - (2 * sizes[1] - sizes[0]), 1, 4);
    const [acknowledged, start] = [await everything(store), statSync(logOf(folder)).size];
    expect(start).toBe(PAGE - gap);
    await store.append("a", head(5, 2), {
      record: record(6, size),
      snapshot: snapshot(5 + size),
      events: events(1),
    });
    const running = copyOf(folder);
    await store.close();
    return { folder: running, acknowledged, start };
  }

  const gap = 8 + Math.floor(randomOf(SEED)() * 500);
  test.each([
    [1, gap],
    [1, 5],
    [1, 7],
    [2200, gap],
  ])(
    "of %i samples, from %i bytes before a page's end, loses only that write, whichever pages it hits",
    async (size, gap) => {
      const { folder, acknowledged, start } = await interrupted(size, gap);
      const end = statSync(logOf(folder)).size;
      const tears = [9, 40].map((bytes) => (log: Buffer) => log.fill(0, end - bytes));
      for (let page = 0; page < end; page += PAGE) {
        const [from, to] = [Math.max(start, page), Math.min(end, page + PAGE)];
        tears.push(
          (log) => log.fill(0, from),
          (log) => log.fill(0, from, to),
        );
        if (from > start) tears.push((log) => log.subarray(0, from));
      }
      const copy = scratchFolder();
      for (const tear of tears) {
        change(logOf(copyOf(folder, copy)), tear);
        expect(await outcome(copy)).toEqual({
          served: acknowledged,
          logged: [expect.stringContaining("unfinished write")],
        });
      }
    },
  );

  test("is not blamed for acknowledged samples that a log has lost with its end", async () => {
    const folder = scratchFolder();
    const store = await open(folder);
    await store.create(info("b"), snapshot(), record(1));
    await store.create(info("a"), snapshot(), record(1, 3));
    const end = statSync(logOf(folder)).size;
    for (const seq of [3, 4]) await store.append("a", head(seq), { record: record(seq + 1) });
    await store.close();
    change(logOf(folder), (log) => log.subarray(0, end + 20));
    const { served, logged } = await outcome(folder);
    expect(served.map(({ info }) => info.seq)).toEqual([3, 1]);
    expect(logged).toEqual([
      expect.stringContaining("unfinished write"),
      expect.stringMatching(/^a had reached seq 5, .* from seq 3/),
    ]);
  });

  test("of the manifest does not keep the folder shut", async () => {
    const { folder } = await interrupted(1, gap);
    const expected = await outcome(copyOf(folder));
    const manifest = find(folder, /MANIFEST/);
    appendFileSync(manifest, Buffer.concat([Buffer.from("a1b2c3d43c0001020709", "hex"), Buffer.alloc(57)]));
    expect(await outcome(folder)).toEqual(expected);
  });
});

describe("one wrong bit", () => {
  test("in the length of a write that others follow is not taken for the end of the log", async () => {
    const folder = scratchFolder();
    const store = await open(folder);
    await store.create(info("a"), snapshot());
    const starts: number[] = [];
    for (let seq = 0; seq < 120; seq++) {
      starts.push(statSync(logOf(folder)).size);
      await store.append("a", head(seq), { record: record(seq + 1) });
    }
    await store.close();
    flipBit(logOf(folder), starts[30] + 5, 6);
    expect((await outcome(folder)).error).toContain(
      `${basename(logOf(folder))} fails its checksum at byte ${starts[30]}`,
    );
  });

  test("anywhere in a last write that ends in zeros is not taken for a power cut", async () => {
    const folder = scratchFolder();
    const store = await open(folder);
    await store.create(info("a"), snapshot());
    const start = statSync(logOf(folder)).size;
    await store.append("a", head(), { record: { ...record(1), value: [72.5], level: [0], slope: [0] } });
    const log = readFileSync(logOf(folder));
    for (let bit = 8 * start; bit < 8 * log.length; bit++) {
      const flipped = Buffer.from(log);
      flipped[bit >> 3] ^= 1 << (bit & 7);
      // A bit that leaves nothing but zeros from its byte on cannot be told from bytes that were never written.
      const looksUnwritten = flipped.subarray(bit >> 3).every((byte) => byte === 0);
      expect(readLogFile(flipped).damage).toHaveLength(looksUnwritten ? 0 : 1);
    }
  });

  /** Two sessions, with the start of their lives in a table. `more` goes into the write-ahead log. */
  async function small(more = async (_store) => {}) {
    const folder = scratchFolder();
    const first = await open(folder);
    await first.create(info("a"), snapshot(), record(1, 8), { events: events(1), active: [raised(1)] });
    await first.create(info("b"), snapshot(1), record(1));
    for (const seq of [8, 9])
      await first.append("a", { ...head(seq), event: 1 }, { record: record(seq + 1) });
    await first.close();
    const second = await open(folder);
    await more(second);
    const acknowledged = await everything(second);
    await second.close();
    return { folder, acknowledged };
  }

  /** Flips a random bit in some of the bytes at `places`, one at a time, and gives the flips that went unnamed. */
  async function unnamed(
    { folder, acknowledged },
    path: string,
    places: number[],
    after = (_: Buffer) => {},
  ) {
    const [random, copy, silent] = [randomOf(SEED), scratchFolder(), [] as string[]];
    for (const at of places.filter(() => random() * FLIP_STEP < 1)) {
      const [file, bit] = [join(copyOf(folder, copy), relative(folder, path)), Math.floor(random() * 8)];
      flipBit(file, at, bit);
      change(file, after);
      const { served, error } = await outcome(copy);
      if (isDeepStrictEqual(served, acknowledged) || /damaged|newer than this release/.test(error)) continue;
      silent.push(`bit ${bit} of byte ${at} of ${basename(path)}: ${error}`);
    }
    return silent;
  }

  test("anywhere in a folder leaves all served, or is named", async () => {
    const made = await small(async (store) => {
      await store.append("b", head(1), { record: record(2), snapshot: snapshot(2) });
      await store.append("b", head(2), { record: record(3) });
    });
    for (const path of filesOf(made.folder)) {
      expect(await unnamed(made, path, count(0, statSync(path).size - 1))).toEqual([]);
    }
  });

  // As in a table too old to be checked at start-up, or one into which a compaction has copied the damage.
  test("in a key or value whose block passes its own checksum leaves all served, or is named", async () => {
    const made = await small();
    const table = find(made.folder, /\.ldb$/);
    const [block] = readTable(readFileSync(table)).blocks;
    const places: number[] = [];
    for (const [, value] of entriesOf(block)) {
      // The lengths that start an entry are left alone: LevelDB may fail an assertion on a wrong one.
      const start = (places.at(-1) ?? -1) + 1 + (value.length < 128 ? 3 : 4);
      places.push(...count(start, value.byteOffset - block.bytes.byteOffset + value.length - 1));
    }
    const reseal = (file: Buffer) => {
      const crc = crc32c.buf(file.subarray(0, block.bytes.length + 1));
      file.writeUInt32LE((((crc >>> 15) | (crc << 17)) + 0xa282ead8) >>> 0, block.bytes.length + 1);
    };
    expect(await unnamed(made, table, places, reseal)).toEqual([]);
  });

  test("in a table that start-up has not checked is named soon after, though nobody reads it", async () => {
    const { folder } = await small();
    const [table, logged] = [find(folder, /\.ldb$/), []];
    const stop = new AbortController();
    onTestFinished(() => stop.abort());
    flipBit(table, 100);
    void scrub(folder, { error: (message) => logged.push(message) }, stop.signal);
    await expect
      .poll(() => logged)
      .toEqual([expect.stringContaining(`${basename(table)} fails its checksum`)]);
  });

  /** Moves the last key of a kind to where `rename` says. */
  const moveLast = (folder: string, range: object, rename: (key: string) => string) =>
    withLevel(folder, async (level) => {
      const [[key, value]] = await level.iterator({ ...range, reverse: true, limit: 1 }).all();
      await level.batch([
        { type: "del", key },
        { type: "put", key: rename(key), value },
      ]);
    });

  async function tenSamples() {
    const folder = scratchFolder();
    const store = await open(folder);
    await store.create(info("a"), snapshot());
    for (let seq = 0; seq < 10; seq++) await store.append("a", head(seq), { record: record(seq + 1) });
    await store.close();
    return folder;
  }

  test.each([
    ["out of its log", (key: string) => `l:~${key.slice(3)}`],
    ["to an earlier seq", (key: string) => `${key.slice(0, -1)}!`],
    ["to a later seq", (key: string) => `${key.slice(0, -2)}1a`],
  ])("that moves the last record's key %s never lets its seq be used again", async (_, rename) => {
    const folder = await tenSamples();
    await moveLast(folder, { gt: "l:", lt: "l;" }, rename);
    const store = await open(folder);
    expect((await store.load("a"))?.info.seq).toBe(10);
    expect(await store.append("a", head(9), { record: record(10) })).toBe(false);
  });

  test.each(["a", "z"])(
    "that hides the copy %s of a session's info is told, and costs nothing",
    async (kind) => {
      const folder = await tenSamples();
      const { served } = await outcome(folder);
      await moveLast(folder, { gt: `${kind}:`, lt: `${kind};` }, (key) => `x${key.slice(1)}`);
      expect(await outcome(folder)).toEqual({
        served,
        logged: [expect.stringMatching(/damaged: .* definition of a/)],
      });
    },
  );

  test("that makes an event's key look like a mark of deletion deletes nothing", async () => {
    const { folder, acknowledged } = await small();
    await moveLast(folder, { gt: "e:", lt: "e;" }, (key) => `g${key.slice(1)}`);
    const store = await open(folder);
    expect(await valuesOf(store, "a")).toEqual(acknowledged[0].columns[1]);
    await expect(store.read(EVENTS, "a", 0, 1)).rejects.toThrow("event 1 is missing");
  });

  test("that gives a session another's snapshot is named", async () => {
    const { folder } = await small();
    await withLevel(folder, async (level) => {
      const [a, b] = await level.iterator({ gt: "n:", lt: "n;" }).all();
      await level.put(a[0], b[1]);
    });
    expect((await outcome(folder)).error).toContain("snapshot fails its checksum");
  });

  test("in the file of last seqs, or its loss, costs nothing", async () => {
    const folder = await tenSamples();
    const { served } = await outcome(folder);
    writeFileSync(join(folder, "heads"), "not what it should be");
    expect((await outcome(folder)).served).toEqual(served);
    rmSync(join(folder, "heads"));
    expect(await outcome(folder)).toEqual({ served, logged: [] });
  });
});

describe("a compaction that brings old values back", () => {
  /** Every kind of write, across a restart. Gives each put that was made. */
  async function life(folder: string) {
    const batch = vi.spyOn(BatchWriter.prototype, "write");
    onTestFinished(() => batch.mockRestore());
    for (const seq of [0, 20]) {
      const store = await open(folder);
      await store.create(info("a"), snapshot());
      const at = (ahead: number) => ({ ...head(seq + ahead, seq / 20), event: seq / 10 });
      await store.append("a", at(0), {
        record: record(seq + 1, 10),
        snapshot: snapshot(seq + 10),
        dueMs: seq,
      });
      await store.append("a", at(10), { record: record(seq + 11, 10), snapshot: snapshot(seq + 20) });
      const { definition } = info("a");
      await store.append("a", at(20), {
        snapshot: snapshot(seq + 20),
        definition,
        events: events(seq / 10 + 1, 2),
      });
      await store.trim(SAMPLES, "a", "e1", seq + 15);
      await store.trim(EVENTS, "a", "e1", seq / 10 + 1);
      await store.create(info("gone"), snapshot(), record(1));
      await store.remove("gone", "e1");
      const deletesMark = () =>
        batch.mock.lastCall[0].some(({ type, key }) => type === "del" && key.startsWith("g:"));
      await expect.poll(deletesMark).toBe(true);
      expect(await valuesOf(store, "a")).toEqual(count(seq + 16, seq + 20));
      await store.close();
    }
    return batch.mock.calls.flatMap(([operations]) => operations).filter(({ type }) => type === "put");
  }

  test("finds none to bring, as no key is written twice", async () => {
    const keys = (await life(scratchFolder())).map(({ key }) => key);
    expect(keys.length).toBeGreaterThan(30);
    expect(keys).toEqual([...new Set(keys)]);
  });

  test("changes nothing by bringing back any deleted key", async () => {
    const [folder, copy] = [scratchFolder(), scratchFolder()];
    const puts = await life(folder);
    const expected = await outcome(folder);
    for (const { key, value } of puts) {
      await withLevel(copyOf(folder, copy), (level) => level.put(key, value));
      expect(await outcome(copy)).toEqual(expected);
    }
  });
});
