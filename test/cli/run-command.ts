import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { CLI, scratchFolder } from "../support/server.js";

/** The built command as a process, with its standard input left open. */
export function start(args: string[], env = {}) {
  const child = spawn(process.execPath, [CLI, ...args], { env });
  onTestFinished(() => void child.kill());
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) {
    child[name].setEncoding("utf8").on("data", (text) => {
      output[name] += text;
    });
  }
  // The command may end before it has read all of its input.
  child.stdin.on("error", () => {});
  return { child, output, ended: once(child, "close").then(([code]) => ({ code, ...output })) };
}

export function run(args: string[], { input = "", env = {} } = {}) {
  const { child, ended } = start(args, env);
  child.stdin.end(input);
  return ended;
}

export function fileWith(content: string, name = "ward.csv") {
  const path = join(scratchFolder(), name);
  writeFileSync(path, content);
  return path;
}
