import { readdir } from "node:fs/promises";
import { DamagedFolder } from "../../store/level/data-folder.js";
import { LevelStore } from "../../store/level/level-store.js";
import { openStore } from "../../store/open-store.js";
import { rebuild } from "../../store/salvage/rebuild.js";
import { downgraded, type OlderFormat, withoutNotes } from "../../store/transfer/downgrade.js";
import { type ExportReport, reported, storeFrames } from "../../store/transfer/export.js";
import { decodeFrames, encodeFrames, type Frame } from "../../store/transfer/export-file.js";
import { Failure } from "../common/failure.js";
import { download } from "./download.js";
import type { ExportFlags } from "./flags.js";
import { refuseTerminal, withScratchFolder, writeExport } from "./output-file.js";
import { counted, explain, note, notes, showing, storeSettings, using } from "./transfer-store.js";

/** One run of an export: writes the file, and counts what is in it. */
export class Export implements ExportReport {
  sessions = 0;
  samples = 0;
  failed = 0;
  readonly #path: string;
  readonly #older: OlderFormat | undefined;

  constructor(path: string, format?: string) {
    this.#path = path;
    this.#older = format === "1" ? 1 : format === "2" ? 2 : undefined;
  }

  get tally(): string {
    return `${counted(this.sessions, "session")} with ${counted(this.samples, "sample")}`;
  }

  leftOut(name: string, cause: string): void {
    this.failed++;
    note(`${name} is left out: ${cause}`);
  }

  /** An export of nothing would replace a backup and pass for one, so it fails with `whyEmpty`. */
  write(frames: AsyncIterable<Frame>, whyEmpty: string): Promise<void> {
    const checked = this.#refuseEmpty(
      reported(this.#older ? downgraded(frames, this.#older) : frames, this),
      whyEmpty,
    );
    const bytes = encodeFrames(this.#older === 1 ? withoutNotes(checked) : checked, this.#older);
    return showing(
      () => [this.tally],
      () => writeExport(this.#path, bytes),
    );
  }

  async *#refuseEmpty(frames: AsyncIterable<Frame>, whyEmpty: string): AsyncGenerator<Frame> {
    yield* frames;
    if (this.sessions > 0) return;
    throw new Failure(this.failed > 0 ? "every session is left out, so nothing was written" : whyEmpty);
  }
}

/** Opening would make a new store there. */
export async function refuseEmptyFolder(dataDir: string): Promise<void> {
  if ((await readdir(dataDir).catch(() => [])).length > 0) return;
  throw new Failure(`there is no data to read in ${dataDir}: check --data-dir, --store or --config`);
}

const USE_SALVAGE = "steadyline salvage also saves the sound parts of damaged sessions";

/** A folder that will not open is exported from a copy of its sound parts. Gives whether that was needed. */
async function exportFolder(dataDir: string, run: Export): Promise<boolean> {
  await refuseEmptyFolder(dataDir);
  const from = (folder: string, level: "warn" | "silent") =>
    using(LevelStore.open(folder, notes(level)), (store) =>
      run.write(
        storeFrames(store),
        `there are no sessions in ${dataDir}, so nothing was written: check --data-dir, --store or --config`,
      ),
    );
  try {
    await from(dataDir, "warn");
    return false;
  } catch (error) {
    if (!(error instanceof DamagedFolder)) throw error;
    note(`the data folder ${dataDir} is damaged: ${error.damage}. ${USE_SALVAGE}`);
    await withScratchFolder(async (copy) => {
      await rebuild(dataDir, copy);
      await from(copy, "silent");
    });
    return true;
  }
}

export async function exportTo(path: string, flags: ExportFlags): Promise<void> {
  refuseTerminal(path);
  const run = new Export(path, flags.format);
  let isDamaged = false;
  try {
    if (flags.url !== undefined) {
      await run.write(
        decodeFrames(download(flags.url, flags.token || undefined)),
        "the server has no sessions that the token covers, so nothing was written: check --url and --token",
      );
    } else {
      const settings = await storeSettings(path, flags);
      if (settings.store === "level") isDamaged = await exportFolder(settings.dataDir, run);
      else {
        await using(openStore(settings, notes("error"), { readOnly: true }), (store) =>
          run.write(
            storeFrames(store),
            "there are no sessions in this Redis, so nothing was written: check the URL's database, and redis.keyPrefix in --config",
          ),
        );
      }
    }
  } catch (error) {
    throw explain(error, `write ${path}`);
  }
  if (run.failed > 0)
    throw new Failure(`exported ${run.tally}, but left out ${counted(run.failed, "session")}`);
  if (isDamaged) throw new Failure(`exported ${run.tally} from a damaged folder, so some may be incomplete`);
  note(`exported ${run.tally}`);
}
