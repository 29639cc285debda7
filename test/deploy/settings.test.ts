import { describe, expect, test } from "vitest";
import { readConfigFile } from "../../src/server/config-file.js";
import { parseSettings } from "../../src/server/settings.js";
import { startServer } from "../support/server.js";
import { openSocket } from "../support/socket.js";
import { blanksOf, filledIn, pathOf } from "./shipped.js";

describe.each([
  ["deploy/docker/node.yaml", "deploy/.env.example"],
  ["deploy/kubernetes/config.yaml", "deploy/kubernetes/secret.env.example"],
  ["deploy/systemd/config.yaml", "deploy/systemd/secret.env.example"],
])("%s", (config, example) => {
  test("is valid on every address once the secrets are filled in", async () => {
    const settings = await readConfigFile(pathOf(config), filledIn(example));
    const { tokens } = parseSettings({ ...settings, host: "0.0.0.0" });
    expect(tokens.map(({ role }) => role)).toEqual(["admin", "write", "read"]);
  });

  test("is refused with the secrets as shipped", async () => {
    expect(Object.entries(blanksOf(example)).filter(([, value]) => value)).toEqual(
      example === "deploy/.env.example" ? [["COMPOSE_PROJECT_NAME", "steadyline-cluster"]] : [],
    );
    await expect(readConfigFile(pathOf(config), blanksOf(example))).rejects.toThrow("which is not set");
  });
});

test("the node of the top-level compose file needs no token, and answers only to its own names", async () => {
  const settings = await readConfigFile(pathOf("deploy/docker/local.yaml"), {});
  expect(parseSettings({ ...settings, host: "0.0.0.0" }).tokens).toEqual([]);
  const { wsUrl } = await startServer(settings);
  for (const host of ["localhost:8080", "127.0.0.1:9000", "steadyline:8080"]) {
    const socket = await openSocket(wsUrl, { headers: { host }, origin: `http://${host}` });
    expect(await socket.ask({ type: "push", session: "a", values: [1] })).toMatchObject({ type: "ack" });
  }
  const rebound = { headers: { host: "page.example:8080" }, origin: "http://page.example:8080" };
  await expect(openSocket(wsUrl, rebound)).rejects.toThrow("403");
});
