import { execFile } from "node:child_process";
import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { docExamples, expectShownResults, writeExamples } from "./support/doc-examples.js";
import { scratchFolder } from "./support/server.js";

const root = fileURLToPath(new URL("..", import.meta.url));
const read = (path: string) => readFileSync(join(root, path), "utf8");
const run = async (cwd: string, program: string, ...args: string[]) =>
  (await promisify(execFile)(program, args, { cwd })).stdout;

const service = `
import { createServer } from "steadyline";
import { createClient } from "steadyline/client";

const server = await createServer({ port: 0, dataDir: "data", logLevel: "silent" });
const url = await server.listen();
const client = createClient(url);
await client.open("a", { filter: { type: "rm", width: 5 } });
await client.push("a", [70, 71, 180, 73, 74]);
const level: (number | null)[] = (await client.history("a")).level;
const pages = await Promise.all(["/", "/docs"].map(async (path) => (await fetch(url + path)).status));
console.log(JSON.stringify([level.at(-1), pages]));
await client.close();
await server.close();
// @ts-expect-error The types are real ones.
export const wrong = () => client.open("a", { filter: { type: "rm", width: "5" } });
`;

/** The files that npm would publish, beside the declared dependencies and no others. It needs no network. */
async function install() {
  const folder = scratchFolder();
  const listing = JSON.parse(await run(root, "npm", "pack", "--dry-run", "--json", "--ignore-scripts"));
  const [{ files }] = Object.values(listing);
  for (const { path } of files) cpSync(join(root, path), join(folder, "node_modules/steadyline", path));
  for (const name of [...Object.keys(JSON.parse(read("package.json")).dependencies), "@types/node"]) {
    mkdirSync(join(folder, "node_modules", name, ".."), { recursive: true });
    symlinkSync(join(root, "node_modules", name), join(folder, "node_modules", name));
  }
  return folder;
}

test("the packed package runs the manual's examples, the server, the client and the command, with types", async () => {
  const folder = await install();
  const examples = docExamples(read("README.md") + read("docs/library.md"));
  writeExamples(examples, folder, { types: ["node"], skipLibCheck: true });
  writeFileSync(join(folder, "service.mts"), service);
  await run(folder, join(root, "node_modules/.bin/tsc"), "-p", ".");
  expectShownResults(examples, await run(folder, process.execPath, "run.mjs"));
  expect(JSON.parse(await run(folder, process.execPath, "service.mjs"))).toEqual([74, [200, 200]]);
  const schema = 'require("steadyline/settings.schema.json").properties.port.type';
  expect(await run(folder, process.execPath, "--print", schema)).toBe("integer\n");
  const { bin, version } = JSON.parse(read("package.json"));
  expect(
    await run(folder, process.execPath, join("node_modules/steadyline", bin.steadyline), "--version"),
  ).toBe(`${version}\n`);
}, 180_000);

test("npx builds a clone only if it is not built, and an install always does", async () => {
  const folder = scratchFolder();
  const { name, version, bin, type, scripts } = JSON.parse(read("package.json"));
  const build = `mkdir -p dist/cli && echo '#!/usr/bin/env node' > ${bin.steadyline} && echo >> builds`;
  const manifest = { name, version, bin, type, scripts: { prepare: scripts.prepare, build } };
  writeFileSync(join(folder, "package.json"), JSON.stringify(manifest));
  cpSync(join(root, "scripts"), join(folder, "scripts"), { recursive: true });
  const buildsAfter = async (...args: string[]) => {
    await run(folder, "npm", "--offline", "--no-audit", "--cache", scratchFolder(), ...args);
    return readFileSync(join(folder, "builds")).length;
  };
  expect(await buildsAfter("exec", "steadyline")).toBe(1);
  expect(await buildsAfter("exec", "steadyline")).toBe(1);
  expect(await buildsAfter("install")).toBe(2);
}, 120_000);
