import type { Command } from "commander";
import type { ServerSettings } from "../../server/settings.js";
import { flag, listFlag } from "./flags.js";
import { parsePort } from "./serving.js";

export interface SettingsFlags {
  config?: string;
  filter?: string[];
  hl7Port?: number;
  allowAnonymous?: boolean;
}

export function addSettingsFlags(command: Command): Command {
  return command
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
    .addOption(flag("--allow-anonymous", "listen beyond loopback without tokens, or for HL7 from anyone"));
}

/** The config file's settings, overridden by the flags. Throws StartupError if the file cannot be read. */
export async function settingsOf({
  config,
  filter,
  hl7Port,
  ...flags
}: SettingsFlags): Promise<ServerSettings> {
  const [{ readConfigFile }, { parseFilters }] = await Promise.all([
    import("../../server/config-file.js"),
    import("./filter-text.js"),
  ]);
  const file: ServerSettings = config ? await readConfigFile(config, process.env) : {};
  if (filter && file.rules) {
    process.stderr.write(
      `steadyline: --filter or STEADYLINE_FILTER replaces the rules of ${config}, with their alerts\n`,
    );
  }
  const stages = filter && parseFilters(filter);
  const rules = stages && { rules: [{ match: "*", filter: stages.length === 1 ? stages[0] : stages }] };
  const hl7 = hl7Port === undefined ? {} : { hl7: [file.hl7 ?? [], { listen: { port: hl7Port } }].flat() };
  return { ...file, ...rules, ...hl7, ...flags };
}
