import { cpSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { ClassicLevel } from "classic-level";
import { pino } from "pino";
import { onTestFinished } from "vitest";
import { LevelStore } from "../../../src/store/level/level-store.js";
import { EVENTS, SAMPLES } from "../../../src/store/logs.js";
import type { Store } from "../../../src/store/store.js";
import { scratchFolder } from "../../support/server.js";

export const FORMAT_1 = fileURLToPath(new URL("../../fixtures/format-1/data", import.meta.url));

/** What the store logs, from warnings up, goes to `logged`. */
export async function open(folder: string, logged: string[] = []) {
  const store = await LevelStore.open(
    folder,
    pino({ level: "warn" }, { write: (line) => logged.push(JSON.parse(line).msg) }),
  );
  onTestFinished(() => store.close());
  return store;
}

export function copyOf(folder: string, copy = scratchFolder()) {
  rmSync(copy, { recursive: true });
  cpSync(folder, copy, { recursive: true });
  return copy;
}

export const filesOf = (folder: string) =>
  readdirSync(folder, { recursive: true })
    .map((name) => join(folder, name))
    .filter((path) => statSync(path, { throwIfNoEntry: false })?.isFile());
export const find = (folder: string, pattern: RegExp) => filesOf(folder).find((path) => pattern.test(path));
export const contents = (folder: string) =>
  filesOf(folder).map((path) => [path, readFileSync(path, "base64")]);

/** Edits a file's bytes in place, or replaces them with what `edit` returns. */
export function change(path: string, edit: (bytes: Buffer) => unknown) {
  const bytes = readFileSync(path);
  const edited = edit(bytes);
  writeFileSync(path, Buffer.isBuffer(edited) ? edited : bytes);
}

export const flipBit = (path: string, at: number, bit = 0) =>
  change(path, (bytes) => {
    bytes[at] ^= 1 << bit;
  });

/** Works on a closed folder with plain LevelDB. */
export async function withLevel(folder: string, work) {
  const level = new ClassicLevel(join(folder, "level"), { valueEncoding: "buffer", compression: false });
  try {
    return await work(level);
  } finally {
    await level.close();
  }
}

/** All that a store holds, apart from how it is divided into records. */
export async function everything(store: Store) {
  const sessions = [];
  for (const { name } of await store.list({ prefix: "", limit: 1e6 })) {
    const records = (await store.read(SAMPLES, name, 0, 1e9))?.entries ?? [];
    const columns = ["time", "value", "level", "slope"].map((key) => records.flatMap((one) => one[key]));
    sessions.push({
      ...(await store.load(name)),
      columns,
      events: (await store.read(EVENTS, name, 0, 1e9))?.entries,
    });
  }
  return sessions;
}
