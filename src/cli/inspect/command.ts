import { Command, Option } from "commander";
import { addFileFlags } from "../common/file-flags.js";
import { flag, listFlag, wholeNumber } from "../common/flags.js";
import type { InspectFlags } from "./flags.js";

const HELP = `
Examples:
  steadyline inspect vitals.csv
  steadyline inspect logger.csv --date-order dmy --timezone Europe/Berlin`;

export function inspectCommand(): Command {
  const command = new Command("inspect")
    .summary("show how a file would be read")
    .description("Show how a file would be read, without filtering or storing anything.")
    .argument("[file]", "a recording; - or nothing for standard input")
    .addOption(listFlag("-c, --column <name>", "a column to look at (default: all that hold numbers)"))
    .addOption(flag("--config <file>", "the server's settings, for a device's payload or an HL7 capture"))
    .addOption(new Option("--device <name>", "read the file as a payload that this device posts"))
    .addOption(new Option("--topic <topic>", "read the file as a payload published on this MQTT topic"))
    .addOption(
      new Option(
        "--hl7-entry <index>",
        "which entry of the settings' hl7 list reads a capture, from 0",
      ).argParser(wholeNumber(0)),
    );
  return addFileFlags(command)
    .addHelpText("after", HELP)
    .action(async (path: string | undefined, flags: InspectFlags) => {
      const { inspectFile } = await import("./inspect-file.js");
      await inspectFile(path, flags);
    });
}
