import { Command } from "commander";
import { EXIT, Failure } from "../common/failure.js";
import { addSettingsFlags, type SettingsFlags, settingsOf } from "../common/settings-flags.js";

const HELP = `
It takes the flags and variables that serve takes. It opens no port, store or connection, so it can run beside a
server that uses the same file.

Example:
  steadyline check --config steadyline.yaml`;

const tell = (news: string) => process.stderr.write(`${news}\n`);

async function check(flags: SettingsFlags): Promise<void> {
  if (!flags.config) throw new Failure("name the file to check with --config", EXIT.usage);
  const [{ checkSettings }, { faultsIn }] = await Promise.all([
    import("../../server/check-settings.js"),
    import("../../server/settings-faults.js"),
  ]);
  try {
    for (const warning of await checkSettings(await settingsOf(flags))) tell(`warning: ${warning}`);
  } catch (error) {
    const faults = faultsIn(error);
    for (const fault of faults) tell(fault);
    throw new Failure(`${flags.config} has ${faults.length} ${faults.length === 1 ? "fault" : "faults"}`);
  }
  tell(`steadyline: ${flags.config} has no faults`);
}

export function checkCommand(): Command {
  const command = new Command("check")
    .summary("find the faults in a config file, and start nothing")
    .description("Read the settings as serve would, name each fault, and start nothing.");
  return addSettingsFlags(command).addHelpText("after", HELP).action(check);
}
