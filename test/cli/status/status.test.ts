import { expect, test } from "vitest";
import { freePort, startServer } from "../../support/server.js";
import { run } from "../run-command.js";

test("prints each way in, and each cause with its place, count and remedy", async () => {
  const mqtt = { url: `mqtt://127.0.0.1:${await freePort()}`, topics: ["home/#"] };
  const server = await startServer({ mqtt, rules: [{ match: "a.*", filter: { type: "median", width: 1 } }] });
  await server.call("POST", "/v1/readings/a", { t: 1, "\x1b[2J": "warm" });
  for (const t of [1, 2]) await server.call("POST", "/v1/readings/attic", { t });
  const { code, stdout } = await run(["status", "--url", server.url]);
  expect(code).toBe(0);
  expect(stdout).toMatch(/^http +\d+ s ago +1 +3$/m);
  expect(stdout).toMatch(/^mqtt +never +0 +0 +NOT CONNECTED/m);
  expect(stdout).toMatch(/fault +no rule matches attic\.t.*rules\n +peer 127\.0\.0\.1, 2 times/);
  expect(stdout).toMatch(/fault +cannot connect.*mqtt\.url/);
  expect(stdout).toMatch(/note +\?\[2J is text/);
  const picked = JSON.parse((await run(["status", "attic", "--json", "--url", server.url])).stdout);
  expect(picked.ways.flatMap(({ causes }) => causes)).toMatchObject([{ session: "attic.t" }]);
});

test("needs an admin's token", async () => {
  const server = await startServer({ tokens: [{ token: "only-reads", role: "read" }] });
  const { code, stderr } = await run(["status", "--url", server.url, "--token", "only-reads"]);
  expect(code).not.toBe(0);
  expect(stderr).toContain("admin");
});
