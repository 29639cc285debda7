import { isatty } from "node:tty";
import { setFlagsFromString } from "node:v8";
import { Command } from "commander";
import { StartupError } from "../../protocol/startup-error.js";
import type { Server } from "../../server/server.js";
import { Failure } from "../common/failure.js";
import { closeOnSignal } from "../common/serving.js";
import { addSettingsFlags, type SettingsFlags, settingsOf } from "../common/settings-flags.js";

const STDERR = 2;

async function start(flags: SettingsFlags): Promise<Server> {
  const { createServer } = await import("../../index.js");
  const read = () => settingsOf(flags);
  const server = await createServer(await read(), { reloadFrom: flags.config ? read : undefined });
  closeOnSignal(server);
  await server.listen().catch(async (error) => {
    await server.close();
    throw error;
  });
  return server;
}

/** A SIGHUP that comes during the start waits for it. */
function reloadOnSignal(starting: Promise<Server>): void {
  const hadTerminal = isatty(STDERR);
  process.on("SIGHUP", () => {
    // A terminal that is closed sends it too, and then it ends the process as it does any other.
    if (hadTerminal && !isatty(STDERR)) {
      process.removeAllListeners("SIGHUP").kill(process.pid, "SIGHUP");
      return;
    }
    starting
      .then((server) => server.reload())
      .catch((error) => {
        // The faults of the settings have been told already.
        if (!(error instanceof StartupError)) process.stderr.write(`steadyline: ${error.message}\n`);
      });
  });
}

async function serve(flags: SettingsFlags): Promise<void> {
  // After one burst V8 takes pushes for long-lived, and allocates them in the old generation from then on.
  // Dead ones there keep young objects alive, which makes every scavenge several times as long.
  setFlagsFromString("--no-allocation-site-pretenuring");
  const starting = start(flags);
  reloadOnSignal(starting);
  await starting.catch((error) => {
    throw error instanceof StartupError ? new Failure(error.message) : error;
  });
}

export function serveCommand(): Command {
  return addSettingsFlags(new Command("serve").description("run the service"))
    .addHelpText("after", "\nSIGHUP makes it read the config file again, with no restart.")
    .action(serve);
}
