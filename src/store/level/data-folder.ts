import { existsSync } from "node:fs";
import { mkdir, open, readFile, rename, writeFile } from "node:fs/promises";
import { basename, join } from "node:path";
import { ClassicLevel } from "classic-level";
import { DamagedData } from "../codec.js";
import { FORMAT_VERSION, StoreOpenError } from "../store.js";
import { checkIntegrity } from "./integrity.js";

// A data folder holds steadyline.json, which gives the format, and a LevelDB in level/.

export type Level = ClassicLevel<string, Buffer>;

const FORMAT_FILE = "steadyline.json";
/** Holds the format file's place until the database exists, so a first start that dies can be repeated. */
const UNFINISHED_FILE = "steadyline.json.new";
export const WRITE_BUFFER_BYTES = 8 * 2 ** 20;
/** A server that has the folder open replaces files while they are checked. Real damage shows every time. */
const CHECK_ATTEMPTS = 3;

const codeOf = (error: unknown) => (error as NodeJS.ErrnoException | undefined)?.code;

function damaged(folder: string, cause: string): StoreOpenError {
  return new StoreOpenError(
    `the data folder ${folder} is damaged: ${cause}. Restore it from a backup, or use another --data-dir`,
  );
}

async function checkFormat(folder: string): Promise<void> {
  const text = await readFile(join(folder, FORMAT_FILE), "utf8");
  const format = Number(/"format"\s*:\s*(\d+)/.exec(text)?.[1]);
  if (format > FORMAT_VERSION) {
    throw new StoreOpenError(
      `the data folder ${folder} has format ${format}, newer than this release's ${FORMAT_VERSION}: upgrade Steadyline`,
    );
  }
  if (format !== FORMAT_VERSION) throw damaged(folder, `${FORMAT_FILE} gives no format`);
}

async function checkFiles(folder: string): Promise<void> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await checkIntegrity(join(folder, "level"));
    } catch (error) {
      if (attempt === CHECK_ATTEMPTS) throw error;
    }
  }
}

async function openLevel(folder: string, createIfMissing: boolean): Promise<Level> {
  const location = join(folder, "level");
  // LevelDB rotates its diagnostic LOG before it asks for the lock, and never caps its size. With a
  // folder in LOG's place and a file in LOG.old's it keeps none, and a refused start changes nothing.
  if (!existsSync(join(location, "LOG"))) {
    await mkdir(join(location, "LOG"), { recursive: true });
    await writeFile(join(location, "LOG.old"), "");
  }
  const level: Level = new ClassicLevel(location, {
    createIfMissing,
    valueEncoding: "buffer",
    compression: false,
    writeBufferSize: WRITE_BUFFER_BYTES,
  });
  await level.open();
  return level;
}

async function syncFolder(folder: string): Promise<void> {
  if (process.platform === "win32") return;
  const handle = await open(folder);
  await handle.sync().finally(() => handle.close());
}

async function create(folder: string): Promise<Level> {
  const unfinished = join(folder, UNFINISHED_FILE);
  if (existsSync(join(folder, "level")) && !existsSync(unfinished)) {
    throw damaged(folder, `${FORMAT_FILE} is missing`);
  }
  await mkdir(folder, { recursive: true, mode: 0o700 });
  await writeFile(unfinished, `{"format":${FORMAT_VERSION}}\n`, { flush: true });
  const level = await openLevel(folder, true);
  await rename(unfinished, join(folder, FORMAT_FILE));
  await syncFolder(folder);
  return level;
}

/** Why a folder would not open, for the person who started the server. */
export function openFailure(folder: string, error: unknown): StoreOpenError {
  if (error instanceof StoreOpenError) return error;
  const cause = ((error as Error).cause ?? error) as NodeJS.ErrnoException;
  if (codeOf(cause) === "LEVEL_LOCKED") {
    return new StoreOpenError(
      `the data folder ${folder} is locked: another process is using it. Stop that one, or use another --data-dir`,
    );
  }
  if (cause instanceof DamagedData || codeOf(cause) === "LEVEL_CORRUPTION")
    return damaged(folder, cause.message);
  if (codeOf(cause) === "ENOENT" && cause.syscall !== "mkdir") {
    return damaged(folder, `${basename(cause.path ?? "a file")} is missing`);
  }
  return new StoreOpenError(`cannot open the data folder ${folder}: ${cause.message}`);
}

/** Opens the folder's database, or creates both. A folder that is locked, damaged or newer is left untouched. */
export async function openDataFolder(folder: string, mayCreate: boolean): Promise<Level> {
  try {
    if (mayCreate && !existsSync(join(folder, FORMAT_FILE))) return await create(folder);
    await checkFormat(folder);
    await checkFiles(folder);
    return await openLevel(folder, false);
  } catch (error) {
    throw openFailure(folder, error);
  }
}
