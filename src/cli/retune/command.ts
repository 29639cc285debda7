import { Command } from "commander";
import { flag } from "../common/flags.js";
import { addServerFlags } from "../common/server-flags.js";
import type { RetuneFlags } from "./flags.js";

const HELP = `
A session keeps the definition that it was created with. After you edit the rules and reload the server, this gives
each session that of its rule. History stays, and so do a label, unit or alerts that the rule leaves out. Options
such as range and wrap that the rule leaves out are removed.

Examples:
  steadyline retune '*.hr' --dry-run
  steadyline retune '*' --url https://steadyline.example.org`;

export function retuneCommand(): Command {
  const command = new Command("retune")
    .summary("apply a server's present rules to existing sessions")
    .description("Apply a server's present rules to the matching sessions, and list what changes.")
    .argument("<pattern>", "a session's name; * matches any run of characters, and needs quotes")
    .addOption(flag("--dry-run", "list what would change, and change nothing"));
  return addServerFlags(command)
    .addHelpText("after", HELP)
    .action(async (pattern: string, flags: RetuneFlags) => {
      const { retuneSessions } = await import("./retune-sessions.js");
      await retuneSessions(pattern, flags);
    });
}
