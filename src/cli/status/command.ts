import { Command } from "commander";
import { addServerFlags } from "../common/server-flags.js";
import type { StatusFlags } from "./flags.js";

const HELP = `
It needs an admin token, and tells of the one node that answers.

Examples:
  steadyline status
  steadyline status kitchen`;

export function statusCommand(): Command {
  const command = new Command("status")
    .summary("see what arrives at a server, and why something does not")
    .description("For each way into a server, print what it has taken and left out, and the latest causes.")
    .argument("[text]", "only the causes that mention this, such as a device, a topic or an address")
    .option("--json", "print the answer of /v1/intake");
  return addServerFlags(command)
    .addHelpText("after", HELP)
    .action(async (about: string | undefined, flags: StatusFlags) => {
      const { printStatus } = await import("./print-status.js");
      await printStatus(about, flags);
    });
}
