import { Command } from "commander";
import { addFileFlags } from "../common/file-flags.js";
import { flag, listFlag, positive } from "../common/flags.js";
import { addServerFlags } from "../common/server-flags.js";
import type { ReplayFlags } from "./flags.js";

const HELP = `
Each column goes to the session DEVICE.COLUMN, with the recording's own times.
With --wrap or --counter and no --filter, the filter is the default one of \`filter\`.

Examples:
  steadyline replay vitals.csv --device bed-12
  steadyline replay vitals.csv -c HR -c SpO2 --missing 0 --speed 60 --start now`;

export function replayCommand(): Command {
  const command = new Command("replay")
    .summary("stream a recording into a server")
    .description("Stream a recording's columns into a server, flat out or at its own pace.")
    .argument("[file]", "a recording (CSV, JSON, xlsx, EDF, WFDB, …); - or nothing for standard input")
    .addOption(flag("-d, --device <name>", "what the sessions' names start with (default: the file's name)"))
    .addOption(
      listFlag(
        "-c, --column <name>",
        "a column to send; repeat it for more (default: all that hold numbers)",
      ),
    )
    .addOption(
      listFlag(
        "-f, --filter <spec>",
        "create the sessions with this filter, as in `filter` (default: the server's rules)",
      ),
    )
    .addOption(
      flag("--wrap <period>", "create the sessions for angles with this period, such as 360").argParser(
        positive,
      ),
    )
    .addOption(
      flag(
        "--counter",
        "create the sessions for a meter's readings, to filter their rise per second",
      ).conflicts("wrap"),
    )
    .addOption(
      flag(
        "--speed <factor>",
        "1 is the recording's own pace, 60 a minute each second (default: max)",
      ).argParser((text) => (text === "max" ? Number.POSITIVE_INFINITY : positive(text))),
    )
    .addOption(flag("--start <time>", "shift the times so that the first is this: now, or ISO 8601"))
    .addOption(
      flag("--period-ms <ms>", "the time between rows, for a file that has no times").argParser(positive),
    );
  return addFileFlags(addServerFlags(command))
    .addHelpText("after", HELP)
    .action(async (path: string | undefined, flags: ReplayFlags) => {
      const { replayFile } = await import("./replay-file.js");
      await replayFile(path, flags);
    });
}
