import { Command } from "commander";
import { duration, moment } from "../common/durations.js";
import { flag, wholeNumber } from "../common/flags.js";
import { addServerFlags } from "../common/server-flags.js";
import type { HistoryFlags } from "./flags.js";

const HELP = `
A time is now, so long ago (-8h), ISO 8601 with a zone, or Unix milliseconds. A table has local times, and CSV has UTC.

Examples:
  steadyline history 'bed-12.*' --from -8h --step 15m
  steadyline history 'bed-12.*' --from 2026-03-01T22:00+01:00 --to 2026-03-02T06:00+01:00 > night.csv
  steadyline history --events --from -12h`;

export function historyCommand(): Command {
  const command = new Command("history")
    .summary("print a server's mean levels or events for a range of time")
    .description(
      "Print the mean level of each matching session in steps of time: as a table, or as CSV when piped.",
    )
    .argument("[pattern]", "a session's name; * matches any run of characters, and needs quotes", "*")
    .addOption(
      flag("--from <time>", "the start (default: 24 hours before the end, or the first event)").argParser(
        moment,
      ),
    )
    .addOption(flag("--to <time>", "the end, which is not included (default: now)").argParser(moment))
    .addOption(flag("--stay <number>", "one stay of the device, in place of both").argParser(wholeNumber(1)))
    .addOption(flag("--step <duration>", "such as 15m (default: about 1,000 steps)").argParser(duration))
    .addOption(flag("--events", "list the events instead").conflicts("step"))
    .addOption(flag("--csv", "print CSV on a terminal too"));
  return addServerFlags(command)
    .addHelpText("after", HELP)
    .action(async (pattern: string, flags: HistoryFlags) => {
      const { printHistory } = await import("./print-history.js");
      await printHistory(pattern, flags);
    });
}
