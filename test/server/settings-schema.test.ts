// biome-ignore-all lint/suspicious/noTemplateCurlyInString: a config file's variables
import { readdirSync } from "node:fs";
import { Ajv } from "ajv";
import { expect, test } from "vitest";
import { parseSettings } from "../../src/server/settings.js";
import { pathOf, textOf, yamlOf } from "../deploy/shipped.js";

const validate = new Ajv({ allowUnionTypes: true, validateFormats: false }).compile(
  JSON.parse(textOf("dist/settings.schema.json")),
);
const faultsOf = (settings) => (validate(settings) ? [] : validate.errors);

const configs = ["examples", "deploy/docker"].flatMap((folder) =>
  readdirSync(pathOf(folder)).flatMap((name) => (name.endsWith(".yaml") ? `${folder}/${name}` : [])),
);

test.each([...configs, "deploy/kubernetes/config.yaml", "deploy/systemd/config.yaml"])(
  "%s is valid by the JSON Schema",
  (file) => expect(faultsOf(yamlOf(file))).toEqual([]),
);

test.each([
  { limits: null, retention: null },
  { logLevel: "${LEVEL}", patientKey: "${KEY}", allowedHosts: ["${HOST}"] },
  { rules: [{ match: "${WARD}-*", filter: [{ type: "median", width: 3 }, { type: "adaptive" }] }] },
])("a config file may say %j", (settings) => expect(faultsOf(settings)).toEqual([]));

test.each([
  { prot: 8080 },
  { port: 70_000 },
  { logLevel: "loud" },
  { tokens: null },
  { tokens: [{ token: "a" }] },
  { limits: { maxSession: 5 } },
  { rules: [{ match: "*", filter: { type: "rn", width: 5 } }] },
  { rules: [{ match: "*", filter: { type: "rm", widht: 5 } }] },
  { hl7: [{ listen: { port: "2575" } }] },
  { mqtt: { topics: ["a"] } },
])("the JSON Schema refuses %j, as the server does", (settings) => {
  expect(validate(settings)).toBe(false);
  expect(() => parseSettings(settings)).toThrow();
});
