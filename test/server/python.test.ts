import { execFile, spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { startServer } from "../support/server.js";

const python = ["python3", "/usr/bin/python3"].find(
  (path) => spawnSync(path, ["-c", "import websockets"]).status === 0,
);

test.skipIf(!python && !process.env.CI)("the Python example runs (needs python3-websockets)", async () => {
  const example = readFileSync(new URL("../../examples/client.py", import.meta.url), "utf8");
  const { wsUrl } = await startServer();
  const { stdout } = await promisify(execFile)(python, ["-c", example, wsUrl]);
  expect(stdout.trim()).toBe(/print.*# (.*)/.exec(example)[1]);
});
