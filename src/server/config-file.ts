import { readFile } from "node:fs/promises";
import { dirname, resolve } from "node:path";
import { parseDocument } from "yaml";
import { StartupError } from "../protocol/startup-error.js";
import { SettingsFaults } from "./settings-faults.js";

type Variables = Record<string, string | undefined>;
type LookUp = (variable: string, key: string) => string;

/** The keys that may be left empty. */
export const SECTIONS = new Set(["limits", "retention", "redis"]);
export const VARIABLE = /\$\{(\w+)\}/g;

function decode(bytes: Buffer, path: string): string {
  const encoding =
    { 65534: "utf-16le", 65279: "utf-16be" }[bytes.length < 2 ? 0 : bytes.readUInt16BE()] ?? "utf-8";
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw new StartupError(`${path} is not ${encoding.toUpperCase()} text: save it as UTF-8`);
  }
}

/** Fills in `${NAME}`, and makes file names relative to the config file. */
function expand(value: unknown, key: string, path: string, lookUp: LookUp): unknown {
  if (Array.isArray(value)) return value.map((item) => expand(item, key, path, lookUp));
  if (typeof value === "object" && value !== null) {
    // Any other empty key is kept, to be refused: `tokens:` must not let everyone in, nor
    // `maxAgeDays: null` pass for "for ever" and mean seven days.
    const entries = Object.entries(value).filter(([name, item]) => item !== null || !SECTIONS.has(name));
    return Object.fromEntries(entries.map(([name, item]) => [name, expand(item, name, path, lookUp)]));
  }
  if (typeof value !== "string") return value;
  const text = value.replace(VARIABLE, (_, name: string) => lookUp(name, key));
  return /(File|Dir)$/.test(key) ? resolve(dirname(path), text) : text;
}

/** The settings in a YAML or JSON file, not yet validated. */
export async function readConfigFile(path: string, variables: Variables): Promise<object> {
  const bytes = await readFile(path).catch((error: NodeJS.ErrnoException) => {
    throw new StartupError(
      `cannot read the config file ${path}: ${error.code === "ENOENT" ? "no such file" : error.code}`,
    );
  });
  const document = parseDocument(decode(bytes, path).replace(/\r(?!\n)/g, "\n"), { merge: true });
  // The parser's own messages quote the text, which may hold a token.
  const [fault] = [...document.errors, ...document.warnings];
  const hint = 'put text that starts with * or holds ${ in quotes, as in "*"';
  if (fault) {
    const cause = fault.code.toLowerCase().replaceAll("_", " ");
    const remedy = /ALIAS|TOKEN|CHAR/.test(fault.code) ? `; ${hint}` : "";
    const where = `line ${fault.linePos?.[0].line}, column ${fault.linePos?.[0].col}`;
    throw new StartupError(`${path}, ${where}: not valid YAML or JSON (${cause})${remedy}`);
  }
  let config: unknown;
  try {
    config = document.toJS();
  } catch {
    throw new StartupError(`${path}: an alias has no anchor; ${hint}`);
  }
  if (config === null) throw new StartupError(`${path} holds no settings: fill it in, or leave out --config`);
  if (typeof config !== "object" || Array.isArray(config)) {
    throw new StartupError(`${path}: expected settings by name, such as "port: 8080"`);
  }
  const unset = new Set<string>();
  const settings = expand(config, "", path, (name, key) => {
    if (!variables[name])
      unset.add(`${path}: ${key} uses the variable ${name}, which is not set or is empty`);
    return variables[name] ?? "";
  });
  if (unset.size > 0) throw new SettingsFaults([...unset]);
  return settings as object;
}
