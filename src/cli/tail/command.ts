import { Command } from "commander";
import { flag, wholeNumber } from "../common/flags.js";
import { addServerFlags } from "../common/server-flags.js";
import type { TailFlags } from "./flags.js";

const HELP = `
Examples:
  steadyline tail 'bed-12.*'
  steadyline tail bed-12.hr --last 100 --json | jq .level
  steadyline tail --alerts`;

export function tailCommand(): Command {
  const command = new Command("tail")
    .summary("print a server's estimates or alerts as they are made")
    .description("Print the estimates of the matching sessions as they are made, until Ctrl-C.")
    .argument("[pattern]", "a session's name; * matches any run of characters, and needs quotes", "*")
    .addOption(flag("--alerts", "print alerts and resets in place of estimates, the active alerts first"))
    .addOption(
      flag("--actions", "print acknowledgements, pauses, discharges and retunes too").implies({
        alerts: true,
      }),
    )
    .addOption(flag("--flags", "add each sample's flag: late, missing, held, outlier or ok"))
    .addOption(flag("--json", "print one JSON object a line, in full precision, and no table"))
    .addOption(
      flag("-n, --last <number>", "first print this many past estimates or events of each session").argParser(
        wholeNumber(0),
      ),
    )
    .addOption(flag("--count <number>", "end after this many lines").argParser(wholeNumber(1)));
  return addServerFlags(command)
    .addHelpText("after", HELP)
    .action(async (pattern: string, flags: TailFlags) => {
      const { tailSessions } = await import("./tail-sessions.js");
      await tailSessions(pattern, flags);
    });
}
