// Writes the JSON Schema of a config file from the compiled settings, for editors to complete and check it.
import { writeFileSync } from "node:fs";
import { z } from "zod";
import { SECTIONS, VARIABLE } from "../dist/server/config-file.js";
import { settingsSchema } from "../dist/server/settings.js";

/** Text that holds a variable is checked only once that is filled in. */
function allowVariables({ jsonSchema: node }) {
  const checks = ["pattern", "format", "enum", "minLength", "allOf"].filter((key) => key in node);
  if (node.type !== "string" || checks.length === 0) return;
  node.anyOf = [Object.fromEntries(checks.map((key) => [key, node[key]])), { pattern: VARIABLE.source }];
  for (const key of checks) delete node[key];
}

// Draft 7 is the latest that all editors read.
const schema = z.toJSONSchema(settingsSchema, { target: "draft-7", io: "input", override: allowVariables });
for (const section of SECTIONS) schema.properties[section].type = ["object", "null"];

const text = JSON.stringify({ title: "Steadyline settings", ...schema }, null, 2);
writeFileSync(new URL("../dist/settings.schema.json", import.meta.url), `${text}\n`);
