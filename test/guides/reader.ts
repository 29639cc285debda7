import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join, relative } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, onTestFinished } from "vitest";
import { CLI, freePort, scratchFolder } from "../support/server.js";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));

/** The ports that the guides name. Each is replaced by a free one, in the page and in the examples. */
const PORTS = ["8080", "2575", "1883", "5173"];

/** Shown output as a pattern. `…` stands for any text in a line, or alone for any number of lines. */
function patternOf(shown: string) {
  const literal = (text: string) => text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
  const line = (text: string) =>
    text === "…" ? "(?:.*\n)*" : `${text.split(/ ?… ?/).map(literal).join(".*")}\n`;
  return shown.split("\n").filter(Boolean).map(line).join("");
}

/** The server logs JSON to a pipe, where a terminal gets a line that ends with the message. */
const asInTerminal = (output: string) => output.replace(/^\{"level":.*\}$/gm, (line) => JSON.parse(line).msg);

/**
 * Someone who follows a page of docs/guides in a copy of the clone, by its fenced blocks:
 *
 * - `console`: each `$` command must succeed, and print what is shown under it.
 * - `console running`: the command must print the lines shown, and is left running until the test ends.
 * - `js added`: code for the reader to add, which is left to the test.
 * - Any other block must be an excerpt of a file in examples/.
 */
export async function readerOf(guide: string) {
  const free = new Set<number>();
  while (free.size < PORTS.length) free.add(await freePort());
  const ports = Object.fromEntries([...free].map((port, i) => [PORTS[i], port]));
  const withFreePorts = (text: string) =>
    text.replace(new RegExp(`(?<=:|port:? |-p )(${PORTS.join("|")})\\b`, "g"), (port) => `${ports[port]}`);

  const folder = scratchFolder();
  function write(path: string, text: string, mode?: number) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), text, { mode });
  }
  const examples = [];
  for (const entry of readdirSync(join(ROOT, "examples"), { recursive: true, withFileTypes: true })) {
    if (!entry.isFile()) continue;
    const path = join(entry.parentPath, entry.name);
    examples.push(withFreePorts(readFileSync(path, "utf8")));
    write(relative(ROOT, path), examples.at(-1));
  }
  write("package.json", readFileSync(join(ROOT, "package.json"), "utf8"));
  symlinkSync(join(ROOT, "dist"), join(folder, "dist"));
  // The real npx would find the same programs, but takes a second to start.
  write("bin/npx", '#!/bin/sh\nexec "$@"\n', 0o755);
  write("bin/steadyline", `#!/bin/sh\nexec "${process.execPath}" "${CLI}" "$@"\n`, 0o755);
  for (const client of ["mosquitto_pub", "mosquitto_sub"]) write(client, `-p ${ports[1883]}\n`);
  const env = {
    PATH: [join(folder, "bin"), join(ROOT, "node_modules/.bin"), process.env.PATH, "/usr/sbin"].join(
      delimiter,
    ),
    XDG_CONFIG_HOME: folder,
    STEADYLINE_PORT: `${ports[8080]}`,
    STEADYLINE_URL: `http://127.0.0.1:${ports[8080]}`,
  };

  async function run(command: string, shown: string, keepsRunning: boolean) {
    const child = spawn("bash", ["-o", "pipefail", "-c", `exec 2>&1\n${command}`], {
      cwd: folder,
      env,
      detached: true,
    });
    let output = "";
    child.stdout.setEncoding("utf8").on("data", (text) => (output += text));
    const closed = once(child, "close");
    onTestFinished(async () => {
      if (child.exitCode === null) process.kill(-child.pid, "SIGKILL");
      await closed;
    });
    if (keepsRunning) {
      await expect
        .poll(() => asInTerminal(output), { message: command })
        .toMatch(new RegExp(patternOf(shown)));
    } else {
      const [code] = await closed;
      expect(code, `${command}\n${output}`).toBe(0);
      expect(output, command).toMatch(new RegExp(`^${patternOf(shown)}$`));
    }
  }

  const page = withFreePorts(readFileSync(join(ROOT, "docs/guides", guide), "utf8"));
  const unread = page.split(/^(?=## )/m);

  /** Follows the page from where it stopped, up to the section with this heading or to the end. */
  async function follow({ until }: { until?: string } = {}) {
    const count = until ? unread.findIndex((text) => text.startsWith(`## ${until}\n`)) : unread.length;
    expect(count, `sections before "${until ?? "the end"}"`).toBeGreaterThan(0);
    const text = unread.splice(0, count).join("");
    for (const [, indent, kind, indented] of text.matchAll(/^( *)```(.*)\n([\s\S]*?)^\1```/gm)) {
      const block = indented.replace(new RegExp(`^${indent}`, "gm"), "");
      if (kind === "js added") continue;
      if (!kind.startsWith("console")) {
        expect(examples).toContainEqual(expect.stringContaining(block));
        continue;
      }
      for (const step of block.split(/^\$ /m).slice(1)) {
        const [, command, shown] = /^(.*?[^\\])\n(.*)$/s.exec(step);
        await run(command, shown, kind === "console running");
        if (command.includes("steadyline init "))
          write("steadyline.yaml", withFreePorts(readFileSync(join(folder, "steadyline.yaml"), "utf8")));
      }
    }
  }

  return { follow, run, folder, page, ports };
}
