import { existsSync } from "node:fs";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { readConfigFile } from "../../src/server/config-file.js";
import { parseSettings } from "../../src/server/settings.js";
import { describeWith } from "../support/programs.js";
import { filledIn, pathOf, run } from "./shipped.js";

// The example's blanks stand in for an operator's own .env, and the variables given override them.
const example = pathOf("deploy/.env.example");
const config = (file: string, variables = {}) =>
  run("docker-compose", ["--env-file", example, "-f", pathOf(file), "config"], variables);

/** Compose 1 prints ports and volumes in the short form, and later ones in the long. */
const addressOf = (port) => port.host_ip ?? port.split(":")[0];
function mountOf(volume) {
  const [source, target] = volume.source ? [volume.source, volume.target] : volume.split(":");
  return { source, target };
}

describeWith(["docker-compose"], "docker-compose", () => {
  test.each([
    ["docker-compose.yml", {}, 1],
    ["deploy/docker-compose.yml", filledIn("deploy/.env.example"), 2],
  ])("%s stays on loopback, and gives its nodes valid settings", async (file, variables, nodeCount) => {
    const { code, stdout, stderr } = await config(file, variables);
    expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
    const services = Object.values(parse(stdout).services);
    const addresses = services.flatMap(({ ports = [] }) => ports.map(addressOf));
    expect(new Set(addresses)).toEqual(new Set(["127.0.0.1"]));
    const sources = services.flatMap(({ volumes }) => volumes.map((volume) => mountOf(volume).source));
    expect(sources.filter((source) => source.startsWith("/") && !existsSync(source))).toEqual([]);

    const nodes = services.filter(({ build }) => build);
    expect(nodes).toHaveLength(nodeCount);
    for (const { environment, volumes } of nodes) {
      const { source } = volumes.map(mountOf).find(({ target }) => target === environment.STEADYLINE_CONFIG);
      const settings = {
        ...(await readConfigFile(source, environment)),
        store: environment.STEADYLINE_STORE,
      };
      expect(() => parseSettings({ ...settings, host: "0.0.0.0" })).not.toThrow();
    }
  });

  test("gives each of the two nodes a lasting host name of its own", async () => {
    const { stdout } = await config("deploy/docker-compose.yml", filledIn("deploy/.env.example"));
    const nodes = Object.values(parse(stdout).services).filter(({ build }) => build);
    expect(nodes.map(({ hostname }) => hostname)).toEqual(["node-1", "node-2"]);
  });

  test.each(["REDIS_PASSWORD", "GRAFANA_PASSWORD"])("refuses to run with a blank %s", async (name) => {
    const variables = { ...filledIn("deploy/.env.example"), [name]: "" };
    const { code, stderr } = await config("deploy/docker-compose.yml", variables);
    expect(code).not.toBe(0);
    expect(stderr).toContain("set it in deploy/.env");
  });
});
