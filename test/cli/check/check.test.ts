import { once } from "node:events";
import { readdirSync } from "node:fs";
import { createServer } from "node:net";
import { dirname } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { pathOf } from "../../deploy/shipped.js";
import { fileWith, run } from "../run-command.js";

const check = (settings: object, flags: string[] = [], env = {}) =>
  run(["check", "--config", fileWith(JSON.stringify(settings), "settings.json"), ...flags], { env });

const rule = (filter) => ({ match: "*", filter });
const token = { token: "short", role: "read" };
const mqtt = { url: "mqtt://127.0.0.1:1", topics: ["a/#"] };
const absent = { certFile: "no.pem", keyFile: "no.key" };

test.each([
  [
    "of form",
    {
      prot: 1,
      hots: "a",
      port: "x",
      rules: [rule({ type: "median", width: "3" })],
      tokens: [{ token: "s3cret" }],
    },
    ["prot", "hots", "port", "rules[0].filter.width", "tokens[0].role"],
  ],
  [
    "between keys",
    {
      tokens: [token, token],
      hl7: [{ listen: { host: "0.0.0.0" } }],
      rules: [
        rule({ type: "butter", order: 2, cutoff: 9, sampleRateHz: 10 }),
        rule({ type: "median", width: 3 }),
        rule({ type: "butter", order: 2, cutoff: 7, sampleRateHz: 10 }),
      ],
    },
    ["tokens[1]", "hl7[0]", "rules[0]", "rules[2]"],
  ],
  [
    "in files and links",
    { tls: absent, hl7: [{ listen: {}, tls: absent }], store: "redis://:s3cret@127.0.0.1/x" },
    ["tls.certFile", "hl7[0].tls.certFile", "the Redis URL"],
  ],
  ["of a broker's login", { mqtt: { ...mqtt, password: "s3cret" } }, ["mqtt.username"]],
  [
    "of topics that nodes share",
    { store: "redis://127.0.0.1:1", mqtt: { ...mqtt, topics: ["a/#", "a/b"] } },
    ["mqtt.topics[1]"],
  ],
])("names each fault %s, and no secret", async (_, settings, fields) => {
  const { code, stderr } = await check(settings);
  const faults = stderr.trim().split("\n").slice(0, -1);
  expect(code).toBe(1);
  expect(faults.map((fault) => fields.find((field) => fault.startsWith(field)) ?? fault).sort()).toEqual(
    fields.toSorted(),
  );
  expect(stderr).not.toContain("s3cret");
});

test("names each variable that is not set", async () => {
  const tokens = ["A", "B", "C"].map((name) => ({ token: `\${${name}}`, role: "read" }));
  const { code, stderr } = await check({ tokens }, [], { B: "b" });
  expect([code, stderr.match(/variable \w/g)]).toEqual([1, ["variable A", "variable C"]]);
});

test("heeds the flags and variables of serve, and passes with a warning", async () => {
  expect((await check({ port: 1 }, [], { STEADYLINE_HOST: "0.0.0.0" })).code).toBe(1);
  expect((await check({ host: "0.0.0.0" }, ["--allow-anonymous"])).code).toBe(0);
  expect(await check({ tokens: [token] })).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(/^warning/),
  });
  expect((await run(["check"])).code).toBe(2);
});

test("writes nothing, listens on nothing and connects to nothing", async () => {
  let connections = 0;
  const taken = createServer((socket) => {
    connections++;
    socket.destroy();
  }).listen(0, "127.0.0.1");
  onTestFinished(() => void taken.close());
  await once(taken, "listening");
  const { port } = taken.address();
  const settings = {
    port,
    dataDir: "data",
    mqtt: { ...mqtt, url: `mqtt://127.0.0.1:${port}` },
    hl7: [{ listen: { port } }, { connect: { host: "127.0.0.1", port } }],
    alertmanager: { urls: [`http://127.0.0.1:${port}`] },
  };
  for (const store of ["level", `redis://127.0.0.1:${port}`]) {
    const config = fileWith(JSON.stringify({ ...settings, store }), "settings.json");
    expect(await run(["check", "--config", config])).toMatchObject({ code: 0 });
    expect(readdirSync(dirname(config))).toEqual(["settings.json"]);
  }
  expect(connections).toBe(0);
});

test.each(readdirSync(pathOf("examples")).filter((name) => name.endsWith(".yaml")))(
  "%s passes",
  async (name) => {
    expect(await run(["check", "--config", pathOf(`examples/${name}`)])).toMatchObject({ code: 0 });
  },
);
