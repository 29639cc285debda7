import { setFlagsFromString } from "node:v8";
import { Command } from "commander";
import { Failure } from "../common/failure.js";
import { closeOnSignal } from "../common/serving.js";
import { addSettingsFlags, type SettingsFlags, settingsOf } from "../common/settings-flags.js";

async function serve(flags: SettingsFlags): Promise<void> {
  // After one burst V8 takes pushes for long-lived, and allocates them in the old generation from then on.
  // Dead ones there keep young objects alive, which makes every scavenge several times as long.
  setFlagsFromString("--no-allocation-site-pretenuring");
  const { createServer, StartupError } = await import("../../index.js");
  try {
    const server = await createServer(await settingsOf(flags));
    closeOnSignal(server);
    await server.listen().catch(async (error) => {
      await server.close();
      throw error;
    });
  } catch (error) {
    throw error instanceof StartupError ? new Failure(error.message) : error;
  }
}

export function serveCommand(): Command {
  return addSettingsFlags(new Command("serve").description("run the service")).action(serve);
}
