import { copyFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { describeWith } from "../support/programs.js";
import { CLI, freePort, scratchFolder, startServer } from "../support/server.js";
import { pathOf, run, textOf } from "./shipped.js";

const dockerfile = textOf("Dockerfile");
const imageVariables = Object.fromEntries(
  /^ENV (.*)$/m
    .exec(dockerfile)[1]
    .split(" ")
    .map((pair) => pair.split("=")),
);

/** Runs the health check, laid out as in the image, and gives its exit code. */
async function healthCheck(variables: object, config?: object, encoding = "utf8") {
  const app = scratchFolder();
  copyFileSync(pathOf("deploy/docker/healthcheck.js"), join(app, "healthcheck.js"));
  copyFileSync(pathOf("package.json"), join(app, "package.json"));
  symlinkSync(pathOf("node_modules"), join(app, "node_modules"), "junction");
  const file = config && join(app, "config.json");
  if (file) writeFileSync(file, `\ufeff${JSON.stringify(config)}`, encoding);
  const all = { ...imageVariables, STEADYLINE_CONFIG: file, ...variables };
  return (await run(process.execPath, [join(app, "healthcheck.js")], all)).code;
}

test("with the image's variables and no tokens, the server refuses to start", async () => {
  const variables = { ...imageVariables, STEADYLINE_DATA_DIR: scratchFolder(), STEADYLINE_PORT: "0" };
  const { code, stderr } = await run(process.execPath, [CLI, "serve"], variables);
  expect(code).toBe(1);
  expect(stderr).toContain("set tokens, or use serve --allow-anonymous");
});

test("all that the Dockerfile copies is let in by .dockerignore", () => {
  const copied = [...dockerfile.matchAll(/^COPY (?!--from)(.*) \S+$/gm)].flatMap((m) => m[1].split(" "));
  const allowed = [...textOf(".dockerignore").matchAll(/^!(.*)$/gm)].map((m) => m[1]);
  expect(new Set(copied)).toEqual(new Set(allowed));
});

test("the health check takes the port from STEADYLINE_PORT, or else from the config file", async () => {
  const { port } = await startServer({ allowedHosts: ["ward.example.org"] });
  const unused = await freePort();
  expect(await healthCheck({ STEADYLINE_PORT: port })).toBe(0);
  expect(await healthCheck({}, { port })).toBe(0);
  expect(await healthCheck({}, { port }, "utf16le")).toBe(0);
  expect(await healthCheck({ STEADYLINE_PORT: port }, { port: unused })).toBe(0);
  expect(await healthCheck({ STEADYLINE_PORT: unused }, { port })).toBe(1);
});

describeWith(["openssl"], "with tls", () => {
  test("the health check speaks HTTPS", async () => {
    const folder = scratchFolder();
    const tls = { certFile: join(folder, "cert.pem"), keyFile: join(folder, "key.pem") };
    const request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=ward.example.org".split(" ");
    await run("openssl", [...request, "-keyout", tls.keyFile, "-out", tls.certFile]);
    const { port } = await startServer({ tls });
    expect(await healthCheck({}, { port, tls })).toBe(0);
  });
});
