import { spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { readConfigFile } from "../../src/server/config-file.js";
import { parseSettings, settingsSchema, warningsOf } from "../../src/server/settings.js";
import { CLI, scratchFolder, startServer } from "../support/server.js";

function write(content: string | Buffer) {
  const path = join(scratchFolder(), "config.yaml");
  writeFileSync(path, content);
  return path;
}

test.each([
  [{ prot: 1 }, /^prot: unknown field; those known are host, port, /],
  [{ port: 70_000 }, /^port: /],
  [{ store: "postgres://user:hunter2@db" }, /^store: expected level, memory or a Redis URL such as \S+$/],
  [{ host: "0.0.0.0" }, /--allow-anonymous/],
  [{ host: "127.0.0.1.example" }, /--allow-anonymous/],
  [{ limits: { maxWidth: 0 } }, /^limits\.maxWidth: /],
  [{ tokens: [{ token: "t", role: "owner" }] }, /^tokens\[0\]\.role: /],
  [{ tokens: ["read", "admin"].map((role) => ({ token: "t", role })) }, /^tokens\[1\]\.token: the same/],
  [{ tokens: [{ token: "$ADMIN_TOKEN", role: "admin" }] }, /^tokens\[0\]\.token: looks like a variable/],
  [{ allowedOrigins: ["https://ward.example/"] }, /^allowedOrigins\[0\]: /],
  [
    { rules: [{ match: "*", filter: { type: "butter", order: 2, cutoff: 3 } }] },
    /^rules\[0\]\.filter\.cutoff/,
  ],
  [{ rules: [{ match: "*", filter: { type: "rm", width: 9999 } }] }, /^rules\[0\]\.filter\.width is 9999/],
])("the settings %j are refused by name", (settings, cause) => {
  expect(() => parseSettings(settings)).toThrow(cause);
});

test.each([{ allowAnonymous: true }, { tokens: [{ token: "t", role: "read" }] }])(
  "%j allows any host",
  (settings) => {
    expect(parseSettings({ host: "0.0.0.0", ...settings }).host).toBe("0.0.0.0");
  },
);

test("short tokens are warned of", () => {
  const warnings = (...tokens: string[]) =>
    warningsOf(parseSettings({ tokens: tokens.map((token) => ({ token, role: "read" })) }));
  expect(warnings("x".repeat(16), "x".repeat(15))).toEqual([
    "tokens[1] can be guessed: use 16 characters or more",
  ]);
  expect(warnings("x".repeat(16))).toEqual([]);
});

test("the JSON Schema explains every limit, and gives its default", () => {
  const { properties } = z.toJSONSchema(settingsSchema, { target: "draft-7", io: "input" });
  const defaults = parseSettings({});
  for (const section of ["limits", "retention"]) {
    const fields = properties[section].properties;
    expect(Object.keys(fields)).toEqual(expect.arrayContaining(Object.keys(defaults[section])));
    for (const [name, field] of Object.entries(fields)) {
      expect(field.description, name).toMatch(/\S\.$/);
      expect(field.default, name).toBe(defaults[section][name]);
    }
  }
});

test("the manual's example is valid", async () => {
  const page = readFileSync(new URL("../../docs/configuration.md", import.meta.url), "utf8");
  const example = /```yaml\n(.*?)```/s.exec(page)[1];
  const variables = { GATEWAY_TOKEN: "a", WARD_TOKEN: "b", ADMIN_TOKEN: "c" };
  expect(parseSettings(await readConfigFile(write(example), variables)).tokens).toHaveLength(3);
});

describe("a config file", () => {
  const text = "rules:\n  - match: '*'\n    unit: °C\nlimits:\n";

  test.each([
    ["UTF-8", text],
    ["a BOM and CRLF", `\ufeff${text.replaceAll("\n", "\r\n")}`],
    ["CR alone", text.replaceAll("\n", "\r")],
    ["UTF-16", Buffer.from(`\ufeff${text}`, "utf16le")],
    ["big-endian UTF-16", Buffer.from(`\ufeff${text}`, "utf16le").swap16()],
    ["JSON", '{\n\t"rules": [{"match": "*", "unit": "°C"}]\n}'],
  ])("is read in %s", async (_, content) => {
    expect(await readConfigFile(write(content), {})).toEqual({ rules: [{ match: "*", unit: "°C" }] });
  });

  test("takes variables, and names files relative to itself", async () => {
    const path = write(`tokens: [{token: "\${T}"}]\ntls: {certFile: cert.pem}`);
    expect(await readConfigFile(path, { T: "a: b" })).toEqual({
      tokens: [{ token: "a: b" }],
      tls: { certFile: join(path, "../cert.pem") },
    });
  });

  test.each([
    [Buffer.from(text, "latin1"), /is not UTF-8 text/],
    [`token: \${UNSET}`, /the variable UNSET, which is not set/],
    ["tokens:\n  - token: hunter2: x", /line 2, column \d+: not valid YAML/],
    ["rules:\n  - match: *.hr", /in quotes/],
    ["- hunter2", /expected settings by name/],
    ["", /holds no settings/],
    ["retention: {maxAgeDays: null}", /^retention\.maxAgeDays: expected number/],
    ["rules:\n  - match: *", /in quotes/],
    [`tokens: [{token: \${T}}]`, /in quotes/],
    ["tokens:\n", /^tokens: expected array/],
  ])("with %j is refused without quoting it", async (content, cause) => {
    const error = await readConfigFile(write(content), {})
      .then(parseSettings)
      .catch((error) => error);
    expect(error.message).toMatch(cause);
    expect(error.message).not.toContain("hunter2");
  });
});

describe("serve", () => {
  function serve(args: string[], variables = {}) {
    const env = { ...process.env, STEADYLINE_STORE: "memory", ...variables };
    return spawnSync(process.execPath, [CLI, "serve", ...args], { env, encoding: "utf8", timeout: 30_000 });
  }

  test("puts a flag over a variable over the file, and says when the port is taken", async () => {
    const { port } = await startServer();
    const config = write("port: 70000");
    const taken = `steadyline: cannot listen on 127.0.0.1 port ${port}: it is in use: stop what holds it, or give another --port\n`;
    expect(serve(["--config", config], { STEADYLINE_PORT: port })).toMatchObject({
      status: 1,
      stderr: taken,
    });
    expect(serve(["--port", String(port)], { STEADYLINE_CONFIG: config, STEADYLINE_PORT: 1 }).stderr).toBe(
      taken,
    );
  });

  test("does not take STEADYLINE_ALLOW_ANONYMOUS=false for true", () => {
    const { status, stderr } = serve(["--host", "0.0.0.0"], { STEADYLINE_ALLOW_ANONYMOUS: "false" });
    expect([status, stderr]).toEqual([
      1,
      expect.stringContaining("set tokens, or use serve --allow-anonymous"),
    ]);
  });
});
