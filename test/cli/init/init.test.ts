import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, onTestFinished, test } from "vitest";
import { readConfigFile } from "../../../src/server/config-file.js";
import { pathOf } from "../../deploy/shipped.js";
import { describeWith } from "../../support/programs.js";
import { CLI, exampleSettings, freePort, scratchFolder } from "../../support/server.js";

const PATH = [dirname(process.execPath), process.env.PATH].join(delimiter);

/** A command line in a terminal of its own. */
function type(command: string, cwd: string, env = {}) {
  const child = spawn("sh", ["-c", command], { cwd, env: { PATH, ...env }, detached: true });
  let output = "";
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (output += text));
  const ended = once(child, "close").then(([code]) => ({ code, output }));
  onTestFinished(async () => {
    if (child.exitCode === null) process.kill(-child.pid, "SIGKILL");
    await ended;
  });
  return { ended, output: () => output };
}

const init = (use: string, cwd: string) => type(`node '${CLI}' init ${use}`, cwd).ended;
const commandsIn = (output: string) => [...output.matchAll(/^ {2}(.*)$/gm)].map(([, command]) => command);

/** The schema that the file's first line names, found as an editor finds it. */
function schemaOf(file: string) {
  const [, address] = /^# yaml-language-server: \$schema=(\S+)\n/.exec(readFileSync(file, "utf8"));
  return { address, title: JSON.parse(readFileSync(new URL(address, pathToFileURL(file)), "utf8")).title };
}

describeWith(["curl"], "from an empty folder", () => {
  test.each([
    ["ward", /raised .* bed-1\.temp high/],
    ["sensors", /raised .* greenhouse\.temperature frost/],
  ])("init %s and the commands that it prints lead to an alert", async (use, alert) => {
    const folder = scratchFolder();
    const { code, output } = await init(use, folder);
    expect(code).toBe(0);

    // All that differs from a newcomer's machine: the usual ports may be taken here.
    const ports = { 8080: await freePort(), 2575: await freePort(), 1883: await freePort() };
    const withFreePorts = (text: string) =>
      text.replace(/(?<=: ?)(8080|2575|1883)\b/g, (port) => ports[port]);
    const file = join(folder, "steadyline.yaml");
    writeFileSync(file, withFreePorts(readFileSync(file, "utf8")));
    const env = { STEADYLINE_PORT: ports[8080], STEADYLINE_URL: `http://127.0.0.1:${ports[8080]}` };

    const [serve, send, watch] = commandsIn(withFreePorts(output));
    await expect.poll(type(serve, folder, env).output).toContain("listening on");
    expect(await type(send, folder, env).ended).toMatchObject({ code: 0 });
    await expect.poll(type(watch, folder, env).output).toMatch(alert);
  });
});

test.each(["ward", "sensors"])(
  "init %s writes the example's settings, and both name the schema",
  async (use) => {
    const folder = scratchFolder();
    await init(use, folder);
    const file = join(folder, "steadyline.yaml");
    expect(await readConfigFile(file, {})).toEqual(await exampleSettings(`${use}.yaml`));
    expect(readFileSync(file, "utf8")).not.toContain("examples/");
    for (const path of [file, pathOf(`examples/${use}.yaml`)])
      expect(schemaOf(path).title).toBe("Steadyline settings");
  },
);

test("it names an installed package as the user reaches it", async () => {
  const project = join(scratchFolder(), "my project");
  const installed = join(project, "node_modules/steadyline");
  for (const path of ["dist", "examples", "package.json"])
    cpSync(pathOf(path), join(installed, path), { recursive: true });
  symlinkSync(pathOf("node_modules"), join(installed, "node_modules"));
  const bin = join(project, "node_modules/.bin");
  mkdirSync(bin);
  symlinkSync("../steadyline/dist/cli/main.js", join(bin, "steadyline"));

  async function initIn(folder: string, env: object) {
    const { output } = await type(`node '${bin}/steadyline' init ward`, folder, env).ended;
    return {
      program: commandsIn(output)[0].split(" serve ")[0],
      ...schemaOf(join(folder, "steadyline.yaml")),
    };
  }
  const [onPath, title] = [{ PATH: bin + delimiter + PATH }, "Steadyline settings"];
  expect(await initIn(project, { ...onPath, npm_command: "exec" })).toEqual({
    program: "npx steadyline",
    address: "node_modules/steadyline/dist/settings.schema.json",
    title,
  });
  expect(await initIn(scratchFolder(), onPath)).toMatchObject({ program: "steadyline", title });
  const { program } = await initIn(scratchFolder(), {});
  expect(await type(`${program} --version`, scratchFolder()).ended).toMatchObject({ code: 0 });
});

test("it overwrites nothing, and writes nothing for a use that it does not know", async () => {
  const folder = scratchFolder();
  expect(await init("farm", folder)).toEqual({ code: 2, output: expect.stringContaining("ward, sensors") });
  expect(readdirSync(folder)).toEqual([]);
  writeFileSync(join(folder, "steadyline.yaml"), "port: 1\n");
  expect(await init("ward", folder)).toEqual({ code: 1, output: expect.stringContaining("exists already") });
  expect(readFileSync(join(folder, "steadyline.yaml"), "utf8")).toBe("port: 1\n");
});
