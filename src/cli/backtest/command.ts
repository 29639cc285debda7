import { Command } from "commander";
import { addFileFlags } from "../common/file-flags.js";
import { flag, listFlag, positive } from "../common/flags.js";
import type { BacktestFlags } from "./flags.js";

const HELP = `
Each recording runs on its own, and each column goes to the session DEVICE.COLUMN, as in \`replay\`.

Examples:
  steadyline backtest --config ward.yaml last-month/*.csv
  steadyline backtest --config new.yaml --against ward.yaml last-month/*.csv
  steadyline backtest --config ward.yaml --device bed-12 --json night.edf`;

export function backtestCommand(): Command {
  const command = new Command("backtest")
    .summary("run recordings through a config's rules, formulas and alerts, with no server")
    .description("Print how often, and for how long, a config's alerts would have been raised on recordings.")
    .argument("<recordings...>", "CSV, JSON, xlsx, EDF, WFDB, …; - for standard input")
    .addOption(flag("--config <file>", "the settings, as for serve").makeOptionMandatory())
    .addOption(flag("--against <file>", "other settings, to set beside them"))
    .addOption(flag("--json", "print the events instead, one a line"))
    .addOption(flag("-d, --device <name>", "what the sessions' names start with (default: each file's name)"))
    .addOption(
      listFlag(
        "-c, --column <name>",
        "a column to read; repeat it for more (default: all that hold numbers)",
      ),
    )
    .addOption(flag("--start <time>", "shift the times so that the first is this, in ISO 8601"))
    .addOption(
      flag(
        "--period-ms <ms>",
        "the time between rows, for a file that has no times (default: 1000)",
      ).argParser(positive),
    );
  return addFileFlags(command)
    .addHelpText("after", HELP)
    .action(async (paths: string[], flags: BacktestFlags) => {
      const { backtestFiles } = await import("./backtest-files.js");
      await backtestFiles(paths, flags);
    });
}
