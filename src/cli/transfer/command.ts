import { Command, Option } from "commander";
import { EXIT, Failure } from "../common/failure.js";
import { flag } from "../common/flags.js";
import type { ExportFlags, ImportFlags, SalvageFlags } from "./flags.js";

const EXPORT_HELP = `
A data folder that a server is using can be exported only through that server, with --url.

Examples:
  steadyline export backup.steadyline --url http://127.0.0.1:8080
  steadyline export backup.steadyline --data-dir /var/lib/steadyline
  steadyline export - --store redis://10.0.0.5 | gzip > backup.steadyline.gz`;

const IMPORT_HELP = `
The whole file is checked before anything is written. If it is interrupted, run it again.

Examples:
  steadyline import backup.steadyline --store redis://10.0.0.5
  gunzip -c backup.steadyline.gz | steadyline import - --data-dir restored`;

const SALVAGE_HELP = `
The damaged folder is only read. The temporary folder (TMPDIR) must have room for twice its size.

Examples:
  steadyline salvage --data-dir /var/lib/steadyline --into /var/lib/steadyline-new
  steadyline salvage saved.steadyline --data-dir /var/lib/steadyline`;

const addStoreFlags = (command: Command) =>
  command
    .addOption(flag("--store <store>", "level or a Redis URL (default: level)"))
    .addOption(flag("--data-dir <folder>", "where the level store keeps its data (default: steadyline-data)"))
    .addOption(flag("--config <file>", "the server's config file, for its store, dataDir and redis"));

export function exportCommand(): Command {
  const command = new Command("export")
    .summary("write a store's sessions to a file")
    .description("Write every session of a store, with its filter's state and its history, to one file.")
    .argument("<file>", "the file to write, or - for standard output");
  // These two have no variable: one that is set for another command must not change what a backup holds.
  const url = new Option("--url <url>", "export from this running server");
  const format = new Option(
    "--format <number>",
    "write a file for an older release: 2 has no flags, and 1 no alerts or events either",
  );
  return addStoreFlags(command)
    .addOption(url)
    .addOption(
      flag("--token <token>", "an admin's token, for --url; the variable keeps it out of the process list"),
    )
    .addOption(format.choices(["1", "2", "3"]))
    .addHelpText("after", EXPORT_HELP)
    .action(async (file: string, flags: ExportFlags) => {
      const namesStore = ["store", "dataDir", "config"].some(
        (key) => command.getOptionValueSource(key) === "cli",
      );
      if (flags.url !== undefined && namesStore) {
        throw new Failure("give either --url, or --store, --data-dir and --config", EXIT.usage);
      }
      await (await import("./export-store.js")).exportTo(file, flags);
    });
}

export function salvageCommand(): Command {
  return new Command("salvage")
    .summary("save what is sound in a damaged data folder")
    .description(
      "Copy all that is sound in a damaged data folder to a new folder or an export file, and name what is lost.",
    )
    .argument("[file]", "the export file to write, or - for standard output")
    .option("--into <folder>", "write a new data folder instead")
    .addOption(flag("--data-dir <folder>", "the damaged folder (default: steadyline-data)"))
    .addOption(flag("--config <file>", "the server's config file, for its dataDir"))
    .addHelpText("after", SALVAGE_HELP)
    .action(async (file: string | undefined, flags: SalvageFlags) =>
      (await import("./salvage-folder.js")).salvageTo(file, flags),
    );
}

export function importCommand(): Command {
  const command = new Command("import")
    .summary("read an exported file into a store")
    .description("Read the sessions of a file made by steadyline export into a store.")
    .argument("<file>", "the file to read, or - for standard input");
  const existing = flag("--existing <action>", "if the store has other data under a session's name");
  return addStoreFlags(command)
    .addOption(existing.choices(["refuse", "keep", "replace"]).default("refuse"))
    .addHelpText("after", IMPORT_HELP)
    .action(async (file: string, flags: ImportFlags) =>
      (await import("./import-store.js")).importFrom(file, flags),
    );
}
