import { existsSync } from "node:fs";
import { mkdir, open, readFile, realpath, rename, symlink, truncate, writeFile } from "node:fs/promises";
import { basename, join } from "node:path";
import { ClassicLevel } from "classic-level";
import type { Logger } from "pino";
import { DamagedData, FORMAT_VERSION } from "../codec.js";
import { StoreOpenError } from "../store.js";
import { forgetHeads, reportLostSamples } from "./heads.js";
import { checkIntegrity, TABLE_CHECK_BYTES, type Tear } from "./integrity.js";
import type { Level } from "./keys.js";
import { clearUnchecked, markUnchecked } from "./scrub.js";
import { upgradeKeys } from "./upgrade.js";

// A data folder holds steadyline.json, which gives the format, a LevelDB in level/, and the files of heads.ts and scrub.ts.

const FORMAT_FILE = "steadyline.json";
/** Holds the format file's place until it is true, so a first start that dies can be repeated. */
const UNFINISHED_FILE = "steadyline.json.new";
export const WRITE_BUFFER_BYTES = 8 * 2 ** 20;
/** LevelDB makes two system calls for each block that it writes, so its default of 4 KiB makes compaction slower. */
const BLOCK_BYTES = 16_384;
/** A server that has the folder open replaces files while they are checked. Real damage shows every time. */
const CHECK_ATTEMPTS = 3;

const codeOf = (error: unknown) => (error as NodeJS.ErrnoException | undefined)?.code;

/** A folder that will not open as it is, but from which `salvage` can save what is sound. */
export class DamagedFolder extends StoreOpenError {
  readonly damage: string;

  constructor(folder: string, damage: string) {
    super(
      `the data folder ${folder} is damaged: ${damage}. Restore it from a backup, or save what is sound with steadyline salvage`,
    );
    this.damage = damage;
  }
}

/** Refuses a newer format. An upgrade that was interrupted counts as format 1, as it may have left such keys. */
export async function readFormat(folder: string): Promise<number> {
  const text = await readFile(join(folder, FORMAT_FILE), "utf8");
  const format = Number(/"format"\s*:\s*(\d+)/.exec(text)?.[1]);
  if (format > FORMAT_VERSION) {
    throw new StoreOpenError(
      `the data folder ${folder} has format ${format}, newer than this release's ${FORMAT_VERSION}: upgrade Steadyline`,
    );
  }
  if (!(format >= 1)) throw new DamagedFolder(folder, `${FORMAT_FILE} gives no format`);
  return text.includes('"upgrading"') ? 1 : format;
}

async function checkFiles(folder: string) {
  // The mark goes first, so that a start which is ended for taking too long is not followed by another as slow.
  const tableBytes = (await clearUnchecked(folder)) ? Infinity : TABLE_CHECK_BYTES;
  for (let attempt = 1; ; attempt++) {
    try {
      return await checkIntegrity(join(folder, "level"), tableBytes);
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
    blockSize: BLOCK_BYTES,
  });
  await level.open();
  return level;
}

async function syncFolder(folder: string): Promise<void> {
  if (process.platform === "win32") return;
  const handle = await open(folder);
  await handle.sync().finally(() => handle.close());
}

const prepareFormat = (folder: string, upgrading?: true) =>
  writeFile(join(folder, UNFINISHED_FILE), `${JSON.stringify({ format: FORMAT_VERSION, upgrading })}\n`, {
    flush: true,
  });

async function publishFormat(folder: string): Promise<void> {
  await rename(join(folder, UNFINISHED_FILE), join(folder, FORMAT_FILE));
  await syncFolder(folder);
}

async function create(folder: string): Promise<Level> {
  if (existsSync(join(folder, "level")) && !existsSync(join(folder, UNFINISHED_FILE))) {
    throw new DamagedFolder(folder, `${FORMAT_FILE} is missing`);
  }
  await mkdir(folder, { recursive: true, mode: 0o700 });
  await prepareFormat(folder);
  const level = await openLevel(folder, true);
  await publishFormat(folder);
  return level;
}

/** LevelDB refuses a manifest that ends in zeros. It says so only once it has the lock, so nobody else is writing. */
async function openPastTear(folder: string, tornManifest: Tear | undefined): Promise<Level> {
  try {
    return await openLevel(folder, false);
  } catch (error) {
    if (!tornManifest || codeOf((error as Error).cause) !== "LEVEL_CORRUPTION") throw error;
    await truncate(join(folder, "level", tornManifest.name), tornManifest.at);
    return openLevel(folder, false);
  }
}

/** The format file changes first, so that an older release refuses a folder that is even partly upgraded. */
async function upgrade(folder: string, level: Level, format: number, log: Logger): Promise<void> {
  if (format === 1)
    await upgradeKeys(level, async () => {
      // Format 1 has no such file. One that is here was left behind when an old copy was restored over the folder.
      await forgetHeads(folder);
      await prepareFormat(folder, true);
      await publishFormat(folder);
    });
  await prepareFormat(folder);
  await publishFormat(folder);
  log.warn(
    `the data folder ${folder} is upgraded to format ${FORMAT_VERSION}, which older releases do not open`,
  );
}

async function openExisting(folder: string, log: Logger): Promise<Level> {
  const format = await readFormat(folder);
  const { tornManifest, tornLog, hasUncheckedTables } = await checkFiles(folder);
  const level = await openPastTear(folder, tornManifest);
  try {
    if (hasUncheckedTables) await markUnchecked(folder);
    if (tornLog) {
      log.warn(
        `${tornLog.name} ends in an unfinished write, at byte ${tornLog.at}, as after a crash or a power cut; that write is dropped`,
      );
      await reportLostSamples(level, folder, log);
      await forgetHeads(folder);
    }
    if (format < FORMAT_VERSION) await upgrade(folder, level, format, log);
    return level;
  } catch (error) {
    await level.close();
    throw error;
  }
}

/** Why a folder would not open, for the person who started the server. */
export function openFailure(folder: string, error: unknown): StoreOpenError {
  if (error instanceof StoreOpenError) return error;
  const cause = ((error as Error).cause ?? error) as NodeJS.ErrnoException;
  if (codeOf(cause) === "LEVEL_LOCKED") {
    return new StoreOpenError(
      `the data folder ${folder} is locked: another process is using it. Stop that one, or use another --data-dir; to back up a running server, use export --url`,
    );
  }
  if (cause instanceof DamagedData || codeOf(cause) === "LEVEL_CORRUPTION")
    return new DamagedFolder(folder, cause.message);
  if (codeOf(cause) === "ENOENT" && cause.syscall !== "mkdir") {
    return new DamagedFolder(folder, `${basename(cause.path ?? "a file")} is missing`);
  }
  return new StoreOpenError(`cannot open the data folder ${folder}: ${cause.message}`);
}

/**
 * Throws if another process has the folder open. To leave the folder untouched, its lock is tried by a new database
 * at `scratch`, through a link. Where that cannot be done, as on a read-only disk, the folder is taken to be free.
 */
export async function refuseIfLocked(folder: string, scratch: string): Promise<void> {
  try {
    await mkdir(scratch);
    await symlink(await realpath(join(folder, "level", "LOCK")), join(scratch, "LOCK"));
    const level = new ClassicLevel(scratch);
    await level.open();
    await level.close();
  } catch (error) {
    if (codeOf((error as Error).cause) === "LEVEL_LOCKED") throw openFailure(folder, error);
  }
}

/** Opens the folder's database, or creates both. A folder that is locked, damaged or newer is left untouched. */
export async function openDataFolder(folder: string, mayCreate: boolean, log: Logger): Promise<Level> {
  try {
    const isNew = mayCreate && !existsSync(join(folder, FORMAT_FILE));
    return await (isNew ? create(folder) : openExisting(folder, log));
  } catch (error) {
    throw openFailure(folder, error);
  }
}
