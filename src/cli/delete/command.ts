import { Command } from "commander";
import { addServerFlags } from "../common/server-flags.js";
import type { DeleteFlags } from "./flags.js";

const HELP = `
This cannot be undone: steadyline export makes a backup. A device that goes on sending creates its session anew.

Examples:
  steadyline delete 'bed-12.*'
  steadyline delete 'bed-12.*' --yes`;

export function deleteCommand(): Command {
  const command = new Command("delete")
    .summary("delete sessions, with their history")
    .description("List the matching sessions of a server, and with --yes delete them and their history.")
    .argument("<pattern>", "a session's name; * matches any run of characters, and needs quotes")
    // It has no variable, which would turn every later listing into a deletion.
    .option("--yes", "delete them; without it they are only listed");
  return addServerFlags(command)
    .addHelpText("after", HELP)
    .action(async (pattern: string, flags: DeleteFlags) => {
      const { deleteSessions } = await import("./delete-sessions.js");
      await deleteSessions(pattern, flags);
    });
}
