import { setFlagsFromString } from "node:v8";
import { Command } from "commander";
import type { ServerSettings } from "../../server/settings.js";
import { Failure } from "../common/failure.js";
import { flag, listFlag } from "../common/flags.js";
import { closeOnSignal, parsePort } from "../common/serving.js";

interface ServeFlags {
  config?: string;
  filter?: string[];
  hl7Port?: number;
  allowAnonymous?: boolean;
}

async function serve({ config, filter, hl7Port, ...flags }: ServeFlags): Promise<void> {
  // After one burst V8 takes pushes for long-lived, and allocates them in the old generation from then on.
  // Dead ones there keep young objects alive, which makes every scavenge several times as long.
  setFlagsFromString("--no-allocation-site-pretenuring");
  const [{ createServer, StartupError }, { readConfigFile }, { parseFilters }] = await Promise.all([
    import("../../index.js"),
    import("../../server/config-file.js"),
    import("../common/filter-text.js"),
  ]);
  try {
    const file: ServerSettings = config ? await readConfigFile(config, process.env) : {};
    if (filter && file.rules) {
      process.stderr.write(
        `steadyline: --filter or STEADYLINE_FILTER replaces the rules of ${config}, with their alerts\n`,
      );
    }
    const stages = filter && parseFilters(filter);
    const rules = stages && { rules: [{ match: "*", filter: stages.length === 1 ? stages[0] : stages }] };
    const hl7 = hl7Port === undefined ? {} : { hl7: [file.hl7 ?? [], { listen: { port: hl7Port } }].flat() };
    const server = await createServer({ ...file, ...rules, ...hl7, ...flags });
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
  return new Command("serve")
    .description("run the service")
    .addOption(flag("--host <address>", "the address to listen on (default: 127.0.0.1)"))
    .addOption(
      flag("--port <number>", "the port, or 0 for any free one (default: 8080)").argParser(parsePort),
    )
    .addOption(
      flag("--hl7-port <number>", "also take HL7 v2 over MLLP on this port, usually 2575").argParser(
        parsePort,
      ),
    )
    .addOption(flag("--data-dir <folder>", "where the level store keeps its data (default: steadyline-data)"))
    .addOption(flag("--store <store>", "level, memory or a Redis URL (default: level)"))
    .addOption(flag("--config <file>", "settings in YAML or JSON; flags and variables override them"))
    .addOption(
      listFlag(
        "-f, --filter <spec>",
        "the filter of every new session, in place of the rules, such as adaptive",
      ),
    )
    .addOption(flag("--log-level <level>", "silent, error, warn, info or debug (default: info)"))
    .addOption(flag("--allow-anonymous", "listen beyond loopback without tokens, or for HL7 from anyone"))
    .action(serve);
}
