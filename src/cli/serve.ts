import { Command, InvalidArgumentError, Option } from "commander";
import type { Server } from "../server/server.js";
import { Failure } from "./failure.js";

/** Whatever is still going on by then holds nothing acknowledged: a compaction, or a store that does not answer. */
const EXIT_WITHIN_MS = 4500;

interface ServeFlags {
  config?: string;
  allowAnonymous?: boolean;
}

export function parsePort(text: string): number {
  if (!/^\d+$/.test(text) || Number(text) > 65_535)
    throw new InvalidArgumentError("Expected a number from 0 to 65535.");
  return Number(text);
}

/** Closes on SIGTERM or SIGINT, and then ends the process. */
export function closeOnSignal(server: Pick<Server, "close">): void {
  const stop = async () => {
    setTimeout(() => process.exit(), EXIT_WITHIN_MS);
    await server.close();
    process.exit();
  };
  process.on("SIGTERM", stop).on("SIGINT", stop);
}

/** commander takes any value of a flag's variable, "false" too, as the flag being given. */
function anonymousByVariable(): boolean | undefined {
  const text = process.env.STEADYLINE_ALLOW_ANONYMOUS?.toLowerCase();
  if (!text) return undefined;
  if (/^(1|true|yes|0|false|no)$/.test(text)) return /^[1ty]/.test(text);
  throw new Failure(`STEADYLINE_ALLOW_ANONYMOUS is ${text}, but must be true or false`);
}

async function serve({ config, ...flags }: ServeFlags): Promise<void> {
  const [{ createServer, StartupError }, { readConfigFile }] = await Promise.all([
    import("../index.js"),
    import("../server/config-file.js"),
  ]);
  try {
    const file = config ? await readConfigFile(config, process.env) : {};
    const allowAnonymous = anonymousByVariable();
    const server = await createServer({
      ...file,
      ...(allowAnonymous !== undefined && { allowAnonymous }),
      ...flags,
    });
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
  const option = (flags: string, help: string, variable: string) =>
    new Option(flags, help).env(`STEADYLINE_${variable}`);
  return new Command("serve")
    .description("run the service")
    .addOption(option("--host <address>", "the address to listen on (default: 127.0.0.1)", "HOST"))
    .addOption(
      option("--port <number>", "the port, or 0 for any free one (default: 8080)", "PORT").argParser(
        parsePort,
      ),
    )
    .addOption(
      option(
        "--data-dir <folder>",
        "where the level store keeps its data (default: steadyline-data)",
        "DATA_DIR",
      ),
    )
    .addOption(option("--store <store>", "level, memory or a Redis URL (default: level)", "STORE"))
    .addOption(
      option("--config <file>", "settings in YAML or JSON; flags and variables override them", "CONFIG"),
    )
    .addOption(
      option("--log-level <level>", "silent, error, warn, info or debug (default: info)", "LOG_LEVEL"),
    )
    .option("--allow-anonymous", "listen beyond loopback without tokens (env: STEADYLINE_ALLOW_ANONYMOUS)")
    .action(serve);
}
